import init, { Page } from "./pixfer_page.js";

const element = (id) => document.getElementById(id);
const query = new URLSearchParams(location.search);
const seed = Number(query.get("seed") ?? 1);

function offer(select, names, preferred) {
  select.replaceChildren(...names.map((name) => new Option(name)));
  if (names.includes(preferred)) select.value = preferred;
}

function describe(adapter) {
  const { vendor, architecture, description, isFallbackAdapter } = adapter.info;
  const name = [vendor, architecture, description].filter(Boolean).join(" ");
  return isFallbackAdapter ? `${name}, a software driver` : name;
}

let latestRequest = 0;

async function show(page) {
  offer(element("type"), Page.types(element("format").value), element("type").value);
  const [format, type, route] = ["format", "type", "route"].map((id) => element(id).value);
  const stages = [...document.querySelectorAll("input:checked")].map((box) => box.value);
  const request = ++latestRequest;
  const shown = await page.show(format, type, route, stages);
  if (request === latestRequest) {
    const { bytes, rgba } = shown;
    const canvas = element("picture");
    canvas.getContext("2d").putImageData(new ImageData(new Uint8ClampedArray(rgba), canvas.width), 0, 0);
    const first = [...bytes.slice(0, 16)].map((byte) => byte.toString(16).padStart(2, "0"));
    element("bytes").textContent = `${bytes.length} bytes by route ${shown.route}: ${first.join(" ")} …`;
  }
  shown.free();
}

async function verify(page) {
  const [progress, report, summary] = ["progress", "report", "summary"].map(element);
  element("verify").disabled = true;
  report.textContent = `${element("adapter").textContent}\n${navigator.userAgent}\nseed ${seed}\n`;
  progress.max = page.cases;
  let [failed, refused] = [0, 0];
  try {
    for (let index = 0; index < page.cases; index++) {
      const isRefused = await page.isRefused(index);
      const failure = isRefused ? null : await page.checkCase(index);
      if (isRefused) refused++;
      if (failure) {
        failed++;
        report.append(`\nFAILED ${failure.message}\n${failure.case}\n`);
      }
      progress.value = index + 1;
      summary.textContent = `${index + 1 - failed - refused} passed, ${failed} failed`;
      if (refused) summary.append(`, ${refused} refused`);
    }
    report.append(`\n${summary.textContent}. ${await page.checkCalls()}`);
  } finally {
    element("verify").disabled = false;
  }
}

async function reporting(work) {
  element("error").textContent = "";
  await work().catch((error) => (element("error").textContent = error.message));
}

reporting(async () => {
  const adapter = query.has("webgl") ? null : await navigator.gpu?.requestAdapter();
  await init({ module_or_path: "pixfer_page_bg.wasm" });
  const page = await Page.open(seed, !adapter);
  element("adapter").textContent = adapter ? `WebGPU on ${describe(adapter)}` : `WebGL 2 on ${page.adapter}`;
  // WebGL has no compute shaders.
  if (!adapter) offer(element("route"), ["cpu", "auto"], "auto");
  offer(element("format"), Page.formats(), "RGB");
  offer(element("type"), Page.types("RGB"), "UNSIGNED_BYTE");
  element("request").onchange = () => reporting(() => show(page));
  element("picture").onclick = ({ offsetX, offsetY, target }) =>
    reporting(async () => {
      const scale = target.width / target.clientWidth;
      const distance = await page.distanceAt(offsetX * scale, offsetY * scale);
      element("bytes").textContent = `That pixel is ${distance.toFixed(2)} away.`;
    });
  element("verify").onclick = () => reporting(() => verify(page));
  await show(page);
  element("request").disabled = element("verify").disabled = false;
});

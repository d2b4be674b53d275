import init, { Page } from "./pixfer_page.js";

const element = (id) => document.getElementById(id);
const seed = Number(new URLSearchParams(location.search).get("seed") ?? 1);

function offer(select, names, preferred) {
  select.replaceChildren(...names.map((name) => new Option(name)));
  if (names.includes(preferred)) select.value = preferred;
}

async function describeAdapter() {
  const adapter = await navigator.gpu?.requestAdapter();
  if (!adapter) throw new Error("This browser has no WebGPU, or has it turned off.");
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
  let failed = 0;
  try {
    for (let index = 0; index < page.cases; index++) {
      const failure = await page.checkCase(index);
      if (failure) {
        failed++;
        report.append(`\nFAILED ${failure.message}\n${failure.case}\n`);
      }
      progress.value = index + 1;
      summary.textContent = `${index + 1 - failed} passed, ${failed} failed`;
    }
    await page.checkCalls();
    report.append(`\n${summary.textContent}. Tickets, draws, copies, statistics and surfaces work.`);
  } finally {
    element("verify").disabled = false;
  }
}

async function reporting(work) {
  element("error").textContent = "";
  await work().catch((error) => (element("error").textContent = error.message));
}

reporting(async () => {
  element("adapter").textContent = await describeAdapter();
  await init({ module_or_path: "pixfer_page_bg.wasm" });
  const page = await Page.open(seed);
  offer(element("format"), Page.formats(), "RGB");
  offer(element("type"), Page.types("RGB"), "UNSIGNED_BYTE");
  element("request").onchange = () => reporting(() => show(page));
  element("verify").onclick = () => reporting(() => verify(page));
  await show(page);
  element("request").disabled = element("verify").disabled = false;
});

"use strict";
const $ = (id) => document.getElementById(id);
const entries = JSON.parse($("entries").textContent);
const SIDES = ["expected", "actual"];
// By mark: the same, tolerated, failing, ignored. Tolerated pixels can be most of a frame, so they are dim.
const FAILING = 2;
const MARKS = [null, [96, 88, 40], [255, 32, 32], [0, 0, 96]];

// `centre` and `probe` are in pixels of the pair's shown part, and `zoom` is null while it fits.
const state = { entry: null, pair: null, mode: "sides", zoom: null, centre: [0, 0], probe: [0, 0], blink: 0 };

// Unpacking. page.rs has the format.

async function unpack(number) {
  const [header, base64] = $(`pixels${number}`).textContent.split("\n");
  const pair = JSON.parse(header);
  const text = atob(base64);
  const packed = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) packed[n] = text.charCodeAt(n);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  let used = 0;
  const take = (length) => bytes.subarray(used, (used += length));

  [pair.width, pair.height] = pair.shown.slice(2);
  pair.marks = take(pair.width * pair.height);
  pair.sides.forEach((side, which) => side?.channels.forEach((channel, place) => {
    const like = which && pair.alike ? pair.sides[0].channels[place].planes : null;
    const words = new Uint32Array(side.size[0] * side.size[1]);
    channel.planes = Array.from({ length: channel.bytes }, (_, byte) => {
      const plane = take(words.length);
      for (let n = 0; n < words.length; n++) {
        plane[n] += like ? like[byte][n] : n && plane[n - 1];
        words[n] |= plane[n] << (8 * byte);
      }
      return plane;
    });
    const Kind = !channel.codes ? Float32Array : channel.codes[0] < 0 ? Int32Array : Uint32Array;
    channel.values = new Kind(words.buffer);
    channel.full = channel.codes?.[1] ?? 1;
  }));
  return pair;
}

// Pictures.

/** The channels that show as red, green, blue and alpha. Anything that is no colour is grey. */
function lanesOf({ channels }) {
  const named = (name) => channels.find((channel) => channel.name == name);
  const colors = ["red", "green", "blue"].map(named);
  if (colors.some(Boolean)) return [...colors, named("alpha")];
  return [channels[0], channels[0], channels[0], channels.length > 1 ? named("alpha") : undefined];
}

/** The least and the greatest intensity that is finite, on both sides. */
function rangeOf(pair) {
  let [least, most] = [Infinity, -Infinity];
  const shown = pair.sides.flatMap((side) => (side ? lanesOf(side).slice(0, 3) : []));
  for (const { values, full } of new Set(shown.filter(Boolean))) {
    for (const value of values) {
      if (Number.isFinite(value)) [least, most] = [Math.min(least, value / full), Math.max(most, value / full)];
    }
  }
  return least < most ? [least, most] : [0, 1];
}

/** Sets the controls so that the pair can be seen: grey is stretched, and bright light is dimmed. */
function expose(pair) {
  const [red, green, blue] = lanesOf(pair.sides.find(Boolean));
  const [least, most] = (pair.range = rangeOf(pair));
  const isGrey = red == green || !(green || blue);
  $("stretch").checked = isGrey && (red?.name == "depth" || most - least < 0.25 || most > 1 || least < 0);
  let stops = 0;
  if (!$("stretch").checked && most > 1) {
    // A few highlights may stay clipped, or a sun would leave everything else black.
    const lanes = [red, green, blue].filter(Boolean).map((it) => it.values);
    const stride = Math.ceil(lanes[0].length / 9973);
    const brightest = (_, n) => Math.max(...lanes.map((values) => values[n * stride] || 0));
    const sample = Float32Array.from({ length: Math.ceil(lanes[0].length / stride) }, brightest).sort();
    stops = -Math.ceil(2 * Math.log2(Math.max(1, Math.min(most, sample[Math.floor(0.95 * sample.length)])))) / 2;
  }
  $("exposure").value = stops;
}

/** Up to 500 failing pixels, which would be lost in a picture that is not enlarged. */
function fewFailures({ marks, width }) {
  const places = [];
  for (let n = marks.indexOf(FAILING); n >= 0 && places.length <= 500; n = marks.indexOf(FAILING, n + 1)) {
    places.push([n % width, Math.floor(n / width)]);
  }
  return places.length > 500 ? [] : places;
}

const SRGB = Uint8ClampedArray.from({ length: 4096 }, (_, n) => {
  const light = n / 4095;
  return 255 * (light > 0.0031308 ? 1.055 * light ** (1 / 2.4) - 0.055 : 12.92 * light);
});

function paint(side, [least, most], gain) {
  if (!side?.channels[0].values.length) return null;
  const image = new ImageData(...side.size);
  const bytes = image.data;
  lanesOf(side).forEach((channel, lane) => {
    if (!channel) {
      if (lane == 3) for (let at = 3; at < bytes.length; at += 4) bytes[at] = 255;
      return;
    }
    const [low, scale] = lane == 3 ? [0, 1] : [least, gain / (most - least)];
    // Colours in floats are linear light.
    const isLight = !channel.codes && lane < 3 && channel.name != "depth" && !$("stretch").checked;
    const { values, full } = channel;
    for (let n = 0; n < values.length; n++) {
      const value = (values[n] / full - low) * scale;
      bytes[4 * n + lane] = isLight ? SRGB[value > 0 ? Math.min(4095, Math.round(4095 * value)) : 0] : 255 * value;
    }
  });
  return image;
}

function paintMarks({ width, height, marks }, under) {
  const image = new ImageData(width, height);
  for (let y = 0, n = 0; y < height; y++) {
    for (let x = 0; x < width; x++, n++) {
      const dimmed = under && x < under.width && y < under.height ? under.data[4 * (y * under.width + x) + 1] / 4 : 0;
      const color = MARKS[marks[n]];
      for (let lane = 0; lane < 3; lane++) image.data[4 * n + lane] = color ? color[lane] : dimmed;
      image.data[4 * n + 3] = 255;
    }
  }
  return image;
}

function repaint() {
  const { pair } = state;
  const stops = Number($("exposure").value);
  $("stops").value = `${stops > 0 ? "+" : ""}${stops}`;
  if (!pair?.marks.length) return;
  const range = $("stretch").checked ? pair.range : [0, 1];
  $("range").value = $("stretch").checked ? range.map((end) => Number(end.toPrecision(6))).join(" to ") : "";
  const images = pair.sides.map((side) => paint(side, range, 2 ** stops));
  pair.pictures = [...images, paintMarks(pair, images[0])].map((image) => {
    const canvas = image && new OffscreenCanvas(image.width, image.height);
    canvas?.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  });
  draw();
}

// The view.

function geometry() {
  const { clientWidth: width, clientHeight: height } = $("view");
  const panel = width / (state.mode == "sides" ? 3 : 1);
  const zoom = state.zoom ?? Math.min((panel - 8) / state.pair.width, (height - 48) / state.pair.height);
  return { width, height, panel, zoom };
}

function draw() {
  if (!state.pair?.pictures) return;
  const { width, height, panel, zoom } = geometry();
  const canvas = Object.assign($("view"), { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const context = canvas.getContext("2d");
  const corner = (left) => [left + panel / 2 - state.centre[0] * zoom, height / 2 - state.centre[1] * zoom];
  const show = (which, left, from, to) => {
    const [picture, [x, y]] = [state.pair.pictures[which], corner(left)];
    context.save();
    context.scale(devicePixelRatio, devicePixelRatio);
    context.beginPath();
    context.rect(from + 1, 0, to - from - 2, height);
    context.clip();
    context.imageSmoothingEnabled = zoom < 1;
    if (picture) {
      context.fillStyle = "#777";
      context.fillRect(x, y, picture.width * zoom, picture.height * zoom);
      context.drawImage(picture, x, y, picture.width * zoom, picture.height * zoom);
    }
    context.fillStyle = `rgb(${MARKS[FAILING]})`;
    for (const [column, row] of which == 2 && zoom < 4 ? state.pair.failures : []) {
      context.fillRect(x + (column + 0.5) * zoom - 2, y + (row + 0.5) * zoom - 2, 4, 4);
    }
    const side = Math.max(zoom, 7);
    const [px, py] = [x + (state.probe[0] + 0.5) * zoom - side / 2, y + (state.probe[1] + 0.5) * zoom - side / 2];
    for (const [color, lineWidth] of [["#000", 3], ["#fff", 1]]) {
      Object.assign(context, { strokeStyle: color, lineWidth }).strokeRect(px, py, side, side);
    }
    // The caption sits on its picture, for as long as that leaves it in view.
    const top = Math.max(0, Math.min(height - 22, y - 22));
    context.fillStyle = "#1b1d21";
    context.fillRect(from, top, to - from, 22);
    Object.assign(context, { fillStyle: "#e4e6ea", font: "14px system-ui" });
    context.fillText(`${[...SIDES, "difference"][which]}${picture ? "" : ": none"}`, Math.max(from + 4, x), top + 15);
    context.restore();
  };
  const split = (width * $("split").value) / 100;
  if (state.mode == "sides") [0, 1, 2].forEach((n) => show(n, n * panel, n * panel, (n + 1) * panel));
  else if (state.mode == "blink") show(state.blink, 0, 0, width);
  else [[0, 0, 0, split], [1, 0, split, width]].forEach((place) => show(...place));
  showValues();
}

/** The fewest digits that give back the same 32-bit float. */
function shortest(value) {
  const texts = Array.from({ length: 9 }, (_, n) => Number(value.toPrecision(n + 1)));
  return Object.is(value, -0) ? "-0" : String(texts.find((text) => Math.fround(text) == value) ?? value);
}

function showValues() {
  const { pair, probe: [x, y] } = state;
  const names = [...new Set(pair.sides.flatMap((side) => side?.channels.map((channel) => channel.name) ?? []))];
  const texts = pair.sides.map((side) => names.map((name) => {
    const channel = side?.channels.find((channel) => channel.name == name);
    if (!channel || x >= side.size[0] || y >= side.size[1]) return "–";
    const value = channel.values[y * side.size[0] + x];
    return channel.codes ? String(value) : shortest(value);
  }));
  const differs = (n) => texts[0][n] != texts[1][n] && !texts.some((side) => side[n] == "–");
  const row = (cells, isHead) => {
    const element = document.createElement("tr");
    cells.forEach((text, n) => {
      const cell = element.appendChild(document.createElement(isHead || !n ? "th" : "td"));
      cell.textContent = text;
      cell.classList.toggle("differs", n > 0 && !isHead && differs(n - 1));
    });
    return element;
  };
  const place = `(${x + pair.shown[0]}, ${y + pair.shown[1]})`;
  $("values").replaceChildren(row([place, ...names], true), ...texts.map((it, n) => row([SIDES[n], ...it])));
}

function probe(x, y) {
  const within = (at, length) => Math.max(0, Math.min(length - 1, Math.floor(at)));
  state.probe = [within(x, state.pair.width), within(y, state.pair.height)];
}

function centreOnProbe(zoom) {
  [state.zoom, state.centre] = [Math.max(1 / 64, Math.min(128, zoom)), state.probe.map((at) => at + 0.5)];
}

function probeWorst() {
  const [[x, y], [left, top]] = [state.entry.worst, state.pair.shown];
  probe((x ?? left) - left, (y ?? top) - top);
}

function fit() {
  [state.zoom, state.centre] = [null, [state.pair.width / 2, state.pair.height / 2]];
}

function setMode(mode) {
  state.mode = mode;
  $("split-label").hidden = mode != "swipe";
  for (const button of document.querySelectorAll("[data-mode]")) button.ariaPressed = button.dataset.mode == mode;
}

// The list.

async function select(entry) {
  if (state.entry) state.entry.element.ariaSelected = false;
  [state.entry, state.pair] = [entry, null];
  $("title").textContent = entry?.name ?? "Nothing to show";
  $("text").textContent = entry?.text ?? "";
  $("rule").textContent = entry?.rule == "--steps 0" ? "exact" : (entry?.rule ?? "none");
  $("accept").textContent = ["different", "new"].includes(entry?.status) ? entry.accept : "";
  document.body.classList.toggle("empty", entry?.pixels == null);
  document.body.ariaBusy = entry?.pixels != null;
  if (!entry) return;
  entry.element.ariaSelected = true;
  entry.element.scrollIntoView({ block: "nearest" });
  $("list").setAttribute("aria-activedescendant", entry.element.id);
  // A key that is held down passes over files faster than they unpack.
  await new Promise((resolve) => setTimeout(resolve, 30));
  const pair = state.entry == entry && entry.pixels != null && (await unpack(entry.pixels));
  if (!pair || state.entry != entry) return;
  state.pair = pair;
  if (pair.width < pair.size[0] || pair.height < pair.size[1]) {
    $("text").append(`\nOnly ${pair.width}x${pair.height} of its pixels are in this page.`);
  }
  pair.failures = fewFailures(pair);
  if (pair.marks.length) expose(pair);
  fit();
  probeWorst();
  repaint();
  document.body.ariaBusy = false;
}

const visible = () => entries.filter((entry) => !entry.element.hidden);

function step(by) {
  const shown = visible();
  const next = shown[shown.indexOf(state.entry) + by];
  if (next) select(next);
}

entries.forEach((entry, n) => {
  const element = Object.assign(document.createElement("div"), { id: `entry${n}`, role: "option" });
  element.textContent = element.title = entry.name;
  element.dataset.status = entry.status;
  element.onclick = () => select(entry);
  $("list").append((entry.element = element));
});
const counts = new Map();
for (const { status } of entries) counts.set(status, (counts.get(status) ?? 0) + 1);
$("totals").textContent = [...counts].map(([status, count]) => `${count} ${status}`).join(", ");

// Input.

$("filter").oninput = () => {
  const words = $("filter").value.toLowerCase().split(/\s+/);
  for (const { element, name, status } of entries) {
    element.hidden = !words.every((word) => status == word || name.toLowerCase().includes(word));
  }
  if (!visible().includes(state.entry)) select(visible()[0]);
};

function nudge(slider, steps) {
  $(slider).stepUp(steps);
  $(slider).oninput();
}

const KEYS = {
  1: () => setMode("sides"),
  2: () => setMode("swipe"),
  3: () => setMode("blink"),
  0: fit,
  "+": () => centreOnProbe(geometry().zoom * 2),
  "=": () => KEYS["+"](),
  "-": () => centreOnProbe(geometry().zoom / 2),
  w: () => (probeWorst(), centreOnProbe(32)),
  n: () => $("stretch").click(),
  "[": () => nudge("exposure", -2),
  "]": () => nudge("exposure", 2),
  ",": () => nudge("split", -5),
  ".": () => nudge("split", 5),
};
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

onkeydown = (event) => {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (target == $("filter")) {
    if (!["Enter", "Escape", "ArrowDown"].includes(key)) return;
    $("list").focus();
  } else if (key == "/") $("filter").focus();
  else if (key == "j" || key == "k") step(key == "j" ? 1 : -1);
  else if (ARROWS[key] && target == $("view") && state.pair) {
    probe(...state.probe.map((at, axis) => at + ARROWS[key][axis] * (event.shiftKey ? 10 : 1)));
    if (state.zoom) centreOnProbe(state.zoom);
  } else if (ARROWS[key]?.[1] && target.tagName != "INPUT") step(ARROWS[key][1]);
  else if (Object.hasOwn(KEYS, key) && state.pair) KEYS[key]();
  else return;
  event.preventDefault();
  draw();
};

/** The point of the image under the pointer. */
function pointAt({ offsetX, offsetY }) {
  const { height, panel, zoom } = geometry();
  return [state.centre[0] + ((offsetX % panel) - panel / 2) / zoom, state.centre[1] + (offsetY - height / 2) / zoom];
}

$("view").onpointermove = (event) => {
  if (!state.pair) return;
  const { zoom } = geometry();
  if (event.buttons) state.centre = [state.centre[0] - event.movementX / zoom, state.centre[1] - event.movementY / zoom];
  else probe(...pointAt(event));
  draw();
};
$("view").onwheel = (event) => {
  if (!state.pair) return;
  event.preventDefault();
  const before = pointAt(event);
  state.zoom = Math.max(1 / 64, Math.min(128, geometry().zoom * 2 ** (-Math.sign(event.deltaY) / 2)));
  state.centre = pointAt(event).map((after, axis) => state.centre[axis] + before[axis] - after);
  draw();
};
for (const button of document.querySelectorAll("[data-mode]")) button.onclick = () => (setMode(button.dataset.mode), draw());
$("fit").onclick = () => (fit(), draw());
$("worst").onclick = () => (KEYS.w(), draw());
$("exposure").oninput = $("stretch").oninput = repaint;
$("split").oninput = draw;
new ResizeObserver(draw).observe($("view"));
setInterval(() => state.mode == "blink" && ((state.blink ^= 1), draw()), 500);

setMode("sides");
select(entries[0]);

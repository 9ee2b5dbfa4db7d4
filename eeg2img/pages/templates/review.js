"use strict";
// The viewer of the review page. Its data comes from _review_page.py, and its samples from _clips.py.

const { key, classes, recordings } = JSON.parse(document.getElementById("data").textContent);
const items = recordings.flatMap((recording, home) =>
  recording.items.map((item, number) => Object.assign(item, { recording, home, number })));
const $ = (id) => document.getElementById(id);

const PAGE_SECONDS = 20, LEAD_SECONDS = 5, MISSING = -128;
const COLOURS = { open: "#E69F00", accepted: "#B2182B", rejected: "#0072B2" };
const GAINS = Array.from({ length: 80 }, (_, n) => +([1, 1.5, 2, 3, 5, 7][n % 6] * 10 ** (Math.floor(n / 6) - 6)).toPrecision(2));
for (const recording of recordings) recording.gain = Math.max(0, GAINS.findIndex((own) => own >= recording.spacing));

let current = 0, pageStart = 0;

// Verdicts: for an item's number, its verdict, and its start and end where these were moved.

function storedVerdicts() {
  try { return JSON.parse(localStorage.getItem(key)) ?? {}; } catch { return {}; }
}
let verdicts = storedVerdicts();
addEventListener("storage", () => { verdicts = storedVerdicts(); refresh(); });  // from another tab

function stateOf(index) {
  const item = items[index];
  return { verdict: null, start: item.onset, end: item.onset + item.duration, ...verdicts[index] };
}

function change(entries) {
  verdicts[current] = { ...verdicts[current], ...entries };
  try {
    localStorage.setItem(key, JSON.stringify(verdicts));
  } catch {
    complain("This browser does not keep your verdicts: export them before you close the page.");
  }
  refresh();
}

function moveEnd(which, seconds) {
  const state = stateOf(current), [first, last] = spanOf(items[current]);
  const [lowest, highest] = which === "start" ? [first, state.end - 1] : [state.start + 1, last];
  const moved = clamp(state[which] + seconds, lowest, highest);
  if (moved < pageStart || moved > pageStart + PAGE_SECONDS) turnTo(moved - PAGE_SECONDS / 2);
  change({ [which]: moved });
}

function complain(text) {
  Object.assign($("trouble"), { textContent: text, hidden: false });
}

// Export

function eventsTable(home) {
  const recording = recordings[home], types = { accepted: recording.type, rejected: "bckg" };
  const rows = items.flatMap((item, index) => {
    const { verdict, start, end } = stateOf(index);
    return item.home === home ? [[start, end - start, types[verdict] ?? "unreviewed"]] : [];
  });
  const leftOut = recording.timeline.left_out.map(([onset, duration]) => [onset, duration, "not_examined"]);
  const lines = [...rows, ...leftOut].sort((a, b) => a[0] - b[0]).map(([onset, duration, type]) =>
    [onset.toFixed(2), duration.toFixed(2), type, "n/a", "n/a", recording.start ?? "n/a", recording.duration]);
  const header = ["onset", "duration", "eventType", "confidence", "channels", "dateTime", "recordingDuration"];
  return [header, ...lines].map((cells) => cells.join("\t") + "\n").join("");
}

function labelsTable() {
  // The apostrophe keeps a spreadsheet from running a name as a formula.
  const text = (cell) => `"${cell.replace(/^(?=[-=+@\t\r])/, "'").replaceAll('"', '""')}"`;
  const lines = items.map((item, index) =>
    [text(item.record), item.label_onset.toFixed(2), text(stateOf(index).verdict ?? "")].join(","));
  return ["record,onset,label", ...lines, ""].join("\n");
}

function download(home) {
  const [name, text] = classes ? ["review.csv", labelsTable()] : [recordings[home].file, eventsTable(home)];
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

// The page of EEG

const clamp = (value, lowest, highest) => Math.max(lowest, Math.min(highest, value));

function spanOf({ clips, recording }) {
  const last = clips.at(-1);
  return [clips[0].start, last.start + last.samples / recording.sfreq];
}

async function unpack(clip, nChannels) {
  const packed = Uint8Array.from(atob($(`clip-${clip.number}`).textContent), (own) => own.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Int8Array(await new Response(stream).arrayBuffer());
  const nBlocks = Math.ceil(clip.samples / clip.block);
  return Array.from({ length: nChannels }, (_, channel) => {
    const first = nChannels * nBlocks + channel * clip.samples;
    let steps = 0;
    return Float32Array.from({ length: clip.samples }, (_, sample) => {
      steps = (steps + bytes[first + sample]) << 24 >> 24;
      return steps === MISSING ? NaN : steps * 2 ** bytes[channel * nBlocks + Math.floor(sample / clip.block)];
    });
  });
}

function timeLabel(recording, seconds) {
  if (!recording.start) return `${+seconds.toFixed(1)} s`;
  const start = Date.parse(`${recording.start.replace(" ", "T")}Z`);
  return new Date(start + 1000 * seconds).toISOString().slice(11, 19);
}

function drawPage() {
  const item = items[current], { recording } = item, { channels, sfreq } = recording, state = stateOf(current);
  const canvas = $("page"), pen = canvas.getContext("2d"), width = canvas.clientWidth;
  const row = clamp(520 / (channels.length + 1), 22, 110), left = 78, top = 18, bottom = top + row * (channels.length + 1);
  canvas.width = width * devicePixelRatio;
  canvas.height = (bottom + 20) * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  const x = (seconds) => left + (width - left) * (seconds - pageStart) / PAGE_SECONDS;
  const band = (from, to, y, height) =>
    pen.fillRect(clamp(x(from), left, width), y, clamp(x(to), left, width) - clamp(x(from), left, width), height);

  pen.fillStyle = (COLOURS[state.verdict] ?? COLOURS.open) + "22";
  band(state.start, state.end, top, bottom - top);
  pen.fillStyle = "#57606a";
  if (item.peak !== undefined && x(item.peak) >= left) pen.fillText("\u25be most probable window", x(item.peak), 12);
  for (let second = Math.ceil(pageStart); second < pageStart + PAGE_SECONDS; second++) {
    pen.fillStyle = second % 5 ? "#0000001c" : "#00000050";
    pen.fillRect(x(second), top, 1, bottom - top);
    pen.fillStyle = "#57606a";
    if (second % 5 === 0) pen.fillText(timeLabel(recording, second), x(second) - 12, bottom + 14);
  }

  const gain = GAINS[recording.gain];
  channels.forEach((name, channel) => {
    const middle = top + row * (channel + 1);
    pen.strokeStyle = pen.fillStyle = item.channels.includes(name) ? "#C24E00" : "#1b1f24";
    pen.fillText(name, 0, middle + 4, left - 6);
    pen.lineWidth = 0.8;
    pen.beginPath();
    for (const clip of item.clips.filter((own) => own.signals)) {
      const first = Math.max(0, Math.ceil((pageStart - clip.start) * sfreq));
      const stop = Math.min(clip.samples, (pageStart + PAGE_SECONDS - clip.start) * sfreq);
      for (let sample = first, down = false; sample < stop; sample++) {
        const value = clip.signals[channel][sample], point = [x(clip.start + sample / sfreq), middle - row * value / gain];
        if (!Number.isNaN(value)) pen[down ? "lineTo" : "moveTo"](...point);
        down = !Number.isNaN(value);
      }
    }
    pen.stroke();
  });
  $("scale").textContent = `${+pageStart.toFixed(1)} to ${+(pageStart + PAGE_SECONDS).toFixed(1)} s, with a line for each ` +
    `second. ${gain} ${recording.unit} from one channel to the next. Filters: ${recording.filters}.`;
}

function turnTo(seconds) {
  const { clips, recording } = items[current], [first, last] = spanOf(items[current]);
  const firstEnd = first + clips[0].samples / recording.sfreq;
  // The middle of a very long event is not in the file, and is leapt over.
  if (clips.length > 1 && seconds >= firstEnd && seconds + PAGE_SECONDS <= clips[1].start) {
    seconds = seconds > pageStart ? clips[1].start : firstEnd - PAGE_SECONDS;
  }
  pageStart = clamp(seconds, first, Math.max(first, last - PAGE_SECONDS));
  drawPage();
}

function changeGain(steps) {
  const { recording } = items[current];
  recording.gain = clamp(recording.gain + steps, 0, GAINS.length - 1);
  drawPage();
}

async function show(index) {
  current = clamp(index, 0, items.length - 1);
  const item = items[current];
  document.querySelector(`[data-home="${classes ? 0 : item.home}"]`).append($("viewer"));
  $("viewer").hidden = false;
  $("notes").replaceChildren($(`notes-${current}`)?.content.cloneNode(true) ?? "");
  turnTo(stateOf(current).start - LEAD_SECONDS);
  refresh();
  try {
    for (const clip of item.clips) clip.signals ??= await unpack(clip, item.recording.channels.length);
  } catch {
    complain("This browser cannot unpack the EEG: use one from 2023 or later.");
  }
  drawPage();
}

// The timelines, and all that shows a verdict

function shape(parent, tag, attributes, text = "") {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function drawTimeline(svg) {
  const home = +svg.dataset.timeline, recording = recordings[home], { timeline } = recording;
  const x = (seconds) => 24 + 1150 * seconds / recording.duration, y = (probability) => 110 - 96 * probability;
  const bar = (onset, duration, more) =>
    shape(svg, "rect", { x: x(onset), width: Math.max(1, x(onset + duration) - x(onset)), y: 12, height: 100, ...more });
  for (const [onset, duration, reason] of timeline.left_out) {
    shape(bar(onset, duration, { fill: "#ccc" }), "title", {}, `Not examined: ${reason}`);
  }
  for (const [onset, duration] of timeline.annotated) bar(onset, duration, { y: 3, height: 6, fill: "#009E73" });
  const path = timeline.probabilities.map((probability, n, all) =>
    probability === null ? "" : `${(all[n - 1] ?? null) === null ? "M" : "L"}${x(timeline.times[n])} ${y(probability)}`);
  shape(svg, "path", { d: path.join(""), fill: "none", stroke: "#1b1f24", "stroke-width": 0.8 });
  shape(svg, "path", { d: `M24 ${y(timeline.threshold)}H1174`, stroke: "#57606a", "stroke-dasharray": "2 4" });
  for (const probability of [0, 1]) shape(svg, "text", { x: 8, y: y(probability) + 4 }, probability);
  const step = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 86400].find((own) => recording.duration / own <= 12);
  for (let seconds = 0; seconds <= recording.duration; seconds += step ?? recording.duration / 10) {
    shape(svg, "text", { x: x(seconds), y: 127, "text-anchor": seconds ? "middle" : "start" }, timeLabel(recording, seconds));
  }
  items.forEach((item, index) => {
    if (item.home !== home) return;
    const width = Math.max(6, x(item.onset + item.duration) - x(item.onset));
    const event = bar(item.onset, item.duration, { class: "event", "data-item": index, width, "fill-opacity": 0.45 });
    shape(event, "title", {}, `Event ${item.number + 1}`);
  });
}

function refresh() {
  for (const element of document.querySelectorAll("[data-item]")) {
    const index = +element.dataset.item, { verdict, start, end } = stateOf(index), item = items[index];
    if (element.tagName === "TR") {
      const moved = start !== item.onset || end !== item.onset + item.duration;
      element.querySelector(".verdict").textContent = (verdict ?? "open") + (moved ? `, ${+start.toFixed(1)} to ${+end.toFixed(1)} s` : "");
      element.classList.toggle("current", index === current);
    } else {
      element.setAttribute("fill", COLOURS[verdict ?? "open"]);
      element.setAttribute("stroke", index === current ? "black" : "none");
    }
  }
  if (!items.length) return;
  const { number, recording } = items[current], { verdict, start, end } = stateOf(current);
  const place = classes ? `Window ${current + 1} of ${items.length}, ${recording.name}` :
    `Event ${number + 1} of ${recording.items.length}, from ${+start.toFixed(1)} to ${+end.toFixed(1)} s`;
  $("heading").textContent = `${place}: ${verdict ?? "open"}`;
  drawPage();
}

// Each action has a button, and keys of which the button shows the first.

const judging = classes ?
  classes.map((name, n) => [name, n < 9 ? [`${n + 1}`] : [], () => change({ verdict: name })]) :
  [["Accept", ["a"], () => change({ verdict: "accepted" })], ["Reject", ["r"], () => change({ verdict: "rejected" })]];
const ACTIONS = [
  [["Previous", ["p"], () => show(current - 1)], ["Next", ["n"], () => show(current + 1)]],
  [...judging, ["Leave open", ["u"], () => change({ verdict: null })]],
  [
    ["Page back", ["ArrowLeft"], () => turnTo(pageStart - PAGE_SECONDS / 2)],
    ["Page on", ["ArrowRight"], () => turnTo(pageStart + PAGE_SECONDS / 2)],
    ...(classes ? [] : [["Most probable", ["m"], () => turnTo(items[current].peak - LEAD_SECONDS)]]),
  ],
  [["Larger", ["+", "="], () => changeGain(-1)], ["Smaller", ["-"], () => changeGain(1)]],
  classes ? [] : [
    ["Start earlier", ["s"], () => moveEnd("start", -1)], ["Start later", ["d"], () => moveEnd("start", 1)],
    ["End earlier", ["k"], () => moveEnd("end", -1)], ["End later", ["l"], () => moveEnd("end", 1)],
  ],
];
for (const group of ACTIONS) {
  const span = $("controls").appendChild(document.createElement("span"));
  for (const [label, [first = ""], act] of group) {
    const button = Object.assign(document.createElement("button"), { textContent: `${label} `, onclick: act });
    button.appendChild(document.createElement("kbd")).textContent = { ArrowLeft: "\u2190", ArrowRight: "\u2192" }[first] ?? first;
    span.append(button, " ");
  }
}
addEventListener("keydown", (event) => {
  const action = ACTIONS.flat().find(([, keys]) => keys.includes(event.key) || keys.includes(event.key.toLowerCase()));
  if (!action || !items.length || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action[2]();
});
addEventListener("click", ({ target }) => {
  const item = target.closest("[data-item]"), button = target.closest("[data-export]");
  if (item) show(+item.dataset.item).then(() => $("viewer").scrollIntoView({ block: "nearest" }));
  if (button) download(+button.dataset.export);
});
addEventListener("resize", refresh);
document.querySelectorAll("[data-timeline]").forEach(drawTimeline);
if (items.length) show(0);

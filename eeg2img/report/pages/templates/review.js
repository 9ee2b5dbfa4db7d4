"use strict";
// The viewer of the review page. Its data comes from _review_page.py.

const { key, classes, recordings } = JSON.parse(document.getElementById("data").textContent);
const items = recordings.flatMap((recording, home) =>
  recording.items.map((item) => {
    const alike = recording.items.filter(({ kind }) => kind === item.kind);
    return Object.assign(item, { recording, home, number: alike.indexOf(item), among: alike.length });
  }));
const $ = (id) => document.getElementById(id);

const PAGE_SECONDS = 20, LEAD_SECONDS = 5, MISSING = -128;
const COLOURS = { open: "#E69F00", accepted: "#B2182B", rejected: "#0072B2" };
const GAINS = Array.from({ length: 80 }, (_, n) => +([1, 1.5, 2, 3, 5, 7][n % 6] * 10 ** (Math.floor(n / 6) - 6)).toPrecision(2));
for (const recording of recordings) recording.gain = Math.max(0, GAINS.findIndex((own) => own >= recording.spacing));

const KINDS = { event: "Event", possible: "Possible event", doubted: "Doubtful stretch" };
const nameOf = (item) => `${KINDS[item.kind]} ${item.number + 1}`;
const LEAST_IN_VIEW = 100;  // pixels of the EEG

let current = 0, pageStart = 0;

// Verdicts: each item's verdict, and its start and end where these were moved. Each is stored under its
// own key, so that any later page with the same EEG and the same item has it too.

function storedVerdicts() {
  try { return items.map((item) => JSON.parse(localStorage.getItem(item.key))); } catch { return []; }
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
    localStorage.setItem(items[current].key, JSON.stringify(verdicts[current]));
  } catch {
    complain("This browser does not keep your verdicts: export them before you close the page.");
  }
  refresh();
}

function moveEnd(which, seconds) {
  const state = stateOf(current), { duration } = items[current].recording;
  const [lowest, highest] = which === "start" ? [0, state.end - 1] : [state.start + 1, duration];
  const moved = clamp(state[which] + seconds, lowest, highest);
  if (moved < pageStart || moved > pageStart + PAGE_SECONDS) turnTo(moved - PAGE_SECONDS / 2);
  change({ [which]: moved });
}

function resetTimes() {
  const { onset, duration } = items[current];
  change({ start: onset, end: onset + duration });
}

function complain(text) {
  Object.assign($("trouble"), { textContent: text, hidden: false });
}

// Export

// The spans [start, end, type, status] as rows [onset, duration, type, status] that do not overlap.
// Where several claim a moment, the first in the list has it.
function withoutOverlaps(spans) {
  const edges = [...new Set(spans.flatMap(([start, end]) => [start, end]))].sort((a, b) => a - b);
  const pieces = [];
  edges.slice(1).forEach((end, n) => {
    const owner = spans.find((span) => span[0] <= edges[n] && end <= span[1]);
    if (owner && pieces.at(-1)?.owner === owner) pieces.at(-1).end = end;
    else if (owner) pieces.push({ owner, start: edges[n], end });
  });
  return pieces.map(({ owner, start, end }) => [start, end - start, ...owner.slice(2)]);
}

function eventsTable(home) {
  const recording = recordings[home], types = { accepted: recording.type, rejected: "bckg" };
  const rows = (isStretch, wanted) => items.flatMap((item, index) => {
    const { verdict, start, end } = stateOf(index);
    const fits = item.home === home && (item.kind === "doubted") === isStretch && verdict === wanted;
    return fits ? [[start, end, types[verdict] ?? "unreviewed"]] : [];
  });
  const unseen = recording.unseen.map(([onset, duration]) => [onset, onset + duration, "unreviewed"]);
  // SzCORE has no type for what was not examined, so that word stands in a further column.
  const leftOut = recording.timeline.left_out.map(([onset, duration]) => [onset, onset + duration, "bckg", "not_examined"]);
  // An event keeps its own verdict, whatever that on the stretch around it.
  const spans = withoutOverlaps([
    ...rows(false, "accepted"), ...rows(false, null), ...rows(false, "rejected"), ...rows(true, "accepted"),
    ...leftOut, ...rows(true, "rejected"), ...rows(true, null), ...unseen,
  ]);
  if (!spans.length) spans.push([0, recording.duration, "bckg"]);
  const header = ["onset", "duration", "eventType", "confidence", "channels", "dateTime", "recordingDuration"];
  if (leftOut.length) header.push("status");
  const lines = spans.map(([onset, duration, type, status = "n/a"]) =>
    [onset.toFixed(2), duration.toFixed(2), type, "n/a", "n/a", recording.start ?? "n/a", recording.duration, status]
      .slice(0, header.length));
  return [header, ...lines].map((cells) => cells.join("\t") + "\n").join("");
}

function labelsTable() {
  // The apostrophe keeps a spreadsheet from running a name as a formula.
  const text = (cell) => `"${cell.replace(/^(?=[-=+@\t\r])/, "'").replaceAll('"', '""')}"`;
  const lines = items.map((item, index) =>
    [text(item.record), item.label_onset.toFixed(2), text(stateOf(index).verdict ?? "")].join(","));
  return ["record,onset,label", ...lines, ""].join("\n");
}

function checksum(bytes) {  // CRC-32
  let sum = -1;
  for (const byte of bytes) {
    sum ^= byte;
    for (let bit = 0; bit < 8; bit++) sum = (sum >>> 1) ^ (sum & 1 ? 0xEDB88320 : 0);
  }
  return ~sum;
}

// A ZIP file without compression, from [name, text] pairs.
function archive(files) {
  const short = (n) => [n & 255, (n >>> 8) & 255], long = (n) => [...short(n), ...short(n >>> 16)];
  let body = [], index = [];
  for (const pair of files) {
    const [name, text] = pair.map((part) => [...new TextEncoder().encode(part)]);
    const version = short(20), namesInUtf8 = short(0x800), stored = short(0), firstDay = long(0x210000);
    const about = [version, namesInUtf8, stored, firstDay, long(checksum(text)), long(text.length), long(text.length),
      short(name.length), short(0)].flat();
    index = index.concat(long(0x02014B50), version, about, Array(10).fill(0), long(body.length), name);
    body = body.concat(long(0x04034B50), about, name, text);
  }
  const end = [long(0x06054B50), long(0), short(files.length), short(files.length), long(index.length), long(body.length), short(0)];
  return Uint8Array.from(body.concat(index, end.flat()));
}

function exportAll() {
  // Files of one name, from different folders, go into folders again.
  const isShared = (file) => recordings.filter((other) => other.file.toLowerCase() === file.toLowerCase()).length > 1;
  const place = ({ file, name }) => isShared(file) ? `${name.replace(/[^\p{L}\p{N}_-]/gu, "_")}/${file}` : file;
  download("reviewed_events.zip", archive(recordings.map((recording, home) => [place(recording), eventsTable(home)])));
}

function download(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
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
  items.forEach((other, index) => {
    const { verdict, start, end } = stateOf(index);
    if (other.recording !== recording || other === item || x(end) <= left || x(start) >= width) return;
    const height = top + (other.kind === "doubted" ? row * channels.length + row / 2 : 0);
    pen.fillStyle = COLOURS[verdict ?? "open"];
    band(start, end, height, 3);
    pen.fillText(`${nameOf(other)}: ${verdict ?? "open"}`, Math.max(x(start), left) + 3, height + 14);
  });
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

function isInView() {
  const { top, bottom } = $("page").getBoundingClientRect();
  return Math.min(bottom, innerHeight) - Math.max(top, 0) >= LEAST_IN_VIEW;
}

function bringIntoView() {
  if ($("viewer").getBoundingClientRect().top < 0 || $("page").getBoundingClientRect().bottom > innerHeight) {
    $("viewer").scrollIntoView({ block: "start" });
  }
}

function goTo(index, staysPut = false) {
  const before = $("viewer").getBoundingClientRect().top;
  show(index);
  // The viewer moves to its recording, and the page follows, so that a button stays under the pointer.
  if (staysPut) keepViewerAt(before); else bringIntoView();
  try { localStorage.setItem(`${key}-place`, current); } catch { /* only the place is lost */ }
}

function keepViewerAt(top) {
  const lacking = () => $("viewer").getBoundingClientRect().top - top;
  const room = document.documentElement.scrollHeight - innerHeight - scrollY;
  const { style } = document.body, more = (side, pixels) => {
    if (pixels > 0) style[side] = `${(parseFloat(style[side]) || 0) + Math.ceil(pixels)}px`;
  };
  more("paddingBottom", lacking() - room);
  more("paddingTop", -lacking() - scrollY);
  scrollBy(0, lacking());
}

// The next item without a verdict, going round to the first after the last.
function goToOpen(event) {
  const later = items.map((_, n) => (current + 1 + n) % items.length);
  const open = later.find((index) => !stateOf(index).verdict);
  if (open !== undefined) goTo(open, isClick(event));
}

// The keys follow the eye: to the recording's first open item, or to none if it has no items.
function goToRecording(home) {
  const own = items.flatMap((item, index) => item.home === home ? [index] : []);
  if (own.length) goTo(own.find((index) => !stateOf(index).verdict) ?? own[0]); else $("viewer").hidden = true;
}

const isClick = (event) => event?.detail > 0;

function storedPlace() {
  try { return localStorage.getItem(`${key}-place`); } catch { return null; }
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

const placeOf = (recording, seconds) => 24 + 1150 * seconds / recording.duration;

function drawTimeline(svg) {
  const home = +svg.dataset.timeline, recording = recordings[home], { timeline } = recording;
  const x = (seconds) => placeOf(recording, seconds), y = (probability) => 110 - 96 * probability;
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
    const band = { possible: { y: 72, height: 40 }, doubted: { height: 20 } }[item.kind];
    const event = bar(item.onset, item.duration, { class: item.kind, "data-item": index, "fill-opacity": 0.45, ...band });
    shape(event, "title", {}, nameOf(item));
  });
}

function refreshOverview() {
  const counts = (isCounted) => {
    const counted = items.flatMap((item, index) => isCounted(item) ? [stateOf(index).verdict] : []);
    return [counted.length, counted.filter((verdict) => !verdict).length];
  };
  for (const row of document.querySelectorAll("[data-overview]")) {
    const isHere = ({ home }) => home === +row.dataset.overview;
    const ofKinds = Object.keys(KINDS).map((kind) => counts((item) => isHere(item) && item.kind === kind)[0]);
    [...ofKinds, counts(isHere)[1]].forEach((count, column) => { row.cells[2 + column].textContent = count; });
  }
  const [all, open] = counts(() => true);
  const hours = recordings.reduce((sum, recording) => sum + recording.seconds_examined, 0) / 3600;
  $("progress").textContent = `${recordings.length} recordings, ${hours.toFixed(1)} h examined; ${open} of ${all} items still open.`;
}

function refresh() {
  for (const element of document.querySelectorAll("[data-item]")) {
    const index = +element.dataset.item, { verdict, start, end } = stateOf(index), item = items[index];
    if (element.tagName === "TR") {
      const moved = start !== item.onset || end !== item.onset + item.duration;
      element.querySelector(".verdict").textContent = (verdict ?? "open") + (moved ? `, ${+start.toFixed(1)} to ${+end.toFixed(1)} s` : "");
      element.classList.toggle("current", index === current);
      const cells = {
        name: nameOf(item), clock: timeLabel(item.recording, start),
        onset: start.toFixed(0), duration: (end - start).toFixed(0),
      };
      for (const [name, text] of Object.entries(cells)) element.querySelector(`.${name}`)?.replaceChildren(text);
    } else {
      element.setAttribute("x", placeOf(item.recording, start));
      element.setAttribute("width", Math.max(6, placeOf(item.recording, end) - placeOf(item.recording, start)));
      element.setAttribute("fill", COLOURS[verdict ?? "open"]);
      element.setAttribute("stroke", index === current ? "black" : "none");
    }
  }
  if ($("overview")) refreshOverview();
  if (!items.length) return;
  const { number, among, kind, recording } = items[current], { verdict, start, end } = stateOf(current);
  const place = classes ? `Window ${current + 1} of ${items.length}, ${recording.name}` :
    `${recording.name}. ${KINDS[kind]} ${number + 1} of ${among}, from ${+start.toFixed(1)} to ${+end.toFixed(1)} s`;
  $("heading").textContent = `${place}: ${verdict ?? "open"}`;
  const inside = items.flatMap((other, index) => {
    const own = stateOf(index), overlaps = other.recording === recording && own.start < end && start < own.end;
    return overlaps && index !== current ? [`${nameOf(other)} at ${own.start.toFixed(0)} s (${own.verdict ?? "open"})`] : [];
  });
  $("overlaps").textContent = inside.length ? `It overlaps these, which have their own verdicts: ${inside.join("; ")}.` : "";
  drawPage();
}

// Each action has a button, and keys of which the button shows the first.

const judging = classes ?
  classes.map((name, n) => [name, n < 9 ? [`${n + 1}`] : [], () => change({ verdict: name })]) :
  [["Accept", ["a"], () => change({ verdict: "accepted" })], ["Reject", ["r"], () => change({ verdict: "rejected" })]];
const moving = [
  ["Previous", ["p"], (event) => goTo(current - 1, isClick(event))],
  ["Next", ["j"], (event) => goTo(current + 1, isClick(event))],
  ["Next open", ["n"], goToOpen],
];
const ACTIONS = [
  moving,
  [...judging, ["Leave open", ["u"], () => change({ verdict: null })]],
  [
    ["Page back", ["ArrowLeft"], () => turnTo(pageStart - PAGE_SECONDS / 2)],
    ["Page on", ["ArrowRight"], () => turnTo(pageStart + PAGE_SECONDS / 2)],
    ...(classes ? [] : [["Most probable", ["m"], () => turnTo((items[current].peak ?? stateOf(current).start) - LEAD_SECONDS)]]),
  ],
  [["Larger", ["+", "="], () => changeGain(-1)], ["Smaller", ["-"], () => changeGain(1)]],
  classes ? [] : [
    ["Start earlier", ["s"], () => moveEnd("start", -1)], ["Start later", ["d"], () => moveEnd("start", 1)],
    ["End earlier", ["k"], () => moveEnd("end", -1)], ["End later", ["l"], () => moveEnd("end", 1)],
    ["Reset times", ["z"], resetTimes],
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
  // A key that was meant for something else must not change an event that nobody sees.
  if (isInView() || moving.includes(action)) action[2](); else bringIntoView();
});
// The first click of two may move the page, and put something else under the second.
let firstClicked = null;
addEventListener("click", (event) => {
  const clicked = event.target.closest("button, [data-item]");
  if (event.detail <= 1) firstClicked = clicked; else if (clicked !== firstClicked) event.stopPropagation();
}, { capture: true });
addEventListener("click", ({ target }) => {
  const item = target.closest("[data-item]"), home = target.closest("[data-export]")?.dataset.export;
  if (item) goTo(+item.dataset.item);
  if (home) download(...(classes ? ["review.csv", labelsTable()] : [recordings[home].file, eventsTable(+home)]));
  if (target.matches("[data-overview] a")) goToRecording(+target.closest("tr").dataset.overview);
  if (target.id === "export-all") exportAll();
});
addEventListener("resize", refresh);
document.querySelectorAll("[data-timeline]").forEach(drawTimeline);
refresh();
if (items.length && storedPlace() === null) {
  show(0);
} else if (items.length) {
  history.scrollRestoration = "manual";
  goTo(+storedPlace());
}

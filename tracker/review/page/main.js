// Binds the keys and the buttons to what they do, and starts the page.

import { get } from "./api.js";
import { $, element, toast } from "./dom.js";
import { absenceAt, addAbsence, boxAt, removeAbsence, removeBox, setBox } from "./edits.js";
import { showExport } from "./exporting.js";
import { cancelTyping, onEdited } from "./fields.js";
import { cancelDrag } from "./gestures.js";
import { toggleMotion } from "./motion.js";
import "./panels.js";
import { seek, setSpeed, step, togglePlay } from "./player.js";
import { zoomOnTarget } from "./stage.js";
import { command, isSaving, poll, project, selectedTarget, store, update, video } from "./store.js";
import "./timeline.js";
import { doubtsOf, shapeAt } from "./tracks.js";

/** `places` are [frame, the target's place]. Goes to the next in that direction, and round at the end. */
function goToNext(places, direction, none) {
  const ordered = places.sort((a, b) => direction * (a[0] - b[0] || a[1] - b[1]));
  const next = ordered.find(([frame, place]) => direction * (frame - store.wanted || place - store.selected) > 0) ?? ordered[0];
  if (!next) return toast(none);
  if (next[1] !== store.selected) update({ selected: next[1], absenceStart: null });
  seek(next[0]);
}

function nextDoubt(direction) {
  const places = project().targets.flatMap((target, place) => doubtsOf(target).map(([first]) => [first, place]));
  goToNext(places, direction, "No tracked frame is lost or doubtful.");
}

function nextBox(direction) {
  goToNext((selectedTarget()?.boxes ?? []).map(({ frame }) => [frame, store.selected]), direction, "This target has no box.");
}

function markAbsent() {
  if (!selectedTarget()) return;
  if (store.absenceStart !== null) {
    addAbsence(store.absenceStart, store.wanted);
    update({ absenceStart: null });
  } else if (absenceAt(selectedTarget(), store.wanted)) removeAbsence(store.wanted);
  else update({ absenceStart: store.wanted });
}

const hasOwnBox = () => boxAt(selectedTarget(), store.frame);

function keepBox() {
  const shape = shapeAt(selectedTarget(), store.frame);
  if (shape && !hasOwnBox()) setBox(store.frame, shape);
}

function cancel() {
  cancelDrag();
  const lastTarget = Math.max(project().targets.length - 1, 0);
  update({ picking: null, absenceStart: null, selected: Math.min(store.selected, lastTarget) });
}

const select = (place) => update({ selected: place, absenceStart: null, picking: null });
const newTarget = () => select(project().targets.length);
const stopOrResume = () => store.server.framesLeft && command(store.server.stopped ? "resume" : "stop");
const renameSelected = () => $("targets").children[store.selected]?.querySelector(".name").ondblclick();
const showKeys = () => $("keys-dialog").showModal();

/** What the list of keys shows, and the actions by key. */
const KEYS = [
  ["Space", "Play or pause", { " ": togglePlay }],
  ["← →", "One frame; ten with Shift", { arrowleft: (shift) => step(shift ? -10 : -1), arrowright: (shift) => step(shift ? 10 : 1) }],
  ["Home, End", "The first or the last frame", { home: () => seek(0), end: () => seek(video.frames - 1) }],
  ["N", "The next doubtful place; the one before with Shift", { n: (shift) => nextDoubt(shift ? -1 : 1) }],
  ["↑ ↓", "Your box before or after this frame", { arrowup: () => nextBox(-1), arrowdown: () => nextBox(1) }],
  ["Drag", "Draw, move, resize or turn the box; always draw with Shift", {}],
  ["K", "Keep the tracked box as your own", { k: keepBox }],
  ["Delete", "Remove your box", Object.fromEntries(["delete", "backspace"].map((key) => [key, () => hasOwnBox() && removeBox(store.frame)]))],
  ["A", "Begin, end or remove an absence; or Shift and drag in the timeline", { a: markAbsent }],
  ["T", "A new target", { t: newTarget }],
  ["1 to 9", "Select a target", Object.fromEntries([...Array(9).keys()].map((place) => [place + 1, () => project().targets[place] && select(place)]))],
  ["F2", "Rename the target; or double-click its name", { f2: renameSelected }],
  ["M", "Show or hide the motion", { m: toggleMotion }],
  ["S", "Stop or resume tracking", { s: stopOrResume }],
  ["+ − F", "Zoom in, out, or to fit", { "+": () => zoomOnTarget(1.5), "=": () => zoomOnTarget(1.5), "-": () => zoomOnTarget(1 / 1.5), f: () => zoomOnTarget(0) }],
  ["Wheel", "Zoom the picture or the timeline", {}],
  ["Right drag", "Pan; or drag with Alt", {}],
  ["Ctrl+Z", "Undo; redo with Shift", { "ctrl+z": (shift) => command(shift ? "redo" : "undo"), "ctrl+y": () => command("redo") }],
  ["E", "Export", { e: showExport }],
  ["Esc", "Cancel", { escape: cancel }],
  ["?", "This list", { "?": showKeys }],
];
const actions = new Map(KEYS.flatMap(([, , byKey]) => Object.entries(byKey)));
$("keys").append(...KEYS.flatMap(([keys, meaning]) => [element("dt", {}, keys), element("dd", {}, meaning)]));

/** Keys that may be held down, and buttons that may be clicked in quick succession. Others would undo themselves. */
const REPEATING_KEYS = /^(arrow.*|[n+=-]|ctrl\+.)$/;
const REPEATING_BUTTONS = "#step, #step-back, #next-doubt, #undo, #redo, #zoom-in, #zoom-out";

/** A key counts by what it types or, where that is no Latin letter and means nothing here, by its place. */
function keyOf({ key, code, ctrlKey, metaKey }) {
  const typed = key.toLowerCase();
  const [, placed] = code.toLowerCase().match(/^(?:key|digit)(.)$/) ?? [];
  return (ctrlKey || metaKey ? "ctrl+" : "") + (actions.has(typed) || /^[a-z]$/.test(typed) ? typed : placed);
}

document.addEventListener("keydown", (event) => {
  if (document.querySelector("dialog[open]") || event.altKey) return;
  if (event.target.matches("input:not([type=checkbox]), select")) {
    if (event.isComposing) return;
    if (event.key === "Escape") cancelTyping(event.target);
    if (event.key === "Enter" || event.key === "Escape") event.target.blur();
    return;
  }
  const action = actions.get(keyOf(event));
  if (!action || (event.key === " " && event.target.matches("button, input"))) return;
  event.preventDefault();
  if (!event.repeat || REPEATING_KEYS.test(keyOf(event))) action(event.shiftKey);
});

const DOUBLE_CLICK_MS = 300;
let lastClick = { timeStamp: -Infinity };

/** Not every pointer counts its clicks in `detail`. A key has none. */
function isSecondClick(click) {
  const first = lastClick;
  lastClick = click;
  const isThere = Math.hypot(click.clientX - first.clientX, click.clientY - first.clientY) < 4;
  return click.detail > 1 || (click.detail === 1 && isThere && click.timeStamp - first.timeStamp < DOUBLE_CLICK_MS);
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (!isSecondClick(event) || !button || button.matches(REPEATING_BUTTONS)) return;
  event.preventDefault();
  event.stopPropagation();
  button.blur();
}, { capture: true });

// After the mouse has used a control, the keys belong to the video again.
document.addEventListener("click", ({ target, detail }) => detail && target.closest("button, [type=checkbox]")?.blur());
document.addEventListener("change", ({ target }) => target.matches("aside select, #speed") && target.blur());
document.addEventListener("focusout", () => update());

const BUTTONS = {
  play: togglePlay,
  step: () => step(1),
  "step-back": () => step(-1),
  "next-doubt": () => nextDoubt(1),
  absent: markAbsent,
  "keep-box": () => (hasOwnBox() ? removeBox(store.frame) : keepBox()),
  "new-target": newTarget,
  stop: stopOrResume,
  undo: () => command("undo"),
  redo: () => command("redo"),
  "zoom-in": () => zoomOnTarget(1.5),
  "zoom-out": () => zoomOnTarget(1 / 1.5),
  "zoom-fit": () => zoomOnTarget(0),
  "show-export": showExport,
  "show-keys": showKeys,
  "show-motion": toggleMotion,
};
for (const [id, action] of Object.entries(BUTTONS)) $(id).addEventListener("click", () => void action());
for (const button of document.querySelectorAll("dialog .close")) button.onclick = () => button.closest("dialog").close();
$("speed").onchange = ({ target }) => setSpeed(Number(target.value));
$("frame").onfocus = ({ target }) => target.select();
onEdited($("frame"), async (moment) => void seek(await get(`frame-at?${new URLSearchParams({ moment })}`)));
window.addEventListener("beforeunload", (event) => isSaving() && event.preventDefault());

seek(0);
poll();

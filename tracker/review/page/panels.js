// The list of targets, the readings for this frame, and the status around the picture.

import { $, element, setText } from "./dom.js";
import { absenceAt, boxAt, removeTarget, rename, setClass, setSetting } from "./edits.js";
import { onEdited, setValue } from "./fields.js";
import { middle } from "./geometry.js";
import { isMotionCurrent } from "./motion.js";
import { colourOf, isSaving, onDraw, project, selectedTarget, store, update, video } from "./store.js";
import { DOUBTFUL_SCORE, LOST, doubtsOf, isCurrent, marksOf, poseAt, shapeAt, sidesOf } from "./tracks.js";

function clock(seconds) {
  const milliseconds = Math.round(seconds * 1000);
  return `${Math.floor(milliseconds / 60000)}:${((milliseconds % 60000) / 1000).toFixed(3).padStart(6, "0")}`;
}

function targetRow(place) {
  const select = () => place !== store.selected && update({ selected: place, absenceStart: null });
  const swatch = element("button", { className: "swatch", ariaLabel: "Select", onclick: select });
  swatch.style.setProperty("--colour", colourOf(place));
  const field = (className, save) => {
    const input = element("input", { className, ariaLabel: className, placeholder: className, title: "Double-click to change", onfocus: select });
    onEdited(input, (text) => save(place, text));
    // A click selects the target and leaves the keys to the video, unless it is plainly meant for typing.
    input.onmousedown = (event) => {
      const isInviting = !input.value || input.ariaInvalid;
      if (document.activeElement === input || (isInviting && place === store.selected)) return;
      event.preventDefault();
      document.activeElement.blur();
      select();
    };
    input.ondblclick = () => {
      input.focus();
      input.select();
    };
    return input;
  };
  const classField = field("class", setClass);
  classField.setAttribute("list", "classes");
  const remove = element("button", { className: "remove icon", title: "Remove this target", onclick: () => removeTarget(place) }, "×");
  return element("li", {}, swatch, field("name", rename), classField, remove);
}

function drawTargets() {
  const { targets } = project();
  const rows = $("targets").children;
  while (rows.length > targets.length) rows[rows.length - 1].remove();
  while (rows.length < targets.length) $("targets").append(targetRow(rows.length));
  targets.forEach((target, place) => {
    rows[place].setAttribute("aria-current", place === store.selected);
    setValue(rows[place].querySelector(".name"), target.name);
    setValue(rows[place].querySelector(".class"), target.class);
  });
  const classes = [...new Set(targets.map((target) => target.class).filter(Boolean))];
  if ($("classes").textContent !== classes.join("")) $("classes").replaceChildren(...classes.map((text) => new Option(text)));
  $("new-target").setAttribute("aria-pressed", targets.length > 0 && !selectedTarget());
}

function stateOf(target, pose) {
  if (!target) return "";
  if (boxAt(target, store.frame)) return "your box";
  if (absenceAt(target, store.frame)) return "absent";
  if (pose) return pose.score < DOUBTFUL_SCORE ? "doubtful" : "tracked";
  return marksOf(target)[store.frame] === LOST ? "lost" : "not tracked yet";
}

function drawFrame() {
  const target = selectedTarget();
  const pose = target && poseAt(target, store.frame);
  const state = stateOf(target, pose);
  Object.assign($("frame-state"), { textContent: state, className: `badge ${state}` });
  const pair = (values, between) => values.map((value) => value.toFixed(1)).join(between);
  const readings = {
    Centre: pose && pair(middle(pose.corners), ", "),
    Angle: pose && `${pose.angle.toFixed(1)}°`,
    Size: pose && pair(sidesOf(pose), " × "),
    Score: pose && pose.score.toFixed(2),
  };
  $("pose").replaceChildren(...Object.entries(readings).flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text || "–")]));
  setText($("keep-box"), boxAt(target, store.frame) ? "Remove box" : "Keep this box");
  $("keep-box").disabled = !shapeAt(target, store.frame);
  const isMarking = store.absenceStart !== null;
  setText($("absent"), isMarking ? "Absent to here" : state === "absent" ? "Not absent" : "Absent from here");
  $("absent").setAttribute("aria-pressed", isMarking);
  $("absent").disabled = !target;
}

let doubtsCounted = [];

/** Counting takes a pass over every frame, so it is done again only when a track has changed. */
function drawDoubts() {
  const basis = [project(), ...project().targets.map(marksOf)];
  if (basis.length === doubtsCounted.length && basis.every((each, place) => each === doubtsCounted[place])) return;
  doubtsCounted = basis;
  const count = project().targets.flatMap(doubtsOf).length;
  Object.assign($("doubts"), { textContent: count, className: count ? "badge doubtful" : "badge" });
}

function drawStatus() {
  const { busy, stopped, framesLeft, canUndo, canRedo, revision } = store.server;
  const problem = store.offline ? "The server has stopped" : store.server.unsaved ? "The track is not saved" : "";
  setText($("saved"), problem || (isSaving() ? "Saving…" : revision ? "Saved" : ""));
  $("saved").classList.toggle("offline", Boolean(problem));
  $("undo").disabled = !canUndo;
  $("redo").disabled = !canRedo;
  const left = `${framesLeft.toLocaleString("en")} frames`;
  const untracked = store.server.untracked ? `${store.server.untracked.toLocaleString("en")} frames not tracked` : "All frames tracked";
  const atRest = project().targets.length && !busy ? untracked : "";
  setText($("progress"), !framesLeft ? atRest : stopped ? `Stopped, with ${left} left` : `Tracking, up to ${left} left`);
  setText($("stop"), stopped ? "Resume" : "Stop");
  $("stop").hidden = !framesLeft;
  for (const key of ["thorough", "planar"]) $(key).checked = Boolean(project().settings[key]);
  document.body.ariaBusy = busy || isSaving() || !isCurrent() || !isMotionCurrent() || store.frame !== store.wanted || !store.picture;
}

function drawTransport() {
  setValue($("frame"), store.wanted);
  setText($("time"), clock(store.time));
  $("play").querySelector("use").setAttribute("href", store.playing ? "#i-pause" : "#i-play");
}

for (const key of ["thorough", "planar"]) $(key).onchange = ({ target }) => setSetting(key, target.checked);
document.title = `${video.name} – sievetrack`;
$("video-name").textContent = video.name;
$("video-facts").textContent = `${video.width} × ${video.height} · ${Number(video.rate.toFixed(2))} fps`;
$("last-frame").textContent = `/ ${video.frames - 1}`;
$("saved").title = video.projectFile;
for (const view of [drawTargets, drawFrame, drawDoubts, drawStatus, drawTransport]) onDraw(view);

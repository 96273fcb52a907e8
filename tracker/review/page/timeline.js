// A lane for each target, with its score, lost stretches, absences and boxes, under a ruler of frames.

import { $, clamp, freshContext, themeColour } from "./dom.js";
import { absencesOf, addAbsence } from "./edits.js";
import { seek } from "./player.js";
import { colourOf, onDraw, project, store, update, video } from "./store.js";
import { DOUBTFUL_SCORE, LOST, UNTRACKED, marksOf, scoreOf } from "./tracks.js";

// In pixels.
const [LEFT, RIGHT, RULER, LANE, GAP] = [116, 14, 24, 32, 6];
const TICK_SPACING = 70;
const SNAP = 5;
const FEWEST_FRAMES = 20;
const canvas = $("timeline");

let view = { first: 0, count: video.frames };
let drag = null;
let lastWanted = 0;
let context;

const width = () => Math.max(canvas.clientWidth - LEFT - RIGHT, 1);
/** Of the frame's left edge. */
const xOf = (frame) => LEFT + ((frame - view.first) * width()) / view.count;
const positionAt = (x) => view.first + ((x - LEFT) * view.count) / width();
const frameAt = (x) => clamp(Math.floor(positionAt(x)), 0, video.frames - 1);
const topOf = (place) => RULER + place * (LANE + GAP);

function show(first, count) {
  view = { first: clamp(first, 0, video.frames - count), count };
}

function fill(colour, ...rectangle) {
  context.fillStyle = colour;
  context.fillRect(...rectangle);
}

function drawRuler() {
  const least = Math.max((view.count * TICK_SPACING) / width(), 1);
  const spacing = [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(least))).find((each) => each >= least);
  for (let frame = Math.ceil(view.first / spacing) * spacing; frame < view.first + view.count; frame += spacing) {
    const x = Math.round(xOf(frame + 0.5));
    fill(themeColour("dim"), x, RULER - 7, 1, 5);
    context.fillText(frame, x + 4, RULER - 11);
  }
}

/** A column shows the worst of its frames, so that one bad frame in an hour is still seen. */
function drawScores(marks, colour, top) {
  const [lost, doubt] = [themeColour("lost"), themeColour("doubt")];
  for (let x = LEFT; x < LEFT + width(); x += 1) {
    let worst = Infinity;
    for (let frame = frameAt(x), last = frameAt(x + 0.999); frame <= last; frame += 1) {
      if (marks[frame] > UNTRACKED) worst = Math.min(worst, marks[frame]);
    }
    if (worst === Infinity) continue;
    const height = worst === LOST ? 2 : Math.max(scoreOf(worst) * (LANE - 3), 2);
    const own = worst === LOST ? lost : scoreOf(worst) < DOUBTFUL_SCORE ? doubt : colour;
    if (own !== colour) fill(`${own}48`, x, top, 1, LANE);
    fill(`${own}48`, x, top + LANE - height, 1, height);
    fill(own, x, top + LANE - height, 1, 2);
  }
}

function drawAbsence([from, to], top, colour) {
  const [left, right] = [xOf(Math.min(from, to)), xOf(Math.max(from, to) + 1)];
  fill(colour, left, top, Math.max(right - left, 1), LANE);
  const { width: needed } = context.measureText("absent");
  context.fillStyle = themeColour("text");
  if (right - left > needed + 8) context.fillText("absent", (left + right - needed) / 2, top + LANE / 2);
}

function drawDiamond(x, y) {
  context.beginPath();
  for (const [right, down] of [[0, -7], [7, 0], [0, 7], [-7, 0]]) context.lineTo(x + right, y + down);
  context.closePath();
  Object.assign(context, { fillStyle: "white", strokeStyle: "#10131a", lineWidth: 1.5 }).fill();
  context.stroke();
}

function clipped(left, clipWidth, draw) {
  context.save();
  context.beginPath();
  context.rect(left, 0, clipWidth, canvas.clientHeight);
  context.clip();
  draw();
  context.restore();
}

function drawLane(target, place) {
  const top = topOf(place);
  const isSelected = place === store.selected;
  fill(themeColour("stage"), LEFT, top, width(), LANE);
  if (!target) return;
  if (isSelected) fill(themeColour("raised"), 12, top, LEFT - 12, LANE);
  fill(colourOf(place), 12, top, 3, LANE);
  context.fillStyle = themeColour(isSelected ? "text" : "dim");
  clipped(0, LEFT - 10, () => context.fillText(target.name, 23, top + LANE / 2));
  clipped(LEFT, width(), () => {
    drawScores(marksOf(target), colourOf(place), top);
    for (const span of absencesOf(target)) drawAbsence(span, top, "#3d4456");
    if (isSelected && store.absenceStart !== null) drawAbsence([store.absenceStart, store.wanted], top, "#5b6580c0");
  });
  clipped(LEFT - 7, width() + 14, () => target.boxes.forEach(({ frame }) => drawDiamond(xOf(frame + 0.5), top + LANE / 2)));
}

onDraw(() => {
  const lanes = project().targets.length ? project().targets : [null];
  canvas.style.height = `${topOf(lanes.length) + GAP}px`;
  if (store.wanted !== lastWanted && (store.wanted < view.first || store.wanted >= view.first + view.count)) {
    show(store.wanted - view.count / 2, view.count);
  }
  lastWanted = store.wanted;
  context = freshContext(canvas);
  drawRuler();
  lanes.forEach(drawLane);
  clipped(LEFT - 5, width() + 10, () => {
    fill("white", xOf(store.wanted + 0.5) - 0.75, 2, 1.5, topOf(lanes.length) - 4);
    fill("white", xOf(store.wanted + 0.5) - 4, 0, 8, 5);
  });
});

canvas.addEventListener("pointerdown", ({ offsetX: x, offsetY: y, pointerId, shiftKey, button }) => {
  if (button !== 0) return;
  const place = Math.floor((y - RULER) / (LANE + GAP));
  const target = project().targets[place];
  if (target && place !== store.selected) update({ selected: place, absenceStart: null });
  if (x < LEFT - 7) return;
  canvas.setPointerCapture(pointerId);
  drag = { marksAbsence: shiftKey && target };
  if (drag.marksAbsence) update({ absenceStart: frameAt(x) });
  const box = !shiftKey && target?.boxes.find(({ frame }) => Math.abs(xOf(frame + 0.5) - x) < SNAP);
  seek(box ? box.frame : frameAt(x));
});

canvas.addEventListener("pointermove", (event) => drag && seek(frameAt(event.offsetX)));

canvas.addEventListener("lostpointercapture", () => {
  if (drag?.marksAbsence && store.absenceStart !== null) {
    addAbsence(store.absenceStart, store.wanted);
    update({ absenceStart: null });
  }
  drag = null;
});

canvas.addEventListener("wheel", (event) => {
  if (event.offsetX < LEFT) return; // over the names, the lanes scroll
  event.preventDefault();
  const pivot = positionAt(event.offsetX);
  const wanted = view.count * 2 ** (clamp(event.deltaY * (event.deltaMode ? 30 : 1), -200, 200) / 300);
  const count = clamp(wanted, Math.min(FEWEST_FRAMES, video.frames), video.frames);
  show(pivot - ((pivot - view.first - (event.deltaX * view.count) / width()) * count) / view.count, count);
  update();
}, { passive: false });

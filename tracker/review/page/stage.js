// Draws the frame, with the targets and the measuring marks on it.

import { $, freshContext, setText, themeColour } from "./dom.js";
import { absenceAt, boxAt } from "./edits.js";
import { bounds, middle, minus, plus } from "./geometry.js";
import { handlesOf, pointer } from "./gestures.js";
import { measuringMarks, pickingHint } from "./measuring.js";
import { colourOf, onDraw, project, selectedTarget, store, update, video } from "./store.js";
import { DOUBTFUL_SCORE, poseAt, shapeAt, trailOf } from "./tracks.js";
import { keepInView, scale, toScreen, zoomBy } from "./viewport.js";

const SHOWS_PIXELS = 6; // from this scale on
const canvas = $("stage");
let context;
let lastFrame = null;

function selectedCentre() {
  const shape = shapeAt(selectedTarget(), store.frame);
  return shape ? middle(shape.corners) : undefined;
}

export const zoomOnTarget = (factor) => zoomBy(factor, selectedCentre());

/** With a dark rim, to stand out on any picture. */
function line(places, colour, { width = 1.5, closed = false, dashed = false } = {}) {
  context.beginPath();
  for (const place of places) context.lineTo(...place);
  if (closed) context.closePath();
  context.lineJoin = "round";
  context.setLineDash(dashed ? [6, 4] : []);
  for (const [strokeStyle, lineWidth] of [["#0006", width + 2], [colour, width]]) {
    Object.assign(context, { strokeStyle, lineWidth }).stroke();
  }
  context.setLineDash([]);
}

function dot([x, y], radius, cornerRadius = radius) {
  context.beginPath();
  context.roundRect(x - radius, y - radius, 2 * radius, 2 * radius, cornerRadius);
  Object.assign(context, { fillStyle: "white", strokeStyle: "#000a", lineWidth: 1 }).fill();
  context.stroke();
}

function label(text, [x, y], colour) {
  const width = context.measureText(text).width + 12;
  context.fillStyle = colour;
  context.beginPath();
  context.roundRect(x - width / 2, y, width, 18, 4);
  context.fill();
  context.fillStyle = "#10131a";
  context.fillText(text, x - width / 2 + 6, y + 9.5);
}

function drawTarget(target, place) {
  const isSelected = place === store.selected;
  const shape = (isSelected && pointer.draft) || shapeAt(target, store.frame);
  if (!shape) return;
  const colour = colourOf(place);
  const corners = shape.corners.map(toScreen);
  const isOwn = shape === pointer.draft || boxAt(target, store.frame);
  const isDoubtful = !isOwn && poseAt(target, store.frame).score < DOUBTFUL_SCORE;
  if (target) line(trailOf(target, store.frame).map(toScreen), `${colour}b0`);
  line(corners, colour, { width: isSelected ? 2 : 1.5, closed: true, dashed: isDoubtful });
  const [x, y, w, h] = bounds(corners);
  const handles = isSelected && !store.playing && !store.picking && !pointer.draft ? handlesOf(shape) : [];
  const bottom = Math.max(y + h, ...handles.map(({ at }) => at[1]));
  if (target) label(target.name.slice(0, 40), [x + w / 2, bottom + 8], isDoubtful ? themeColour("doubt") : colour);
  for (const { at, stalk } of handles) {
    if (stalk) line([stalk, at], colour);
    dot(at, stalk ? 4.5 : 3.5, stalk ? 4.5 : 1);
  }
}

function drawMeasuring() {
  const { points, text, origin } = measuringMarks();
  const places = [...points, ...(store.picking && points.length && pointer.at ? [pointer.at] : [])].map(toScreen);
  line(places, "white", { closed: places.length > 2, dashed: true });
  for (const place of places) dot(place, 3);
  if (text) label(text, plus(middle(places), [0, 8]), "white");
  if (origin) {
    const at = toScreen(origin);
    line([plus(at, [0, -26]), at, plus(at, [26, 0])], "white");
    label("0,0", plus(at, [0, 8]), "white");
  }
}

function hint() {
  const target = selectedTarget();
  if (store.picking) return pickingHint();
  if (store.absenceStart !== null) return `Absent from frame ${store.absenceStart}: go to the other end and press A. Esc cancels.`;
  if (!target) return "Drag a box around what you want to track, on any frame.";
  if (store.playing || pointer.draft || shapeAt(target, store.frame)) return "";
  if (absenceAt(target, store.frame)) return "Marked absent. Draw a box where it is back.";
  return "No box here. Draw one, or press A if the target is not there.";
}

onDraw(() => {
  context = freshContext(canvas);
  if (lastFrame !== store.frame && selectedCentre()) keepInView(selectedCentre());
  lastFrame = store.frame;
  if (store.picture) {
    const corner = toScreen([0, 0]);
    Object.assign(context, { imageSmoothingEnabled: scale() < SHOWS_PIXELS, imageSmoothingQuality: store.playing ? "low" : "medium" });
    context.drawImage(store.picture, ...corner, ...minus(toScreen([video.width, video.height]), corner));
    canvas.dataset.frame = store.frame;
  }
  drawMeasuring();
  project().targets.forEach((target, place) => place !== store.selected && drawTarget(target, place));
  drawTarget(selectedTarget(), store.selected);
  setText($("hint"), hint());
  setText($("zoom-fit"), `${Math.round(100 * scale())}%`);
});

new ResizeObserver(() => update()).observe(canvas);

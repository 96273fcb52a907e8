// What the pointer does on the picture: draw, move, resize and turn a box, pick points, zoom and pan.

import { $, clamp } from "./dom.js";
import { setBox } from "./edits.js";
import * as geometry from "./geometry.js";
import { pick } from "./measuring.js";
import { pause } from "./player.js";
import { project, selectedTarget, store, update, video } from "./store.js";
import { shapeAt } from "./tracks.js";
import { pin, toScreen, toVideo, zoomBy } from "./viewport.js";

const { bounds, contains, cornersOf, distance, middle, minus, plus, side, times } = geometry;
// In pixels of the screen.
const GRIP = 8;
const SLIP = 3;
const STALK = 24;
const canvas = $("stage");

/** `draft` is the shape that is being dragged; `at` is the pointer's place in the video. */
export const pointer = { draft: null, at: null };
let drag = null;

/** Each has its place on the screen, and says what a drag from one point to another makes of the shape. */
export function handlesOf(shape) {
  const corners = shape.corners.map(toScreen);
  const [top, centre] = [middle(side(corners, 0)), middle(corners)];
  const knob = plus(top, times(minus(top, centre), STALK / distance(top, centre)));
  const handles = [{ at: knob, stalk: top, cursor: "grab", apply: (from, to) => geometry.turned(shape, from, to) }];
  const add = (at, apply) => handles.push({ at, cursor: resizeCursor(minus(at, centre)), apply: (from, to) => apply(minus(to, from)) });
  corners.forEach((corner, place) => {
    if (project().settings.planar) add(corner, (shift) => geometry.withCornerMoved(shape, place, shift));
    else add(corner, (shift) => geometry.resized(shape, [place, (place + 3) % 4], shift));
    if (distance(...side(corners, place)) > 5 * GRIP) {
      add(middle(side(corners, place)), (shift) => geometry.resized(shape, [place], shift));
    }
  });
  return handles;
}

function resizeCursor([x, y]) {
  return `${["ew", "nwse", "ns", "nesw"][(Math.round((Math.atan2(y, x) * 4) / Math.PI) + 4) % 4]}-resize`;
}

const inPicture = ([x, y]) => [clamp(x, 0, video.width), clamp(y, 0, video.height)];

const moving = (shape) => ({ cursor: "move", apply: (from, to) => geometry.moved(shape, minus(to, from)) });

/** The place of the smallest target there, so that one inside another can be reached. */
function targetAt(point) {
  const found = project().targets.flatMap((target, place) => {
    const corners = shapeAt(target, store.frame)?.corners;
    return corners && contains(corners, point) ? [[distance(corners[0], corners[2]), place]] : [];
  });
  return found.sort((a, b) => a[0] - b[0])[0]?.[1];
}

/** An action with a `place` is for that target, which it selects. */
function actionAt(place, alwaysDraws) {
  const mayGrab = !alwaysDraws && !store.picking && selectedTarget();
  const shape = mayGrab && shapeAt(selectedTarget(), store.frame);
  if (shape) {
    const away = ({ at }) => distance(at, place);
    const [nearest] = handlesOf(shape).sort((a, b) => away(a) - away(b));
    // In a small box, the middle is for moving.
    if (away(nearest) < Math.min(GRIP, distance(toScreen(middle(shape.corners)), place))) return nearest;
    if (contains(shape.corners, toVideo(place))) return moving(shape);
  }
  const other = mayGrab ? targetAt(toVideo(place)) : undefined;
  if (other !== undefined) return { ...moving(shapeAt(project().targets[other], store.frame)), place: other };
  return { cursor: "crosshair", apply: (from, to) => ({ corners: cornersOf(bounds([from, to].map(inPicture))) }) };
}

export function cancelDrag() {
  drag = pointer.draft = null;
  update();
}

function select(place) {
  if (place !== undefined && place !== store.selected) update({ selected: place, absenceStart: null });
}

const placeOf = (event) => [event.offsetX, event.offsetY];

canvas.addEventListener("pointerdown", (event) => {
  const place = placeOf(event);
  document.activeElement.blur();
  canvas.setPointerCapture(event.pointerId);
  drag = { place, from: toVideo(place), frame: store.frame };
  if (event.button !== 0 || event.altKey) return;
  pause();
  drag.action = actionAt(place, event.shiftKey);
  select(drag.action.place);
});

canvas.addEventListener("pointermove", (event) => {
  const place = placeOf(event);
  pointer.at = toVideo(place);
  if (!drag) canvas.style.cursor = actionAt(place, event.shiftKey).cursor;
  else if (!drag.action) pin(drag.from, place);
  else if (!store.picking && (pointer.draft || distance(place, drag.place) > SLIP)) {
    pointer.draft = drag.action.apply(drag.from, pointer.at);
  }
  if (drag || store.picking) update();
});

canvas.addEventListener("pointerup", (event) => {
  if (drag?.action && store.picking) {
    pick(drag.from);
    if (store.picking && distance(placeOf(event), drag.place) > GRIP) pick(toVideo(placeOf(event)));
  } else if (pointer.draft) setBox(drag.frame, pointer.draft);
  else if (drag?.action) select(targetAt(drag.from));
  cancelDrag();
});

canvas.addEventListener("pointercancel", cancelDrag);
canvas.addEventListener("contextmenu", (event) => event.preventDefault());
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoomBy(2 ** (-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -200, 200) / 300), toVideo(placeOf(event)));
}, { passive: false });

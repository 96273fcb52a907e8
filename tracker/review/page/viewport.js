// Which part of the picture the stage shows, and how large.

import { $, clamp } from "./dom.js";
import { update, video } from "./store.js";

const MARGIN = 14;
const LARGEST_SCALE = 48;
const canvas = $("stage");

/** As a multiple of the size that fits. */
let zoom = 1;
let centre = [video.width / 2, video.height / 2];

function fittingScale() {
  const [width, height] = [canvas.clientWidth - 2 * MARGIN, canvas.clientHeight - 2 * MARGIN];
  return Math.max(Math.min(width / (video.width * video.aspect), height / video.height), 0.001);
}

export const scale = () => fittingScale() * zoom;

export function toScreen([x, y]) {
  return [(x - centre[0]) * scale() * video.aspect + canvas.clientWidth / 2, (y - centre[1]) * scale() + canvas.clientHeight / 2];
}

export function toVideo([x, y]) {
  return [(x - canvas.clientWidth / 2) / scale() / video.aspect + centre[0], (y - canvas.clientHeight / 2) / scale() + centre[1]];
}

function centreOn([x, y]) {
  centre = zoom > 1 ? [clamp(x, 0, video.width), clamp(y, 0, video.height)] : [video.width / 2, video.height / 2];
}

/** Moves the picture so that its `point` is at `place` on the screen. */
export function pin(point, place) {
  const there = toVideo(place);
  centreOn([centre[0] + point[0] - there[0], centre[1] + point[1] - there[1]]);
  update();
}

export function zoomBy(factor, point = centre) {
  const place = toScreen(point);
  zoom = clamp(zoom * factor, 1, Math.max(LARGEST_SCALE / fittingScale(), 1));
  pin(point, place);
}

export function keepInView(point) {
  const [x, y] = toScreen(point);
  if (Math.max(Math.abs(x / canvas.clientWidth - 0.5), Math.abs(y / canvas.clientHeight - 0.5)) > 0.4) centreOn(point);
}

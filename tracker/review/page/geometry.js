// Points are [x, y] in the video's pixels. A shape is { corners, angle }: its corners go clockwise from
// the target's top left, and its angle is in degrees counter-clockwise. One that is only kept or moved also has
// the track's own `upright` box, which is tighter than the corners' bounds around a round target.

const SMALLEST_SIDE = 4;

export const plus = (a, b) => [a[0] + b[0], a[1] + b[1]];
export const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];
export const times = (a, factor) => [a[0] * factor, a[1] * factor];
export const distance = (a, b) => Math.hypot(...minus(a, b));
export const middle = (points) => times(points.reduce(plus), 1 / points.length);
export const side = (corners, place) => [corners[place], corners[(place + 1) % 4]];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1];
const cross = (a, b) => a[0] * b[1] - a[1] * b[0];

export function cornersOf([x, y, w, h]) {
  return [[x, y], [x + w, y], [x + w, y + h], [x, y + h]];
}

export function bounds(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [x, y] = [Math.min(...xs), Math.min(...ys)];
  return [x, y, Math.max(...xs) - x, Math.max(...ys) - y];
}

export function contains(corners, point) {
  return corners.every((corner, place) => cross(minus(corners[(place + 1) % 4], corner), minus(point, corner)) >= 0);
}

export function moved(shape, shift) {
  const upright = shape.upright && [...plus(shape.upright, shift), ...shape.upright.slice(2)];
  return { ...shape, upright, corners: shape.corners.map((corner) => plus(corner, shift)) };
}

/** Turned about its middle, so that the point `from` faces `to`. */
export function turned(shape, from, to) {
  const centre = middle(shape.corners);
  const [a, b] = [minus(from, centre), minus(to, centre)];
  const turn = Math.atan2(cross(a, b), dot(a, b));
  const [cos, sin] = [Math.cos(turn), Math.sin(turn)];
  const corners = shape.corners
    .map((corner) => minus(corner, centre))
    .map(([x, y]) => plus(centre, [x * cos - y * sin, x * sin + y * cos]));
  return { corners, angle: (shape.angle ?? 0) - (turn * 180) / Math.PI };
}

/** With the given sides pushed by `shift`, each along the sides that meet it. Side 0 is the top. */
export function resized(shape, places, shift) {
  const corners = [...shape.corners];
  for (const place of places) {
    const outwards = minus(middle(side(corners, place)), middle(side(corners, (place + 2) % 4)));
    const length = Math.hypot(...outwards);
    const push = Math.max(dot(shift, outwards) / length, SMALLEST_SIDE - length);
    for (const end of [place, (place + 1) % 4]) corners[end] = plus(corners[end], times(outwards, push / length));
  }
  return { corners, angle: shape.angle };
}

export function withCornerMoved(shape, place, shift) {
  const corners = shape.corners.map((corner, each) => (each === place ? plus(corner, shift) : corner));
  return { corners, angle: shape.angle ?? 0 };
}

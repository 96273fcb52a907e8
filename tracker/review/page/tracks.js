// The tracks as the server has them: a mark for every frame, and poses for the frames near the playhead.

import { get, request } from "./api.js";
import { absencesOf, absenceAt, boxAt } from "./edits.js";
import { cornersOf, distance, middle } from "./geometry.js";
import { onDraw, store, update, video } from "./store.js";

export const UNTRACKED = 0;
export const LOST = 1;
const LOWEST_SCORE = 2;
export const DOUBTFUL_SCORE = 0.5;
const CHUNK = 256;
const CHUNKS_KEPT = 8;
export const TRAIL_FRAMES = 45;

let marks = new Map();
let marksVersion = null;
let isLoadingMarks = false;
/** By number: { version, poses: Map from a name to its rows, loading }. */
const chunks = new Map();

export const marksOf = (target) => marks.get(target.name) ?? new Uint8Array(0);
export const scoreOf = (mark) => (mark - LOWEST_SCORE) / (255 - LOWEST_SCORE);
export const isCurrent = () => marksVersion === store.server.version && [...chunks.values()].every((each) => !each.loading);

export function poseAt(target, frame) {
  const row = chunks.get(Math.floor(frame / CHUNK))?.poses?.get(target.name)?.[frame % CHUNK];
  if (!row || absenceAt(target, frame)) return null;
  const [angle, scale, score] = row.slice(8);
  return { corners: [0, 2, 4, 6].map((at) => row.slice(at, at + 2)), angle, scale, score, upright: row.slice(11) };
}

/** What is drawn and can be dragged: the user's own box, or else the tracked one. */
export function shapeAt(target, frame) {
  const own = boxAt(target, frame);
  if (own) return { corners: own.corners ?? cornersOf(own.box), angle: own.corners && (own.angle ?? 0), upright: own.box };
  const pose = target && poseAt(target, frame);
  return pose && { corners: pose.corners, angle: pose.angle, upright: pose.upright };
}

export function trailOf(target, frame) {
  const points = [];
  for (let each = frame; each > frame - TRAIL_FRAMES && each >= 0; each -= 1) {
    const pose = poseAt(target, each);
    if (!pose) break;
    points.push(middle(pose.corners));
  }
  return points;
}

export function sidesOf({ corners }) {
  return [distance(corners[0], corners[1]), distance(corners[1], corners[2])];
}

/** Stretches that are lost or score low, and that the user has not marked absent: [first, last]. */
export function doubtsOf(target) {
  const own = marksOf(target).slice();
  for (const [first, last] of absencesOf(target)) own.fill(UNTRACKED, first, last + 1);
  const doubts = [];
  own.forEach((mark, frame) => {
    if (mark === UNTRACKED || scoreOf(mark) >= DOUBTFUL_SCORE) return;
    if (doubts.length && doubts.at(-1)[1] === frame - 1) doubts.at(-1)[1] = frame;
    else doubts.push([frame, frame]);
  });
  return doubts;
}

/** Resolves when the poses of this frame are there, even if newer ones are on their way. */
export function loadPoses(frame) {
  const number = Math.floor(Math.min(Math.max(frame, 0), video.frames - 1) / CHUNK);
  const chunk = chunks.get(number) ?? {};
  chunks.delete(number);
  chunks.set(number, chunk);
  if (chunks.size > CHUNKS_KEPT) chunks.delete(chunks.keys().next().value);
  if (chunk.version !== store.server.version && !chunk.loading && !store.offline) {
    chunk.version = store.server.version;
    chunk.loading = get(`poses/${number * CHUNK}/${CHUNK}?boxes`)
      .then((rows) => (chunk.poses = new Map(rows)), () => (chunk.version = null))
      .finally(() => {
        chunk.loading = null;
        if (chunk.version !== null) update();
      });
  }
  return chunk.poses ? null : chunk.loading;
}

async function loadMarks() {
  const { version, project } = store.server;
  const load = async ({ name }) => {
    const response = await request(`marks?${new URLSearchParams({ target: name })}`);
    return [name, new Uint8Array(await response.arrayBuffer())];
  };
  isLoadingMarks = true;
  try {
    marks = new Map(await Promise.all(project.targets.map(load)));
    marksVersion = version;
    update();
  } catch {
    // The next poll says that the server is gone, or draws and so tries again.
  } finally {
    isLoadingMarks = false;
  }
}

onDraw(() => {
  if (marksVersion !== store.server.version && !isLoadingMarks && !store.offline) loadMarks();
  for (const offset of [-TRAIL_FRAMES, TRAIL_FRAMES, 0]) loadPoses(store.frame + offset);
});

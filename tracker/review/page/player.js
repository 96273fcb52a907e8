// Fetches and shows frames. The picture, its number and its boxes always change together.

import { request } from "./api.js";
import { clamp, toast } from "./dom.js";
import { store, update, video } from "./store.js";
import { loadPoses } from "./tracks.js";

let isLoading = false;
let speed = 1;
/** Rises to end the playback that is under way. */
let playback = 0;

async function load(frame) {
  const [response] = await Promise.all([request(`frame/${frame}`), loadPoses(frame)]);
  const picture = await createImageBitmap(await response.blob());
  return { frame, picture, time: Number(response.headers.get("X-Time")) };
}

function show(loaded) {
  store.picture?.close();
  update(loaded);
}

/** While one frame loads, only the latest wish is kept, so that scrubbing never builds up a queue. */
export async function seek(frame) {
  pause();
  update({ wanted: clamp(Math.round(frame), 0, video.frames - 1) });
  if (isLoading) return;
  isLoading = true;
  try {
    while (!store.playing && (store.frame !== store.wanted || !store.picture)) show(await load(store.wanted));
  } catch (error) {
    toast(error.message);
    update({ wanted: store.frame });
  } finally {
    isLoading = false;
  }
}

export const step = (count) => seek(store.wanted + count);

export function setSpeed(value) {
  speed = value;
  if (store.playing) play();
}

export function pause() {
  playback += 1;
  update({ playing: false });
}

export const togglePlay = () => (store.playing ? pause() : play());

/** Each frame is shown at its own time. Where they come too slowly, some are passed over. */
async function play() {
  const own = (playback += 1);
  const last = video.frames - 1;
  const mostPassed = Math.ceil(4 * speed);
  update({ playing: true });
  try {
    let next = await load(store.wanted >= last ? 0 : store.wanted + 1);
    let zero = performance.now() - (next.time * 1000) / speed;
    while (own === playback) {
      const early = zero + (next.time * 1000) / speed - performance.now();
      const behind = Math.max(Math.floor((-early / 1000) * speed * video.rate), 0);
      if (behind > mostPassed) zero -= early;
      const following = next.frame < last && load(Math.min(next.frame + 1 + Math.min(behind, mostPassed), last));
      if (following) following.catch(() => {}); // it is not awaited after a pause
      await new Promise((resolve) => setTimeout(resolve, early));
      if (own !== playback) break;
      show({ ...next, wanted: next.frame });
      if (!following) return pause();
      next = await following;
    }
    next.picture.close();
  } catch (error) {
    toast(error.message);
    pause();
  }
}

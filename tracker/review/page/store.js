// What the page knows, and how a change reaches the server. Views draw themselves from it.

import { Offline, get, post } from "./api.js";
import { toast } from "./dom.js";

const BUSY_POLL_MS = 200;
const IDLE_POLL_MS = 1500;

export const video = await get("video");

export const store = {
  server: await get("state"),
  /** The frame on screen, its time and its picture; and the frame that is on its way. */
  frame: 0,
  time: 0,
  picture: null,
  wanted: 0,
  playing: false,
  /** The place of the selected target. With none, the next box makes a new target. */
  selected: 0,
  /** The frame at which an absence that is being marked begins. */
  absenceStart: null,
  /** Points that are being clicked for measuring: { tool, points }. */
  picking: null,
  offline: false,
};

const views = [];
const unsaved = [];
let queue = Promise.resolve();
let shown = store.server.project;
let isDrawPending = false;
let noticesSeen = 0;
let pollTimer;

/** The stored project, with the changes that are still on their way. */
export const project = () => shown;
export const selectedTarget = () => shown.targets[store.selected];
export const colourOf = (place) => video.colours[place % video.colours.length];
export const isSaving = () => unsaved.length > 0;

export function onDraw(view) {
  views.push(view);
}

export function update(changes = {}) {
  Object.assign(store, changes);
  if (isDrawPending) return;
  isDrawPending = true;
  requestAnimationFrame(() => {
    isDrawPending = false;
    for (const view of views) view();
  });
}

/** `change` alters a copy of the project in place. It is shown at once, and saved in its turn. */
export function edit(change) {
  unsaved.push(change);
  refresh();
  return inTurn(async () => {
    try {
      return await post("change", { revision: store.server.revision, project: changed([change]) });
    } finally {
      unsaved.shift();
    }
  });
}

export function command(name, body) {
  return inTurn(() => post(name, body ?? { revision: store.server.revision }));
}

export function poll() {
  return inTurn(() => get("state"));
}

/** One request at a time, so that an older answer never replaces a newer. Resolves to the error, if any. */
function inTurn(ask) {
  queue = queue.then(async () => {
    let failure = null;
    try {
      Object.assign(store, { server: await ask(), offline: false });
    } catch (error) {
      failure = error;
      // A dialog shows its own refusals.
      const isKnown = error instanceof Offline ? store.offline : document.querySelector("dialog[open]");
      if (!isKnown) toast(error.message);
      store.offline = error instanceof Offline;
    }
    refresh();
    clearTimeout(pollTimer);
    const isBusy = !store.offline && (store.server.busy || failure);
    pollTimer = setTimeout(poll, isBusy ? BUSY_POLL_MS : IDLE_POLL_MS);
    return failure;
  });
  return queue;
}

function changed(changes) {
  const copy = structuredClone(store.server.project);
  for (const change of changes) change(copy);
  return copy;
}

function refresh() {
  const before = shown.targets.length;
  shown = changed(unsaved);
  for (const { number, text } of store.server.notices) {
    if (number > noticesSeen) toast(text);
    noticesSeen = Math.max(noticesSeen, number);
  }
  const isSelectionGone = store.selected >= shown.targets.length && store.selected < before;
  update(isSelectionGone ? { selected: Math.max(shown.targets.length - 1, 0) } : {});
}

// The changes that a user can make to the project.

import { toast } from "./dom.js";
import { bounds } from "./geometry.js";
import { edit, project, store, update, video } from "./store.js";

const rounded = (value) => Math.round(value * 1000) / 1000;

export const boxAt = (target, frame) => target?.boxes.find((box) => box.frame === frame);

/** With open ends filled in. */
export const absencesOf = (target) => target.absent.map(([first, last]) => [first ?? 0, last ?? video.frames - 1]);

export function absenceAt(target, frame) {
  return target && absencesOf(target).find(([first, last]) => first <= frame && frame <= last);
}

function editSelected(change) {
  const place = store.selected;
  return edit((copy) => copy.targets[place] && change(copy.targets[place], copy));
}

/** A shape without an angle is an upright box, through which the track's own angle carries on. */
export function setBox(frame, { corners, angle, upright }) {
  const box = { frame, box: (upright ?? bounds(corners)).map(rounded) };
  if (angle !== undefined) Object.assign(box, { angle: rounded(angle), corners: corners.map((point) => point.map(rounded)) });
  const place = Math.min(store.selected, project().targets.length);
  edit(({ targets }) => {
    if (place >= targets.length) targets.push({ name: unusedName(targets), boxes: [], absent: [] });
    const target = targets[Math.min(place, targets.length - 1)];
    // A box keeps its place in the list, which says what it is a correction of.
    const old = target.boxes.findIndex((each) => each.frame === frame);
    target.boxes[old < 0 ? target.boxes.length : old] = box;
    // Inside an absence, it says that the target is back.
    target.absent = absencesOf(target)
      .map(([first, last]) => [first, first <= frame ? Math.min(last, frame - 1) : last])
      .filter(([first, last]) => first <= last);
  });
}

function unusedName(targets) {
  let number = targets.length + 1;
  while (targets.some(({ name }) => name === `target ${number}`)) number += 1;
  return `target ${number}`;
}

export function removeBox(frame) {
  editSelected((target) => (target.boxes = target.boxes.filter((box) => box.frame !== frame)));
}

export function addAbsence(from, to) {
  const isInside = ({ frame }) => (frame - from) * (frame - to) <= 0;
  const removed = (project().targets[store.selected]?.boxes ?? []).filter(isInside).map(({ frame }) => frame);
  if (removed.length) {
    const which = removed.length > 1 ? `${removed.length} boxes in it` : `box at frame ${removed[0]}`;
    toast(`The absence removes your ${which}. Other frames stay as they are, and Undo takes it back.`);
  }
  editSelected((target) => {
    let [first, last] = [Math.min(from, to), Math.max(from, to)];
    const touches = ([low, high]) => low <= last + 1 && high >= first - 1;
    const apart = absencesOf(target).filter((span) => !touches(span));
    for (const [low, high] of absencesOf(target).filter(touches)) [first, last] = [Math.min(first, low), Math.max(last, high)];
    target.absent = [...apart, [first, last]].sort((a, b) => a[0] - b[0]);
    target.boxes = target.boxes.filter((box) => !isInside(box));
  });
}

export function removeAbsence(frame) {
  editSelected((target) => (target.absent = absencesOf(target).filter(([first, last]) => frame < first || frame > last)));
}

export function rename(place, name) {
  return edit(({ targets, settings }) => {
    if (!targets[place]) return;
    replaceReference(settings, targets[place].name, [name.trim()]);
    targets[place].name = name;
  });
}

export function setClass(place, label) {
  return edit(({ targets }) => targets[place] && (targets[place].class = label));
}

export function removeTarget(place) {
  if (place < store.selected) update({ selected: store.selected - 1 });
  edit(({ targets, settings }) => replaceReference(settings, targets.splice(place, 1)[0]?.name, []));
}

export const referencesOf = (settings) => [settings.relative_to ?? []].flat();

function replaceReference(settings, name, replacement) {
  const names = referencesOf(settings).flatMap((each) => (each === name ? replacement : [each]));
  settings.relative_to = names.length ? names : null;
}

/** An empty value takes the setting away. */
export function setSetting(key, value) {
  return edit(({ settings }) => (settings[key] = value && value.length !== 0 ? value : null));
}

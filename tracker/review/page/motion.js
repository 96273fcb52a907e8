// The selected target's position, velocity and acceleration against time, around the frame on screen.

import { get } from "./api.js";
import { $, clamp, freshContext, sentence, themeColour } from "./dom.js";
import { seek } from "./player.js";
import { onDraw, selectedTarget, store, update, video } from "./store.js";

const CHUNK = 256;
const SHOWN = Math.min(2 * CHUNK, video.frames);
/** Measuring takes time from tracking, so the curves are then renewed only this often. */
const BUSY_RENEWAL_MS = 3000;
// In pixels.
const [LEFT, RIGHT, TOP, BOTTOM] = [52, 16, 22, 18];
/** The title, the unit's end, and the place of x in a row, which begins with the time. */
const PANELS = [["Position", "", 1], ["Velocity", "/s", 3], ["Acceleration", "/s²", 5]];
const AXES = [["x", "#8db2ff"], ["y", "#f0a8e0"]];
const canvas = $("motion");

/** By number: { name, basis, at, unit, rows, problem }. */
const chunks = new Map();
let isLoading = false;
let drag = null;

const basis = () => `${store.server.revision} ${store.server.version}`;
const firstShown = () => drag?.first ?? clamp(store.frame - CHUNK, 0, video.frames - SHOWN);
const numberOf = (frame) => Math.floor(frame / CHUNK);
const chunkAt = (frame) => [chunks.get(numberOf(frame))].find((chunk) => chunk?.name === selectedTarget()?.name);
const rowAt = (frame) => chunkAt(frame)?.rows[frame % CHUNK];
const spelt = (value, digits) => String(Number(value.toPrecision(digits)));
const panelWidth = () => canvas.clientWidth / PANELS.length;

/** To the third digit of the axis's largest value, so that it fits the margin. */
function axisLabel(value, largest) {
  const unit = 10 ** (Math.floor(Math.log10(largest || 1)) - 2);
  const rounded = Math.round(value / unit) * unit;
  return rounded && spelt(rounded, 3).length > 7 ? rounded.toExponential(1) : spelt(rounded, 3);
}

function outdated() {
  if (canvas.hidden || !selectedTarget() || store.offline) return undefined;
  const first = firstShown();
  return [store.frame, first, first + SHOWN - 1, first + (SHOWN >> 1)].find((frame) => {
    const chunk = chunkAt(frame);
    return !chunk || (chunk.basis !== basis() && !(store.server.busy && Date.now() < chunk.at + BUSY_RENEWAL_MS));
  });
}

export const isMotionCurrent = () => !isLoading && outdated() === undefined;

async function load(number) {
  const asked = { name: selectedTarget().name, basis: basis() };
  isLoading = true;
  const answer = await get(`motion/${number * CHUNK}/${CHUNK}?${new URLSearchParams({ target: asked.name })}`)
    .catch((error) => ({ rows: [], problem: error.message }));
  isLoading = false;
  for (const other of chunks.keys()) if (Math.abs(other - number) > 3) chunks.delete(other);
  chunks.set(number, { ...asked, ...answer, at: Date.now() });
  update();
}

function write(context, text, x, y, colour, textAlign = "left") {
  Object.assign(context, { fillStyle: colour, textAlign }).fillText(text, x, y);
  return x + context.measureText(text).width + 10;
}

function drawPanel(context, rows, [title, per, column], left) {
  const [width, height] = [panelWidth() - LEFT - RIGHT, canvas.clientHeight - TOP - BOTTOM];
  const values = rows.flatMap((row) => row.slice(column, column + 2)).filter((value) => value !== null);
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
  const [start, stop] = [rows[0][0], rows.at(-1)[0]];
  const xOf = (time) => left + (width * (time - start)) / (stop - start || 1);
  const yOf = (value) => TOP + 3 + (height - 6) * (high > low ? (high - value) / (high - low) : 0.5);
  const dim = themeColour("dim");
  Object.assign(context, { fillStyle: themeColour("stage") }).fillRect(left, TOP, width, height);
  if (low < 0 && high > 0) Object.assign(context, { fillStyle: themeColour("line") }).fillRect(left, yOf(0), width, 1);
  for (const value of values.length ? [low, high] : []) {
    write(context, axisLabel(value, Math.max(-low, high)), left - 5, yOf(value), dim, "right");
  }
  write(context, `${spelt(start, 5)} s`, left, TOP + height + 10, dim);
  write(context, `${spelt(stop, 5)} s`, left + width, TOP + height + 10, dim, "right");

  let pen = write(context, `${title}, ${chunkAt(store.frame)?.unit ?? ""}${per}`, left, TOP / 2, dim);
  const readings = AXES.map(([axis, colour], place) => {
    context.beginPath();
    let isDown = false;
    for (const row of rows) {
      const value = row[column + place];
      if (value !== null) context[isDown ? "lineTo" : "moveTo"](xOf(row[0]), yOf(value));
      isDown = value !== null;
    }
    Object.assign(context, { strokeStyle: colour, lineWidth: 1.25, lineJoin: "round" }).stroke();
    const now = rowAt(store.frame)?.[column + place] ?? null;
    const reading = `${axis} ${now === null ? "–" : spelt(now, 4)}`;
    pen = write(context, reading, pen, TOP / 2, colour);
    return reading;
  });
  const now = rowAt(store.frame);
  if (now) Object.assign(context, { fillStyle: "white" }).fillRect(xOf(now[0]) - 0.5, TOP, 1, height);
  return `${title}: ${readings.join(", ")}`;
}

export function toggleMotion() {
  canvas.hidden = !canvas.hidden;
  update();
}

onDraw(() => {
  $("show-motion").setAttribute("aria-pressed", !canvas.hidden);
  if (canvas.hidden) return;
  const wanted = outdated();
  if (wanted !== undefined && !isLoading) load(numberOf(wanted));
  const context = freshContext(canvas);
  const rows = Array.from({ length: SHOWN }, (_, step) => rowAt(firstShown() + step)).filter(Boolean);
  if (rows.length) {
    canvas.ariaLabel = PANELS.map((panel, place) => drawPanel(context, rows, panel, place * panelWidth() + LEFT)).join(". ");
  } else {
    canvas.ariaLabel = sentence(chunkAt(store.frame)?.problem ?? "the selected target's position, velocity and acceleration show here.");
    write(context, canvas.ariaLabel, canvas.clientWidth / 2, canvas.clientHeight / 2, themeColour("dim"), "center");
  }
});

/** The curves stand still during a drag, or they would move away under the pointer. */
function scrub({ offsetX }) {
  const frames = Array.from({ length: SHOWN }, (_, step) => drag.first + step).filter(rowAt);
  if (!frames.length) return;
  const [start, stop] = [frames[0], frames.at(-1)].map((frame) => rowAt(frame)[0]);
  const time = start + ((stop - start) * (offsetX - drag.left)) / (panelWidth() - LEFT - RIGHT);
  seek(frames.reduce((best, frame) => (Math.abs(rowAt(frame)[0] - time) < Math.abs(rowAt(best)[0] - time) ? frame : best)));
}

canvas.addEventListener("pointerdown", (event) => {
  if (event.button !== 0) return;
  canvas.setPointerCapture(event.pointerId);
  drag = { first: firstShown(), left: Math.floor(event.offsetX / panelWidth()) * panelWidth() + LEFT };
  scrub(event);
});
canvas.addEventListener("pointermove", (event) => drag && scrub(event));
canvas.addEventListener("lostpointercapture", () => {
  drag = null;
  update();
});

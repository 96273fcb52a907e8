// The settings for measuring: typed as the command takes them, or picked in the picture.

import { $, element, setValue } from "./dom.js";
import { referencesOf, setSetting } from "./edits.js";
import { pause } from "./player.js";
import { onDraw, project, store, update, video } from "./store.js";

const STEPS = {
  length: ["one end of a known length", "its other end"],
  plane: [
    "the corner of a known rectangle that is to be 0,0",
    "the next corner, along x",
    "the corner opposite the first",
    "the last corner, along y",
  ],
  origin: ["the point that is to be 0,0"],
};

const spelt = (point) => point.map((value) => Math.round(value * 10) / 10).join(",");
const numbersIn = (text) => (text.match(/-?[\d.]+/g) ?? []).map(Number);
let picked = [];

export const pickingHint = () => `Click ${STEPS[store.picking.tool][store.picking.points.length]}. Esc cancels.`;

export function pick(point) {
  const { tool, points } = store.picking;
  points.push(point);
  if (points.length < STEPS[tool].length) return;
  update({ picking: null });
  if (tool === "origin") return setSetting("origin", spelt(point));
  picked = points;
  $("real-width-label").textContent = tool === "plane" ? "First side" : "Length";
  for (const node of document.querySelectorAll("#size-dialog .plane")) node.hidden = node.disabled = tool !== "plane";
  $("size-dialog").showModal();
}

$("size-dialog").addEventListener("submit", () => {
  const [width, height, unit] = ["real-width", "real-height", "unit"].map((id) => $(id).value);
  const reals = [[0, 0], [width, 0], [width, height], [0, height]];
  const line = [`${picked.map(spelt)}=${width}${unit}`];
  setSetting("calibrate", picked.length === 2 ? line : picked.map((point, place) => `${spelt(point)}=${reals[place]}${unit}`));
});

/** What the stage draws. */
export function measuringMarks() {
  const { calibrate, origin } = project().settings;
  const marks = { points: store.picking?.points ?? [], origin: origin && numbersIn(origin) };
  if (store.picking || !calibrate) return marks;
  const numbers = calibrate.flatMap((text) => numbersIn(text.split("=")[0]));
  const points = numbers.flatMap((x, place) => (place % 2 ? [] : [[x, numbers[place + 1]]]));
  return { ...marks, points, text: points.length === 2 && calibrate[0].split("=")[1] };
}

for (const tool of Object.keys(STEPS)) {
  $(`pick-${tool}`).onclick = () => {
    pause();
    update({ picking: store.picking?.tool === tool ? null : { tool, points: [] } });
  };
}

$("calibrate").onchange = ({ target }) => setSetting("calibrate", target.value.split("|").map((text) => text.trim()).filter(Boolean));
for (const key of ["origin", "smooth"]) $(key).onchange = ({ target }) => setSetting(key, target.value.trim());
$("fps").placeholder = `${Number(video.rate.toFixed(3))} fps`;
$("fps").onchange = ({ target }) => {
  // What is no rate goes as it is, for the server to say so.
  setSetting("fps", Number(target.value.replace(",", ".").replace(/fps/i, "")) || target.value.trim());
};
$("reference").onchange = $("second-reference").onchange = () => {
  setSetting("relative_to", $("reference").value && [$("reference").value, $("second-reference").value].filter(Boolean));
};

function offer(select, none, names, chosen) {
  const values = ["", ...names];
  if (JSON.stringify([...select.options].map(({ value }) => value)) !== JSON.stringify(values)) {
    select.replaceChildren(...values.map((value) => element("option", { value }, value || none)));
  }
  setValue(select, chosen);
}

onDraw(() => {
  const { settings, targets } = project();
  for (const tool of Object.keys(STEPS)) $(`pick-${tool}`).setAttribute("aria-pressed", store.picking?.tool === tool);
  setValue($("calibrate"), settings.calibrate?.join(" | "));
  for (const key of ["origin", "smooth", "fps"]) setValue($(key), settings[key]);
  const [first, second] = referencesOf(settings);
  const names = targets.map(({ name }) => name);
  offer($("reference"), "the picture", names, first);
  offer($("second-reference"), "alone", names.filter((name) => name !== first), second);
  $("second-reference").hidden = !first;
});

// The settings for measuring: typed as the command takes them, or picked in the picture.

import { $, element, sentence, setText } from "./dom.js";
import { referencesOf, setSetting } from "./edits.js";
import { onEdited, setValue } from "./fields.js";
import { readPositive, respelt } from "./numbers.js";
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
/** Under a moving camera, a pixel means a place only together with its frame. */
const onFrame = (frame) => (frame ? `@${frame}` : "");
const numbersIn = (text) => (text.split(/[=@]/)[0].match(/-?[\d.]+/g) ?? []).map(Number);
let picked = null;

export const pickingHint = () => `Click ${STEPS[store.picking.tool][store.picking.points.length]}. Esc cancels.`;

export function pick(point) {
  const { tool, points } = store.picking;
  if (store.picking.frame !== store.frame && referencesOf(project().settings).length) points.length = 0;
  store.picking.frame = store.frame;
  points.push(point);
  if (points.length < STEPS[tool].length) return;
  picked = store.picking;
  update({ picking: null });
  if (tool === "origin") return setSetting("origin", spelt(point) + onFrame(store.frame));
  $("real-width-label").textContent = tool === "plane" ? "First side" : "Length";
  for (const node of document.querySelectorAll("#size-dialog .plane")) node.hidden = node.disabled = tool !== "plane";
  setText($("size-problem"), "");
  $("size-dialog").showModal();
}

function typedCalibration() {
  const fields = [$("real-width"), $("real-height")].filter((input) => !input.disabled);
  const sides = fields.map((input) => readPositive(input.value, input.labels[0].textContent));
  const units = [...new Set(sides.map(([, unit]) => unit).filter(Boolean))];
  if (units.length > 1) throw new Error(`The sides are in ${units.join(" and ")}: give both in one unit.`);
  const unit = ($("unit").value = units[0] ?? $("unit").value.trim());
  if (!/^\p{L}{1,12}$/u.test(unit)) throw new Error("The unit is not a word of up to 12 letters: type one such as m, cm or in.");
  const [width, height] = sides.map(([value]) => value);
  const end = unit + onFrame(picked.frame);
  if (fields.length === 1) return [`${picked.points.map(spelt)}=${width}${end}`];
  const reals = [[0, 0], [width, 0], [width, height], [0, height]];
  return picked.points.map((point, place) => `${spelt(point)}=${reals[place]}${end}`);
}

// The dialog stays until the calibration is stored, so that a refusal costs neither the clicks nor the text.
$("size-dialog").addEventListener("submit", async (event) => {
  event.preventDefault();
  let problem;
  try {
    problem = await setSetting("calibrate", typedCalibration());
  } catch (error) {
    problem = error;
  }
  if (problem) setText($("size-problem"), sentence(problem.message));
  else $("size-dialog").close();
});

/** What the stage draws. */
export function measuringMarks() {
  const { calibrate, origin } = project().settings;
  const marks = { points: store.picking?.points ?? [], origin: origin && numbersIn(origin) };
  if (store.picking) return marks;
  if ($("size-dialog").open) return { ...marks, points: picked.points };
  if (!calibrate) return marks;
  const numbers = calibrate.flatMap(numbersIn);
  const points = numbers.flatMap((x, place) => (place % 2 ? [] : [[x, numbers[place + 1]]]));
  return { ...marks, points, text: points.length === 2 && calibrate[0].split(/[=@]/)[1] };
}

for (const tool of Object.keys(STEPS)) {
  $(`pick-${tool}`).onclick = () => {
    pause();
    update({ picking: store.picking?.tool === tool ? null : { tool, points: [] } });
  };
}

function typedRate(text) {
  if (!text.trim()) return null;
  const [rate, unit] = readPositive(text, "Filmed at");
  if (!/^(|fps|hz|f\/s|p)$/i.test(unit ?? "")) throw new Error(`Filmed at is in frames a second, not in ${unit}: type a number such as 240.`);
  return rate;
}

onEdited($("calibrate"), (text) => setSetting("calibrate", text.split("|").map((part) => part.trim()).filter(Boolean)));
onEdited($("origin"), (text) => setSetting("origin", text.trim()));
onEdited($("smooth"), (text) => setSetting("smooth", respelt(text, "Smooth over")));
onEdited($("fps"), (text) => setSetting("fps", typedRate(text)));
$("fps").placeholder = `${Number(video.rate.toFixed(3))} fps`;
$("size-dialog").addEventListener("close", () => update());
$("reference").onchange = $("second-reference").onchange = () => {
  const names = new Set([$("reference").value, $("second-reference").value].filter(Boolean));
  setSetting("relative_to", $("reference").value && [...names]);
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
  setText($("measuring-problem"), document.querySelector("#measuring [aria-invalid=true]")?.validationMessage ?? "");
});

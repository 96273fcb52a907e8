// The export dialog. The server writes the file, and the browser downloads it.

import { $, element, sentence, setText } from "./dom.js";
import { respelt } from "./numbers.js";
import { pause } from "./player.js";
import { command, onDraw, project, store, update } from "./store.js";

/** The label and the input's properties, by the keyword of `export`. A list offers choices. */
const OPTIONS = {
  start: ["First frame", { inputMode: "numeric", placeholder: "the first tracked" }],
  end: ["Last frame", { inputMode: "numeric", placeholder: "the last tracked" }],
  keep_every: ["Every Nth frame", { inputMode: "numeric", placeholder: 1 }],
  min_score: ["Lowest score", { inputMode: "decimal", placeholder: "default" }],
  split: ["Validation share", { inputMode: "decimal", placeholder: "none, or 20%" }],
  zone: ["Zones", { rows: 3, placeholder: "one to a line, as in: food=0,0,200,150" }],
  aspect: ["Shape", { placeholder: "9:16" }],
  borders: ["Borders", ["fill", "zoom", "black"]],
  picture: ["Picture", { type: "file", accept: "image/*", required: true }],
  crop_size: ["Size", { placeholder: "twice the box, or 640x360" }],
  crop_smooth: ["Smooth over", { placeholder: "frames, or 1s" }],
  blur_shape: ["Shape", ["box", "oval"]],
  blur_margin: ["Margin", { placeholder: "default, or 30%" }],
  blur_hold: ["Hold when lost", { placeholder: "default, frames or 1s" }],
  upright: ["Undo turning", { type: "checkbox" }],
};
const NUMBERS = ["start", "end", "keep_every", "min_score", "split", "crop_smooth", "blur_margin", "blur_hold"];
const DATA_SET = ["keep_every", "min_score", "split"];

/** By group and kind: the label, what it gives, and its options. */
const KINDS = {
  Measure: {
    csv: ["CSV", "A row for each frame and target. With a calibration, also position, velocity, acceleration and spin."],
    jsonl: ["JSON Lines", "What the CSV holds, and the four corners, as one object on each line."],
    summary: ["Summary", "A row for each target: time tracked, distance, speed, and its visits to zones.", ["zone"]],
    plot: ["Plot", "A picture of the path, and of each quantity over time."],
  },
  Video: {
    overlay: ["Overlay", "The video with each box, its trail, the frame number and the time."],
    blur: ["Blur", "The video with the targets made unreadable. Where the track is unsure, more is covered.", ["blur_shape", "blur_margin", "blur_hold"]],
    insert: ["Insert a picture", "The video with your picture pinned to the target. Turn on Planar for perspective.", ["picture"]],
    reframe: ["Reframe", "The largest window of another shape, moved as a camera operator would.", ["aspect"]],
    crop: ["Crop", "A video that follows the target.", ["crop_size", "crop_smooth", "upright"]],
    stabilize: ["Stabilize", "The whole shot, steadied on the targets.", ["borders"]],
  },
  Editors: {
    blender: ["Blender", "A script that makes the track's markers."],
    mlt: ["Kdenlive, Shotcut", "A project with the track as a Motion Tracker effect."],
    aftereffects: ["After Effects", "Keyframe text to paste, with a corner pin when Planar is on."],
  },
  Labels: {
    "yolo-box": ["YOLO boxes", "Images and upright boxes, without the doubtful frames.", DATA_SET],
    yolo: ["YOLO oriented", "Images and turned boxes.", DATA_SET],
    coco: ["COCO", "One JSON file, without the doubtful frames.", DATA_SET],
    "coco-images": ["COCO with images", "The JSON file and its images, without the doubtful frames.", DATA_SET],
    cvat: ["CVAT", "Tracks as CVAT for video XML. Put the file in a ZIP archive to upload it as CVAT 1.1."],
    mot: ["MOT", "MOTChallenge text."],
  },
};

const form = $("export-form");
/** The number of the export that this tab asked for, until it has been downloaded. */
let awaited = null;
/** The export whose outcome is shown. It is forgotten once the form says something else. */
let shown = null;
let refusal = "";
let isAsking = false;

const isRunning = () => isAsking || ["waiting", "writing"].includes(store.server.export.state);

function forgetOutcome() {
  refusal = "";
  shown = isRunning() ? store.server.export.number : null;
  update();
}

function field(name, label, input) {
  Object.assign(input, { name, id: `option-${name}` });
  return [element("label", { htmlFor: input.id }, label), input];
}

function showOptions() {
  const [, note, own = []] = Object.assign({}, ...Object.values(KINDS))[form.elements.kind.value];
  const typed = new FormData(form);
  const targets = element("select", {}, new Option("all", ""), ...project().targets.map(({ name }) => new Option(name, name)));
  $("kind-note").textContent = note;
  $("export-options").replaceChildren(
    ...["start", "end", ...own].flatMap((name) => {
      const [label, properties] = OPTIONS[name];
      const isChoice = Array.isArray(properties);
      const input = isChoice ? element("select", {}, ...properties.map((text) => new Option(text))) : element(properties.rows ? "textarea" : "input", properties);
      if (typeof typed.get(name) === "string" && input.type !== "checkbox") input.value = typed.get(name);
      return field(name, label, input);
    }),
    ...field("target", "Targets", targets),
  );
  if (project().targets.some(({ name }) => name === typed.get("target"))) targets.value = typed.get("target");
}

export function showExport() {
  pause();
  if (!isRunning()) $("export-options").replaceChildren();
  forgetOutcome();
  showOptions();
  $("export-dialog").showModal();
}

for (const [group, kinds] of Object.entries(KINDS)) {
  const choices = Object.entries(kinds).map(([value, [label]]) =>
    element("label", {}, element("input", { type: "radio", name: "kind", value, checked: value === "csv", onchange: showOptions }), label),
  );
  $("kinds").append(element("fieldset", {}, element("legend", {}, group), ...choices));
}

function typedForm() {
  const typed = new FormData(form);
  for (const name of NUMBERS.filter((each) => typed.has(each))) typed.set(name, respelt(typed.get(name), OPTIONS[name][0]));
  return typed;
}

form.oninput = forgetOutcome;
form.onsubmit = async (event) => {
  event.preventDefault();
  if (isRunning()) return;
  forgetOutcome();
  isAsking = true;
  try {
    refusal = (await command("export", typedForm()))?.message ?? "";
  } catch (error) {
    refusal = error.message;
  }
  if (!refusal) awaited = shown = store.server.export.number;
  isAsking = false;
  update();
};
$("cancel-export").onclick = () => command("cancel-export");

onDraw(() => {
  const { number, progress, name, error, warnings } = store.server.export;
  const state = [shown, awaited].includes(number) ? store.server.export.state : "none";
  const problem = refusal || (state === "failed" && error) || (state === "done" && warnings.map(sentence).join("\n"));
  const isWaiting = state === "waiting" && store.server.framesLeft;
  setText($("export-message"), problem ? sentence(problem) : isWaiting ? "Waiting for tracking to finish…" : "");
  $("export-message").classList.toggle("warning", Boolean(problem));
  Object.assign($("export-progress"), { hidden: !isRunning(), value: progress ?? 0 });
  $("export").disabled = isRunning();
  $("cancel-export").hidden = !isRunning();
  $("download").hidden = state !== "done";
  setText($("download"), `Download ${name} again`);
  if (awaited === number && !isRunning()) {
    [awaited, shown] = [null, number];
    if (state === "done") $("download").click();
    if (problem && !$("export-dialog").open) $("export-dialog").showModal();
  }
});

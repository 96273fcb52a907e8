// The live view: pictures are pulled one by one, and results arrive as events.

const root = new URL("..", import.meta.url); // this script's own address holds the token
const viewer = Math.random().toString(36).slice(2);
const [stage, status, message, list] = ["stage", "status", "message", "targets"].map((id) => document.getElementById(id));
const LEAST_DRAG = 4; // screen pixels; less is a click

let picture = null; // { number, bitmap }, as on screen
let results = null;
let drag = null; // { from, to, tracks }: the picture stands still while there is one
let isOver = false;
let messageTimer = 0;

const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));
const isEditable = () => document.body.classList.contains("editable");

function setEditable(editable) {
  document.body.classList.toggle("editable", editable);
  document.getElementById("hint").hidden = !editable;
}

function end(text) {
  isOver = true;
  status.textContent = text;
  document.body.classList.add("over");
  setEditable(false);
}

async function post(path, body) {
  const options = { method: "POST", body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const response = await fetch(new URL(path, root), options).catch(() => null);
  message.textContent = response?.ok ? "" : ((await response?.json())?.error ?? "The run does not answer.");
  clearTimeout(messageTimer);
  messageTimer = setTimeout(() => (message.textContent = ""), 8000);
}

function paint() {
  const { bitmap, number } = picture;
  if (stage.width !== bitmap.width || stage.height !== bitmap.height) {
    Object.assign(stage, { width: bitmap.width, height: bitmap.height });
  }
  const context = stage.getContext("2d");
  context.drawImage(bitmap, 0, 0);
  stage.dataset.picture = number;
  if (drag) {
    for (const [colour, width] of [["black", 4], ["yellow", 2]]) {
      Object.assign(context, { strokeStyle: colour, lineWidth: width / zoom() });
      context.strokeRect(...boxOf(drag));
    }
  }
}

async function pullPictures() {
  while (!isOver) {
    await new Promise(requestAnimationFrame); // a hidden tab asks for none
    if (drag) continue;
    try {
      const response = await fetch(new URL(`picture?viewer=${viewer}&after=${picture?.number ?? 0}`, root));
      if (response.status === 204) continue;
      const bitmap = await createImageBitmap(await response.blob());
      if (drag) continue;
      picture?.bitmap.close();
      picture = { bitmap, number: Number(response.headers.get("X-Picture")) };
      paint();
    } catch {
      await pause(500);
    }
  }
}

// Rows are kept from frame to frame: one that is replaced under the pointer loses its click.
const rows = new Map();

function newRow(name) {
  const row = document.getElementById("target").content.firstElementChild.cloneNode(true);
  const button = row.querySelector("button");
  button.setAttribute("aria-label", `Remove ${name}`);
  button.addEventListener("click", () => post("remove", { name }));
  rows.set(name, list.appendChild(row));
  return row;
}

function showResults() {
  const { frame, time, tracks } = results;
  const found = tracks.filter((track) => track.found).length;
  status.textContent = `frame ${frame} · ${time.toFixed(1)} s · ${found} of ${tracks.length} tracked`;
  const names = new Set(tracks.map((track) => track.target));
  for (const [name, row] of rows) {
    if (!names.has(name) && rows.delete(name)) row.remove();
  }
  for (const track of tracks) {
    const row = rows.get(track.target) ?? newRow(track.target);
    row.classList.toggle("lost", !track.found);
    row.querySelector(".swatch").style.background = track.colour;
    row.querySelector(".name").textContent = [track.target, track.class].filter(Boolean).join(" · ");
    row.querySelector(".state").textContent = track.found ? track.score.toFixed(2) : "lost";
  }
}

function listen() {
  const events = new EventSource(new URL("events", root));
  events.onmessage = (event) => {
    results = JSON.parse(event.data);
    showResults();
  };
  events.addEventListener("end", () => {
    events.close();
    end("The run has ended.");
  });
  events.onerror = () => {
    if (events.readyState === EventSource.CLOSED) end("The run refuses this page: close other viewers, or open its new address.");
    else status.textContent = "The run does not answer. Trying again.";
  };
}

// Screen pixels for each of the picture's, which is centred in the canvas.
function zoom() {
  const { width, height } = stage.getBoundingClientRect();
  return Math.min(width / stage.width, height / stage.height);
}

function pointOf(event) {
  const { x, y, width, height } = stage.getBoundingClientRect();
  const along = (offset, side) => Math.min(Math.max(offset / zoom() + side / 2, 0), side);
  return [along(event.clientX - x - width / 2, stage.width), along(event.clientY - y - height / 2, stage.height)];
}

function boxOf({ from, to }) {
  return [Math.min(from[0], to[0]), Math.min(from[1], to[1]), Math.abs(to[0] - from[0]), Math.abs(to[1] - from[1])];
}

// A later stage may have resized the picture, and boxes are in the tracker's pixels.
function inFrame(values) {
  const scales = [results.width / stage.width, results.height / stage.height];
  return values.map((value, index) => value * scales[index % 2]);
}

function smallestAt([x, y], tracks) {
  const holds = ({ found, box: [left, top, w, h] }) => found && x >= left && x <= left + w && y >= top && y <= top + h;
  return tracks.filter(holds).sort((a, b) => a.box[2] * a.box[3] - b.box[2] * b.box[3])[0];
}

function endDrag() {
  const ended = drag;
  drag = null;
  if (ended) paint();
  return ended;
}

stage.addEventListener("pointerdown", (event) => {
  if (event.button === 0 && isEditable() && picture && results) {
    stage.setPointerCapture(event.pointerId);
    drag = { from: pointOf(event), to: pointOf(event), tracks: results.tracks };
  }
});
stage.addEventListener("pointermove", (event) => {
  if (drag) {
    drag.to = pointOf(event);
    paint();
  }
});
stage.addEventListener("pointerup", async () => {
  if (!drag) return;
  const box = boxOf(drag);
  if (Math.max(box[2], box[3]) * zoom() >= LEAST_DRAG) {
    // Until the answer, no newer picture may take this one's place on the server.
    await post("add", { box: inFrame(box), viewer, picture: picture.number });
    endDrag();
  } else {
    const { from, tracks } = endDrag();
    const track = smallestAt(inFrame(from), tracks);
    if (track) post("remove", { name: track.target });
  }
});
stage.addEventListener("pointercancel", endDrag);
addEventListener("keydown", (event) => event.key === "Escape" && endDrag());

listen();
pullPictures();
setEditable((await (await fetch(new URL("state", root))).json()).editable && !isOver);

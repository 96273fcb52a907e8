// Small helpers for the document. Users' text only ever becomes text nodes and values, never markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves the node alone if nothing changes, so that a click or a selection in it survives. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function toast(text) {
  const note = element("p", {}, sentence(text));
  for (const old of [...$("toasts").children].reverse().filter((each, age) => age > 1 || each.isEqualNode(note))) {
    old.remove();
  }
  $("toasts").append(note);
  setTimeout(() => note.remove(), 3000 + 50 * text.length);
}

/** A cleared context that counts in CSS pixels, and is sharp on any screen. */
export function freshContext(canvas) {
  const ratio = window.devicePixelRatio;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * ratio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, width / ratio, height / ratio);
  context.font = "12px system-ui, sans-serif";
  context.textBaseline = "middle";
  return context;
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const themeColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

// Text fields that are saved as they are left. Text that is refused stays, marked, until it is corrected.

import { sentence, toast } from "./dom.js";
import { update } from "./store.js";

/** By field: the stored value, and the one over which refused text stands. */
const stored = new WeakMap();
const refusedOver = new WeakMap();

function mark(input, problem) {
  input.ariaInvalid = problem ? "true" : null;
  input.setCustomValidity(problem ? sentence(problem.message) : "");
  if (!problem) refusedOver.delete(input);
}

/** Leaves a field alone while the user types in it, or has text to correct in it. */
export function setValue(input, value) {
  const text = String(value ?? "");
  stored.set(input, text);
  if (document.activeElement === input || refusedOver.get(input) === text) return;
  mark(input, null);
  input.value = text;
}

/** `save` takes the text. It throws, or resolves to the server's refusal, if any. */
export function onEdited(input, save) {
  input.onchange = async () => {
    const [text, before] = [input.value, refusedOver.get(input) ?? stored.get(input)];
    mark(input, null);
    if (text === before) return update();
    let problem;
    try {
      problem = await save(text);
    } catch (error) {
      toast((problem = error).message);
    }
    if (!problem) return;
    refusedOver.set(input, before);
    if (document.activeElement !== input) input.value = text;
    mark(input, problem);
    update();
  };
}

export function cancelTyping(input) {
  mark(input, null);
  input.value = stored.get(input) ?? input.value;
}

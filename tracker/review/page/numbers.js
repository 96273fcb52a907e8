// Reads a number as people type it: with a decimal point or comma, and with or without groups of digits.

const SEPARATORS = { "\u066b": ".", "\u066c": " ", "'": " ", "\u2019": " ", "\u2212": "-" };
/** The zeros of the Arabic, Persian and Devanagari digits. */
const ZEROS = [0x660, 0x6f0, 0x966];

function plain(character) {
  const digit = ZEROS.map((zero) => character.codePointAt(0) - zero).find((each) => each >= 0 && each < 10);
  return digit ?? SEPARATORS[character] ?? character;
}

function decimal(text, label) {
  // After a point, only zeros that nobody would write as decimals raise a doubt: 23.976 is a rate.
  if (/^-?[1-9]\d{0,2}(,\d{3}|\.\d00)$/.test(text)) {
    const [small, large] = [".", ""].map((mark) => Number(text.replace(/[.,]/, mark)));
    throw new Error(`${label}: does ${text} mean ${small} or ${large}? Type the one that you mean.`);
  }
  if (/^-?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(text)) return Number(text.replace(",", "."));
  const [, whole, , fraction = 0] = text.match(/^(-?[1-9]\d{0,2}([., ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?$/) ?? [];
  return whole ? Number(`${whole.replace(/[., ]/g, "")}.${fraction}`) : NaN;
}

/** [the number, the unit after it, if any]. Throws, naming the field by its `label`, rather than guess. */
export function readQuantity(text, label) {
  const typed = [...text.normalize("NFKC").trim()].map(plain).join("");
  const [, digits, unit] = typed.match(/^\+?(.*?)\s*(\p{L}[\p{L}/]*|%)?$/su);
  const [above, below = 1, surplus] = digits.split("/").map((part) => decimal(part.trim(), label));
  if (surplus !== undefined || !Number.isFinite(above / below)) {
    throw new Error(`${label}: ${typed.slice(0, 40) || "an empty field"} is not a number. Type one such as 12 or 1.5.`);
  }
  return [above / below, unit];
}

export function readPositive(text, label) {
  const [value, unit] = readQuantity(text, label);
  if (value <= 0) throw new Error(`${label} is ${value}: type a number above 0.`);
  return [value, unit];
}

/** The number and its unit as the server takes them, or nothing for an empty field. */
export const respelt = (text, label) => (text.trim() ? readQuantity(text, label).join("") : "");

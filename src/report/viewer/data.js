// The data that `html/data.rs` writes into the page, and the small helpers that all the other scripts use.
/* exported MM_PER_INCH, data, element, vector, add, subtract, dot, distance, clamp, errorText, pointText */
"use strict";

/** @typedef {{x: number, y: number, z: number}} Vector */
/** @typedef {"before" | "after"} Program Without correction, or with it. */
/** @template T @typedef {{before: T, after: T}} Both */

/**
 * @typedef {object} Causes
 * @property {number[]} sources_um In the order of `source_names`.
 * @property {number} force_n
 *
 * @typedef {object} PathPoint
 * @property {number} line
 * @property {Vector} at_mm
 * @property {number} along_mm
 * @property {Both<Vector>} shift_um How far the tool is off its path.
 * @property {Both<number>} error_um
 *
 * @typedef {object} WorstPlace
 * @property {number} line
 * @property {Vector} at_mm
 * @property {Both<number>} error_um
 * @property {Causes} causes
 *
 * @typedef {object} LineText
 * @property {string} original
 * @property {string[]} written The first of the lines that were written for it.
 * @property {number} written_count
 * @property {number} first_written_line
 *
 * @typedef {object} Limits
 * @property {Both<number>} worst_um
 * @property {number | null} least_held_um The least tolerance that the part is known to hold.
 * @property {Record<"holds" | "holds_uncorrected" | "misses" | "unknown" | "none", string>} sentences
 *
 * @typedef {object} PageData
 * @property {number[][]} faces Each is its line (0 if uncut), its spot, its two errors in um, and X, Y, Z of each corner.
 * @property {PathPoint[]} path One for each spot. It is empty if there are faces.
 * @property {Causes[]} causes One for each spot.
 * @property {WorstPlace[]} worst_places The worst comes first.
 * @property {Record<number, LineText | undefined>} lines
 * @property {string[]} source_names
 * @property {Limits} limits
 * @property {boolean} inches
 */

const MM_PER_INCH = 25.4;

/** @param {string} id */
function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @type {PageData} */
const data = JSON.parse(element("data").textContent ?? "{}");

/** @param {number} x @param {number} y @param {number} z @returns {Vector} */
function vector(x, y, z) {
  return { x, y, z };
}

/** `a` plus `times` times `b`. @param {Vector} a @param {Vector} b */
function add(a, b, times = 1) {
  return vector(a.x + times * b.x, a.y + times * b.y, a.z + times * b.z);
}

/** @param {Vector} a @param {Vector} b */
function subtract(a, b) {
  return add(a, b, -1);
}

/** @param {Vector} a @param {Vector} b */
function dot(a, b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

/** @param {Vector} a @param {Vector} b */
function distance(a, b) {
  const between = subtract(a, b);
  return Math.sqrt(dot(between, between));
}

/** @param {number} value @param {number} least @param {number} most */
function clamp(value, least, most) {
  return Math.max(least, Math.min(most, value));
}

/** @param {number} um */
function errorText(um) {
  return data.inches ? `${(um / 1000 / MM_PER_INCH).toFixed(5)} in` : `${um.toFixed(1)} um`;
}

/** @param {Vector} atMm */
function pointText(atMm) {
  /** @param {number} mm */
  const length = (mm) => (data.inches ? (mm / MM_PER_INCH).toFixed(4) : mm.toFixed(3));
  return `X${length(atMm.x)} Y${length(atMm.y)} Z${length(atMm.z)}`;
}

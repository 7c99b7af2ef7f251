// Turns the page's data into faces, and finds how far the errors shift each corner.
/* global data, vector, add, subtract, distance */
/* exported facesOfPart, facesOfPath */
"use strict";

/**
 * @typedef {object} Face
 * @property {number} line The line that cut it, or 0 if none did.
 * @property {number} spot The nearest spot of the path, which gives the causes of its error.
 * @property {Both<number>} errorUm Material left. Negative is overcut.
 * @property {Vector[]} cornersMm
 * @property {Vector} normal
 * @property {Both<Vector[]>} shiftsUm One for each corner.
 */

/** Corners that are nearer than this are one corner. */
const WELD_MM = 0.02;
/** A face that looks along a direction by less than this has no say in the shift along it. */
const LEAST_WEIGHT = 0.1;
const ZERO = vector(0, 0, 0);

/** Newell's method, which also suits a face that is not flat. @param {Vector[]} corners */
function normalOf(corners) {
  const sum = vector(0, 0, 0);
  let a = corners[corners.length - 1];
  for (const b of corners) {
    sum.x += (a.y - b.y) * (a.z + b.z);
    sum.y += (a.z - b.z) * (a.x + b.x);
    sum.z += (a.x - b.x) * (a.y + b.y);
    a = b;
  }
  return add(ZERO, sum, 1 / (distance(sum, ZERO) || 1));
}

/** The weighted mean of the shifts of the faces that meet at a corner. */
class MeanShift {
  sumUm = { before: ZERO, after: ZERO };
  weight = 0;

  /** @param {Face} face @param {Vector} direction The part of the face's normal that counts here. */
  count(face, direction) {
    const weight = distance(direction, ZERO);
    if (weight < LEAST_WEIGHT) return;
    this.sumUm.before = add(this.sumUm.before, direction, weight * face.errorUm.before);
    this.sumUm.after = add(this.sumUm.after, direction, weight * face.errorUm.after);
    this.weight += weight;
  }

  /** @param {Vector} shiftUm @param {Program} program */
  addTo(shiftUm, program) {
    return this.weight > 0 ? add(shiftUm, this.sumUm[program], 1 / this.weight) : shiftUm;
  }
}

/**
 * Faces that meet must move together, or the magnified part would fall apart. All corners above one point share their
 * sideways shift, so that a wall stays upright. Each height has its own upward shift.
 * @param {Face[]} faces
 */
function shiftCorners(faces) {
  /** @type {Map<string, {sideways: MeanShift, upward: Map<number, MeanShift>}>} */
  const columns = new Map();
  /** @param {Vector} cornerMm */
  function meansAt(cornerMm) {
    const key = `${Math.round(cornerMm.x / WELD_MM)} ${Math.round(cornerMm.y / WELD_MM)}`;
    let column = columns.get(key);
    if (!column) {
      column = { sideways: new MeanShift(), upward: new Map() };
      columns.set(key, column);
    }
    const height = Math.round(cornerMm.z / WELD_MM);
    let upward = column.upward.get(height);
    if (!upward) {
      upward = new MeanShift();
      column.upward.set(height, upward);
    }
    return { sideways: column.sideways, upward };
  }

  const corners = [];
  for (const face of faces) {
    for (const cornerMm of face.cornersMm) {
      const { sideways, upward } = meansAt(cornerMm);
      sideways.count(face, vector(face.normal.x, face.normal.y, 0));
      upward.count(face, vector(0, 0, face.normal.z));
      corners.push({ face, sideways, upward });
    }
  }
  for (const { face, sideways, upward } of corners) {
    face.shiftsUm.before.push(upward.addTo(sideways.addTo(ZERO, "before"), "before"));
    face.shiftsUm.after.push(upward.addTo(sideways.addTo(ZERO, "after"), "after"));
  }
}

/** @returns {Face[]} */
function facesOfPart() {
  const faces = [];
  for (const numbers of data.faces) {
    const [line, spot, before, after] = numbers;
    const cornersMm = [];
    for (let at = 4; at < numbers.length; at += 3) {
      cornersMm.push(vector(numbers[at], numbers[at + 1], numbers[at + 2]));
    }
    const shiftsUm = { before: [], after: [] };
    faces.push({ line, spot, errorUm: { before, after }, cornersMm, normal: normalOf(cornersMm), shiftsUm });
  }
  shiftCorners(faces);
  return faces;
}

/**
 * Without a stock there is no part, so the path is drawn as two crossed strips, which show from any side.
 * @param {number} halfWidthMm
 * @returns {Face[]}
 */
function facesOfPath(halfWidthMm) {
  const faces = [];
  for (let spot = 1; spot < data.path.length; spot++) {
    const from = data.path[spot - 1];
    const to = data.path[spot];
    // Points that lie further apart than the feed moves between them have a rapid between them.
    if (distance(from.at_mm, to.at_mm) > 1.01 * (to.along_mm - from.along_mm) + 0.01) continue;

    const runMm = subtract(to.at_mm, from.at_mm);
    const levelMm = Math.hypot(runMm.x, runMm.y);
    let sides = [vector(1, 0, 0), vector(0, 1, 0)];
    if (levelMm > 1e-6) sides = [vector(-runMm.y / levelMm, runMm.x / levelMm, 0), vector(0, 0, 1)];
    const ends = [from, to, to, from];
    const shiftsUm = { before: ends.map((end) => end.shift_um.before), after: ends.map((end) => end.shift_um.after) };
    for (const side of sides) {
      const cornersMm = [
        add(from.at_mm, side, -halfWidthMm),
        add(to.at_mm, side, -halfWidthMm),
        add(to.at_mm, side, halfWidthMm),
        add(from.at_mm, side, halfWidthMm),
      ];
      faces.push({ line: to.line, spot, errorUm: to.error_um, cornersMm, normal: normalOf(cornersMm), shiftsUm });
    }
  }
  return faces;
}

// Packs the faces into typed arrays, so that drawing a frame allocates nothing for a face or a corner.
/* global data, vector, add, subtract, distance, clamp, facesOfPart, facesOfPath */
/* exported mesh, centreOf */
"use strict";

/** @typedef {{red: number, green: number, blue: number}} Colour */

// Okabe and Ito's blue and vermilion read with any colour vision.
const OVERCUT = { red: 0, green: 114, blue: 178 };
const ON_SIZE = { red: 244, green: 244, blue: 240 };
const LEFT_ON = { red: 213, green: 94, blue: 0 };
const UNCUT = { red: 150, green: 156, blue: 160 };
/** Each face is grown by this share of the part's radius, to close the cracks where a long face meets short ones. */
const OVERLAP_SHARE = 0.0007;
const PATH_HALF_WIDTH_SHARE = 0.008;

/** @param {Vector[]} points */
function centreOf(points) {
  let centre = vector(0, 0, 0);
  for (const point of points) centre = add(centre, point, 1 / points.length);
  return centre;
}

/** A sphere about the middle of the points' box, with all of them inside. @param {Vector[]} pointsMm */
function sphereAround(pointsMm) {
  const low = { ...(pointsMm[0] ?? vector(0, 0, 0)) };
  const high = { ...low };
  for (const { x, y, z } of pointsMm) {
    low.x = Math.min(low.x, x);
    low.y = Math.min(low.y, y);
    low.z = Math.min(low.z, z);
    high.x = Math.max(high.x, x);
    high.y = Math.max(high.y, y);
    high.z = Math.max(high.z, z);
  }
  const middleMm = centreOf([low, high]);
  let radiusMm = 0.5;
  for (const point of pointsMm) radiusMm = Math.max(radiusMm, distance(point, middleMm));
  return { middleMm, radiusMm };
}

/** @param {Float32Array} array @param {number} index @param {Vector} value */
function putVector(array, index, value) {
  array[3 * index] = value.x;
  array[3 * index + 1] = value.y;
  array[3 * index + 2] = value.z;
}

/** The square root lets small errors show beside the worst. @param {number} share Of the full scale. @returns {Colour} */
function colourOfError(share) {
  const full = share < 0 ? OVERCUT : LEFT_ON;
  const strength = Math.sqrt(clamp(Math.abs(share), 0, 1));
  return {
    red: ON_SIZE.red + strength * (full.red - ON_SIZE.red),
    green: ON_SIZE.green + strength * (full.green - ON_SIZE.green),
    blue: ON_SIZE.blue + strength * (full.blue - ON_SIZE.blue),
  };
}

/** The arrays of vectors and colours hold three numbers for each. */
class Mesh {
  constructor() {
    this.isPath = data.faces.length === 0;
    const part = facesOfPart();
    const pointsMm = this.isPath ? data.path.map((point) => point.at_mm) : part.flatMap((face) => face.cornersMm);
    const { middleMm, radiusMm } = sphereAround(pointsMm.concat(data.worst_places.map((place) => place.at_mm)));
    this.middleMm = middleMm;
    this.radiusMm = radiusMm;
    this.faces = this.isPath ? facesOfPath(PATH_HALF_WIDTH_SHARE * radiusMm) : part;
    /** The error that gets the full colour. */
    this.fullScaleUm = Math.max(data.limits.worst_um.before, data.limits.worst_um.after, 1);

    const faceCount = this.faces.length;
    /** The corners of a face run from its entry up to the next entry. */
    this.firstCorners = new Uint32Array(faceCount + 1);
    for (let index = 0; index < faceCount; index++) {
      this.firstCorners[index + 1] = this.firstCorners[index] + this.faces[index].cornersMm.length;
    }
    this.cornerCount = this.firstCorners[faceCount];
    this.cornersMm = new Float32Array(3 * this.cornerCount);
    this.shiftsUm = { before: new Float32Array(3 * this.cornerCount), after: new Float32Array(3 * this.cornerCount) };
    this.normals = new Float32Array(3 * faceCount);
    this.lines = new Uint32Array(faceCount);
    this.colours = { before: new Uint8Array(3 * faceCount), after: new Uint8Array(3 * faceCount) };
    for (let index = 0; index < faceCount; index++) this.pack(index);
  }

  /** @param {number} index */
  pack(index) {
    const face = this.faces[index];
    this.lines[index] = face.line;
    putVector(this.normals, index, face.normal);
    this.packColour(index, "before");
    this.packColour(index, "after");
    const centreMm = centreOf(face.cornersMm);
    for (let own = 0; own < face.cornersMm.length; own++) {
      const corner = this.firstCorners[index] + own;
      const cornerMm = face.cornersMm[own];
      const growth = (OVERLAP_SHARE * this.radiusMm) / (distance(cornerMm, centreMm) || 1);
      putVector(this.cornersMm, corner, add(cornerMm, subtract(cornerMm, centreMm), growth));
      putVector(this.shiftsUm.before, corner, face.shiftsUm.before[own]);
      putVector(this.shiftsUm.after, corner, face.shiftsUm.after[own]);
    }
  }

  /** @param {number} index @param {Program} program */
  packColour(index, program) {
    const face = this.faces[index];
    const colour = face.line === 0 ? UNCUT : colourOfError(face.errorUm[program] / this.fullScaleUm);
    this.colours[program][3 * index] = colour.red;
    this.colours[program][3 * index + 1] = colour.green;
    this.colours[program][3 * index + 2] = colour.blue;
  }

  /** The nearest of the faces that `line` cut, if it cut any that stay. @param {number} line @param {Vector} atMm */
  nearestFace(line, atMm) {
    let nearest;
    let nearestMm = Infinity;
    for (const face of this.faces) {
      if (face.line !== line) continue;
      const awayMm = distance(centreOf(face.cornersMm), atMm);
      if (awayMm < nearestMm) {
        nearest = face;
        nearestMm = awayMm;
      }
    }
    return nearest;
  }
}

const mesh = new Mesh();

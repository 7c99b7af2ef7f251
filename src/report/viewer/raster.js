// Fills the pixels of one picture of the mesh. It needs no graphics card, which a shop's computer may lack.
/* global mesh, camera, CANVAS, vector, add, dot */
/* exported Raster */
"use strict";

const NO_FACE = -1;
const SELECTED = { red: 0, green: 158, blue: 115 };
/** A face that the light misses keeps this share of its brightness. */
const AMBIENT_SHARE = 0.66;

/** The corners on the screen. All rasters share these arrays, since only one is filled at a time. */
const projected = {
  x: new Float32Array(mesh.cornerCount),
  y: new Float32Array(mesh.cornerCount),
  nearnessMm: new Float32Array(mesh.cornerCount),
};
/** The paper's colour and then that of each face, as bytes and as whole pixels. */
const paletteBytes = new Uint8Array(4 * (mesh.faces.length + 1)).fill(255);
const palette = new Uint32Array(paletteBytes.buffer);

/** @param {Program} program @param {number} selectedLine */
function shadeFaces(program, selectedLine) {
  const { right, toReader } = camera.axes();
  // The light comes from above, and over the reader's left shoulder.
  const light = add(add(vector(0, 0, 0.55), toReader, 0.5), right, -0.35);
  const { normals, lines } = mesh;
  const colours = mesh.colours[program];
  for (let face = 0; face < lines.length; face++) {
    const at = 3 * face;
    const facing = normals[at] * light.x + normals[at + 1] * light.y + normals[at + 2] * light.z;
    const brightness = AMBIENT_SHARE + (1 - AMBIENT_SHARE) * Math.min(1, Math.abs(facing));
    const isSelected = selectedLine > 0 && lines[face] === selectedLine;
    const entry = 4 * (face + 1);
    paletteBytes[entry] = brightness * (isSelected ? SELECTED.red : colours[at]);
    paletteBytes[entry + 1] = brightness * (isSelected ? SELECTED.green : colours[at + 1]);
    paletteBytes[entry + 2] = brightness * (isSelected ? SELECTED.blue : colours[at + 2]);
  }
}

class Raster {
  /** @param {number} fineness Its pixels to one pixel of the canvas, along each side. */
  constructor(fineness) {
    this.fineness = fineness;
    this.width = CANVAS.width * fineness;
    this.height = CANVAS.height * fineness;
    this.image = new ImageData(this.width, this.height);
    /** For each pixel, the face that is seen there and how near to the reader it is. */
    this.faces = new Int32Array(this.width * this.height);
    this.nearnessMm = new Float32Array(this.width * this.height);
  }

  /** The face at a pixel of the canvas, if there is one. @param {{x: number, y: number}} at */
  seenAt(at) {
    const column = Math.round(at.x * this.fineness);
    const row = Math.round(at.y * this.fineness);
    if (column < 0 || column >= this.width || row < 0 || row >= this.height) return undefined;
    const pixel = row * this.width + column;
    if (this.faces[pixel] === NO_FACE) return undefined;
    return { face: mesh.faces[this.faces[pixel]], nearnessMm: this.nearnessMm[pixel] };
  }

  /** @param {Program} program @param {number} gain How many times the errors are magnified. @param {number} selectedLine */
  fill(program, gain, selectedLine) {
    this.projectCorners(program, gain);
    this.fillFaces();
    shadeFaces(program, selectedLine);
    this.colourPixels();
  }

  /** `Camera.project` for every corner. @param {Program} program @param {number} gain */
  projectCorners(program, gain) {
    const { right, down, toReader } = camera.axes();
    const scale = camera.pixelsPerMm() * this.fineness;
    const originX = this.width / 2 - scale * dot(camera.targetMm, right);
    const originY = this.height / 2 - scale * dot(camera.targetMm, down);
    const originMm = -dot(camera.targetMm, toReader);
    const { cornersMm, cornerCount } = mesh;
    const shiftsUm = mesh.shiftsUm[program];
    const mmPerUm = gain / 1000;
    for (let corner = 0; corner < cornerCount; corner++) {
      const x = cornersMm[3 * corner] + mmPerUm * shiftsUm[3 * corner];
      const y = cornersMm[3 * corner + 1] + mmPerUm * shiftsUm[3 * corner + 1];
      const z = cornersMm[3 * corner + 2] + mmPerUm * shiftsUm[3 * corner + 2];
      projected.x[corner] = originX + scale * (x * right.x + y * right.y + z * right.z);
      projected.y[corner] = originY + scale * (x * down.x + y * down.y + z * down.z);
      projected.nearnessMm[corner] = originMm + x * toReader.x + y * toReader.y + z * toReader.z;
    }
  }

  fillFaces() {
    this.faces.fill(NO_FACE);
    this.nearnessMm.fill(-Infinity);
    const { firstCorners } = mesh;
    for (let face = 0; face < firstCorners.length - 1; face++) {
      const first = firstCorners[face];
      for (let last = first + 2; last < firstCorners[face + 1]; last++) {
        this.fillTriangle(face, first, last - 1, last);
      }
    }
  }

  /** Row by row, between the long edge and one of the two short ones. @param {number} face @param {number} a @param {number} b @param {number} c */
  fillTriangle(face, a, b, c) {
    const { x, y, nearnessMm } = projected;
    let top = y[a] <= y[b] ? a : b;
    let bottom = y[a] <= y[b] ? b : a;
    let middle = c;
    if (y[c] < y[top]) {
      middle = top;
      top = c;
    } else if (y[c] > y[bottom]) {
      middle = bottom;
      bottom = c;
    }
    const firstRow = Math.max(0, Math.ceil(y[top])) | 0;
    const endRow = Math.min(this.height, Math.ceil(y[bottom])) | 0;
    for (let row = firstRow; row < endRow; row++) {
      const from = row < y[middle] ? top : middle;
      const to = row < y[middle] ? middle : bottom;
      const longShare = (row - y[top]) / (y[bottom] - y[top]);
      const shortShare = (row - y[from]) / (y[to] - y[from]);
      const longX = x[top] + longShare * (x[bottom] - x[top]);
      const shortX = x[from] + shortShare * (x[to] - x[from]);
      const firstColumn = Math.max(0, Math.ceil(longX < shortX ? longX : shortX)) | 0;
      const endColumn = Math.min(this.width, Math.ceil(longX < shortX ? shortX : longX)) | 0;
      if (firstColumn >= endColumn) continue;

      const longMm = nearnessMm[top] + longShare * (nearnessMm[bottom] - nearnessMm[top]);
      const shortMm = nearnessMm[from] + shortShare * (nearnessMm[to] - nearnessMm[from]);
      const mmPerColumn = (shortMm - longMm) / (shortX - longX);
      for (let column = firstColumn; column < endColumn; column++) {
        const pixel = row * this.width + column;
        const hereMm = longMm + mmPerColumn * (column - longX);
        if (hereMm > this.nearnessMm[pixel]) {
          this.nearnessMm[pixel] = hereMm;
          this.faces[pixel] = face;
        }
      }
    }
  }

  colourPixels() {
    const pixels = new Uint32Array(this.image.data.buffer);
    const { faces } = this;
    for (let pixel = 0; pixel < pixels.length; pixel++) pixels[pixel] = palette[faces[pixel] + 1];
  }
}

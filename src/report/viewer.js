// Draws the part of the report, without and with correction. It fills its own pixels, so it needs no graphics card.
"use strict";

/**
 * A place of the path. Lengths are in mm and errors in um; each pair is without and with correction.
 * @typedef {[line: number, at: number[], along: number, vectors: number[][], errors: number[], sources: number[], force: number]} Spot
 * @typedef {{corners: number[][], spot: number, errors: number[], normal: number[], shifts: number[][][]}} Face
 */

/** @param {string} id @returns {HTMLInputElement} */
function element(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/**
 * Each face is its spot or -1, its two errors, and then its corners. `holds` is the least tolerance that the part is known to hold.
 * @type {{spots: Spot[], faces: number[][], lines: Record<string, string[]>, sources: string[], worst: number[], holds: number | null, inches: boolean}}
 */
const data = JSON.parse(element("data").textContent ?? "{}");
const canvases = ["before", "after"].map((id) => /** @type {HTMLCanvasElement} */ (document.getElementById(id)));
/** Okabe and Ito's blue and vermilion, which read with any colour vision. */
const [OVERCUT, ON_SIZE, LEFT, UNCUT, PAPER] = [[0, 114, 178], [244, 244, 240], [213, 94, 0], [150, 156, 160], [255, 255, 255]];
const HOME = { turn: -0.45, tilt: 0.9, zoom: 1, pan: [0, 0] };
const camera = structuredClone(HOME);

/** @param {number[]} a @param {number[]} b @param {number} [times] */
const plus = (a, b, times = 1) => a.map((value, axis) => value + times * b[axis]);
/** @param {number[]} a @param {number[]} b */
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
/** @param {number} um */
const error = (um) => (data.inches ? `${(um / 25400).toFixed(5)} in` : `${um.toFixed(1)} um`);

/** Newell's method. @param {number[][]} corners */
function normalOf(corners) {
  const sum = corners.reduce((total, a, index) => {
    const b = corners[(index + 1) % corners.length];
    return plus(total, [(a[1] - b[1]) * (a[2] + b[2]), (a[2] - b[2]) * (a[0] + b[0]), (a[0] - b[0]) * (a[1] + b[1])]);
  }, [0, 0, 0]);
  return sum.map((value) => value / (Math.hypot(...sum) || 1));
}

/** Faces that meet move together: a corner takes the mean error of those that face along each axis. @returns {Face[]} */
function facesOfPart() {
  /** @type {Map<string, number[][]>} */
  const sums = new Map();
  const faces = data.faces.map(([spot, before, after, ...flat]) => {
    const corners = Array.from({ length: flat.length / 3 }, (_, index) => flat.slice(3 * index, 3 * index + 3));
    return { corners, spot, errors: [before, after], normal: normalOf(corners) };
  });
  // The top and the foot of a wall share their sideways shift.
  /** @param {number[]} corner @param {number} axis */
  const key = (corner, axis) => (axis < 2 ? corner.slice(0, 2) : corner).map((mm) => Math.round(mm * 50)).join();
  for (const { corners, errors, normal } of faces) {
    const [level, upright] = [Math.hypot(normal[0], normal[1]), Math.abs(normal[2])];
    for (const [axis, weight] of [[0, level], [2, upright]].filter(([, weight]) => weight > 0.1)) {
      for (const corner of corners) {
        const [before, after, [total]] = sums.get(key(corner, axis)) ?? [[0, 0, 0], [0, 0, 0], [0]];
        const along = normal.map((value, own) => (own < 2 === axis < 2 ? value * weight : 0));
        sums.set(key(corner, axis), [plus(before, along, errors[0]), plus(after, along, errors[1]), [total + weight]]);
      }
    }
  }
  /** @param {number[]} corner @param {number} view */
  const shift = (corner, view) => [0, 2].reduce((total, axis) => {
    const sum = sums.get(key(corner, axis));
    return sum ? plus(total, sum[view], 1 / sum[2][0]) : total;
  }, [0, 0, 0]);
  return faces.map((face) => ({ ...face, shifts: [0, 1].map((view) => face.corners.map((corner) => shift(corner, view))) }));
}

/** Without a stock there is no part, so the path is drawn as a thin bar. @param {number} width @returns {Face[]} */
function facesOfPath(width) {
  return data.spots.flatMap(([, at, along, vectors, errors], spot) => {
    const [, from, start, earlier] = data.spots[Math.max(spot - 1, 0)];
    const run = plus(at, from, -1);
    if (Math.hypot(...run) > 1.01 * (along - start) + 0.01) return [];
    const level = Math.hypot(run[0], run[1]);
    const sides = level > 1e-6 ? [[-run[1] / level, run[0] / level, 0], [0, 0, 1]] : [[1, 0, 0], [0, 1, 0]];
    return sides.map((side) => {
      const corners = [plus(from, side, -width), plus(at, side, -width), plus(at, side, width), plus(from, side, width)];
      const shifts = [0, 1].map((view) => [earlier[view], vectors[view], vectors[view], earlier[view]]);
      return { corners, spot, errors, normal: normalOf(corners), shifts };
    });
  });
}

const part = facesOfPart();
const points = part.length > 0 ? part.flatMap((face) => face.corners) : data.spots.map((spot) => spot[1]);
const [low, high] = [Math.min, Math.max].map((pick) => points.reduce((a, b) => a.map((mm, axis) => pick(mm, b[axis])), points[0] ?? [0, 0, 0]));
const [middle, size] = [plus(low, plus(high, low, -1), 0.5), Math.max(Math.hypot(...plus(high, low, -1)), 1)];
const faces = part.length > 0 ? part : facesOfPath(size / 250);
const fullScale = Math.max(...data.worst, 1);
/** For each view, the face at each pixel. */
const seen = canvases.map((canvas) => new Int32Array(canvas.width * canvas.height));
let chosen = -1;

/** @param {Face} face @param {number} view @param {number[]} light */
function colourOf(face, view, light) {
  const share = Math.max(-1, Math.min(1, face.errors[view] / fullScale));
  const tint = face.spot < 0 ? UNCUT : plus(ON_SIZE, plus(share < 0 ? OVERCUT : LEFT, ON_SIZE, -1), Math.sqrt(Math.abs(share)));
  const isChosen = chosen >= 0 && face.spot >= 0 && data.spots[face.spot][0] === data.spots[chosen][0];
  return (isChosen ? plus(tint, plus([0, 158, 115], tint, -1), 0.5) : tint).map((value) => value * (0.66 + 0.34 * Math.abs(dot(face.normal, light))));
}

/** Calls `paint` with each pixel of a triangle and its depth. @param {number[][]} corners @param {HTMLCanvasElement} canvas @param {(pixel: number, depth: number) => void} paint */
function fill([a, b, c], { width, height }, paint) {
  const area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
  const [left, right] = [Math.max(0, Math.ceil(Math.min(a[0], b[0], c[0]))), Math.min(width - 1, Math.max(a[0], b[0], c[0]))];
  const [top, bottom] = [Math.max(0, Math.ceil(Math.min(a[1], b[1], c[1]))), Math.min(height - 1, Math.max(a[1], b[1], c[1]))];
  for (let y = top; y <= bottom; y++) {
    for (let x = left; x <= right; x++) {
      const u = ((x - a[0]) * (c[1] - a[1]) - (y - a[1]) * (c[0] - a[0])) / area;
      const v = ((b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0])) / area;
      if (u >= -0.02 && v >= -0.02 && u + v <= 1.02) paint(y * width + x, a[2] + u * (b[2] - a[2]) + v * (c[2] - a[2]));
    }
  }
}

function draw() {
  const gain = Math.round(10 ** Number(element("magnify").value));
  const [sin, cos, lift, lean] = [Math.sin(camera.turn), Math.cos(camera.turn), Math.sin(camera.tilt), Math.cos(camera.tilt)];
  const axes = [[cos, -sin, 0], [sin * lean, cos * lean, lift], [-sin * lift, -cos * lift, lean]];
  const light = plus(plus([0, 0, 0.55], axes[2], 0.5), axes[0], -0.35);
  canvases.forEach((canvas, view) => {
    const image = new ImageData(canvas.width, canvas.height);
    const [depths, scale] = [new Float32Array(seen[view].length).fill(-Infinity), (camera.zoom * 0.97 * canvas.width) / size];
    seen[view].fill(-1);
    const colours = faces.map((face, index) => {
      const corners = face.corners.map((corner, own) => {
        const at = plus(plus(corner, middle, -1), face.shifts[view][own], gain / 1000);
        return [canvas.width / 2 + camera.pan[0] + scale * dot(at, axes[0]), canvas.height / 2 + camera.pan[1] - scale * dot(at, axes[1]), dot(at, axes[2])];
      });
      for (let last = 2; last < corners.length; last++) {
        fill([corners[0], corners[last - 1], corners[last]], canvas, (pixel, depth) => {
          if (depth > depths[pixel]) {
            depths[pixel] = depth;
            seen[view][pixel] = index;
          }
        });
      }
      return colourOf(face, view, light);
    });
    seen[view].forEach((index, pixel) => {
      const colour = index < 0 ? PAPER : colours[index];
      for (let channel = 0; channel < 4; channel++) image.data[4 * pixel + channel] = channel < 3 ? colour[channel] : 255;
    });
    canvas.getContext("2d")?.putImageData(image, 0, 0);
  });
  element("gain").textContent = `${gain} times`;
}

let isDue = false;
function drawSoon() {
  if (!isDue) requestAnimationFrame(() => ((isDue = false), draw()));
  isDue = true;
}

/** @param {Face} face */
function show(face) {
  chosen = face.spot;
  const [line, at, , , , sources, force] = data.spots[chosen];
  const where = at.map((mm, axis) => "XYZ"[axis] + (data.inches ? (mm / 25.4).toFixed(4) : mm.toFixed(3))).join(" ");
  const [before, after] = face.errors.map((um) => error(Math.abs(um)) + (part.length === 0 ? " off" : um < 0 ? " overcut" : " left"));
  const parts = data.sources.flatMap((name, index) => (sources[index] >= 0.05 ? [`${name} ${error(sources[index])}`] : []));
  element("place").textContent = `Line ${line}, with the tool at ${where}: ${before} without correction, ${after} with it.`;
  element("breakdown").textContent = [...parts, ...(force > 0 ? [`cutting force ${force} N`] : [])].join(", ");
  ["original", "corrected"].forEach((id, index) => (element(id).textContent = data.lines[line]?.[index] ?? ""));
  element("lines").hidden = false;
}

function judge() {
  const allowed = Number(element("tolerance").value) * (data.inches ? 25400 : 1);
  const [before, after] = data.worst.map((um) => um <= allowed);
  let verdict = { textContent: before ? "In tolerance, even without correction" : "In tolerance with correction, and out without", className: "good" };
  if (!(allowed > 0)) verdict = { textContent: "Enter a tolerance for a verdict", className: "" };
  else if (!after) verdict = { textContent: "Out of tolerance, even with correction", className: "bad" };
  else if (data.holds === null || data.holds > allowed) verdict = { textContent: "Not known to be in tolerance", className: "unknown" };
  Object.assign(element("verdict"), verdict);
}

canvases.forEach((canvas, view) => {
  let dragged = 0;
  canvas.addEventListener("pointerdown", () => (dragged = 0));
  canvas.addEventListener("pointermove", (event) => {
    if (!event.buttons) return;
    const moved = [event.movementX, event.movementY];
    dragged += Math.hypot(...moved);
    if (event.shiftKey || event.buttons > 1) camera.pan = plus(camera.pan, moved, canvas.width / canvas.clientWidth);
    else Object.assign(camera, { turn: camera.turn + moved[0] / 150, tilt: Math.max(0, Math.min(Math.PI / 2, camera.tilt - moved[1] / 150)) });
    drawSoon();
  });
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const factor = Math.exp(-event.deltaY / 500);
    const at = [event.offsetX, event.offsetY].map((pixels, axis) => (pixels * canvas.width) / canvas.clientWidth - [canvas.width, canvas.height][axis] / 2);
    Object.assign(camera, { zoom: camera.zoom * factor, pan: plus(at, plus(camera.pan, at, -1), factor) });
    drawSoon();
  });
  canvas.addEventListener("click", (event) => {
    const [x, y] = [event.offsetX, event.offsetY].map((pixels) => Math.floor((pixels * canvas.width) / canvas.clientWidth));
    const face = faces[seen[view][y * canvas.width + x]];
    if (dragged < 5 && face?.spot >= 0) show(face);
    drawSoon();
  });
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
});
element("from-above").addEventListener("click", () => (Object.assign(camera, structuredClone(HOME), { turn: 0, tilt: 0 }), drawSoon()));
element("home").addEventListener("click", () => (Object.assign(camera, structuredClone(HOME)), drawSoon()));
element("magnify").addEventListener("input", drawSoon);
element("tolerance").addEventListener("input", judge);
// At first the worst error looks as large as a hundredth of the part.
element("magnify").value = String(Math.log10((10 * size) / fullScale));
["overcut", "left"].forEach((id) => (element(id).textContent = `${error(fullScale)} ${id}`));
judge();
draw();

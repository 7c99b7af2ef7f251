// Draws the toolpath of the report.
"use strict";

/**
 * Each spot: x, y and z in mm; its error along each in um; its error before and after correction in um;
 * its force in N; its line; and 1 if a rapid led to it.
 * @type {number[][]}
 */
const spots = JSON.parse(element("spots").textContent ?? "[]");
const canvas = /** @type {HTMLCanvasElement} */ (document.getElementById("path"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
/** Steps of viridis, which darken evenly, so that they read in grey and with any colour vision. */
const SHADES = ["#c8e020", "#75d054", "#35b779", "#20908d", "#2c718e", "#3b528b", "#472d7b", "#440154"];
const LEGEND = 90;
const camera = { axes: [0, 1], centre: [0, 0], scale: 1 };

/** @param {string} id @returns {HTMLInputElement} */
function element(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/** @param {number[]} spot @param {number} gain How many times its error is added. @returns {[number, number]} */
function place(spot, gain) {
  const [x, y] = camera.axes.map((axis, index) => (spot[axis] + (gain * spot[3 + axis]) / 1000 - camera.centre[index]) * camera.scale);
  return [canvas.width / 2 + x, (canvas.height - LEGEND) / 2 - y];
}

/** @param {string} colour @param {number} width @param {number[]} dashes @param {number} gain @param {(spot: number[]) => boolean} isShown */
function stroke(colour, width, dashes, gain, isShown) {
  pen.beginPath();
  let isDown = false;
  spots.forEach((spot, index) => {
    const draws = index > 0 && !spot[10] && isShown(spot);
    if (draws && !isDown) pen.moveTo(...place(spots[index - 1], gain));
    if (draws) pen.lineTo(...place(spot, gain));
    isDown = draws;
  });
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dashes);
  pen.stroke();
}

function draw() {
  const [field, gain] = [Number(element("colour").value), Math.round(10 ** Number(element("magnify").value))];
  const most = spots.reduce((largest, spot) => Math.max(largest, spot[field]), 0.1);
  pen.clearRect(0, 0, canvas.width, canvas.height);
  SHADES.forEach((shade, step) => stroke(shade, 5, [], 0, (spot) => Math.floor((spot[field] / most) * (SHADES.length - 1e-9)) === step));
  if (element("uncorrected").checked) stroke("#d55e00", 2, [10, 5], gain, () => true);
  if (element("corrected").checked) stroke("#000", 2, [2, 5], -gain, () => true);
  const top = canvas.height - LEGEND;
  pen.clearRect(0, top, canvas.width, LEGEND);
  SHADES.forEach((shade, step) => Object.assign(pen, { fillStyle: shade }).fillRect(50 + 40 * step, top + 30, 40, 26));
  Object.assign(pen, { fillStyle: "#111", font: "26px sans-serif" }).fillText("0", 24, top + 52);
  pen.fillText(`${most.toFixed(1)} um on the programmed path. Dashes: uncorrected cut. Dots: corrected program. Both x${gain}.`, 382, top + 52);
}

function fit() {
  camera.axes = [...element("view").value].map(Number);
  const ranges = camera.axes.map((axis) => spots.reduce(([low, high], spot) => [Math.min(low, spot[axis]), Math.max(high, spot[axis])], [Infinity, -Infinity]));
  camera.centre = ranges.map(([low, high]) => (low + high) / 2);
  camera.scale = 0.9 * Math.min(...ranges.map(([low, high], index) => [canvas.width, canvas.height - LEGEND][index] / Math.max(high - low, 1)));
  draw();
}

/** @param {MouseEvent} event @returns {number[]} The pointer, in the canvas's own pixels. */
function pointer(event) {
  const box = canvas.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top].map((pixels) => (pixels * canvas.width) / box.width);
}

/** @param {number[]} pixels How far the picture moves. */
function pan([right, down]) {
  camera.centre = [camera.centre[0] - right / camera.scale, camera.centre[1] + down / camera.scale];
  draw();
}

canvas.addEventListener("pointermove", (event) => {
  if (event.buttons) {
    pan([event.movementX, event.movementY].map((pixels) => (pixels * canvas.width) / canvas.clientWidth));
  } else if (spots.length > 0) {
    const [x, y] = pointer(event);
    /** @param {number[]} spot */
    const gap = (spot) => Math.hypot(place(spot, 0)[0] - x, place(spot, 0)[1] - y);
    const spot = spots.reduce((best, next) => (gap(next) <= gap(best) ? next : best));
    element("pointed").textContent = `Line ${spot[9]} at X${spot[0]} Y${spot[1]} Z${spot[2]}: ${spot[8]} N, ${spot[6]} um uncorrected, ${spot[7]} um corrected`;
  }
});
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  const [[x, y], factor] = [pointer(event), Math.exp(-event.deltaY / 500)];
  camera.scale *= factor;
  pan([(x - canvas.width / 2) * (1 - factor), (y - (canvas.height - LEGEND) / 2) * (1 - factor)]);
});
element("controls").addEventListener("input", (event) => (event.target === element("view") ? fit() : draw()));
fit();

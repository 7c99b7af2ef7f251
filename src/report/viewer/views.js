// The two views of the part, without and with correction, and the markers on them.
/* global data, element, mesh, camera, CANVAS, Raster, add, centreOf, errorText */
/* exported views, scene, markerAt, draw, drawSoon */
"use strict";

/** @typedef {{line: number, atMm: Vector, face: Face | undefined}} Marker It moves with its face when the errors are magnified. */

/** If a sharp frame takes longer than this, the part is drawn coarsely while it moves. */
const SLOW_FRAME_MS = 20;
/** It is drawn sharp again once it has rested for so long. */
const REST_MS = 150;
/** A marker is hidden if material lies in front of it by more than this share of the part's radius. */
const HIDDEN_SHARE = 0.03;
/** At first the worst error looks as large as this share of the part's radius. */
const FIRST_ERROR_SHARE = 0.02;

const magnifySlider = /** @type {HTMLInputElement} */ (element("magnify"));

/** @param {number} line @param {Vector} atMm @returns {Marker} */
function markerAt(line, atMm) {
  return { line, atMm, face: mesh.nearestFace(line, atMm) };
}

/** What both views show besides the part. */
const scene = {
  gain: 1,
  selectedLine: 0,
  /** @type {Marker | undefined} */
  selected: undefined,
  worst: data.worst_places.length > 0 ? markerAt(data.worst_places[0].line, data.worst_places[0].at_mm) : undefined,
};

/** @param {HTMLCanvasElement} canvas */
function contextOf(canvas) {
  return /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
}

class View {
  /** @param {Program} program */
  constructor(program) {
    this.program = program;
    this.canvas = /** @type {HTMLCanvasElement} */ (element(program));
    this.canvas.width = CANVAS.width;
    this.canvas.height = CANVAS.height;
    this.context = contextOf(this.canvas);
    this.sharp = new Raster(1);
    this.coarse = new Raster(0.5);
    /** The one that was filled last. */
    this.raster = this.sharp;
    // Pixels can only be put down at their own size, so the coarse ones are stretched from a canvas of their own.
    this.coarseCanvas = document.createElement("canvas");
    this.coarseCanvas.width = this.coarse.width;
    this.coarseCanvas.height = this.coarse.height;
  }

  /** Canvas pixels to one pixel of the page. */
  density() {
    return CANVAS.width / (this.canvas.clientWidth || CANVAS.width);
  }

  /** @param {boolean} isCoarse */
  fill(isCoarse) {
    this.raster = isCoarse ? this.coarse : this.sharp;
    this.raster.fill(this.program, scene.gain, scene.selectedLine);
  }

  /** @param {boolean} isCoarse */
  draw(isCoarse) {
    this.fill(isCoarse);
    if (isCoarse) {
      contextOf(this.coarseCanvas).putImageData(this.coarse.image, 0, 0);
      this.context.imageSmoothingEnabled = false;
      this.context.drawImage(this.coarseCanvas, 0, 0, CANVAS.width, CANVAS.height);
    } else {
      this.context.putImageData(this.sharp.image, 0, 0);
    }
    if (scene.selected && scene.selected !== scene.worst) {
      this.drawMarker(scene.selected, "#00543a", `line ${scene.selected.line}`);
    }
    if (scene.worst) this.drawMarker(scene.worst, "#000", `worst: line ${scene.worst.line}`);
  }

  /** Where a marker is on the canvas, and whether material hides it. @param {Marker} marker */
  locate(marker) {
    let atMm = marker.atMm;
    if (marker.face) atMm = add(atMm, centreOf(marker.face.shiftsUm[this.program]), scene.gain / 1000);
    const { x, y, nearnessMm } = camera.project(atMm);
    const seen = this.raster.seenAt({ x, y });
    return { x, y, isHidden: seen !== undefined && seen.nearnessMm > nearnessMm + HIDDEN_SHARE * mesh.radiusMm };
  }

  /** A ring with a dot in it, or a dashed and empty ring if it is hidden. @param {Marker} marker @param {string} colour @param {string} label */
  drawMarker(marker, colour, label) {
    const { x, y, isHidden } = this.locate(marker);
    const { context } = this;
    context.save();
    // From here on lengths are pixels of the page, so that the marker is as large on a phone as on a desk.
    context.translate(x, y);
    context.scale(this.density(), this.density());
    const ring = new Path2D();
    ring.arc(0, 0, 11, 0, 2 * Math.PI);
    if (!isHidden) ring.addPath(new Path2D("M 1.5 0 A 1.5 1.5 0 1 0 1.5 0.01"));

    const text = isHidden ? `${label} (hidden)` : label;
    const isOnRight = x > CANVAS.width / 2 + 1;
    const textX = isOnRight ? -16 : 16;
    context.font = "bold 13px sans-serif";
    context.textAlign = isOnRight ? "right" : "left";
    context.textBaseline = "middle";

    // A white edge keeps them legible on any colour.
    context.strokeStyle = "#fff";
    context.lineJoin = "round";
    context.lineWidth = 5;
    context.stroke(ring);
    context.strokeText(text, textX, 0);
    context.strokeStyle = colour;
    context.fillStyle = colour;
    context.lineWidth = 2.5;
    context.setLineDash(isHidden ? [4, 3] : []);
    context.stroke(ring);
    context.fillText(text, textX, 0);
    context.restore();
  }
}

const views = { before: new View("before"), after: new View("after") };
const pace = { sharpFrameMs: 0, isFrameDue: false, restTimer: 0 };

function draw() {
  const startMs = performance.now();
  views.before.draw(false);
  views.after.draw(false);
  pace.sharpFrameMs = performance.now() - startMs;
}

/** For a part in motion: draws once for each frame of the screen, however many events come. */
function drawSoon() {
  if (pace.isFrameDue) return;
  pace.isFrameDue = true;
  clearTimeout(pace.restTimer);
  requestAnimationFrame(() => {
    pace.isFrameDue = false;
    if (pace.sharpFrameMs <= SLOW_FRAME_MS) {
      draw();
      return;
    }
    views.before.draw(true);
    views.after.draw(true);
    pace.restTimer = setTimeout(draw, REST_MS);
  });
}

function readGain() {
  scene.gain = Math.round(10 ** magnifySlider.valueAsNumber);
  element("gain").textContent = scene.gain === 1 ? "true size" : `${scene.gain} times`;
  magnifySlider.setAttribute("aria-valuetext", element("gain").textContent ?? "");
}

magnifySlider.addEventListener("input", () => {
  readGain();
  drawSoon();
});
// The markers are sized for the page.
addEventListener("resize", drawSoon);

magnifySlider.valueAsNumber = Math.log10((1000 * FIRST_ERROR_SHARE * mesh.radiusMm) / mesh.fullScaleUm);
element("overcut").textContent = `${errorText(mesh.fullScaleUm)} overcut`;
element("left").textContent = `${errorText(mesh.fullScaleUm)} left`;
element("part").hidden = false;
readGain();
draw();

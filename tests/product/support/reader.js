// Uses the report as a reader would, and adds what it saw to the page, for `reports.rs` to check.
/* global element, data, camera, CANVAS, views, scene, draw */
"use strict";

const watched = views.after;

/** An event at a pixel of the canvas. @param {Pixel} at */
function clientPoint(at) {
  const box = watched.canvas.getBoundingClientRect();
  return { clientX: box.left + at.x / watched.density(), clientY: box.top + at.y / watched.density() };
}

/** @param {"down" | "move" | "up"} action @param {number} pointerId @param {Pixel} at */
function finger(action, pointerId, at) {
  const init = { pointerId, pointerType: "touch", buttons: 1, ...clientPoint(at) };
  watched.canvas.dispatchEvent(new PointerEvent(`pointer${action}`, init));
}

/** @param {{from: Pixel, to: Pixel}[]} strokes One for each finger. */
function swipe(strokes) {
  strokes.forEach((stroke, id) => finger("down", id, stroke.from));
  strokes.forEach((stroke, id) => finger("move", id, stroke.to));
  strokes.forEach((stroke, id) => finger("up", id, stroke.to));
}

/** @param {string} key */
function press(key) {
  watched.canvas.dispatchEvent(new KeyboardEvent("keydown", { key }));
}

/** @param {string} id @param {number} value */
function enter(id, value) {
  /** @type {HTMLInputElement} */ (element(id)).valueAsNumber = value;
  element(id).dispatchEvent(new Event("input"));
}

/** What an action does to the first view. @param {() => void} act */
function effectOf(act) {
  element("home").click();
  const { turnRad, targetMm } = camera;
  const picture = watched.canvas.toDataURL();
  act();
  draw();
  const middle = camera.project(targetMm);
  return {
    redrawn: watched.canvas.toDataURL() !== picture,
    turned: camera.turnRad !== turnRad,
    zoom_percent: Math.round(100 * camera.zoom),
    right: Math.round(middle.x - CANVAS.width / 2),
    down: Math.round(middle.y - CANVAS.height / 2),
  };
}

/** The pixels at which a face passes the test. @param {(face: Face) => boolean} test */
function pixelsWhere(test) {
  const pixels = [];
  for (let y = 0; y < CANVAS.height; y++) {
    for (let x = 0; x < CANVAS.width; x++) {
      const seen = watched.raster.seenAt({ x, y });
      if (seen && test(seen.face)) pixels.push({ x, y });
    }
  }
  return pixels;
}

function isWhollyInView() {
  const pixels = pixelsWhere(() => true);
  const isInside = (/** @type {Pixel} */ { x, y }) => x > 0 && y > 0 && x < CANVAS.width - 1 && y < CANVAS.height - 1;
  return pixels.length > 1000 && pixels.every(isInside);
}

function wholeViews() {
  const results = [isWhollyInView()];
  for (const tiltRad of [0, 0.6, 1.3, Math.PI / 2]) {
    camera.showWhole(3 * tiltRad, tiltRad);
    draw();
    results.push(isWhollyInView());
  }
  return results;
}

function shownLine() {
  return {
    place: element("place").textContent,
    original: element("original").textContent,
    corrected: element("corrected").textContent,
  };
}

function tapOnCut() {
  // From behind, where the wall of the test's part is.
  camera.showWhole(Math.PI);
  draw();
  const pixels = pixelsWhere((face) => face.line > 0);
  const at = pixels[Math.floor(pixels.length / 2)];
  swipe([{ from: at, to: at }]);
  return shownLine();
}

/** @param {string} selector */
function followLinkAt(selector) {
  press("Enter");
  element("home").click();
  const worst = /** @type {Marker} */ (scene.worst);
  const wasHidden = watched.locate(worst).isHidden;
  /** @type {HTMLElement} */ (document.querySelector(selector)).click();
  const { x, y } = camera.project(data.worst_places[0].at_mm);
  const isCentred = Math.hypot(x - CANVAS.width / 2, y - CANVAS.height / 2) < 1;
  return { was_hidden: wasHidden, is_hidden: watched.locate(worst).isHidden, is_centred: isCentred, ...shownLine() };
}

/** @param {number} toleranceUm */
function verdictFor(toleranceUm) {
  enter("tolerance", toleranceUm);
  return element("verdict").className;
}

const findings = {
  whole_views: wholeViews(),
  swipe: effectOf(() => swipe([{ from: { x: 300, y: 360 }, to: { x: 400, y: 360 } }])),
  pinch: effectOf(() =>
    swipe([
      { from: { x: 370, y: 360 }, to: { x: 320, y: 360 } },
      { from: { x: 470, y: 360 }, to: { x: 520, y: 360 } },
    ]),
  ),
  two_finger_pan: effectOf(() =>
    swipe([
      { from: { x: 300, y: 300 }, to: { x: 340, y: 360 } },
      { from: { x: 500, y: 300 }, to: { x: 540, y: 360 } },
    ]),
  ),
  wheel: effectOf(() => watched.canvas.dispatchEvent(new WheelEvent("wheel", { deltaY: -50 }))),
  arrow_key: effectOf(() => press("ArrowLeft")),
  plus_key: effectOf(() => press("+")),
  header_link: followLinkAt("header a"),
  table_link: followLinkAt("#stays a"),
  tap: tapOnCut(),
  magnify: effectOf(() => enter("magnify", 3)),
  verdicts: [verdictFor(1), verdictFor(5000), verdictFor(NaN)],
};
const findingsElement = document.createElement("output");
findingsElement.textContent = JSON.stringify(findings);
document.body.replaceChildren(findingsElement);

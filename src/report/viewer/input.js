// Moves the camera by mouse, fingers, keys and buttons.
/* global element, camera, CANVAS, views, draw, drawSoon, selectAt */
"use strict";

/** @typedef {{x: number, y: number}} Pixel A point of the canvas. */

const TURN_RAD_PER_PIXEL = 0.0045;
/** In pixels of the page: a press that moves less than this is a click, and it finds a surface this far away. */
const CLICK_PIXELS = 6;
const WHEEL_PIXELS_PER_E_FOLD = 500;
const WHEEL_PIXELS_PER_LINE = 33;
/** An arrow key moves the part as a drag of so many canvas pixels does. */
const KEY_PIXELS = 30;
const ZOOM_STEP = 1.3;
/** @type {Record<string, Pixel | undefined>} */
const ARROWS = { ArrowLeft: { x: -1, y: 0 }, ArrowRight: { x: 1, y: 0 }, ArrowUp: { x: 0, y: -1 }, ArrowDown: { x: 0, y: 1 } };

/** @param {View} view @param {MouseEvent} event @returns {Pixel} */
function pixelOf(view, event) {
  const box = view.canvas.getBoundingClientRect();
  return { x: (event.clientX - box.left) * view.density(), y: (event.clientY - box.top) * view.density() };
}

/** @param {Pixel} a @param {Pixel} b */
function pixelsBetween(a, b) {
  return Math.hypot(a.x - b.x, a.y - b.y);
}

/** @param {number} rightPixels @param {number} downPixels @param {boolean} pans */
function drag(rightPixels, downPixels, pans) {
  if (pans) camera.panBy(rightPixels, downPixels);
  else camera.turnBy(TURN_RAD_PER_PIXEL * rightPixels, -TURN_RAD_PER_PIXEL * downPixels);
}

/** One finger moves while the other is `held`. The part follows both. @param {Pixel} from @param {Pixel} to @param {Pixel} held */
function pinch(from, to, held) {
  camera.panBy((to.x - from.x) / 2, (to.y - from.y) / 2);
  const factor = Math.max(pixelsBetween(to, held), 1) / Math.max(pixelsBetween(from, held), 1);
  camera.zoomBy(factor, { x: (to.x + held.x) / 2, y: (to.y + held.y) / 2 });
}

/** @param {View} view */
function followPointers(view) {
  const { canvas } = view;
  /** @type {Map<number, Pixel>} Where each pointer that is down was last seen. */
  const pointers = new Map();
  let isClick = false;
  let hasPinched = false;

  canvas.addEventListener("pointerdown", (event) => {
    pointers.set(event.pointerId, pixelOf(view, event));
    hasPinched = pointers.size > 1;
    isClick = !hasPinched && event.button === 0;
    // A finger is captured anyway. A mouse must be, for a drag to go on outside the view.
    if (event.pointerType === "mouse") canvas.setPointerCapture(event.pointerId);
  });

  canvas.addEventListener("pointermove", (event) => {
    const from = pointers.get(event.pointerId);
    if (!from) return;
    const to = pixelOf(view, event);
    if (isClick && pixelsBetween(from, to) < CLICK_PIXELS * view.density()) return;
    // A finger that starts up or down is about to scroll the page, and must not tilt the part first.
    if (isClick && event.pointerType === "touch" && Math.abs(to.y - from.y) > Math.abs(to.x - from.x)) return;
    isClick = false;
    pointers.set(event.pointerId, to);
    if (pointers.size === 2) {
      for (const [id, held] of pointers) {
        if (id !== event.pointerId) pinch(from, to, held);
      }
    } else if (!hasPinched) {
      // Two fingers never lift at once, and the last of them must not turn the part.
      drag(to.x - from.x, to.y - from.y, event.shiftKey || event.buttons > 1);
    }
    drawSoon();
  });

  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && isClick) {
      selectAt(view, pixelOf(view, event), Math.round(CLICK_PIXELS * view.density()));
    }
  });
  // The browser has taken the finger to scroll the page.
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));

  // The style sheet lets the browser scroll up and down, which is meant for one finger only.
  const keepTwoFingers = (/** @type {TouchEvent} */ event) => {
    if (event.targetTouches.length > 1 && event.cancelable) event.preventDefault();
  };
  canvas.addEventListener("touchmove", keepTwoFingers, { passive: false });
  // The right button pans.
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
}

/** @param {View} view @param {WheelEvent} event */
function onWheel(view, event) {
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : WHEEL_PIXELS_PER_LINE);
  camera.zoomBy(Math.exp(-pixels / WHEEL_PIXELS_PER_E_FOLD), pixelOf(view, event));
  drawSoon();
}

/** @param {View} view @param {KeyboardEvent} event */
function onKey(view, event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const arrow = ARROWS[event.key];
  if (arrow) drag(KEY_PIXELS * arrow.x, KEY_PIXELS * arrow.y, event.shiftKey);
  else if (event.key === "+" || event.key === "=") camera.zoomBy(ZOOM_STEP);
  else if (event.key === "-") camera.zoomBy(1 / ZOOM_STEP);
  else if (event.key === "Home") camera.showWhole();
  else if (event.key === "Enter") selectAt(view, { x: CANVAS.width / 2, y: CANVAS.height / 2 }, KEY_PIXELS / 2);
  else return;
  event.preventDefault();
  drawSoon();
}

/** @param {string} id @param {() => void} moveCamera */
function onButton(id, moveCamera) {
  element(id).addEventListener("click", () => {
    moveCamera();
    draw();
  });
}

for (const view of [views.before, views.after]) {
  followPointers(view);
  view.canvas.addEventListener("wheel", (event) => onWheel(view, event), { passive: false });
  view.canvas.addEventListener("keydown", (event) => onKey(view, event));
}
onButton("zoom-in", () => camera.zoomBy(ZOOM_STEP));
onButton("zoom-out", () => camera.zoomBy(1 / ZOOM_STEP));
onButton("from-above", () => camera.showWhole(0, 0));
onButton("home", () => camera.showWhole());

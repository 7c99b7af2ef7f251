// Selects a line, by a click on its surface or by a link, and shows its errors and its text.
/* global data, element, mesh, camera, views, scene, markerAt, draw, centreOf, errorText, pointText, FIRST_TILT_RAD */
/* exported selectAt */
"use strict";

/** A link zooms in so far. More would lose the rest of the part, by which the reader knows the place. */
const LINK_ZOOM = 2.5;
/** A link tries these tilts until the place can be seen. From above, nothing that three axes cut is hidden. */
const LINK_TILTS_RAD = [FIRST_TILT_RAD, 0.6, 0.3, 0];
/** A face is a wall or a slope if its normal leans from the upright by more than this sine. */
const LEAST_SLOPE = 0.3;
/** A wall is seen from this far to one side, since square on it shows no depth. */
const ASIDE_RAD = 0.35;
const LEAST_SOURCE_UM = 0.05;

/** @param {number} number @param {string} text @param {number} digits */
function numbered(number, text, digits) {
  const label = document.createElement("span");
  label.className = "number";
  label.textContent = `${String(number).padStart(digits)} `;
  return [label, `${text}\n`];
}

/** @param {number} line */
function showText(line) {
  const text = data.lines[line];
  element("lines").hidden = !text;
  if (!text) return;
  element("original").replaceChildren(...numbered(line, text.original, 0));
  const lastLine = text.first_written_line + text.written_count - 1;
  const corrected = element("corrected");
  corrected.replaceChildren();
  for (const [index, written] of text.written.entries()) {
    corrected.append(...numbered(text.first_written_line + index, written, String(lastLine).length));
  }
  if (text.written_count > text.written.length) corrected.append(`and so on, to line ${lastLine}`);
}

/** @param {Causes | undefined} causes */
function causesText(causes) {
  if (!causes) return "";
  const parts = [];
  for (const [index, name] of data.source_names.entries()) {
    if (causes.sources_um[index] >= LEAST_SOURCE_UM) parts.push(`${name} ${errorText(causes.sources_um[index])}`);
  }
  if (causes.force_n > 0) parts.push(`cutting force ${causes.force_n} N`);
  return parts.length > 0 ? `Sources near here: ${parts.join(", ")}.` : "";
}

/** @param {number} line @param {Marker | undefined} marker @param {string} sentence @param {Causes} [causes] */
function select(line, marker, sentence, causes) {
  scene.selectedLine = line;
  scene.selected = marker;
  element("place").textContent = sentence;
  element("causes").textContent = causesText(causes);
  showText(line);
}

/** @param {number} um */
function faceErrorText(um) {
  if (mesh.isPath) return `${errorText(um)} off`;
  return um < 0 ? `${errorText(-um)} overcut` : `${errorText(um)} left`;
}

/** @param {Face} face */
function selectFace(face) {
  const atMm = centreOf(face.cornersMm);
  const errors = `${faceErrorText(face.errorUm.before)} without correction, ${faceErrorText(face.errorUm.after)} with it`;
  const sentence = `Line ${face.line}, at ${pointText(atMm)}: ${errors}.`;
  select(face.line, { line: face.line, atMm, face }, sentence, data.causes[face.spot]);
}

/** @param {WorstPlace} place */
function selectWorstPlace({ line, at_mm, error_um, causes }) {
  const errors = `up to ${errorText(error_um.before)} off without correction, ${errorText(error_um.after)} with it`;
  const marker = scene.worst?.line === line ? scene.worst : markerAt(line, at_mm);
  select(line, marker, `Line ${line}, at ${pointText(at_mm)}: ${errors}.`, causes);
}

/** Selects the cut face at a pixel of a view, or the nearest within reach. @param {View} view @param {{x: number, y: number}} at @param {number} reachPixels */
function selectAt(view, at, reachPixels) {
  let nearest;
  let nearestPixels = Infinity;
  for (let down = -reachPixels; down <= reachPixels; down++) {
    for (let right = -reachPixels; right <= reachPixels; right++) {
      const face = view.raster.seenAt({ x: at.x + right, y: at.y + down })?.face;
      if (face && face.line > 0 && Math.hypot(right, down) < nearestPixels) {
        nearest = face;
        nearestPixels = Math.hypot(right, down);
      }
    }
  }
  if (nearest) selectFace(nearest);
  else select(0, undefined, "No line of the program leaves a finished surface here.");
  draw();
}

/** Brings a marker to the middle of the views, from a side on which no material hides it. @param {Marker} marker */
function lookAt(marker) {
  camera.showWhole();
  camera.targetMm = marker.atMm;
  camera.zoom = LINK_ZOOM;
  const normal = marker.face?.normal;
  if (normal && !mesh.isPath && Math.hypot(normal.x, normal.y) > LEAST_SLOPE) {
    camera.turnRad = Math.atan2(-normal.x, -normal.y) - ASIDE_RAD;
  }
  for (const tiltRad of LINK_TILTS_RAD) {
    camera.tiltRad = tiltRad;
    views.after.fill(true);
    if (!views.after.locate(marker).isHidden) return;
  }
  camera.tiltRad = FIRST_TILT_RAD;
}

/** @param {number} line */
function followLink(line) {
  const place = data.worst_places.find((worst) => worst.line === line);
  const face = mesh.nearestFace(line, mesh.middleMm);
  if (place) selectWorstPlace(place);
  else if (face) selectFace(face);
  else select(line, undefined, `Line ${line} leaves no surface that the picture shows.`);
  if (scene.selected) lookAt(scene.selected);
  draw();
  // On a phone the views are stacked, and this one is next to the text.
  views.after.canvas.focus({ preventScroll: true });
  element("with-correction").scrollIntoView();
}

for (const link of document.querySelectorAll("a[data-line]")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    followLink(Number(link.getAttribute("data-line")));
  });
}

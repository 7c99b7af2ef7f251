// Where the reader looks from. Both views share the camera. Its lengths on the screen are in canvas pixels.
/* global mesh, vector, add, subtract, dot, clamp */
/* exported camera, CANVAS, FIRST_TILT_RAD */
"use strict";

const CANVAS = { width: 840, height: 720 };
const FIRST_TURN_RAD = -0.45;
const FIRST_TILT_RAD = 0.9;
/** The sphere around the part takes this share of the height. The rest is room for the magnified errors. */
const FILL_SHARE = 0.96;
const ZOOM = { least: 0.5, most: 200 };

class Camera {
  turnRad = FIRST_TURN_RAD;
  /** It is 0 from above, and a right angle from the side. */
  tiltRad = FIRST_TILT_RAD;
  /** At 1, the whole part is in view from any angle. */
  zoom = 1;
  /** The point in the middle of the view, which the part turns about. */
  targetMm = mesh.middleMm;

  showWhole(turnRad = FIRST_TURN_RAD, tiltRad = FIRST_TILT_RAD) {
    this.turnRad = turnRad;
    this.tiltRad = tiltRad;
    this.zoom = 1;
    this.targetMm = mesh.middleMm;
  }

  pixelsPerMm() {
    return (this.zoom * FILL_SHARE * CANVAS.height) / (2 * mesh.radiusMm);
  }

  /** The directions of the screen, in the part's coordinates. */
  axes() {
    const sinTurn = Math.sin(this.turnRad);
    const cosTurn = Math.cos(this.turnRad);
    const sinTilt = Math.sin(this.tiltRad);
    const cosTilt = Math.cos(this.tiltRad);
    return {
      right: vector(cosTurn, -sinTurn, 0),
      down: vector(-sinTurn * cosTilt, -cosTurn * cosTilt, -sinTilt),
      toReader: vector(-sinTurn * sinTilt, -cosTurn * sinTilt, cosTilt),
    };
  }

  /** @param {Vector} atMm */
  project(atMm) {
    const { right, down, toReader } = this.axes();
    const offsetMm = subtract(atMm, this.targetMm);
    return {
      x: CANVAS.width / 2 + this.pixelsPerMm() * dot(offsetMm, right),
      y: CANVAS.height / 2 + this.pixelsPerMm() * dot(offsetMm, down),
      nearnessMm: dot(offsetMm, toReader),
    };
  }

  /** @param {number} turnRad @param {number} tiltRad */
  turnBy(turnRad, tiltRad) {
    this.turnRad += turnRad;
    this.tiltRad = clamp(this.tiltRad + tiltRad, 0, Math.PI / 2);
  }

  /** Moves the picture. @param {number} rightPixels @param {number} downPixels */
  panBy(rightPixels, downPixels) {
    const { right, down } = this.axes();
    this.targetMm = add(this.targetMm, right, -rightPixels / this.pixelsPerMm());
    this.targetMm = add(this.targetMm, down, -downPixels / this.pixelsPerMm());
  }

  /** What lies at the pixel `about` stays there. @param {number} factor */
  zoomBy(factor, about = { x: CANVAS.width / 2, y: CANVAS.height / 2 }) {
    const rightPixels = about.x - CANVAS.width / 2;
    const downPixels = about.y - CANVAS.height / 2;
    this.panBy(-rightPixels, -downPixels);
    this.zoom = clamp(this.zoom * factor, ZOOM.least, ZOOM.most);
    this.panBy(rightPixels, downPixels);
  }
}

const camera = new Camera();

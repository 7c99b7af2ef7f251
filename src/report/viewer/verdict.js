// Judges a tolerance that the reader types. The page comes with the verdict for the tolerance of the command line.
/* global data, element, MM_PER_INCH */
"use strict";

const toleranceField = /** @type {HTMLInputElement} */ (element("tolerance"));

/** It must agree with `Evidence::judge`. @param {number} toleranceUm */
function outcomeFor(toleranceUm) {
  const { worst_um, least_held_um } = data.limits;
  if (!(toleranceUm >= 0)) return "none";
  if (worst_um.after > toleranceUm) return "misses";
  if (least_held_um === null || least_held_um > toleranceUm) return "unknown";
  return "holds";
}

toleranceField.addEventListener("input", () => {
  const toleranceUm = toleranceField.valueAsNumber * (data.inches ? 1000 * MM_PER_INCH : 1);
  const outcome = outcomeFor(toleranceUm);
  const needsNoCorrection = outcome === "holds" && data.limits.worst_um.before <= toleranceUm;
  element("verdict").className = outcome;
  element("verdict").textContent = data.limits.sentences[needsNoCorrection ? "holds_uncorrected" : outcome];
});
// Without a script the field is locked, since the verdict could not follow it.
toleranceField.disabled = false;

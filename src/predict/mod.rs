//! The error model, with one file for each physical effect. An error is actual minus commanded, of the tool on the work.

mod axis_tables;
mod backlash;
mod beam;
mod breakdown;
mod cut;
mod cutter;
mod forces;
mod frame;
mod frame_tables;
mod friction;
mod grid;
mod law;
mod learned;
mod margin;
mod model;
mod modes;
mod servo;
mod shell;
#[cfg(test)]
mod solid;
mod source;
mod squareness;
mod stability;
mod surface;
mod uncertainty;
mod workpiece;

pub use backlash::Pose;
pub use breakdown::{Breakdown, Effect};
pub use cut::{ACROSS_THE_BAND, Cut, CutState, Loaded, MeanForce, Prediction, Shaking};
pub use cutter::{Cutter, NO_END_MILL, unmodelled_um_per_n};
pub use forces::THINNEST_CHIP_MM;
pub use friction::Friction;
pub use law::coefficients;
pub use margin::{WallDeflection, wall_margin_mm};
pub use model::{ErrorModel, TouchedOff, Unevenness};
pub use servo::Loops;
pub use source::PositionError;
pub use uncertainty::{Uncertainty, VARIATION_PERCENT};
pub use workpiece::{CORNER_FACTOR, WorkCompliance, rigidity_n_mm};

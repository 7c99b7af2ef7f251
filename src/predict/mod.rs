//! One file per physical effect. An error is actual minus commanded, of the tool on the work.

mod beam;
mod cut;
mod cutter;
mod forces;
mod frame;
mod geometry;
mod grid;
mod law;
mod learned;
mod modes;
mod surface;

pub use cut::{Cut, Prediction};
pub use cutter::Cutter;
pub use geometry::{Field, Geometry};
pub use surface::across;

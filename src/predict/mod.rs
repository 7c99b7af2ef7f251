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
mod stability;
mod surface;

pub use cut::{ACROSS_THE_BAND, Cut, Prediction};
pub use cutter::Cutter;
pub use geometry::{Field, Geometry};
pub use law::coefficients;
pub use surface::across;

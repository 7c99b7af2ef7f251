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
mod servo;
mod stability;
mod surface;
mod timeline;

pub use cut::{ACROSS_THE_BAND, Cut, Loaded, Prediction};
pub use cutter::Cutter;
pub use frame::deflection_mm as frame_deflection_mm;
pub use geometry::{Field, Geometry};
pub use law::coefficients;
pub use servo::Loops;
pub use surface::across;
pub use timeline::{Moment, Timeline};

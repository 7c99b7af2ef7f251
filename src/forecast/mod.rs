//! What the finished part will measure, with and without correction.

mod air_cut;
mod budget;
mod faces;
mod forecaster;
mod machining;
mod surfaces;
mod unmodelled;
mod walls;

pub use budget::{Forecast, Peaks, Spot};
pub use faces::Face;
pub use forecaster::Forecaster;
pub use unmodelled::ThinWall;
pub use walls::machined;

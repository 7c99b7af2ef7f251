//! From a filled sheet to model values, with their uncertainties.

mod compliance;
mod forces;
mod frf;
mod holes;
mod ladder;
mod least_squares;
mod modes;
mod network;
mod part;
mod training;
mod walls;

pub use compliance::{push, walls};
pub use forces::{power, slots};
pub use frf::Quantity;
pub use holes::{Plate, holes};
pub use ladder::ladder;
pub use modes::modes;
pub use network::network;
pub use part::part;

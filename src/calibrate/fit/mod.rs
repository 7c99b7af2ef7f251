//! From a filled sheet to model values, with their uncertainties.

mod circle;
mod compliance;
mod forces;
mod frf;
mod holes;
mod ladder;
mod least_squares;
mod modes;
mod network;
mod outliers;
mod part;
mod sizes;
mod trace;
mod training;
mod walls;

pub use circle::Circle;
pub use compliance::{push, walls};
pub use forces::{power, slots};
pub use frf::Quantity;
pub use holes::{Plate, holes};
pub use ladder::ladder;
pub use modes::modes;
pub use network::network;
pub use part::part;
pub use sizes::{
    CutProgram, Files, FoundSizes, KEY_COLUMNS, LastPassFit, LastPassPrior, Measured, Method, Reading as SizeReading,
    Readings, SizesFit, WALL_COLUMNS, is_added_row, join_walls, row_ends_mm, sizes, with_points,
};
pub use trace::{Reading, read as read_trace};

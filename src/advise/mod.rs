//! What a machinist could change to avoid an error: the spindle speed, or a remedy for its cause.

mod choice;
mod lobes;
mod remedy;
mod time_domain;

pub use choice::{SpeedTrial, better_speed};
pub use lobes::{Row, recommend, stated_cut, sweep};
pub use remedy::{Advice, Remedy};

//! The cut and the machine in the time domain.

mod milling;

pub use milling::{Outcome, Pass};

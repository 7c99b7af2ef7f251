//! Removes material, and answers where the cutter is engaged.

mod blank;
mod cell;
mod engagement;
mod export;
mod gauge;
mod mesh;
mod nearby;
mod probe;
mod profile;
mod skin;
mod stack;
mod sweep;
mod trail;
mod workpiece;

pub use blank::Blank;
pub use engagement::{Band, Engagement, SMALL_TURN_RAD, Surface};
pub use probe::{Place, Probe, RECUT_MM, own_path_mm};
pub use profile::{EdgePoint, Profile};
pub use skin::Polygon;
pub use trail::{CHORD_MM, Trail};
pub use workpiece::{Workpiece, check_size, longest_sweep_mm};

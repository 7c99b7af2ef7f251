//! Test programs for the user's dialect, tool and stock, each with a sheet to fill in.

mod circle;
mod holes;
mod program;
mod sizes;
mod walls;

pub use circle::circle;
pub use holes::holes;
pub use program::{Bench, end, modes, remarks};
pub use sizes::{is_coupon, sizes};
pub use walls::{ladder, walls};

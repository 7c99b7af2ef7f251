//! The part as CAM programmed it: what a perfect machine would leave of the stock, and where that is in doubt.
//! The corrector, the simulator and the inspection all start from it.

mod cut_stock;
mod doubts;
mod focus;
mod last_passes;
mod removal;
mod stated;
mod sweep_count;

pub use cut_stock::Programmed;
pub use doubts::{Doubts, StockLoss, THICKEST_CHIP_SHARE, is_duty};
pub use focus::Focus;
pub use last_passes::LastPasses;
pub use removal::{Removal, Removed, UncutStock, sweep_block};
pub use stated::{StatedPass, undersize_mm};
pub use sweep_count::SweepCount;

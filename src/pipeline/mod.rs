//! Joins the stages, from a reader to a writer. `correction.rs` has their order.

mod completion;
mod correction;
mod earlier;
mod header;
mod map_edges;
mod notes;
mod overlap;
mod planning;
mod prepared;
mod read;
mod remedies;
mod removal;
mod reporter;
mod run;
mod simulation;
mod sizes;
mod speeds;
mod stock;
mod survey;

pub use notes::contours_at;
pub use prepared::{Prepared, open, store};
pub use run::{Extras, predict, run};
pub use simulation::{Moment, Simulation};
pub use speeds::{heaviest, trial};
pub use survey::{Missing, Survey};

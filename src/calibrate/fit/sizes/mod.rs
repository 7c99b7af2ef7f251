//! From sizes on any part: the frame's compliance, the shape of the force law, the tools' real diameters, and the
//! backlash and friction of X and Y.
//!
//! The program is cut on the modelled machine, and the values are moved until its walls measure as the real ones do.
//! What the files already hold enters as further measurements, so a sheet that shows little changes little.

mod found;
mod last_pass;
mod model;
mod readings;
mod regression;
mod report;
mod search;
mod table;
mod unknowns;
mod walls;

pub use last_pass::{LastPassFit, Measured, Prior as LastPassPrior};
pub use readings::{Method, Reading, Readings, WALL_COLUMNS, is_added_row, row_ends_mm, with_points};
pub use report::SizesFit;
pub use table::FoundSizes;
pub use unknowns::Files;
pub use walls::join_walls;

use crate::calibrate::findings::hash_of;
use crate::calibrate::sheet::Sheet;
use crate::error::Result;
use crate::limits;
use crate::motion::PathBlock;
use crate::progress::Progress;
use found::Found;
use model::{Machined, SizeModel};
use search::Search;

/// A sheet of sizes has a column with one of these names.
pub const KEY_COLUMNS: [&str; 3] = ["from_x", "nominal", "actual"];

/// What the fit needs of the program that has cut the part.
pub struct CutProgram<'a> {
    /// Those that cut the walls.
    pub tools: &'a [u32],
    pub is_coupon: bool,
    pub found_sizes: &'a dyn Fn() -> Result<FoundSizes>,
    pub blocks: &'a [PathBlock],
    pub machined: Machined<'a>,
}

pub fn sizes(bytes: &[u8], files: Files, program: CutProgram, progress: Progress) -> Result<SizesFit> {
    let sheet = Sheet::read(bytes, &KEY_COLUMNS, &limits::CUT_ROWS)?;
    let readings = Readings::read(&sheet, program.found_sizes)?;
    let model = SizeModel::new(files, program.tools, &readings.sizes, program.blocks, program.machined);
    let mut search = Search::new(model, progress);
    let trials = search.run()?;
    let found = Found::new(search, &trials)?;
    SizesFit::new(files, &readings, &found, hash_of(bytes), program.is_coupon)
}

//! The stock after the whole program.

use super::doubts::Doubts;
use crate::part::Part;
use crate::stock::Workpiece;

/// What CAM's tools would leave, and which of its walls are the part's.
#[derive(Debug)]
pub struct Programmed {
    pub workpiece: Workpiece,
    pub part: Part,
    pub doubts: Doubts,
    /// How far earlier programs have taken the tool.
    pub start_mm: f64,
}

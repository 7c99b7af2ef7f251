//! The state that the correction of each kind of block shares.

use super::conditions::Conditions;
use super::drives::Drives;
use super::guard::Guard;
use super::levels::Levels;
use crate::path::{Segment, Vec3};
use crate::predict::{Breakdown, Effect};
use crate::warning::Warnings;

pub const UNSETTLED: &str =
    "the side of the backlash is not known here, so the tool may be half of it off; position with a rapid first";

/// What the correction of one move reads and changes.
pub struct Context<'a, 'b> {
    pub conditions: &'b Conditions<'a>,
    pub pieces: &'b mut Vec<Segment>,
    pub split_ts: &'b mut Vec<f64>,
    pub drives: &'b mut Drives,
    pub levels: &'b mut Levels,
    pub guard: &'b mut Guard,
    pub warnings: &'b mut Warnings,
    pub largest: &'b mut Breakdown,
}

impl Context<'_, '_> {
    #[inline]
    pub fn note_errors(&mut self, geometry_mm: Vec3, backlash_mm: Vec3) {
        self.largest.note(Effect::Geometry, geometry_mm.norm());
        self.largest.note(Effect::Backlash, backlash_mm.max());
    }
}

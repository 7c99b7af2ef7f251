//! Chooses the cuts that are checked, and parts long ones.

use std::ops::Range;

use crate::motion::PathBlock;
use crate::path::{Interval, Vec3};
use crate::plan::{Planned, Sampler};
use crate::stock::Profile;

/// A shift under this many tolerances cannot be wrong by enough to be worth a line.
const LEAST_SHIFT_TOLERANCES: f64 = 10.0;
/// A long cut is parted after this many blocks and this length, so that a second round costs little.
const BLOCKS_IN_A_SECTION: usize = 48;
const SECTION_MM: f64 = 40.0;
/// The simulated tool starts and stops at the ends of a section. Within this length it reaches its speed and deflection.
pub const SETTLING_MM: f64 = 5.0;

/// Feed moves that are simulated together.
#[derive(Debug, Clone)]
pub struct Section {
    pub blocks: Range<usize>,
    /// The part of the path whose shift may change.
    pub free_mm: Interval,
}

impl Section {
    /// It is checked just before this block is corrected.
    pub fn first_block(&self) -> usize {
        self.blocks.start
    }
}

/// In order. Those of one cut overlap, so that each place lies well inside one of them.
pub fn sections(sampler: &Sampler, planned: &Planned) -> Vec<Section> {
    let mut sections: Vec<Section> = Vec::new();
    if !sampler.model.job.models_the_cut() {
        return sections;
    }
    for cut in cuts(planned) {
        let mut first = cut.start;
        while first < cut.end {
            let own = first..section_end(&planned.blocks, first, cut.end);
            first = own.end;
            if !own.clone().any(|index| is_worth_checking(sampler, planned, index)) {
                continue;
            }
            let earliest = sections.last().map_or(0, |last| last.first_block() + 1);
            sections.push(with_leads(sampler, planned, own, &cut, earliest));
        }
    }
    sections
}

/// The runs of blocks whose shift may be bent.
fn cuts(planned: &Planned) -> Vec<Range<usize>> {
    let mut cuts: Vec<Range<usize>> = Vec::new();
    let mut last: Option<&PathBlock> = None;
    for (index, (block, plan)) in planned.blocks.iter().zip(&planned.cuts).enumerate() {
        if block.is_passed_over() {
            continue;
        }
        let goes_on = last.is_some_and(|last| last.feeds_into(block));
        last = plan.cut.target.is_some().then_some(block);
        match cuts.last_mut() {
            _ if last.is_none() => {}
            Some(cut) if goes_on => cut.end = index + 1,
            _ => cuts.push(index..index + 1),
        }
    }
    cuts
}

fn section_end(blocks: &[PathBlock], first: usize, cut_end: usize) -> usize {
    let is_far = |index: &usize| blocks[*index].travelled_mm.start - blocks[first].travelled_mm.start >= SECTION_MM;
    (first + BLOCKS_IN_A_SECTION..cut_end).find(is_far).unwrap_or(cut_end)
}

/// Whether a block finishes a surface with a large shift against the deflection.
fn is_worth_checking(sampler: &Sampler, planned: &Planned, index: usize) -> bool {
    let (block, cut) = (&planned.blocks[index], &planned.cuts[index].cut);
    let (Some(target), Some(mv)) = (&cut.target, block.as_move()) else { return false };
    let least_mm = LEAST_SHIFT_TOLERANCES * 1e-3 * sampler.model.machine.tolerance_um;
    let is_large = cut.shift.knots().iter().any(|knot| {
        let size_shift_mm = target.size_shift.as_ref().map_or(Vec3::zeros(), |shift| shift.at(knot.t));
        cut.on_finished_axes(knot.shift_mm - size_shift_mm).norm() >= least_mm
    });
    // A ball's cut changes slowly, and part of its miss runs along the surface and marks nothing. Its plan stands.
    let matters = |tool: Profile| !tool.is_ball() && sampler.focus.meets(&tool, block);
    is_large && sampler.model.profile(&mv.setting).is_some_and(matters)
}

/// Adds the blocks of the same `cut` that lead into `own` and out of it. It begins no sooner than `earliest`.
fn with_leads(sampler: &Sampler, planned: &Planned, own: Range<usize>, cut: &Range<usize>, earliest: usize) -> Section {
    let blocks = &planned.blocks;
    let span_mm = |range: &Range<usize>| {
        Interval::new(blocks[range.start].travelled_mm.start, blocks[range.end - 1].travelled_mm.end)
    };
    let wanted_mm = span_mm(&own).widened(2.0 * SETTLING_MM);
    let mut all = own;
    while all.start > cut.start.max(earliest) && span_mm(&all).start > wanted_mm.start {
        all.start -= 1;
    }
    while all.end < cut.end && span_mm(&all).end < wanted_mm.end {
        all.end += 1;
    }
    // A cut may also go on in another batch, and then has a shift at the end of this one.
    let starts_inside = all.start > cut.start || (all.start == 0 && planned.cuts[0].cut.shift.at(0.0) != Vec3::zeros());
    let ends_inside = all.end < cut.end || planned.cuts[all.end - 1].cut.shift.at(1.0) != Vec3::zeros();
    let mut free_mm = span_mm(&all);
    // A job that states its cut does not say where the material begins and ends.
    let is_stated = sampler.workpiece.is_none();
    if starts_inside || is_stated {
        free_mm.start += SETTLING_MM;
    }
    if ends_inside || is_stated {
        free_mm.end -= SETTLING_MM;
    }
    Section { blocks: all, free_mm }
}

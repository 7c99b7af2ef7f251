//! Keeps a tool off the walls as it goes straight down or up beside them, if it is over size or its slides may have been
//! thrown across their backlash. Any other stays within CAM's tool anyway.

use smallvec::smallvec;

use super::cut_block::CutBlock;
use super::sample_point::SamplePoint;
use super::sampler::Sampler;
use super::shift::{Knot, Shift, jump_t};
use super::sizing::SizedTool;
use super::statistics::Statistics;
use crate::interpret::Move;
use crate::motion::is_steep;
use crate::path::{Vec3, X, Y};

/// A plunge on loose slides keeps this share of their backlash off the walls. It then stays clear even if the real backlash
/// is half as large again.
const CLEARANCE_SHARE: f64 = 0.25;
/// A step of fewer tolerances than this would be spread over the whole plunge, and come too late for the top of the wall.
const LEAST_CLEARANCE_TOLERANCES: f64 = 1.5;

fn is_oversize(sampler: &Sampler, mv: &Move) -> bool {
    let tool = SizedTool::of(sampler.model, mv);
    tool.is_some_and(|tool| tool.undersize_mm < 0.0) && sampler.programmed.is_some() && mv.comp.is_none()
}

/// The shift of the first of `blocks`, if it is a rapid to a place at which the tool then goes down beside a wall. It
/// moves aside there, since a vertical rapid cannot.
pub fn approach_shift(sampler: &Sampler, blocks: &[CutBlock]) -> Option<Shift> {
    let rapid = blocks[0].block.as_move().filter(|mv| mv.is_rapid() && (mv.named[X] || mv.named[Y]) && !mv.optional)?;
    if !is_oversize(sampler, rapid) || rapid.path.is_vertical() && rapid.is_certain() {
        return None;
    }
    let mut lowest: Option<SamplePoint> = None;
    for later in blocks[1..].iter().filter(|later| !later.block.is_passed_over()) {
        let Some(mv) = later.block.as_move().filter(|mv| mv.path.is_vertical() && mv.comp.is_none()) else { break };
        let is_known = mv.is_certain() && later.facts.is_on_stock && mv.setting.tool == rapid.setting.tool;
        if let Some(end) = SamplePoint::new(sampler.model, later, 1.0).filter(|end| is_known && end.heading.z < 0.0)
            && lowest.is_none_or(|lowest| end.at_mm.z < lowest.at_mm.z)
        {
            lowest = Some(end);
        }
    }
    Some(Shift::even(Vec3::zeros(), sampler.sizing(&lowest?).shift_mm))
}

/// The shift of a vertical move, or of a ramp too steep for its cut to be modelled, that starts at `from_mm`.
/// It changes at the top.
pub fn vertical_shift(
    sampler: &Sampler,
    block: &CutBlock,
    from_mm: Vec3,
    statistics: &mut Statistics,
) -> Option<Shift> {
    let is_plunge =
        |mv: &&Move| mv.path.is_vertical() || (!mv.is_rapid() && mv.path.heading(0.5).is_some_and(is_steep));
    let mv = block.block.as_move().filter(is_plunge)?;
    let loose_mm = off_walls_for_loose_slides_mm(sampler, block);
    if !is_oversize(sampler, mv) && loose_mm.is_none() {
        return None;
    }
    if mv.is_rapid() {
        return Some(Shift::even(from_mm, from_mm));
    }
    let end = SamplePoint::new(sampler.model, block, 1.0).filter(|_| mv.is_certain() && block.facts.is_on_stock)?;
    let (sizing, jump_t) = (sampler.sizing(&end), jump_t(mv.path.length_mm()));
    let shift_mm = loose_mm.unwrap_or(sizing.shift_mm);
    let jump = if end.heading.z > 0.0 {
        Knot::new(1.0 - jump_t, from_mm)
    } else {
        statistics.note_misfit(sampler, &end, &sizing);
        Knot::new(jump_t, shift_mm)
    };
    Some(Shift::new(smallvec![Knot::new(0.0, from_mm), jump, Knot::new(1.0, shift_mm)]))
}

/// As a rapid stops, the head's mass may throw a loose slide on across its backlash, and so into the wall that the tool is
/// to go down beside. A step away from that wall takes the backlash up again from the safe side.
fn off_walls_for_loose_slides_mm(sampler: &Sampler, block: &CutBlock) -> Option<Vec3> {
    let (model, programmed) = (sampler.model, sampler.programmed?);
    let is_plain = |mv: &&Move| mv.path.is_vertical() && mv.is_certain() && mv.comp.is_none();
    let mv = block.block.as_traced_feed().filter(is_plain).filter(|_| block.facts.is_on_stock)?;
    let backlash_mm = model.friction?.thrown_backlash_mm(model.machine)?;
    let end = SamplePoint::new(model, block, 1.0).filter(|end| end.heading.z < 0.0)?;
    let tolerance_mm = model.machine.largest_step_mm().max(1e-3 * model.machine.tolerance_um);
    let clearance_mm = (CLEARANCE_SHARE * backlash_mm).max(LEAST_CLEARANCE_TOLERANCES * tolerance_mm);
    let tool = SizedTool::clearing(model, mv, clearance_mm)?;
    let shift_mm = tool.among_walls(programmed, &end.place(&tool.programmed)).shift_mm;
    (shift_mm != Vec3::zeros()).then_some(shift_mm)
}

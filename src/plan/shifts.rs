//! Gives each move its shift: minus the whole deflection, at the speed that the tool has there. The tool then stays on
//! the programmed path.
//!
//! At a corner the force turns at once, so the shift jumps there. It jumps back to zero where the cut ends,
//! before the spring can relax into the wall.

use std::ops::Range;

use super::cut_block::CutBlock;
use super::offset_shift;
use super::plunges::{approach_shift, vertical_shift};
use super::sampler::{Finishes, Sampler};
use super::shift::{Knot, Knots, Shift, jump_t};
use super::sizing::SizedTool;
use super::statistics::Statistics;
use super::stops::lengthen_first_line;
use super::stretch::{Sample, Stretch};
use crate::path::Vec3;

/// What the cut asks of one block.
#[derive(Debug, Clone, Default)]
pub struct CutShift {
    /// On top of the machine's own errors.
    pub shift: Shift,
    /// How far the cut pushes each slide across its backlash, from -1 to 1. `None` if it pushes none.
    pub pushed: Option<Box<Shift>>,
    /// The axes along which whatever the move leaves is cut again.
    pub roughing: [bool; 3],
    /// It is there if the cut is modelled and not in doubt, and the shift may be bent freely.
    pub target: Option<Target>,
}

impl CutShift {
    /// The part of `error_mm` that stays on the part.
    pub fn on_finished_axes(&self, error_mm: Vec3) -> Vec3 {
        Vec3::from_fn(|axis, _| if self.roughing[axis] { 0.0 } else { error_mm[axis] })
    }
}

/// What a shift is meant to do.
#[derive(Debug, Clone, Default)]
pub struct Target {
    /// How far from the programmed path the tool is to run, for its size. `None` is on it.
    pub size_shift: Option<Box<Shift>>,
    /// How close two knots may lie at full speed.
    pub least_gap_mm: f64,
}

/// Joins the shifts of one block to those of the next.
pub struct Shifts<'a> {
    pub sampler: &'a Sampler<'a>,
    /// Where the last block has ended: the whole shift, and the part of it that the tool's size asks for.
    shift_mm: Vec3,
    size_shift_mm: Vec3,
    /// How far the last stretch has stopped short of the wall that the next one cuts.
    stopped_short_mm: Vec3,
}

/// One move of a stretch.
struct Cutting<'a> {
    stretch: &'a Stretch<'a>,
    index: usize,
    /// The samples along it.
    around: Range<usize>,
    /// The stretch that goes on after this move.
    next: Option<&'a Stretch<'a>>,
}

impl<'a> Shifts<'a> {
    pub fn new(sampler: &'a Sampler<'a>) -> Self {
        Self { sampler, shift_mm: Vec3::zeros(), size_shift_mm: Vec3::zeros(), stopped_short_mm: Vec3::zeros() }
    }

    /// For the first `count` of `blocks`, whose cutting moves are those of `stretches`.
    pub fn shifts(
        &mut self,
        blocks: &[CutBlock],
        count: usize,
        stretches: &mut [Stretch],
        statistics: &mut Statistics,
    ) -> Vec<CutShift> {
        let mut follows_a_cut = self.shift_mm != Vec3::zeros();
        for stretch in stretches.iter_mut() {
            stretch.stay_short(self.stopped_short_mm);
            self.stopped_short_mm = stretch.stopping_short_of_next_mm();
            lengthen_first_line(self.sampler, stretch);
            offset_shift::ease(stretch, follows_a_cut);
            follows_a_cut = !stretch.ends_run;
        }
        let mut results = Vec::with_capacity(count);
        let (mut stretch, mut index, mut first_sample) = (0, 0, 0);
        for (order, block) in blocks[..count].iter().enumerate() {
            let mut result = if block.cuts() && !block.block.is_passed_over() {
                let own = &stretches[stretch];
                let is_last = index + 1 == own.moves.len();
                let next = stretches.get(stretch + 1).filter(|_| is_last && !own.ends_run);
                let cutting = Cutting { stretch: own, index, around: own.around(index, first_sample), next };
                (stretch, index, first_sample) =
                    if is_last { (stretch + 1, 0, 0) } else { (stretch, index + 1, cutting.around.start) };
                self.of_cut(&cutting)
            } else {
                CutShift { shift: self.of_other(&blocks[order..], statistics), ..CutShift::default() }
            };
            let tool = block.block.as_move().and_then(|mv| self.sampler.model.job.tool(mv.setting.tool?));
            if tool.is_some_and(|tool| tool.roughing) {
                result.roughing = [true; 3];
            }
            results.push(result);
        }
        results
    }

    /// Of the first of `blocks`, whose cut is not modelled.
    fn of_other(&mut self, blocks: &[CutBlock], statistics: &mut Statistics) -> Shift {
        let block = blocks[0].block;
        if block.travel().is_none() {
            return Shift::default();
        }
        if block.is_passed_over() {
            return Shift::even(self.shift_mm, self.shift_mm);
        }
        let shift = approach_shift(self.sampler, blocks)
            .or_else(|| vertical_shift(self.sampler, &blocks[0], self.shift_mm, statistics))
            .unwrap_or_default();
        (self.shift_mm, self.size_shift_mm) = (shift.at(1.0), shift.at(1.0));
        shift
    }

    fn of_cut(&mut self, cutting: &Cutting) -> CutShift {
        let (stretch, block) = (cutting.stretch, cutting.block());
        let roughing = roughing(&stretch.samples[cutting.around.clone()]);
        let mut knots = stretch.knots(cutting.index, &cutting.around, |sample| sample.local_mm);
        let mut target = None;
        if block.mv().comp.is_some() {
            let end_mm = cutting.offset_end_mm(knots[knots.len() - 1].shift_mm);
            knots = offset_shift::on_programmed(block.block, &knots, self.shift_mm, end_mm);
        } else {
            let tool = SizedTool::of(self.sampler.model, block.mv());
            cutting.join(&mut knots, self.shift_mm, tool);
            let size_shift = tool.map(|_| {
                let mut knots = stretch.knots(cutting.index, &cutting.around, |sample| sample.local_size_mm());
                cutting.join(&mut knots, self.size_shift_mm, tool);
                Box::new(Shift::new(knots))
            });
            self.size_shift_mm = size_shift.as_ref().map_or(Vec3::zeros(), |shift| shift.at(1.0));
            let top_mm_per_s = block.speeds.map_or(0.0, |speeds| speeds.fastest.top_mm_per_s);
            target =
                (!stretch.is_dropped).then(|| Target { size_shift, least_gap_mm: block.least_gap_mm(top_mm_per_s) });
        }
        self.shift_mm = knots[knots.len() - 1].shift_mm;
        let may_push = self.sampler.model.friction.is_some() && target.is_some();
        let pushed = may_push.then(|| Box::new(stretch.pushed(cutting.index, &cutting.around, &knots)));
        CutShift { shift: Shift::new(knots), pushed, roughing, target }
    }
}

impl Cutting<'_> {
    fn block(&self) -> &CutBlock<'_> {
        &self.stretch.moves[self.index]
    }

    fn ends_run(&self) -> bool {
        self.stretch.ends_run && self.index + 1 == self.stretch.moves.len()
    }

    /// The next stretch, if the controller offsets it.
    fn next_offset(&self) -> Option<&Stretch<'_>> {
        self.next.filter(|next| next.moves[0].mv().comp.is_some())
    }

    /// Where a move under G41 or G42 ends, if its own last sample asks for `own_mm`.
    fn offset_end_mm(&self, own_mm: Vec3) -> Vec3 {
        match self.next_offset() {
            _ if self.ends_run() => Vec3::zeros(),
            Some(next) => {
                offset_shift::corner_mm(self.block().block, own_mm, next.moves[0].block, next.first_shift_mm())
                    .unwrap_or_default()
            }
            None => own_mm,
        }
    }

    /// Makes the knots start at `from_mm`, and end at rest where no such cut goes on.
    fn join(&self, knots: &mut Knots, from_mm: Vec3, tool: Option<SizedTool>) {
        let jump_t = jump_t(self.block().block.travelled_mm.length());
        let starts_at_corner = self.index == 0 && self.stretch.samples.len() > 1;
        if starts_at_corner && jump_t < knots[1].t {
            knots[0].t = jump_t;
            knots.insert(0, Knot::new(0.0, from_mm));
        } else {
            knots[0].shift_mm = from_mm;
        }
        if self.ends_run() || self.next_offset().is_some() {
            let mut rest_mm = Vec3::zeros();
            if let Some(last) = self.stretch.samples.last().filter(|_| self.ends_run()) {
                // A tool that is over size cannot go back to the programmed path.
                let is_oversize = tool.is_some_and(|tool| tool.undersize_mm < 0.0);
                rest_mm = f64::from(is_oversize) * last.cut.sizing.shift_mm + last.cut.stopping_short_mm;
            }
            let last = knots.len() - 1;
            knots[last].t = (1.0 - jump_t).max(knots[last - 1].t);
            knots.push(Knot::new(1.0, rest_mm));
        }
    }
}

/// The axes along which all that some samples leave is cut again. A move in air keeps to the finer tolerance.
fn roughing(samples: &[Sample]) -> [bool; 3] {
    let mut any: Option<Finishes> = None;
    for finishes in samples.iter().filter_map(|sample| sample.cut.finishes) {
        let any = any.get_or_insert_default();
        any.sideways |= finishes.sideways;
        any.upward |= finishes.upward;
    }
    any.map_or([false; 3], |any| [!any.sideways, !any.sideways, !any.upward])
}

//! Corrects a section with the shifts that are to be tried, simulates what would be written, and says where it misses.

use std::sync::Arc;

use super::sections::{SETTLING_MM, Section};
use crate::compensate::Compensator;
use crate::emit::Rewrite;
use crate::error::Result;
use crate::interpret::{PathMode, Setting};
use crate::motion::{Leg, Nearest, Origin, Pace, PathBlock, Reference, ToolMove, ToolMoves};
use crate::path::{Interval, Segment, Vec3};
use crate::plan::{CutPlan, Plan, Planned, Sampler, Shift};
use crate::predict::Uncertainty;
use crate::programmed::Focus;
use crate::simulate::{Mode, Options, ProgrammedStock, Simulator, StepSizes, TracePoint};
use crate::stock::{CHORD_MM, Workpiece};

const STEPS: StepSizes = StepSizes { shortest_mm: 0.04, longest_mm: 1.0 };
/// In a corner the simulator is good to about this, so it does not chase material that is thinner.
const MOST_REMAINING_MM: f64 = 0.008;
/// A shorter cut is always simulated whole.
const LONG_CUT_MM: f64 = 200.0;
/// A focus reaches further than this to each side of a point, whatever the tool.
const FOCUS_PITCH_MM: f64 = 1.5;

/// How far the simulated tool is off its target at one moment.
#[derive(Debug, Clone, Copy)]
pub struct Miss {
    /// Where the command is then, along the programmed path. It is the command that can be moved.
    pub travelled_mm: f64,
    /// Of the target path, where it is nearest.
    pub heading: Vec3,
    /// As far as it cuts into the finished part, or leaves more on a wall than it may.
    pub error_mm: Vec3,
}

pub struct Trial<'a> {
    sampler: &'a Sampler<'a>,
    compensator: &'a Compensator<'a>,
    planned: &'a Planned,
    first_block: usize,
    pub blocks: &'a [PathBlock],
    pub plans: &'a [CutPlan],
    /// Of the section's tool.
    uncertainty: Uncertainty,
    programmed_path: Reference,
    /// Where the tool is to run: on the programmed path, or beside it for the tool's size.
    target_path: Reference,
}

/// A machine at one end of what is not known of it, in shares of what its model gives.
#[derive(Clone, Copy, PartialEq)]
struct Extreme {
    deflection_share: f64,
    friction_share: f64,
}

const EXACT: Extreme = Extreme { deflection_share: 1.0, friction_share: 1.0 };

/// A line that the trial has written.
struct WrittenPiece {
    path: Segment,
    /// The part of the programmed path that it stands for.
    travelled_mm: Interval,
}

impl<'a> Trial<'a> {
    /// The `compensator` is about to correct the section's first block.
    pub fn new(
        sampler: &'a Sampler<'a>,
        compensator: &'a Compensator<'a>,
        planned: &'a Planned,
        section: &Section,
    ) -> Self {
        let (blocks, plans) = (&planned.blocks[section.blocks.clone()], &planned.cuts[section.blocks.clone()]);
        let sized_path = |index: usize| {
            let (path, shift) = (blocks[index].path()?, plans[index].cut.target.as_ref()?.size_shift.as_ref()?);
            let chords = path.chords(CHORD_MM / 2.0);
            let mut ts: Vec<f64> = (0..=chords).map(|chord| f64::from(chord) / f64::from(chords)).collect();
            ts.extend(shift.knots_between(0.0, 1.0));
            ts.sort_by(f64::total_cmp);
            Some(ts.into_iter().map(|t| (t, path.point(t) + shift.at(t))).collect())
        };
        Self {
            sampler,
            compensator,
            planned,
            first_block: section.first_block(),
            blocks,
            plans,
            uncertainty: sampler.model.uncertainty(blocks.iter().find_map(|block| block.as_move()?.setting.tool)),
            programmed_path: Reference::new(blocks),
            target_path: Reference::bent(blocks, sized_path),
        }
    }

    /// In the order of the path. `shifts` has one for each block.
    pub fn misses(&self, shifts: &[Shift]) -> Result<Vec<Miss>> {
        self.misses_within(shifts, self.sampler.focus)
    }

    /// A machine that gives less than planned overcuts a wall. One that gives more is wound up, and that carries the tool
    /// into the next wall at a corner. So what is uncertain is tried at both ends.
    fn misses_within(&self, shifts: &[Shift], focus: Focus) -> Result<Vec<Miss>> {
        let (moves, pieces) = self.write(shifts)?;
        let shares = self.uncertainty.shares_for_margin();
        let frictions = self.sampler.model.friction.map_or(Interval::new(1.0, 1.0), |friction| friction.shares());
        let stiffest = Extreme { deflection_share: shares.start, friction_share: frictions.end };
        let loosest = Extreme { deflection_share: shares.end, friction_share: frictions.start };
        if loosest == stiffest {
            return self.simulate(&moves, &pieces, stiffest, focus);
        }
        let (on_stiffest, on_loosest) = rayon::join(
            || self.simulate(&moves, &pieces, stiffest, focus),
            || self.simulate(&moves, &pieces, loosest, focus),
        );
        let mut misses = [on_stiffest?, on_loosest?].concat();
        misses.sort_by(|a, b| a.travelled_mm.total_cmp(&b.travelled_mm));
        Ok(misses)
    }

    /// The same, but true only near these spans of the path. On a long cut, that saves most of the time.
    pub fn misses_near(&self, shifts: &[Shift], spans_mm: &[Interval]) -> Result<Vec<Miss>> {
        let length_mm: f64 = self.blocks.iter().map(|block| block.travelled_mm.length()).sum();
        if length_mm < LONG_CUT_MM || !self.sampler.focus.is_whole_part() {
            return self.misses(shifts);
        }
        let mut points_mm = Vec::new();
        for block in self.blocks {
            let Some((mv, path)) = block.as_move().zip(block.path()) else { continue };
            for span_mm in spans_mm.iter().map(|span_mm| span_mm.widened(SETTLING_MM)) {
                let (start_mm, end_mm) =
                    (span_mm.start.max(block.travelled_mm.start), span_mm.end.min(block.travelled_mm.end));
                let count = ((end_mm - start_mm) / FOCUS_PITCH_MM).ceil() as u32;
                for index in 0..count {
                    let travelled_mm = start_mm + FOCUS_PITCH_MM * f64::from(index);
                    points_mm.push(mv.setting.to_work(path.point(block.travelled_mm.share_of(travelled_mm))));
                }
            }
        }
        self.misses_within(shifts, Focus::on(&points_mm))
    }

    fn simulate(
        &self,
        moves: &[ToolMove],
        pieces: &[WrittenPiece],
        extreme: Extreme,
        focus: Focus,
    ) -> Result<Vec<Miss>> {
        let Extreme { deflection_share, friction_share } = extreme;
        let (sampler, model) = (self.sampler, self.sampler.model);
        let options = Options {
            pace: if model.machine.states_accelerations() { Pace::Fastest } else { Pace::Slowest },
            deflection_share,
            friction_share,
            aim: model.job.aim,
            // What the position loops lose is corrected on its own, and a shift cannot sharpen a corner that they round.
            has_ideal_drives: true,
            first_backlash_sides: self.compensator.backlash_sides(),
            focus,
            doubts: sampler.programmed.map(|programmed| &programmed.doubts),
            ..Options::new(Mode::Steady, STEPS)
        };
        let mut stock = ProgrammedStock::stated(model, self.blocks, &self.programmed_path);
        if let (Some(workpiece), Some(programmed)) = (sampler.workpiece, sampler.programmed) {
            stock = stock.with_workpiece(workpiece, &programmed.part);
        }
        let (mut follower, mut misses, mut inward) = (self.target_path.follower(), Vec::new(), Vec3::zeros());
        let mut is_on_thin_wall = false;
        Simulator::new(model, options).run(moves, false, &mut stock, &mut |point: &TracePoint| {
            let Some(nearest) = follower.find(point.tip_mm, point.origin.block, point.lag_mm()) else { return };
            if point.load.is_cutting {
                (inward, is_on_thin_wall) = (point.load.inward, point.load.work_mm > MOST_REMAINING_MM / 2.0);
            }
            let piece = &pieces[point.origin.line as usize];
            let share = piece.path.nearest(point.commanded_mm, 0.5, Interval::UNIT.ends());
            let mut error_mm = self.miss_mm(&nearest, inward, extreme, is_on_thin_wall);
            let allowed_mm = self.uncertainty.allowed_overcut_mm(deflection_share, point.load.deflection_mm.norm());
            error_mm -= error_mm.cap_magnitude(allowed_mm);
            misses.push(Miss { travelled_mm: piece.travelled_mm.at(share), heading: nearest.heading, error_mm });
        })?;
        Ok(misses)
    }

    /// The part of the tool's error that is to be taken back. `inward` points to the wall of a stated cut.
    fn miss_mm(&self, nearest: &Nearest, inward: Vec3, extreme: Extreme, is_on_thin_wall: bool) -> Vec3 {
        let error_mm = nearest.error_mm + nearest.overrun_mm * nearest.heading;
        let error_mm = self.plans[nearest.block].cut.on_finished_axes(error_mm);
        let (level_mm, floor_mm) = (error_mm.xy().push(0.0), error_mm.z.min(0.0) * Vec3::z());
        let has_wall = |toward_mm: Vec3| match self.sampler.workpiece {
            Some(workpiece) => self.has_wall_toward(workpiece, nearest, toward_mm),
            None => toward_mm.dot(&inward) >= 0.0,
        };
        if has_wall(level_mm) {
            // In a groove no shift suits both machines, so the stiffer one decides.
            return if extreme.deflection_share > 1.0 && has_wall(-level_mm) { floor_mm } else { level_mm + floor_mm };
        }
        let excess_mm = level_mm - level_mm.cap_magnitude(MOST_REMAINING_MM);
        // The plan leaves material on purpose on a thin wall, and where the controller stops at each line.
        let is_deliberate =
            is_on_thin_wall || self.blocks[nearest.block].stops_at_each_piece(self.sampler.model.machine);
        let is_chased =
            extreme == EXACT && !is_deliberate && self.sampler.workpiece.is_some() && excess_mm != Vec3::zeros();
        if is_chased && has_wall(-level_mm) { excess_mm + floor_mm } else { floor_mm }
    }

    /// Whether the tool's side is in the part if it is `level_mm` off its target.
    fn has_wall_toward(&self, workpiece: &Workpiece, nearest: &Nearest, level_mm: Vec3) -> bool {
        let Some((mv, toward)) = self.blocks[nearest.block].as_move().zip(level_mm.try_normalize(CHORD_MM)) else {
            return false;
        };
        let Some(tool) = self.sampler.model.profile(&mv.setting) else { return false };
        let tip_mm = mv.setting.to_work(nearest.point_mm) + level_mm;
        // Halfway up the cut, but no higher than the tool is wide.
        let blank = workpiece.blank.at(tip_mm.xy());
        let lowest_mm = (blank.min_mm.z - tip_mm.z).max(0.0);
        let height_mm = lowest_mm + ((blank.max_mm.z - tip_mm.z - lowest_mm) / 2.0).min(tool.radius_mm);
        let side_mm = tip_mm + tool.radius_at_mm(height_mm) * toward + height_mm * Vec3::z();
        let is_cut_away = workpiece.depth(side_mm, level_mm.norm() / 4.0).is_some();
        let is_scrap = self.sampler.programmed.is_some_and(|programmed| programmed.part.is_scrap(side_mm));
        // Just outside the stock, the tool's round side may still be in the first of a wall.
        let is_beside_stock = workpiece.blank.is_in_reach(tip_mm, tip_mm, tool.radius_mm);
        is_beside_stock && !is_cut_away && !is_scrap
    }

    /// The moves, and the pieces that their line numbers count.
    fn write(&self, shifts: &[Shift]) -> Result<(Vec<ToolMove>, Vec<WrittenPiece>)> {
        let (mut compensator, mut rewrite, no_lag) = (self.compensator.trial(), Rewrite::default(), Shift::default());
        let (mut moves, mut pieces) = (ToolMoves::new(self.sampler.model.machine), Vec::new());
        let mut retuned = Retuned::default();
        for (index, block) in self.blocks.iter().enumerate() {
            let plan = Plan { shift: &shifts[index], lag: &no_lag, ..self.planned.plan(self.first_block + index) };
            let written_mode = compensator.written_path_mode().filter(|_| !block.step.sets_path_mode);
            compensator.push(block, &plan, &mut rewrite)?;
            let Some((mv, feed_mm_per_s)) = block.as_move().and_then(|mv| Some((mv, mv.feed_mm_per_s?))) else {
                continue;
            };
            let setting = retuned.setting(&mv.setting, self.plans[index].speed_ratio);
            let paths = if compensator.pieces().is_empty() { &[mv.path] } else { compensator.pieces() };
            let (mut mode, mut start_t) = (written_mode.unwrap_or(mv.setting.path_mode), 0.0);
            for (order, path) in paths.iter().enumerate() {
                if let Some((_, changed)) = rewrite.path_modes.iter().find(|(piece, _)| *piece == order) {
                    mode = *changed;
                }
                let end_t = compensator.piece_end_t(order);
                let leg = Leg {
                    path: *path,
                    feed_mm_per_s: feed_mm_per_s * plan.feeds.after((start_t + end_t) / 2.0).share,
                    ending: if mv.pauses && order + 1 == paths.len() { PathMode::ExactStop } else { mode },
                };
                moves.push_feed(Origin { block: index, line: pieces.len() as u64, is_on_stock: true }, leg, setting);
                let travelled_mm = Interval::new(block.travelled_mm.at(start_t), block.travelled_mm.at(end_t));
                pieces.push(WrittenPiece { path: *path, travelled_mm });
                start_t = end_t;
            }
        }
        Ok((moves.take(), pieces))
    }
}

/// A setting with the spindle speed that will be written. Moves that share a setting go on sharing one.
#[derive(Default)]
struct Retuned {
    programmed: Option<Arc<Setting>>,
    written: Option<Arc<Setting>>,
}

impl Retuned {
    fn setting<'a>(&'a mut self, programmed: &'a Arc<Setting>, speed_ratio: Option<f64>) -> &'a Arc<Setting> {
        let Some(ratio) = speed_ratio else { return programmed };
        if !self.programmed.replace(Arc::clone(programmed)).is_some_and(|last| Arc::ptr_eq(&last, programmed)) {
            self.written = None;
        }
        self.written.get_or_insert_with(|| {
            Arc::new(Setting { rpm: programmed.rpm.map(|rpm| rpm * ratio), ..(**programmed).clone() })
        })
    }
}

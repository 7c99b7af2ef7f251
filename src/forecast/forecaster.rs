//! Runs the original and the written program on the modelled machine, and measures what each leaves.

use rayon::prelude::*;

use super::air_cut::{AirCut, TipPath, hole_ends_mm};
use super::budget::{Forecast, Reading, ShownLine};
use super::faces::faces;
use super::machining::{Expected, Machining, Miss};
use super::surfaces::{self, SurfacePoint};
use super::unmodelled::thin_wall;
use crate::error::{Result, printable};
use crate::interpret::{Action, Move, Step};
use crate::path::Vec3;
use crate::plan::{Odometer, Planned, SamplePoint, SampledCut, Sampler, SizedTool, Stretch};
use crate::progress::{Meter, Progress};
use crate::stock::{Place, Workpiece};

/// Blocks are run when this many wait, or so long a path, and the tool is out of the cut. At four times that they
/// are run wherever it is.
const BLOCKS_IN_A_BATCH: usize = 5000;
const BATCH_MM: f64 = 5000.0;
/// The cut is sampled as closely as this count allows, between these pitches.
const SAMPLES_IN_A_PROGRAM: f64 = 20_000.0;
const PITCH_MM: [f64; 2] = [0.2, 2.0];
/// The thickness of the wall is measured at one sample in so many.
const SAMPLES_TO_A_WALL: usize = 7;
/// A tool of 3 mm that is off its wall for this length leaves a cusp of a few micrometres at most.
const SWEPT_OVER_MM: f64 = 0.15;
/// The share of the time that cutting the part takes: without a picture of it, and with one. The rest is measuring.
const CUTTING_SHARES: [f64; 2] = [0.85, 0.7];
/// A move that is followed by a sharper bend than this cosine leaves an end.
const REVERSAL_COSINE: f64 = -0.5;

/// A reading that waits for the end of the program, with the points that it will be measured at.
struct Pending {
    reading: Reading,
    points: Vec<SurfacePoint>,
}

impl Pending {
    fn new(mut reading: Reading, points: Vec<SurfacePoint>, travelled_mm: f64) -> Self {
        reading.travelled_mm = travelled_mm;
        Self { reading, points }
    }
}

/// One program on the machine.
struct Program<'a> {
    air_cut: AirCut<'a>,
    machining: Machining<'a>,
}

pub struct Forecaster<'a> {
    sampler: &'a Sampler<'a>,
    odometer: Odometer,
    /// The original, and the written one.
    programs: [Program<'a>; 2],
    blocks: Vec<Planned>,
    /// What was written, each with the index of its block.
    written: Vec<(usize, Action)>,
    for_browser: bool,
    /// The last batch ended in the cut.
    goes_on: bool,
    /// The length of the modelled cuts so far.
    modelled_mm: f64,
    pending: Vec<Pending>,
    forecast: Forecast,
    /// The progress of cutting the part, by the distance travelled, and that of measuring it.
    cutting: Meter<'a>,
    measuring: Progress<'a>,
}

impl<'a> Forecaster<'a> {
    /// `stock` is the workpiece as the program finds it, and `odometer` the count at that moment.
    pub fn new(
        sampler: &'a Sampler<'a>,
        stock: Option<Workpiece>,
        odometer: Odometer,
        for_browser: bool,
        mut progress: Progress<'a>,
    ) -> Self {
        let program =
            |stock| Program { air_cut: AirCut::new(sampler.model), machining: Machining::new(sampler, stock) };
        let (blocks, written, pending, forecast) = Default::default();
        let programs = [stock.clone(), stock].map(program);
        let end_mm = sampler.workpiece.map_or(0.0, |stock| stock.travelled_mm);
        let cutting = progress.pass(CUTTING_SHARES[usize::from(for_browser)]).over([odometer.travelled_mm, end_mm]);
        Self {
            sampler,
            odometer,
            programs,
            blocks,
            written,
            for_browser,
            goes_on: false,
            modelled_mm: 0.0,
            pending,
            forecast,
            cutting,
            measuring: progress,
        }
    }

    /// Takes a block, the `lines` that were written for it, and what they do.
    pub fn push(&mut self, planned: &Planned, written: &[Step], lines: &[u8], first_written_line: u64) -> Result<()> {
        if matches!(planned.step.action, Action::None) {
            return Ok(());
        }
        let held_mm = self.blocks.first().map_or(0.0, |first| self.odometer.travelled_mm - first.plan.travelled_mm[0]);
        let fullness = (self.blocks.len() as f64 / BLOCKS_IN_A_BATCH as f64).max(held_mm / BATCH_MM);
        let is_feed = planned.as_move().is_some_and(|step| !step.is_rapid());
        let may_part = planned.as_move().is_none_or(|step| step.comp.is_none());
        if may_part && fullness >= if is_feed { 4.0 } else { 1.0 } {
            self.run(is_feed)?;
        }
        self.written.extend(written.iter().map(|step| (self.blocks.len(), step.action.clone())));
        let line = &planned.step.block.line;
        if self.for_browser {
            self.forecast
                .shown_lines
                .entry(line.number)
                .or_insert_with(|| shown(&line.text, lines, first_written_line));
        }
        let mut planned = planned.clone();
        planned.plan.travelled_mm = self.odometer.pass(&planned);
        self.forecast.unmodelled.note_block(self.sampler, &planned);
        self.blocks.push(planned);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Forecast> {
        self.run(false)?;
        let [before, after] = self.programs.map(|program| program.machining.finish());
        let (Some(before), Some(after)) = (before?, after?) else { return Ok(self.forecast) };
        let meter = self.measuring.pass(if self.for_browser { 0.5 } else { 1.0 }).counting(self.pending.len());
        let measured: Vec<_> = (self.pending.par_iter())
            .map(|pending| [0, 1].map(|program| measure(&self.pending, pending, program, [&before, &after][program])))
            .inspect(|_| meter.count_one())
            .collect();
        for (Pending { mut reading, points, .. }, measured_mm) in self.pending.into_iter().zip(measured) {
            reading.finished_mm = (!points.is_empty()).then_some(measured_mm);
            self.forecast.note(&reading);
        }
        if let Some(programmed) = self.sampler.programmed.filter(|_| self.for_browser) {
            self.forecast.faces = faces(programmed, [&before, &after], &self.forecast, self.measuring);
        }
        Ok(self.forecast)
    }

    fn run(&mut self, goes_on: bool) -> Result<()> {
        let (blocks, written) = (std::mem::take(&mut self.blocks), std::mem::take(&mut self.written));
        let (sampler, is_open) = (self.sampler, [std::mem::replace(&mut self.goes_on, goes_on), goes_on]);
        let active: Vec<_> = blocks.iter().filter(|planned| !planned.is_passed_over()).collect();
        let stretches: Vec<_> = Stretch::all_of(&active).collect();
        self.modelled_mm += blocks
            .iter()
            .filter(|planned| planned.cuts())
            .filter_map(Planned::path)
            .map(|path| path.length_mm())
            .sum::<f64>();
        let affordable_mm = sampler.workpiece.map_or(self.modelled_mm, |stock| stock.cut_mm);
        let pitch_mm = (affordable_mm / SAMPLES_IN_A_PROGRAM).clamp(PITCH_MM[0], PITCH_MM[1]);
        let by_stretch: Vec<_> = stretches.iter().map(|stretch| stretch.close_points(sampler, pitch_mm)).collect();
        let points = by_stretch.concat();
        let cuts = sampler.each(&points, |point, probe| sampler.sample(point, probe));
        let tried = points.par_iter().zip(&cuts).step_by(SAMPLES_TO_A_WALL);
        for wall in tried.filter_map(|(point, cut)| thin_wall(sampler, point, cut)).collect::<Vec<_>>() {
            self.forecast.unmodelled.note_wall(wall);
        }
        let ends = by_stretch.iter().flat_map(|points| (1..=points.len()).map(|count| count == points.len()));
        let ends: Vec<bool> = ends.collect();
        let expected = |(cut, &ends_stretch): (&SampledCut, &bool)| Expected {
            chatters: cut.prediction.chatters,
            sizing_mm: cut.sizing.shift_mm,
            ends_stretch,
        };
        let places: Vec<_> = points.iter().copied().zip(cuts.iter().zip(&ends).map(expected)).collect();

        let run = |program: &mut Program, actions: &mut dyn Iterator<Item = (usize, &Action)>| {
            let tips = program.air_cut.run(&blocks, actions, is_open);
            program.machining.run(&blocks, &self.odometer, &tips, &places, &self.cutting).map(|misses| (tips, misses))
        };
        let [original, corrected] = &mut self.programs;
        let (before, after) = rayon::join(
            || run(original, &mut blocks.iter().map(|planned| &planned.step.action).enumerate()),
            || run(corrected, &mut written.iter().map(|(block, action)| (*block, action))),
        );
        let ((before_tips, before), (after_tips, after)) = (before?, after?);
        let tips = [&before_tips, &after_tips];

        let of_cut = |index: usize| {
            let last_mm = index.checked_sub(1).filter(|last| !ends[*last]).map(|last| points[last].travelled_mm);
            let length_mm = last_mm.map_or(0.0, |last_mm| points[index].travelled_mm - last_mm);
            self.of_cut((&points[index], &cuts[index]), [before[index], after[index]], tips, length_mm, ends[index])
        };
        let mut found: Vec<Pending> = (0..points.len()).into_par_iter().filter_map(of_cut).collect();
        for (index, planned) in blocks.iter().enumerate().filter(|(_, planned)| !planned.cuts()) {
            match &planned.step.action {
                Action::Move(step) if !step.is_rapid() => found.extend(self.of_path(&blocks, index, step, tips)),
                Action::Drill(_) => found.extend(self.of_holes(planned, index, tips)),
                _ => {}
            }
        }
        found.sort_by(|a, b| a.reading.travelled_mm.total_cmp(&b.reading.travelled_mm));
        for mut pending in found {
            self.forecast.place(&mut pending.reading);
            match pending.reading.finished_mm.is_none() && sampler.workpiece.is_some() {
                true => self.pending.push(pending),
                false => self.forecast.note(&pending.reading),
            }
        }
        Ok(())
    }

    fn is_roughing_tool(&self, step: &Move) -> bool {
        step.setting.tool.and_then(|number| self.sampler.model.job.tool(number)).is_some_and(|tool| tool.roughing)
    }

    /// A sample of a modelled cut. Where its stretch `ends`, the tool also leaves a surface in front of it.
    fn of_cut(
        &self,
        (point, cut): (&SamplePoint, &SampledCut),
        misses: [Miss; 2],
        tips: [&TipPath; 2],
        length_mm: f64,
        ends: bool,
    ) -> Option<Pending> {
        let (planned, prediction, sized) =
            (point.planned, &cut.prediction, SizedTool::of(self.sampler.model.job, point.step));
        let profile = sized.map(|tool| tool.programmed).or(self.sampler.profile(point.step))?;
        let errors_mm =
            misses.map(|miss| square(miss.error_mm - cut.sizing.shift_mm, point.heading) * f64::from(miss.is_cutting));
        let mut reading = Reading::new(planned, point.at_mm, errors_mm, length_mm)?;
        let own = tips[0].chord_at(point.travelled_mm).map(|index| tips[0].chords[index].largest);
        reading.largest = own.unwrap_or_default().max(&prediction.largest);
        (reading.taper_mm, reading.force_n) = (misses.map(|miss| miss.taper_mm), prediction.mean_force_n.norm());
        reading.uncertainty_mm = prediction.band_mm[1].max(-prediction.band_mm[0]);
        reading.has_misfit = cut.sizing.misfit.is_some();
        let [start_mm, end_mm] = planned.plan.travelled_mm;
        let t = planned.programmed_t((point.travelled_mm - start_mm) / (end_mm - start_mm));
        let aimed_mm = point.at_mm + planned.plan.shift.at(t);
        reading.path_mm = tips[1].nearest(aimed_mm, point.travelled_mm).map_or(0.0, |(on, _)| (on - aimed_mm).norm());
        let (place, mut points) = (point.place(&profile), Vec::new());
        let model = self.sampler.model;
        let (factor, share) = (model.force_uncertainty_factor, model.trusted_share());
        reading.range_mm = [share - 1.0, factor - 1.0].map(|change| change * prediction.correction.wall_mm.abs());
        if let Some(tool) = sized.filter(|_| point.stated.is_some() && cut.sizing.misfit.is_some()) {
            reading.taper_mm = reading.taper_mm.map(|taper_mm| taper_mm + tool.undersize_mm.abs());
        }
        match self.sampler.programmed {
            _ if self.is_roughing_tool(point.step) || cut.engagement.bands.is_empty() => {}
            Some(programmed) => {
                points = surfaces::beside(programmed, &place, &cut.engagement);
                if ends {
                    points.extend(surfaces::around(programmed, &place, cut.engagement.depth_mm(&profile)));
                }
            }
            None => {
                // What the tool leaves in so short a length, it takes as it goes on. Only an overcut stays.
                let is_at_end = end_mm - start_mm > 4.0 * SWEPT_OVER_MM
                    && (point.travelled_mm - start_mm).min(end_mm - point.travelled_mm) < SWEPT_OVER_MM;
                let stays = errors_mm.map(|error_mm| !is_at_end || error_mm.dot(&prediction.correction.inward) >= 0.0);
                let sizes_mm = reading.sizes_mm();
                reading.finished_mm = Some([0, 1].map(|program| sizes_mm[program] * f64::from(stays[program])));
            }
        }
        Some(Pending::new(reading, points, point.travelled_mm))
    }

    /// A feed move whose forces are not modelled. The surface misses as the path does.
    fn of_path(&self, blocks: &[Planned], index: usize, step: &Move, tips: [&TipPath; 2]) -> Vec<Pending> {
        let planned = &blocks[index];
        let (Some(path), [start_mm, end_mm]) = (planned.path(), planned.plan.travelled_mm) else { return Vec::new() };
        let next = blocks[index + 1..].iter().find(|next| !next.is_passed_over());
        let goes_on = next.map_or(self.goes_on, |next| {
            let next = next.as_move().filter(|next| !next.is_rapid());
            next.is_some_and(|next| step.path.bend_cosine(&next.path) > REVERSAL_COSINE)
        });
        let is_retract = path.is_vertical() && path.end().z > path.start().z;
        let mut places: Vec<_> = tips.iter().flat_map(|tips| tips.of_block(index)).map(|chord| chord.t).collect();
        places.extend(places.first().map(|_| 1.0));
        places.sort_unstable_by(f64::total_cmp);
        places.dedup();
        let sized = SizedTool::of(self.sampler.model.job, step);
        let profile = sized.map(|tool| tool.programmed).or(self.sampler.profile(step));
        let stock = self.sampler.programmed.zip(profile).filter(|_| self.odometer.is_on_stock(planned));
        let at = |(order, &t): (usize, &f64)| {
            let (at_mm, heading, travelled_mm) = (path.point(t), path.heading(t)?, start_mm + t * (end_mm - start_mm));
            let error_mm = |tips: &TipPath| match tips.of_block(index).last() {
                Some(last) if t == 1.0 && !goes_on && !is_retract => last.ends_mm[1] - at_mm,
                _ => tips.nearest(at_mm, travelled_mm).map_or(Vec3::zeros(), |(on, _)| square(on - at_mm, heading)),
            };
            let length_mm = (t - places[..order].last().unwrap_or(&0.0)) * (end_mm - start_mm);
            let mut reading = Reading::new(planned, at_mm, tips.map(error_mm), length_mm)?;
            reading.largest = tips[0].chords[tips[0].chord_at(travelled_mm)?].largest;
            reading.taper_mm = [sized.filter(|_| !path.is_vertical()).map_or(0.0, |tool| tool.undersize_mm.abs()); 2];
            let (tip_mm, mut points) = (step.setting.to_work(at_mm), Vec::new());
            match &stock {
                _ if self.is_roughing_tool(step) => {}
                Some((programmed, profile)) if path.is_vertical() => {
                    let (place, depth_mm) = (
                        Place { profile, tip_mm, heading, travelled_mm },
                        programmed.workpiece.blank.max_mm.z - tip_mm.z,
                    );
                    points.extend((t == 1.0 && !is_retract).then(|| surfaces::around(*programmed, &place, depth_mm)));
                }
                Some((programmed, profile))
                    if !programmed.workpiece.blank.is_in_reach(tip_mm, tip_mm, profile.radius_mm) => {}
                _ => reading.finished_mm = Some(reading.sizes_mm()),
            }
            Some(Pending::new(reading, points.concat(), travelled_mm))
        };
        places.iter().enumerate().filter_map(at).collect()
    }

    /// Each hole of a canned cycle: its place at the top, and its place and depth at the bottom.
    fn of_holes(&self, planned: &Planned, index: usize, tips: [&TipPath; 2]) -> Vec<Pending> {
        let Action::Drill(drilling) = &planned.step.action else { return Vec::new() };
        let made = tips[0].holes_of(index).iter().zip(tips[1].holes_of(index));
        let mut found = Vec::new();
        for (ends_mm, (before, after)) in hole_ends_mm(drilling).zip(made) {
            for (end, at_mm) in ends_mm.into_iter().enumerate() {
                let ignored = if end == 1 && drilling.depth.is_some() { Vec3::zeros() } else { Vec3::z() };
                let errors_mm = [before, after].map(|hole| square(hole.ends_mm[end] - at_mm, ignored));
                let length_mm = (ends_mm[1] - ends_mm[0]).norm() * end as f64;
                found.extend(Reading::new(planned, at_mm, errors_mm, length_mm).map(|mut reading| {
                    reading.largest = before.largest;
                    reading.finished_mm =
                        Some(reading.sizes_mm()).filter(|_| !self.is_roughing_tool(&drilling.approach));
                    Pending::new(reading, Vec::new(), planned.plan.travelled_mm[0])
                }));
            }
        }
        found
    }
}

fn shown(original: &[u8], lines: &[u8], first_written_line: u64) -> ShownLine {
    const MOST_LINES: usize = 24;
    let all: Vec<_> = lines.split(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_empty()).collect();
    let written = all.iter().take(MOST_LINES).map(|line| printable(line)).collect();
    ShownLine { original: printable(original), written, written_count: all.len() as u64, first_written_line }
}

fn square(error_mm: Vec3, heading: Vec3) -> Vec3 {
    error_mm - heading * heading.dot(&error_mm)
}

/// The worst of the points of `pending` on the part that `program` has made, with the taper of the pass that made it.
fn measure(all: &[Pending], pending: &Pending, program: usize, made: &Workpiece) -> f64 {
    let expected_mm = 2.0 * pending.reading.errors_mm[program].norm() + crate::stock::RECUT_MM;
    let at = |point: &SurfacePoint| {
        let (left_mm, travelled_mm) = point.left_mm(made, expected_mm);
        let maker = travelled_mm.and_then(|mm| all.get(all.partition_point(|other| other.reading.travelled_mm < mm)));
        left_mm.abs() + maker.unwrap_or(pending).reading.taper_mm[program] + pending.reading.uncertainty_mm
    };
    pending.points.iter().map(at).fold(0.0, f64::max)
}

//! Decides for each move what its cut is sampled for, and says why where it gets no cutting correction.

use std::collections::BTreeSet;

use super::doubts::{HIGHEST_DUTY, is_duty};
use super::odometer::Odometer;
use super::sampler::{Sampler, is_steep};
use super::{Planned, Stage};
use crate::error::{Error, Result};
use crate::gcode::Block;
use crate::interpret::{CompPhase, Move};
use crate::predict::NO_END_MILL;
use crate::warning::Warnings;

/// A stated cut holds on moves that rise by less than this, in all and per millimetre.
const LEVEL: f64 = 1e-6;

const NO_SPEED: &str = "the program does not give the spindle's speed and sense, so it needs its \"rpm\"";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// The cut is found from the stock.
    Stock,
    Stated,
    /// The tool should meet nothing: it runs at rapid, or does not turn.
    Clearance,
}

impl Planned {
    /// Whether its cut is modelled.
    pub fn cuts(&self) -> bool {
        matches!(self.plan.purpose, Some(Purpose::Stock | Purpose::Stated))
    }
}

pub struct Purposes<'a, Next> {
    sampler: &'a Sampler<'a>,
    odometer: Odometer,
    /// The tools whose S has turned out to be a duty.
    duty_tools: BTreeSet<u32>,
    pub warnings: Warnings,
    /// A cut has been left out, for a reason that has its own warning.
    pub has_skipped: bool,
    next: Next,
}

impl<'a, Next: Stage> Purposes<'a, Next> {
    pub fn new(sampler: &'a Sampler<'a>, odometer: Odometer, next: Next) -> Self {
        let duty_tools = sampler.doubts.map(|doubts| doubts.duty_tools.clone()).unwrap_or_default();
        Self { sampler, odometer, duty_tools, warnings: Warnings::default(), has_skipped: false, next }
    }

    /// What to sample a move for, if anything.
    fn purpose(&mut self, planned: &Planned) -> Result<Option<Purpose>> {
        let (Some(mv), block, job) = (planned.as_move(), &planned.step.block, self.sampler.model.job) else {
            return Ok(None);
        };
        if !mv.is_certain() && !mv.positions && !mv.path.is_vertical() && job.models_the_cut() {
            self.warn(block, mv, "the program has not stated all three axes here, or the block is optional");
        }
        let Some(heading) = mv.path.heading(0.5).filter(|_| mv.is_certain()) else { return Ok(None) };
        let has_stock = planned.plan.is_on_stock;
        if mv.is_rapid() || mv.setting.rpm == Some(0.0) {
            return Ok((has_stock && heading.z < 1.0 && mv.comp.is_none()).then_some(Purpose::Clearance));
        }
        let is_plunge = mv.path.arc().is_none() && is_steep(heading);
        let is_lead = mv.comp.is_some_and(|comp| comp.phase != CompPhase::On);
        if is_plunge || (is_lead && !has_stock) {
            return Ok(None);
        }
        if let Some(doubt) = self.doubt(planned, mv).filter(|_| job.shifts_the_cut()) {
            self.warnings.always_listed(block, &doubt);
            self.has_skipped = true;
            return Ok(None);
        }
        if let Some(reason) = self.lack(mv, has_stock).filter(|_| job.models_the_cut()) {
            self.warn(block, mv, &reason);
            self.has_skipped = true;
            return Ok(None);
        }
        let is_level = (mv.path.end().z - mv.path.start().z).abs() < LEVEL && heading.z.abs() < LEVEL;
        let purpose = match self.sampler.profile(mv).filter(|profile| profile.cone.is_none()) {
            Some(_) if has_stock => Purpose::Stock,
            Some(_) if mv.setting.stated_cut.is_some() && is_level => Purpose::Stated,
            _ => return Ok(None),
        };
        if job.models_the_cut() {
            self.check_speed(mv)?;
            if self.runs_at_a_duty(mv, purpose) {
                let reason = format!(
                    "at {} rpm its chip would be too thick to cut, so S may be a duty; give the real speed with --rpm, or as the tool's \"rpm\"",
                    mv.setting.rpm.unwrap_or_default().abs()
                );
                self.warn(block, mv, &reason);
                self.has_skipped = true;
                return Ok(None);
            }
        }
        Ok(Some(purpose))
    }

    /// Why the stock or the tool may not be what the job says.
    fn doubt(&self, planned: &Planned, mv: &Move) -> Option<String> {
        if let Some(loss) = self.sampler.doubts.and_then(|doubts| doubts.stock_loss.as_ref())
            && planned.plan.travelled_mm[1] > loss.travelled_mm
        {
            return Some(format!("no cutting correction from here on: {}; {}", loss.cause, loss.remedy));
        }
        let doubt = self.sampler.model.job.tool_doubts.get(&mv.setting.tool?)?;
        Some(format!("no cutting correction: {}; {}", doubt.cause, doubt.remedy))
    }

    /// What the model of this cut needs, and does not have.
    fn lack(&self, mv: &Move, has_stock: bool) -> Option<String> {
        let reason = match mv.setting.tool.and_then(|number| self.sampler.cutters.get(&number)) {
            None if mv.setting.tool.is_none() => mv.setting.remedy_for_no_tool(),
            None => "the job does not describe it",
            Some(Err(reason)) => *reason,
            Some(Ok(_)) if mv.setting.rpm.is_none() => NO_SPEED,
            Some(Ok(_)) if mv.feed_mm_per_s.is_none() => "the feed is not known",
            Some(Ok(_)) if mv.comp.is_some_and(|comp| comp.radius_mm.is_none()) => {
                "under G41 or G42 it needs \"radius_offset_mm\""
            }
            Some(Ok(_)) if !has_stock && self.sampler.workpiece.is_some() => "the stock lies in another work system",
            Some(Ok(_)) => return None,
        };
        let lacks_speed_too = mv.setting.rpm.is_none() && reason != NO_SPEED && reason != NO_END_MILL;
        Some(if lacks_speed_too { format!("{reason}, and {NO_SPEED}") } else { reason.into() })
    }

    /// With a stock, the first pass has judged the moves that reach it.
    fn runs_at_a_duty(&mut self, mv: &Move, purpose: Purpose) -> bool {
        let Some(number) = mv.setting.tool else { return false };
        if purpose == Purpose::Stated && is_duty(self.sampler.model.job, mv) {
            self.duty_tools.insert(number);
        }
        self.duty_tools.contains(&number) && mv.setting.rpm.is_some_and(|rpm| rpm.abs() <= HIGHEST_DUTY)
    }

    /// A router with a dial ignores S, and a spindle keeps to its range. The chip would be far from the one predicted.
    fn check_speed(&self, mv: &Move) -> Result<()> {
        match mv.setting.rpm.map(f64::abs).zip(self.sampler.model.machine.spindle_rpm) {
            Some((rpm, [low, high])) if !(low - 0.5..=high + 0.5).contains(&rpm) => Err(Error::new(
                format!("this cut is programmed at {rpm} rpm, and the spindle turns at {low} to {high} rpm"),
                "give the speed that it really runs at as the tool's \"rpm\", or correct \"spindle_rpm\" in the machine file",
            )),
            _ => Ok(()),
        }
    }

    fn warn(&mut self, block: &Block, mv: &Move, reason: &str) {
        self.warnings.unmodelled(block, &format!("no cutting correction for {}: {reason}", mv.setting.tool_name()));
    }
}

impl<Next: Stage> Stage for Purposes<'_, Next> {
    fn push(&mut self, mut planned: Box<Planned>) -> Result<()> {
        planned.plan.travelled_mm = self.odometer.pass(&planned);
        planned.plan.is_on_stock = self.sampler.workpiece.is_some()
            && self.odometer.is_on_stock(&planned)
            && planned.travel().is_some_and(|mv| self.doubt(&planned, mv).is_none());
        let has_length = planned.path().is_some_and(|path| path.heading(0.5).is_some());
        let purpose = self.purpose(&planned).map_err(|error| planned.step.block.blame(error))?;
        planned.plan.purpose = purpose.filter(|_| has_length);
        self.next.push(planned)
    }

    fn finish(&mut self) -> Result<()> {
        self.next.finish()
    }
}

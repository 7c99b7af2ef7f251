//! Raises the height at which level rapids run, so that the tip is nowhere lower than programmed.

use super::conditions::Conditions;
use super::context::Context;
use super::target::TargetPath;
use crate::emit::Rewrite;
use crate::error::Result;
use crate::interpret::{Motion, Move};
use crate::path::{MachinePoint, Vec2, Vec3, X, Y, Z};
use crate::plan::Plan;

/// The errors along a rapid are sampled this far apart, and at most this often.
const PITCH_MM: f64 = 5.0;
const MOST_SAMPLES: f64 = 400.0;
/// A retract by a feed move gets a line to raise it only if the dip takes this share of its rise.
const DIP_SHARE: f64 = 0.05;
/// A rapid is always raised for a larger dip than this. No program clears the work by less.
const LARGEST_DIP_MM: f64 = 0.025;

/// How much lower than at `at_mm` the tip runs on `ways` at its lowest, if Z stands still.
pub fn dip_mm(conditions: &Conditions, at_mm: MachinePoint, ways: &[[Vec2; 2]]) -> Option<f64> {
    let error_mm = |point_mm: Vec2| conditions.errors.at(MachinePoint::new(point_mm.push(at_mm.z))).mean_mm.z;
    let lowest_mm = |[from_mm, to_mm]: &[Vec2; 2]| {
        let count = ((to_mm - from_mm).norm() / PITCH_MM).clamp(1.0, MOST_SAMPLES).ceil();
        (0..=count as u32).map(|index| error_mm(from_mm.lerp(to_mm, f64::from(index) / count))).fold(f64::MAX, f64::min)
    };
    ways.iter().map(lowest_mm).reduce(f64::min).map(|lowest_mm| error_mm(at_mm.xy()) - lowest_mm)
}

/// How much higher than its own end needs a rapid to `at_mm` is aimed, for the level rapids after it.
pub fn raise_mm(conditions: &Conditions, step: &Move, at_mm: MachinePoint, plan: &Plan) -> Option<f64> {
    let [_, end_mm] = *plan.rapids.ways.last()?;
    let (lowest_mm, last_mm) =
        (dip_mm(conditions, at_mm, &plan.rapids.ways)?, dip_mm(conditions, at_mm, &[[end_mm; 2]])?);
    // Before X and Y are known, the error here means nothing.
    let lowest_mm = if step.known[X] && step.known[Y] { lowest_mm.max(0.0) } else { lowest_mm };
    Some(if plan.rapids.then_offset && lowest_mm - last_mm <= LARGEST_DIP_MM { last_mm } else { lowest_mm })
}

impl Context<'_, '_> {
    /// A cut must end where it should, so a rapid of its own raises Z after it.
    pub(super) fn lift_after_cut(&mut self, target: &TargetPath, plan: &Plan, rewrite: &mut Rewrite) -> Result<()> {
        let step = target.step;
        let may_lift =
            step.known == [true; 3] && step.comp.is_none() && !step.optional && !step.pauses && !step.sets_length;
        let (Some(from), true) = (self.drives.last, may_lift) else { return Ok(()) };
        let rise_mm = if step.path.is_vertical() { step.path.end().z - step.path.start().z } else { 0.0 };
        let allowed_mm = (DIP_SHARE * rise_mm).min(LARGEST_DIP_MM).max(self.conditions.roughing_tolerance_mm);
        let Some(dip_mm) = dip_mm(self.conditions, from.at_mm, &plan.rapids.ways).filter(|dip_mm| *dip_mm > allowed_mm)
        else {
            return Ok(());
        };
        let slack_mm = (1.0 - from.side.z) * from.backlash_mm.z / 2.0;
        let to_mm = target.within_travel(from.at_mm + (dip_mm + slack_mm) * Vec3::z());
        let lift = target.state(from.at_mm, from.at_mm.with_z(to_mm.z), false, [false; 3]);
        if lift.at_mm[Z] > from.at_mm[Z] {
            self.guard.check_point(step, lift.at_mm, step.known)?;
            rewrite.pieces.push(lift.piece(Motion::Rapid));
            self.drives.arrive(step, &from.driven_to(lift.at_mm, &self.conditions.errors.at(lift.at_mm)));
        }
        Ok(())
    }
}

//! In doubt, leave material. Of all that the cut at one place may do, this chooses what the correction acts on.

use super::sample_point::SamplePoint;
use super::sizing::gap_beside_mm;
use crate::path::{Interval, Vec3, X, Y, left_of};
use crate::predict::{Effect, ErrorModel, Friction, Prediction, Uncertainty, WallDeflection};
use crate::programmed::Programmed;
use crate::stock::{Engagement, Profile, Surface};

/// There is a wall, or a floor, if the way into the work has this much to the side, or down.
const FACING: f64 = 0.1;
/// Within this of a corner the force swings round, and may push a slide toward either wall. In an inside corner it is
/// this many times that of the cut which follows.
const CORNER_MM: f64 = 1.0;
const CORNER_FORCE_FACTOR: f64 = 2.0;
/// The pull into an inside corner is taken as this many times the force that remains at the lowest speed.
const PULL_FACTOR: f64 = 1.5;

pub struct Caution<'a> {
    model: &'a ErrorModel<'a>,
    point: &'a SamplePoint<'a>,
    /// At the lowest and the highest speed that the tool may have.
    slowest: &'a Prediction,
    fastest: &'a Prediction,
    uncertainty: Uncertainty,
    /// The tool's size, and what a later pass is to take, leave this much of the margin already.
    left_already_mm: f64,
    /// Toward the wall and the floor that must not be overcut.
    inward: Vec3,
}

/// 1 in a corner, and 0 from `CORNER_MM` on.
pub fn nearness(distance_mm: f64) -> f64 {
    (1.0 - distance_mm / CORNER_MM).max(0.0)
}

impl<'a> Caution<'a> {
    pub fn new(
        model: &'a ErrorModel<'a>,
        point: &'a SamplePoint<'a>,
        engagement: &Engagement,
        slowest: &'a Prediction,
        fastest: &'a Prediction,
    ) -> Self {
        let mut inward = fastest.correction.inward;
        // Just after a corner, a cut-out leaves only the wall of the scrap. The part lies on the other side.
        if engagement.lasting_surface() == Surface::Scrap {
            inward = (-inward.xy()).push(inward.z);
        }
        let uncertainty = model.uncertainty(point.mv.setting.tool);
        Self { model, point, slowest, fastest, uncertainty, left_already_mm: uncertainty.size_margin_mm(), inward }
    }

    /// For a roughing cut. The material that CAM leaves for finishing is a margin too, and any more would only make the
    /// finishing cut heavier than it is taken to be.
    pub fn with_allowance(mut self, programmed: &Programmed, profile: &Profile) -> Self {
        let is_needed = self.uncertainty.shares_for_margin().start < 1.0 && profile.leaves_straight_walls();
        if let Some(wall) = self.inward.xy().push(0.0).try_normalize(FACING).filter(|_| is_needed) {
            let gap_mm = |way: Vec3| gap_beside_mm(programmed, &self.point.place(profile), way);
            let ahead = self.point.heading.xy().push(0.0).try_normalize(FACING);
            // In a corner the frame springs back, and the finishing pass must still find what it has been planned for.
            let share = 1.0 - nearness(self.point.from_corner_mm.min(self.point.to_corner_mm));
            self.left_already_mm += share * ahead.map_or(0.0, |ahead| gap_mm(wall).min(gap_mm(ahead)));
        }
        self
    }

    /// The trusted share of the shift for the lowest speed. Square to a wall or a floor, it is what leaves the margin at
    /// either speed. So where a conventional cut pulls the tool in, it is more than the whole.
    pub fn shift_mm(&self) -> Vec3 {
        let share = self.uncertainty.trusted_share(self.slowest.modelled_mm().norm());
        let mut shift_mm = share * self.slowest.modelled_mm();
        if let Some(wall) = self.inward.xy().push(0.0).try_normalize(FACING) {
            let push_mm = self.push_into_wall_mm(self.slowest, wall).min(self.push_into_wall_mm(self.fastest, wall));
            shift_mm += wall * (push_mm - shift_mm.dot(&wall));
        }
        if self.inward.z.abs() > FACING {
            let push_mm = |prediction: &Prediction| {
                let whole_mm = prediction.modelled_mm().z * self.inward.z.signum();
                whole_mm - (1.0 - share) * whole_mm.abs()
            };
            shift_mm.z = push_mm(self.slowest).min(push_mm(self.fastest)) * self.inward.z.signum();
        }
        shift_mm + self.slowest.measured_mm + self.stopping_short_mm()
    }

    /// The part of that shift which keeps a margin from a wall ahead.
    pub fn stopping_short_mm(&self) -> Vec3 {
        let (distance_mm, ahead) = (self.point.to_corner_mm, self.toward_wall_ahead());
        // As the tool slows, the frame springs back and feeds it into the wall beside it. That cut pulls it on into the corner,
        // mostly by its edge force, which is what remains of the force at the lowest speed.
        let across_mm = self.fastest.modelled_mm().xy().perp(&ahead.xy());
        let mut pulled_mm = 0.0;
        if distance_mm < CORNER_MM && !self.uncertainty.is_law_stated {
            let rubbing_mm = self.slowest.modelled_mm().xy().perp(&ahead.xy()).abs();
            pulled_mm = PULL_FACTOR * rubbing_mm * self.compliance_ratio(ahead);
        }
        let wall_ahead = WallDeflection { square_mm: pulled_mm, along_mm: across_mm, ..WallDeflection::default() };
        let margin_mm =
            nearness(distance_mm) * self.uncertainty.margin_mm(wall_ahead) + self.corner_margin_mm(distance_mm);
        -(margin_mm - self.left_already_mm).max(0.0) * ahead
    }

    /// How many times as far the tool gives way along `ahead` as across it, under the same force.
    fn compliance_ratio(&self, ahead: Vec3) -> f64 {
        let (Some(cutter), Some(left)) = (self.model.cutter(&self.point.mv.setting), left_of(ahead)) else {
            return 1.0;
        };
        let compliance = self.model.frame_mm_per_n(self.point.at_mm) + cutter.compliance_mm_per_n(0.0);
        let [ahead_mm_per_n, left_mm_per_n] = [left.cross(&Vec3::z()), left].map(|way| way.dot(&(compliance * way)));
        if left_mm_per_n > 0.0 { ahead_mm_per_n / left_mm_per_n } else { 1.0 }
    }

    /// 1 if the wall is on the left of the feed, -1 if it is on the right, and otherwise 0.
    pub fn wall_side(&self) -> f64 {
        let leftward = self.point.heading.xy().perp(&self.inward.xy());
        if leftward.abs() > FACING { leftward.signum() } else { 0.0 }
    }

    /// How far to take each slide as pushed across its backlash.
    pub fn pushed(&self, friction: &Friction) -> Vec3 {
        // The swinging head pulls on the slides too.
        let from_corner_mm = self.point.from_corner_mm;
        let swing_n = nearness(from_corner_mm) * CORNER_FORCE_FACTOR * self.fastest.mean_force_n.xy().norm()
            + self.head_swing_n(from_corner_mm);
        // As the machine brakes for a corner, the head pulls them on toward the wall ahead.
        let ahead = if self.point.to_corner_mm < CORNER_MM { self.toward_wall_ahead() } else { Vec3::zeros() };
        let onward_n = self.head_swing_n(0.0) * ahead;
        let forces_n = [X, Y].map(|axis| {
            let [slow_n, fast_n] =
                [self.slowest, self.fastest].map(|at| self.uncertainty.force_range_n(at.mean_force_n, axis));
            let least_n = slow_n.start.min(fast_n.start) + onward_n[axis].min(0.0);
            let most_n = slow_n.end.max(fast_n.end) + onward_n[axis].max(0.0);
            Interval::new(least_n, most_n).widened(swing_n)
        });
        friction.pushed(forces_n, self.inward + ahead)
    }

    /// Zero if the next corner is an outside one, where the path turns toward its wall or turns in the air.
    fn toward_wall_ahead(&self) -> Vec3 {
        let turns_in_air = self.point.next_turn != 0.0 && self.fastest.mean_force_n == Vec3::zeros();
        let is_outside = turns_in_air || self.point.next_turn * self.wall_side() > 0.0;
        if is_outside { Vec3::zeros() } else { self.point.heading.xy().push(0.0) }
    }

    fn push_into_wall_mm(&self, prediction: &Prediction, wall: Vec3) -> f64 {
        let whole_mm = prediction.modelled_mm() - prediction.unsafe_mm;
        let deflection = WallDeflection {
            square_mm: whole_mm.dot(&wall),
            along_mm: whole_mm.xy().perp(&wall.xy()),
            taper_mm: prediction.correction.remains_mm,
            tool_mm: prediction.largest.of(Effect::Tool),
        };
        // The head swings along the way in which it has slowed. That is square to a wall only after the corner.
        let margin_mm = self.uncertainty.margin_mm(deflection) + self.corner_margin_mm(self.point.from_corner_mm);
        deflection.square_mm - (margin_mm - self.left_already_mm).max(0.0)
    }

    fn corner_margin_mm(&self, distance_mm: f64) -> f64 {
        self.uncertainty.swing_margin_mm(self.head_swing_n(distance_mm))
    }

    fn head_swing_n(&self, distance_mm: f64) -> f64 {
        let Some(speeds) = self.point.block.speeds else { return 0.0 };
        let seconds = distance_mm / speeds.fastest.top_mm_per_s;
        self.uncertainty.swing_n(speeds.fastest.acceleration_mm_per_s2, seconds)
    }
}

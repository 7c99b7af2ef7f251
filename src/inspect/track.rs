//! The simulated tool's path, as errors along the programmed one.

use crate::motion::{Follower, MoveKind, Nearest, Reference};
use crate::path::{Interval, MachinePoint, Vec3};
use crate::simulate::{Load, TracePoint};

/// Of three points within this length whose errors agree to this, the middle one is not kept.
const ALIKE_LENGTH_MM: f64 = 0.2;
const ALIKE_ERROR_MM: f64 = 0.0003;
/// Points that lie this near to a place of the path are at it. Round the outside of a corner there are many.
const SAME_PLACE_MM: f64 = 1e-6;

/// The tool as it passed one place.
#[derive(Debug, Clone, Copy, Default)]
pub struct Visit {
    /// Along the programmed path.
    pub travelled_mm: f64,
    pub block: usize,
    run: usize,
    pub tip_mm: MachinePoint,
    pub error_mm: Vec3,
    pub geometry_mm: Vec3,
    pub backlash_mm: Vec3,
    pub load: Load,
}

#[derive(Debug, Default)]
pub struct Track {
    /// In the order of the programmed path.
    visits: Vec<Visit>,
    /// The top and then the bottom of each hole of a canned cycle.
    hole_ends: Vec<Visit>,
}

pub struct Tracker<'a> {
    follower: Follower<'a>,
    track: Track,
}

impl<'a> Tracker<'a> {
    pub fn new(path: &'a Reference) -> Self {
        Self { follower: path.follower(), track: Track::default() }
    }

    /// Returns the place of the programmed path that a point of a feed move is nearest to.
    pub fn push(&mut self, point: &TracePoint) -> Option<Nearest> {
        let TracePoint { tip_mm, geometry_mm, backlash_mm, load, .. } = *point;
        let visit = Visit { block: point.origin.block, tip_mm, geometry_mm, backlash_mm, load, ..Visit::default() };
        if point.kind == MoveKind::Hole {
            self.track.hole_ends.push(visit);
            return None;
        }
        let nearest = self.follower.find(tip_mm, point.origin.block, point.lag_mm())?;
        let Nearest { travelled_mm, block, run, error_mm, .. } = nearest;
        if let [.., earlier, last] = &self.track.visits[..] {
            let is_alike = |other: &Visit| {
                other.block == block
                    && (other.error_mm - error_mm).norm() < ALIKE_ERROR_MM
                    && (0.0..ALIKE_LENGTH_MM).contains(&(travelled_mm - other.travelled_mm))
            };
            if is_alike(earlier) && is_alike(last) && last.travelled_mm < travelled_mm {
                self.track.visits.pop();
            }
        }
        self.track.visits.push(Visit { travelled_mm, block, run, error_mm, ..visit });
        Some(nearest)
    }

    pub fn finish(mut self) -> Track {
        self.track.visits.sort_by(|a, b| a.travelled_mm.total_cmp(&b.travelled_mm));
        self.track
    }
}

impl Track {
    pub fn within(&self, travelled_mm: Interval) -> &[Visit] {
        let first = self.visits.partition_point(|visit| visit.travelled_mm < travelled_mm.start);
        let end = self.visits.partition_point(|visit| visit.travelled_mm <= travelled_mm.end);
        &self.visits[first..end.max(first)]
    }

    /// The worst visit of a place, or else one that lies evenly between those on each side.
    pub fn at(&self, travelled_mm: f64) -> Visit {
        let own = self.within(Interval::around(travelled_mm, SAME_PLACE_MM));
        if let Some(worst) = own.iter().max_by(|a, b| a.error_mm.norm_squared().total_cmp(&b.error_mm.norm_squared())) {
            return *worst;
        }
        let next = self.visits.partition_point(|visit| visit.travelled_mm < travelled_mm);
        let (before, after) = match (self.visits[..next].last(), self.visits.get(next)) {
            (Some(before), Some(after)) => (before, after),
            (only, other) => return only.or(other).copied().unwrap_or_default(),
        };
        let share = Interval::new(before.travelled_mm, after.travelled_mm).share_of(travelled_mm);
        if before.run != after.run {
            return if share < 0.5 { *before } else { *after };
        }
        Visit {
            travelled_mm,
            error_mm: before.error_mm.lerp(&after.error_mm, share),
            geometry_mm: before.geometry_mm.lerp(&after.geometry_mm, share),
            backlash_mm: before.backlash_mm.lerp(&after.backlash_mm, share),
            load: Load {
                deflection_mm: before.load.deflection_mm.lerp(&after.load.deflection_mm, share),
                ..after.load
            },
            ..*after
        }
    }

    /// How the tool missed `end_mm`, where the path ends or turns back: by how far it ran past, or else by how near it
    /// came within `reach_mm` of the path.
    pub fn at_end(&self, travelled_mm: f64, end_mm: MachinePoint, reach_mm: f64) -> Visit {
        let beside = self.at(travelled_mm);
        let distance_mm = |visit: &&Visit| (visit.tip_mm - end_mm).norm();
        let by_distance = |a: &&Visit, b: &&Visit| distance_mm(a).total_cmp(&distance_mm(b));
        // The next run begins at the same distance along the path, if no rapid lies between.
        let own = |visit: &&Visit| distance_mm(visit) <= reach_mm + visit.error_mm.norm();
        let past = self.within(Interval::around(travelled_mm, SAME_PLACE_MM)).iter().filter(own).max_by(by_distance);
        let nearest = self.within(Interval::around(travelled_mm, reach_mm)).iter().filter(own).min_by(by_distance);
        past.or(nearest).map_or(beside, |visit| Visit { error_mm: visit.tip_mm - end_mm, ..*visit })
    }

    /// What a tool of `radius_mm` leaves of a wall at `visit`. It cannot leave a brief step away from the wall, since it
    /// cuts that place from just before and after it. `inward` points into the wall.
    pub fn swept(&self, visit: Visit, inward: Vec3, radius_mm: f64) -> Visit {
        let reach_mm = (2.0 * radius_mm * (-visit.error_mm.dot(&inward)).max(0.0)).sqrt();
        let mut deepest = visit;
        for other in self.within(Interval::around(visit.travelled_mm, reach_mm)) {
            let cusp_mm = (other.travelled_mm - visit.travelled_mm).powi(2) / (2.0 * radius_mm);
            let error_mm = other.error_mm - cusp_mm * inward;
            if other.block == visit.block && (error_mm - deepest.error_mm).dot(&inward) > 0.0 {
                deepest = Visit { error_mm, ..*other };
            }
        }
        deepest
    }

    pub fn hole_ends(&self, block: usize) -> &[Visit] {
        let first = self.hole_ends.partition_point(|visit| visit.block < block);
        let end = self.hole_ends.partition_point(|visit| visit.block <= block);
        &self.hole_ends[first..end]
    }
}

//! Looks along a track for the walls that stand beside it when the whole program has run.

use super::loops::Track;
use super::polyline::{SAME_PATH_MM, Side, Sides, Station};
use crate::path::{Vec2, WorkPoint};
use crate::stock::{Profile, Workpiece};

/// A wall that is nearer than this is touched. It covers CAM's chords.
pub const TOUCH_MM: f64 = 0.02;
/// A light pass takes no more than this share of the tool's radius.
const LIGHT_PASS_SHARE: f64 = 0.5;
/// A cut goes through if it leaves a skin no thicker than this, nor than this share of the stock.
const SKIN_MM: f64 = 0.5;
const SKIN_SHARE: f64 = 0.15;
const FEWEST_STATIONS: usize = 8;
const MOST_STATIONS: usize = 256;

/// What stands on one side of the tool.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Wall {
    Touched,
    /// It stands no further off than a light pass takes.
    Near,
    Absent,
}

/// Of so many stations along a track, how many show each thing.
#[derive(Debug, Clone, Copy, Default)]
pub struct Walls {
    pub stations: usize,
    pub touched: Sides<usize>,
    /// Both walls are touched.
    pub slot: usize,
    /// One wall is touched and the other is near, so one of them has had a light pass. This counts that one.
    pub light_pass: Sides<usize>,
    /// Nothing is left under the tool's centre.
    pub through: usize,
}

/// A wall, and how far the tool had travelled when it left it.
#[derive(Debug, Clone, Copy)]
struct Found {
    wall: Wall,
    travelled_mm: f64,
}

impl Walls {
    /// A first look, at a few stations.
    pub fn glance(track: &Track, profile: &Profile, workpiece: &Workpiece) -> Self {
        Self::at(&track.path.stations(FEWEST_STATIONS), track, profile, workpiece)
    }

    pub fn survey(track: &Track, profile: &Profile, workpiece: &Workpiece) -> Self {
        let count = (track.path.length_mm() / profile.radius_mm) as usize;
        Self::at(&track.path.stations(count.clamp(FEWEST_STATIONS, MOST_STATIONS)), track, profile, workpiece)
    }

    fn at(stations: &[Station], track: &Track, profile: &Profile, workpiece: &Workpiece) -> Self {
        let (mut walls, gauge) = (Self::default(), Gauge { track, profile, workpiece });
        for station in stations {
            let Some([bottom_mm, top_mm]) = workpiece.blank.span_mm(station.at_mm).or(gauge.span_beside(station))
            else {
                continue;
            };
            let floor_mm = workpiece.left_mm(station.at_mm).map_or(bottom_mm, |[_, floor_mm]| floor_mm);
            walls.stations += 1;
            walls.through += usize::from(floor_mm - bottom_mm <= SKIN_MM.min(SKIN_SHARE * (top_mm - bottom_mm)));
            let foot_mm = (floor_mm.max(track.lowest_mm) + profile.corner_mm).max(bottom_mm) + TOUCH_MM;
            let at_foot = gauge.both_sides(station, foot_mm);
            for side in Side::BOTH {
                walls.touched[side] += usize::from(at_foot[side].wall == Wall::Touched);
            }
            let is_slot = at_foot.left.wall == Wall::Touched && at_foot.right.wall == Wall::Touched;
            walls.slot += usize::from(is_slot);
            // A last pass may be a slot at its foot, and a light pass above.
            let found = if is_slot { gauge.both_sides(station, (foot_mm + top_mm) / 2.0) } else { at_foot };
            if let Some(side) = light_pass(found) {
                walls.light_pass[side] += 1;
            }
        }
        walls
    }

    pub fn has_any(&self) -> bool {
        self.touched.left + self.touched.right > 0
    }

    /// Whether `count` is at least this share of the stations.
    pub fn reaches(&self, count: usize, share: f64) -> bool {
        count > 0 && count as f64 >= share * self.stations as f64
    }

    /// The side whose wall has had a light pass along most of the track.
    pub fn finished_side(&self) -> Option<Side> {
        Side::BOTH.into_iter().find(|side| self.reaches(self.light_pass[*side], 0.51))
    }

    /// Whether it has a wall on each side anywhere, or had before a light pass took one back.
    pub fn has_two(&self) -> bool {
        self.slot > 0 || self.finished_side().is_some()
    }
}

/// Of a wall that is touched and one that is near, the one that was cut last.
fn light_pass(found: Sides<Found>) -> Option<Side> {
    match (found.left.wall, found.right.wall) {
        (Wall::Touched, Wall::Near) | (Wall::Near, Wall::Touched) => {
            Some(Side::of(found.left.travelled_mm - found.right.travelled_mm))
        }
        _ => None,
    }
}

struct Gauge<'a> {
    track: &'a Track,
    profile: &'a Profile,
    workpiece: &'a Workpiece,
}

impl Gauge<'_> {
    fn rim_mm(&self, station: &Station, side: Side, beyond_mm: f64) -> Vec2 {
        station.at_mm + (self.profile.radius_mm + beyond_mm) * side.normal(station.heading)
    }

    /// The bottom and the top of the stock, where the tool's centre runs outside it.
    fn span_beside(&self, station: &Station) -> Option<[f64; 2]> {
        Side::BOTH.into_iter().find_map(|side| self.workpiece.blank.span_mm(self.rim_mm(station, side, TOUCH_MM)))
    }

    fn both_sides(&self, station: &Station, z_mm: f64) -> Sides<Found> {
        Sides { left: self.find(station, Side::Left, z_mm), right: self.find(station, Side::Right, z_mm) }
    }

    fn find(&self, station: &Station, side: Side, z_mm: f64) -> Found {
        let absent = Found { wall: Wall::Absent, travelled_mm: 0.0 };
        let point = |beyond_mm: f64| WorkPoint::new(self.rim_mm(station, side, beyond_mm).push(z_mm));
        let Some(depth) = self.workpiece.wall_depth(point(0.0), TOUCH_MM) else { return absent };
        let gap_mm = -depth.below_mm;
        if gap_mm > LIGHT_PASS_SHARE * self.profile.radius_mm
            || !self.workpiece.blank.contains(point(gap_mm + TOUCH_MM))
        {
            return absent;
        }
        if gap_mm < TOUCH_MM {
            return Found { wall: Wall::Touched, travelled_mm: depth.travelled_mm };
        }
        // The gap must end at a wall that some other track has cut, and not at the far side of a narrow loop.
        let wall_mm = point(gap_mm + TOUCH_MM);
        let stands = self.workpiece.wall_depth(wall_mm, TOUCH_MM).is_none_or(|depth| depth.below_mm > 0.0);
        let is_own =
            || self.track.path.locate(wall_mm.xy()).distance_mm < self.profile.radius_mm + gap_mm - SAME_PATH_MM / 2.0;
        if stands && !is_own() { Found { wall: Wall::Near, travelled_mm: depth.travelled_mm } } else { absent }
    }
}

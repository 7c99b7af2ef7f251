//! Paths as seen from above: chords, chains of them, and their two sides.

use std::ops::{Index, IndexMut};

use crate::path::{Vec2, turn_rad};

/// Two passes follow the same path if they are this close. It covers CAM's chords and its rounding, and is less than
/// any allowance for finishing.
pub const SAME_PATH_MM: f64 = 0.03;

/// Looking along a path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Left, Self::Right];

    pub fn opposite(self) -> Self {
        match self {
            Self::Left => Self::Right,
            Self::Right => Self::Left,
        }
    }

    /// The side that a signed distance or turn points to. Left is positive.
    pub fn of(leftward: f64) -> Self {
        if leftward > 0.0 { Self::Left } else { Self::Right }
    }

    /// The unit vector to this side of a unit `heading`.
    pub fn normal(self, heading: Vec2) -> Vec2 {
        match self {
            Self::Left => Vec2::new(-heading.y, heading.x),
            Self::Right => Vec2::new(heading.y, -heading.x),
        }
    }
}

/// One value for each side.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Sides<T> {
    pub left: T,
    pub right: T,
}

impl Sides<bool> {
    /// The side that is set, if just one is.
    pub fn only(self) -> Option<Side> {
        match (self.left, self.right) {
            (true, false) => Some(Side::Left),
            (false, true) => Some(Side::Right),
            _ => None,
        }
    }
}

impl<T> Index<Side> for Sides<T> {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        match side {
            Side::Left => &self.left,
            Side::Right => &self.right,
        }
    }
}

impl<T> IndexMut<Side> for Sides<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        match side {
            Side::Left => &mut self.left,
            Side::Right => &mut self.right,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Chord {
    pub from_mm: Vec2,
    pub to_mm: Vec2,
}

impl Chord {
    pub fn length_mm(&self) -> f64 {
        (self.to_mm - self.from_mm).norm()
    }

    /// It is zero for a chord without length.
    pub fn heading(&self) -> Vec2 {
        (self.to_mm - self.from_mm).try_normalize(0.0).unwrap_or_default()
    }

    pub fn middle_mm(&self) -> Vec2 {
        (self.from_mm + self.to_mm) / 2.0
    }

    /// Its point that is nearest to `point_mm`.
    #[inline]
    pub fn nearest_mm(&self, point_mm: Vec2) -> Vec2 {
        let run_mm = self.to_mm - self.from_mm;
        let share = (point_mm - self.from_mm).dot(&run_mm) / run_mm.norm_squared().max(f64::MIN_POSITIVE);
        self.from_mm + share.clamp(0.0, 1.0) * run_mm
    }

    #[inline]
    pub fn passes_through(&self, point_mm: Vec2) -> bool {
        (self.nearest_mm(point_mm) - point_mm).norm_squared() <= SAME_PATH_MM * SAME_PATH_MM
    }

    /// The point of this chord at which `other` crosses or touches it.
    pub fn meeting_mm(&self, other: &Self) -> Option<Vec2> {
        let (run_mm, other_run_mm) = (self.to_mm - self.from_mm, other.to_mm - other.from_mm);
        let (apart_mm, cross) = (other.from_mm - self.from_mm, run_mm.perp(&other_run_mm));
        let (share, other_share) = (apart_mm.perp(&other_run_mm) / cross, apart_mm.perp(&run_mm) / cross);
        if (0.0..=1.0).contains(&share) && (0.0..=1.0).contains(&other_share) {
            return Some(self.from_mm + share * run_mm);
        }
        if self.passes_through(other.to_mm) {
            return Some(self.nearest_mm(other.to_mm));
        }
        [self.from_mm, self.to_mm].into_iter().find(|end_mm| other.passes_through(*end_mm))
    }
}

/// A chain of chords. A closed one ends with its first point again.
#[derive(Debug, Clone)]
pub struct Polyline {
    pub points_mm: Vec<Vec2>,
    pub is_closed: bool,
}

/// Where a point lies beside a polyline.
#[derive(Debug, Clone, Copy)]
pub struct Beside {
    pub distance_mm: f64,
    pub side: Side,
    /// Of the nearest chord.
    pub heading: Vec2,
    /// How far the polyline turns, if it comes nearest at a corner.
    pub turn_rad: f64,
}

impl Polyline {
    pub fn chord(&self, index: usize) -> Chord {
        Chord { from_mm: self.points_mm[index], to_mm: self.points_mm[index + 1] }
    }

    pub fn chords(&self) -> impl DoubleEndedIterator<Item = Chord> + ExactSizeIterator {
        self.points_mm.windows(2).map(|ends| Chord { from_mm: ends[0], to_mm: ends[1] })
    }

    pub fn length_mm(&self) -> f64 {
        self.chords().map(|chord| chord.length_mm()).sum()
    }

    /// What a closed one encloses. It is positive if it runs counterclockwise.
    pub fn area_mm2(&self) -> f64 {
        let origin_mm = self.points_mm[0];
        self.chords().map(|chord| (chord.from_mm - origin_mm).perp(&(chord.to_mm - origin_mm))).sum::<f64>() / 2.0
    }

    /// The side that a closed one encloses.
    pub fn inside(&self) -> Option<Side> {
        self.is_closed.then(|| Side::of(self.area_mm2()))
    }

    pub fn bounds(&self) -> Bounds {
        let mut bounds = Bounds { min_mm: self.points_mm[0], max_mm: self.points_mm[0] };
        for point_mm in &self.points_mm {
            bounds = Bounds { min_mm: bounds.min_mm.inf(point_mm), max_mm: bounds.max_mm.sup(point_mm) };
        }
        bounds
    }

    /// By the even-odd rule.
    pub fn encloses(&self, point_mm: Vec2) -> bool {
        let mut is_inside = false;
        for Chord { from_mm, to_mm } in self.chords() {
            if (from_mm.y > point_mm.y) != (to_mm.y > point_mm.y) {
                let share = (point_mm.y - from_mm.y) / (to_mm.y - from_mm.y);
                is_inside ^= from_mm.x + share * (to_mm.x - from_mm.x) > point_mm.x;
            }
        }
        is_inside
    }

    /// `count` places that are evenly spaced along it.
    pub fn stations(&self, count: usize) -> Vec<Station> {
        let pitch_mm = self.length_mm() / count as f64;
        let (mut stations, mut passed_mm) = (Vec::with_capacity(count), 0.0);
        for chord in self.chords() {
            let end_mm = passed_mm + chord.length_mm();
            while stations.len() < count && (stations.len() as f64 + 0.5) * pitch_mm < end_mm {
                let along_mm = (stations.len() as f64 + 0.5) * pitch_mm - passed_mm;
                stations.push(Station { at_mm: chord.from_mm + along_mm * chord.heading(), heading: chord.heading() });
            }
            passed_mm = end_mm;
        }
        stations
    }

    /// Where `point_mm` lies, given that chord `index` is the nearest to it.
    pub fn beside(&self, index: usize, point_mm: Vec2) -> Beside {
        let (chord, count) = (self.chord(index), self.points_mm.len() - 1);
        let (foot_mm, heading) = (chord.nearest_mm(point_mm), chord.heading());
        let is_at = |end_mm: Vec2| (foot_mm - end_mm).norm() < 1e-9;
        let (mut before, mut after) = (heading, heading);
        if is_at(chord.from_mm) && (index > 0 || self.is_closed) {
            before = self.chord((index + count - 1) % count).heading();
        } else if is_at(chord.to_mm) && (index + 1 < count || self.is_closed) {
            after = self.chord((index + 1) % count).heading();
        }
        // Beyond a corner, only the mean of its two headings tells the side.
        let side = Side::of((before + after).perp(&(point_mm - foot_mm)));
        Beside { distance_mm: (point_mm - foot_mm).norm(), side, heading, turn_rad: turn_rad(before, after) }
    }

    /// Where `point_mm` lies, by a search of all the chords.
    pub fn locate(&self, point_mm: Vec2) -> Beside {
        let (mut nearest, mut least_mm2) = (0, f64::INFINITY);
        for (index, chord) in self.chords().enumerate() {
            let square_mm2 = (chord.nearest_mm(point_mm) - point_mm).norm_squared();
            if square_mm2 < least_mm2 {
                (nearest, least_mm2) = (index, square_mm2);
            }
        }
        self.beside(nearest, point_mm)
    }
}

/// A place on a polyline.
#[derive(Debug, Clone, Copy)]
pub struct Station {
    pub at_mm: Vec2,
    pub heading: Vec2,
}

#[derive(Debug, Clone, Copy)]
pub struct Bounds {
    pub min_mm: Vec2,
    pub max_mm: Vec2,
}

impl Bounds {
    pub fn diagonal_mm(&self) -> f64 {
        (self.max_mm - self.min_mm).norm()
    }

    pub fn contains_point(&self, point_mm: Vec2) -> bool {
        point_mm.sup(&self.min_mm).inf(&self.max_mm) == point_mm
    }

    pub fn contains(&self, other: &Self) -> bool {
        self.contains_point(other.min_mm) && self.contains_point(other.max_mm)
    }
}

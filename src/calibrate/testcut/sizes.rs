//! The coupon: four octagons, each finished in its own way and measured across its flats, and a pocket in the first.
//!
//! The first is spring-passed, so no force is left in it. Backlash shortens it along X and Y, and cancels between its
//! two diagonals, which therefore give the tool's diameter. A heavy climb cut and a heavy conventional one give the frame's
//! compliance and the radial force, and a light cut gives the edge force. Backlash that the cut pushes across lengthens
//! a size, so the three loads also bracket the slides' friction. In the pocket the slides stand off the wall under any load.
//!
//! The heavy climb cut differs along X and Y in two ways. It comes to those flats from outside, so that the slides stand
//! off the wall whether the cut can push them or not. Beside its diagonals, that tells a slide that slips from a frame
//! that is soft. And it runs along them in short lines, which shows a controller that stops at each line.

use std::f64::consts::{FRAC_PI_4, FRAC_PI_8};

use super::program::{Bench, Program, TestCut, has_title};
use crate::calibrate::drawing::{Dimension, Drawing, Edge};
use crate::calibrate::size_sheet;
use crate::code::Code;
use crate::error::{Error, Result};
use crate::gcode::Source;
use crate::path::{Vec2, WorkPoint, direction_at};
use crate::setup::Units;
use crate::text::{Mm, text};

/// Shares of the tool's diameter: the width of a heavy cut, of the pocket's last, of a light one, and of one that clears.
const HEAVY_SHARE: f64 = 0.3;
const MEDIUM_SHARE: f64 = 0.15;
const LIGHT_SHARE: f64 = 0.05;
const CLEARING_SHARE: f64 = 0.5;
const SPRING_PASSES: usize = 3;
/// The moat is slotted in this many steps down, at this share of the feed for the plunges.
const DEPTH_STEPS: u32 = 4;
const PLUNGE_SHARE: f64 = 0.25;
/// The jaws of calipers fit in a gap this wide, and sit on the flats of an octagon this large.
const LEAST_GAP_MM: f64 = 8.0;
const LEAST_ACROSS_MM: f64 = 14.0;
const USUAL_ACROSS_MM: f64 = 24.0;
/// Each octagon is this much smaller than the one before, so that a reading shows which it is of.
const STEP_MM: f64 = 1.0;
/// The pocket's length over its octagon's size, and its width over the tool's diameter.
const POCKET_LENGTH_SHARE: f64 = 0.64;
const POCKET_WIDTH_SHARE: f64 = 1.4;
/// A short line takes this long at the feed, which is about the shortest that a correction writes, and is no shorter
/// than this.
const SHORT_LINE_S: f64 = 0.012;
const SHORTEST_LINE_MM: f64 = 0.1;
/// To come to a flat from outside, the tool first runs this far past the corner. That is more than the backlash of any
/// machine that is fit to use, and less than the moat leaves free.
const OVERRUN_MM: f64 = 1.4;

const TITLE: &str = "Coupon";
const WAYS: [&str; 4] = ["along X", "along +X+Y", "along Y", "along -X+Y"];

#[derive(Clone, Copy, PartialEq)]
enum Finish {
    SpringPasses,
    HeavyClimb,
    HeavyConventional,
    LightClimb,
}

/// One way round an octagon.
#[derive(Clone, Copy)]
struct Lap {
    /// From its flats to the tool's centre.
    off_mm: f64,
    climbs: bool,
    /// It comes to the flats along X and Y from outside, and runs along them in short lines.
    tests_the_drives: bool,
}

struct Octagon {
    finish: Finish,
    /// Where on the block it is, in words.
    place: &'static str,
    centre_mm: Vec2,
    across_mm: f64,
}

struct Pocket {
    centre_mm: Vec2,
    /// Half of its length along X, and of its width along Y.
    half_mm: Vec2,
}

/// The moat is wide enough for the jaws, and for the tool beside what the heavy cut takes.
fn moat_mm(bench: &Bench) -> f64 {
    LEAST_GAP_MM.max((1.0 + HEAVY_SHARE) * bench.diameter_mm)
}

impl Lap {
    fn climbing(off_mm: f64) -> Self {
        Self { off_mm, climbs: true, tests_the_drives: false }
    }
}

impl Finish {
    fn name(self) -> &'static str {
        match self {
            Self::SpringPasses => "spring passes",
            Self::HeavyClimb => "heavy climb",
            Self::HeavyConventional => "heavy conventional",
            Self::LightClimb => "light climb",
        }
    }

    fn laps(self, diameter_mm: f64) -> Vec<Lap> {
        let (before_last, last) = (Lap::climbing((0.5 + LIGHT_SHARE) * diameter_mm), Lap::climbing(diameter_mm / 2.0));
        match self {
            Self::SpringPasses => [&[before_last][..], &[last; 1 + SPRING_PASSES]].concat(),
            Self::HeavyClimb => vec![Lap { tests_the_drives: true, ..last }],
            Self::HeavyConventional => vec![Lap { climbs: false, ..last }],
            Self::LightClimb => vec![before_last, last],
        }
    }
}

impl Octagon {
    /// The four of them, as large as the block allows.
    fn all_on(bench: &Bench) -> Result<Vec<Self>> {
        let [low_mm, high_mm] = [bench.stock.min, bench.stock.max].map(|corner| Vec2::new(corner[0], corner[1]));
        let heavy_mm = HEAVY_SHARE * bench.diameter_mm;
        let spare_mm = moat_mm(bench) + 3.0 * heavy_mm;
        let across_mm =
            (((high_mm - low_mm).min() - spare_mm) / 2.0).min(USUAL_ACROSS_MM.max(3.0 * bench.diameter_mm)).floor();
        let least_mm = (LEAST_ACROSS_MM.max(2.0 * bench.diameter_mm) + 3.0 * STEP_MM).ceil();
        if across_mm < least_mm {
            let remedy = text!(
                "use a block at least {least_side:.0} each way, or a smaller tool",
                least_side = Mm((2.0 * least_mm + spare_mm).ceil())
            );
            return Err(Error::new(Code::TestCutDoesNotFit, "the coupon does not fit on the stock", remedy));
        }
        let half_pitch_mm = (across_mm + moat_mm(bench) + heavy_mm) / 2.0;
        let mut octagons = Vec::new();
        for (finish, place, toward) in [
            (Finish::SpringPasses, "back left", Vec2::new(-1.0, 1.0)),
            (Finish::HeavyClimb, "back right", Vec2::new(1.0, 1.0)),
            (Finish::HeavyConventional, "front left", Vec2::new(-1.0, -1.0)),
            (Finish::LightClimb, "front right", Vec2::new(1.0, -1.0)),
        ] {
            let centre_mm = (low_mm + high_mm) / 2.0 + half_pitch_mm * toward;
            octagons.push(Self { finish, place, centre_mm, across_mm: across_mm - STEP_MM * octagons.len() as f64 });
        }
        Ok(octagons)
    }

    /// A corner of the outline that lies `off_mm` outside it. They count anticlockwise.
    fn corner_mm(&self, index: i32, off_mm: f64) -> Vec2 {
        let reach_mm = (self.across_mm / 2.0 + off_mm) / libm::cos(FRAC_PI_8);
        self.centre_mm + reach_mm * direction_at(FRAC_PI_8 + f64::from(index) * FRAC_PI_4)
    }

    /// Under M3 a climb cut goes clockwise around it.
    fn go_round(&self, program: &mut Program, lap: Lap, feed_mm_per_min: f64) {
        let corner_mm = |index: i32| self.corner_mm(if lap.climbs { -index } else { index }, lap.off_mm);
        program.cut(corner_mm(0), feed_mm_per_min);
        for index in 0..8 {
            let (from_mm, to_mm) = (corner_mm(index), corner_mm(index + 1));
            let is_along_an_axis = (to_mm - from_mm).amin() < 1e-6;
            let mut lines = 1;
            if lap.tests_the_drives && is_along_an_axis {
                let last_heading = (from_mm - corner_mm(index - 1)).normalize();
                program.cut(from_mm + OVERRUN_MM * last_heading, feed_mm_per_min);
                program.cut(from_mm, feed_mm_per_min);
                let line_mm = SHORTEST_LINE_MM.max(SHORT_LINE_S * feed_mm_per_min / 60.0);
                lines += ((to_mm - from_mm).norm() / line_mm) as u32;
            }
            for line in 1..=lines {
                program.cut(from_mm.lerp(&to_mm, f64::from(line) / f64::from(lines)), feed_mm_per_min);
            }
        }
    }

    fn cut(&self, program: &mut Program, bench: &Bench) {
        let (radius_mm, feed) = (bench.diameter_mm / 2.0, bench.feed_mm_per_min);
        let (inner_mm, outer_mm) = (radius_mm + HEAVY_SHARE * bench.diameter_mm, moat_mm(bench) - radius_mm);
        let gaps = ((outer_mm - inner_mm) / (CLEARING_SHARE * bench.diameter_mm)).ceil();
        program.remark(&format!("Clear around the octagon of {} {}", bench.cell(self.across_mm), bench.unit()));
        program.go_over(self.corner_mm(0, outer_mm));
        program.approach();
        for step in 1..=DEPTH_STEPS {
            program.descend(bench.depth_mm * f64::from(step) / f64::from(DEPTH_STEPS), PLUNGE_SHARE * feed);
            for ring in 0..=gaps as u32 {
                let off_mm = outer_mm + (inner_mm - outer_mm) * f64::from(ring) / gaps.max(1.0);
                self.go_round(program, Lap::climbing(off_mm), feed);
            }
            program.cut(self.corner_mm(0, outer_mm), feed);
        }
        program.remark(&format!("Finish it: {}", self.finish.name()));
        for lap in self.finish.laps(bench.diameter_mm) {
            self.go_round(program, lap, feed);
        }
        program.cut(self.corner_mm(0, inner_mm), feed);
        program.retract();
    }

    /// The conventional cut bends the machine least, so it gives up a reading for the pocket.
    fn dimensions(&self, z_mm: f64) -> impl Iterator<Item = Dimension> {
        let count = if self.finish == Finish::HeavyConventional { 3 } else { 4 };
        WAYS.iter().take(count).zip(0..).map(move |(way, turn)| {
            let reach_mm = self.across_mm / 2.0 * direction_at(f64::from(turn) * FRAC_PI_4);
            let ends_mm =
                [self.centre_mm - reach_mm, self.centre_mm + reach_mm].map(|at_mm| WorkPoint::new(at_mm.push(z_mm)));
            Dimension { number: 0, ends_mm, place: format!("{}, {way}", self.place), is_inside: false }
        })
    }
}

impl Pocket {
    fn in_octagon(octagon: &Octagon, diameter_mm: f64) -> Self {
        let length_mm = POCKET_LENGTH_SHARE * octagon.across_mm;
        let width_mm = LEAST_GAP_MM.max((POCKET_WIDTH_SHARE * diameter_mm).ceil()).min(length_mm);
        Self { centre_mm: octagon.centre_mm, half_mm: Vec2::new(length_mm, width_mm) / 2.0 }
    }

    /// Anticlockwise, which climbs under M3, and `inset_mm` inside its walls. A narrower ring is a line.
    fn corners_mm(&self, inset_mm: f64) -> [Vec2; 4] {
        let half_mm = self.half_mm.add_scalar(-inset_mm).sup(&Vec2::zeros());
        [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]]
            .map(|signs| self.centre_mm + half_mm.component_mul(&Vec2::from(signs)))
    }

    fn go_round(&self, program: &mut Program, inset_mm: f64, feed_mm_per_min: f64) {
        let corners_mm = self.corners_mm(inset_mm);
        for corner_mm in corners_mm.iter().chain(&corners_mm[..1]) {
            program.cut(*corner_mm, feed_mm_per_min);
        }
    }

    /// It is cleared from the middle outward, and finished with a climb cut. Its corners rule out a heavy one.
    fn cut(&self, program: &mut Program, bench: &Bench) {
        let (feed, cleared_mm) = (bench.feed_mm_per_min, (0.5 + MEDIUM_SHARE) * bench.diameter_mm);
        let gaps = ((self.half_mm.y - cleared_mm) / (CLEARING_SHARE * bench.diameter_mm)).ceil().max(1.0);
        let start_mm = self.corners_mm(self.half_mm.y)[0];
        program.remark("Clear the pocket, and finish it: medium climb");
        program.go_over(start_mm);
        program.approach();
        for step in 1..=DEPTH_STEPS {
            program.cut(start_mm, feed);
            program.descend(bench.depth_mm * f64::from(step) / f64::from(DEPTH_STEPS), PLUNGE_SHARE * feed);
            for ring in 0..=gaps as u32 {
                self.go_round(program, self.half_mm.y + (cleared_mm - self.half_mm.y) * f64::from(ring) / gaps, feed);
            }
        }
        self.go_round(program, bench.diameter_mm / 2.0, feed);
        program.cut(self.centre_mm, feed);
        program.retract();
    }

    fn dimension(&self, z_mm: f64) -> Dimension {
        let reach_mm = self.half_mm.y * Vec2::y();
        let ends_mm =
            [self.centre_mm - reach_mm, self.centre_mm + reach_mm].map(|at_mm| WorkPoint::new(at_mm.push(z_mm)));
        Dimension { number: 0, ends_mm, place: "inside the pocket, along Y".into(), is_inside: true }
    }
}

/// The sheet and the drawing are in `units`, whatever the program is in.
pub fn sizes(bench: &Bench, units: Units) -> Result<TestCut> {
    let octagons = Octagon::all_on(bench)?;
    let pocket = Pocket::in_octagon(&octagons[0], bench.diameter_mm);

    let mut program = Program::new(bench, TITLE);
    let block_mm = Vec2::new(bench.stock.max[0] - bench.stock.min[0], bench.stock.max[1] - bench.stock.min[1]);
    let coupon_mm =
        (octagons[0].centre_mm - octagons[1].centre_mm).norm() + octagons[0].across_mm + 2.0 * moat_mm(bench);
    let beyond_mm = ((coupon_mm - block_mm.min()) / 2.0).ceil();
    if beyond_mm > 0.0 {
        program.remark(&format!("It cuts up to {beyond_mm} mm beyond the sides. Keep clamps and jaws below the cut."));
    }
    program.start();
    pocket.cut(&mut program, bench);
    for octagon in &octagons {
        octagon.cut(&mut program, bench);
    }

    let z_mm = bench.stock.max[2] - bench.depth_mm / 2.0;
    let all = octagons.iter().flat_map(|octagon| octagon.dimensions(z_mm)).chain([pocket.dimension(z_mm)]);
    let dimensions: Vec<_> = all.zip(1..).map(|(dimension, number)| Dimension { number, ..dimension }).collect();
    let outline = |octagon: &Octagon| Edge {
        points_mm: (0..8).map(|index| octagon.corner_mm(index, 0.0)).collect(),
        is_solid_inside: Some(true),
    };
    let mut edges: Vec<Edge> = octagons.iter().map(outline).collect();
    edges.push(Edge { points_mm: pocket.corners_mm(0.0).into(), is_solid_inside: Some(false) });
    let hints = [
        "Mark the front edge before you unclamp it. Remove the burrs.",
        "Measure across the middle of the flats, with the jaws down the whole wall. The pocket is an inside size.",
    ];
    let drawing = Drawing { title: "Coupon, seen from above", hints, edges, dimensions: &dimensions, units };
    Ok(TestCut { drawing: Some(drawing.to_string()), ..program.finish(size_sheet::csv(&dimensions, None, units)) })
}

/// Whether `sizes` has written this program, in this release or an earlier one.
pub fn is_coupon(program: &Source) -> Result<bool> {
    has_title(program, TITLE)
}

//! Calibrates the probe on a bore or a block of known size.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::matching::Touches;
use super::ray::Ray;
use super::site::Site;
use crate::calibrate::findings::{Findings, Kind, tidy};
use crate::code::Code;
use crate::error::{Error, Result};
use crate::path::{Vec2, Vec3, WorkPoint, X, Y, direction_at};
use crate::setup::{StockBox, TouchProbe};
use crate::stock::{Blank, Profile, Workpiece};
use crate::text::{Mm, text};

/// A bore is touched, and the result stored, in so many directions.
const DIRECTIONS: usize = 24;
const FEWEST_TOUCHES: usize = 20;
/// A probe rests on three seats, which gives three lobes and six. Backlash gives two and four.
const MOST_LOBES: usize = 6;
/// Lobes that are under this many standard errors are taken as scatter.
const CLEAR_LOBES: f64 = 2.5;
/// The ball's centre is this far below the top, clear of a chamfer.
const DEPTH_MM: f64 = 2.0;
/// A probe whose touches scatter by more than this is of no use.
const MOST_SCATTER_MM: f64 = 0.03;
/// Where a block's sides are touched, as shares of their length from the middle.
const ALONG_SHARES: [f64; 2] = [-0.25, 0.25];

#[derive(Debug, Clone, Copy)]
pub enum Gauge {
    Bore {
        diameter_mm: f64,
    },
    /// Its sides are along X and Y.
    Block {
        size_mm: Vec2,
    },
}

pub struct Calibration {
    pub gauge: Gauge,
    /// The middle of its top.
    pub at_mm: WorkPoint,
    pub ball_radius_mm: f64,
}

/// What the touches show.
struct Radii {
    mean_mm: f64,
    /// For each number of lobes: the size of its cosine and of its sine.
    lobes_mm: Vec<(usize, Vec2)>,
    /// One standard deviation of a touch.
    scatter_mm: f64,
}

fn direction(index: usize) -> Vec2 {
    direction_at(TAU * index as f64 / DIRECTIONS as f64)
}

/// The cosine and the sine of `count` times the angle of a heading.
fn wave(count: usize, heading: Vec2) -> Vec2 {
    direction_at(count as f64 * libm::atan2(heading.y, heading.x))
}

impl Calibration {
    /// The gauge's middle may be this far from where the user says it is.
    pub const DOUBT_MM: f64 = 0.7;

    /// How deep its walls must be.
    pub fn depth_mm(&self) -> f64 {
        DEPTH_MM + self.ball_radius_mm + 1.0
    }

    pub fn rays(&self) -> Result<Vec<Ray>> {
        let (least_mm, centre_mm) = (4.0 * (self.ball_radius_mm + Self::DOUBT_MM), self.at_mm.xy());
        let size_mm = match self.gauge {
            Gauge::Bore { diameter_mm } => Vec2::repeat(diameter_mm),
            Gauge::Block { size_mm } => size_mm,
        };
        if size_mm.min() < least_mm || size_mm.max() > 300.0 {
            return Err(Error::new(
                Code::CannotProbe,
                "the gauge is too small for this ball, or too large",
                text!("use one of {least:.0} to {most}", least = Mm(least_mm).bare(), most = Mm(300.0)),
            ));
        }
        let mut rays = Vec::new();
        match self.gauge {
            Gauge::Bore { diameter_mm } => {
                rays.extend(
                    (0..DIRECTIONS).map(direction).map(|way| self.ray(centre_mm + diameter_mm / 2.0 * way, -way)),
                );
            }
            Gauge::Block { size_mm } => {
                for outward in [Vec2::x(), -Vec2::x(), Vec2::y(), -Vec2::y()] {
                    let on_side =
                        |share: f64| centre_mm + (outward / 2.0 + share * outward.yx().abs()).component_mul(&size_mm);
                    rays.extend(ALONG_SHARES.map(|share| self.ray(on_side(share), outward)));
                }
            }
        }
        Ok(rays)
    }

    fn ray(&self, wall_mm: Vec2, outward: Vec2) -> Ray {
        let z_mm = self.at_mm.z - DEPTH_MM - self.ball_radius_mm;
        let off_by = |gap_mm: f64| WorkPoint::new((wall_mm + (self.ball_radius_mm + gap_mm) * outward).push(z_mm));
        Ray {
            start_mm: off_by(Self::DOUBT_MM + 0.3),
            expected_mm: off_by(0.0),
            target_mm: off_by(-Self::DOUBT_MM - TouchProbe::MOST_PRE_TRAVEL_MM - 0.1),
            is_optional: false,
        }
    }

    /// The gauge as stock, for the check of the program.
    pub fn workpiece(&self) -> Result<Workpiece> {
        let half_mm = match self.gauge {
            Gauge::Bore { diameter_mm } => Vec2::repeat(diameter_mm),
            Gauge::Block { size_mm } => size_mm / 2.0,
        };
        let (low_mm, high_mm) = (self.at_mm - half_mm.push(self.depth_mm()), self.at_mm + half_mm.push(0.0));
        let block = StockBox { min: low_mm.coords().into(), max: high_mm.coords().into() };
        let mut workpiece = Workpiece::new(Blank::of_box(block));
        if let Gauge::Bore { diameter_mm } = self.gauge {
            let drill = Profile { radius_mm: diameter_mm / 2.0, corner_mm: 0.0, cone: None };
            workpiece.cut(&drill, self.at_mm, self.at_mm - 2.0 * self.depth_mm() * Vec3::z(), [0.0, 1.0])?;
        }
        Ok(workpiece)
    }

    /// The site's probe must have no backlash of an earlier calibration.
    pub fn fit(&self, site: &Site, rays: &[Ray], touches: &Touches) -> Result<Findings> {
        let centres_mm: Vec<Vec2> =
            site.true_places_mm(rays, &touches.at_mm).iter().flatten().map(|mm| mm.xy()).collect();
        let radii = match self.gauge {
            Gauge::Bore { diameter_mm } if centres_mm.len() >= FEWEST_TOUCHES => in_bore(diameter_mm, &centres_mm),
            Gauge::Block { size_mm } if centres_mm.len() == rays.len() => Some(on_block(size_mm, &centres_mm)),
            _ => None,
        };
        let radii = radii.ok_or_else(|| {
            let missing: Vec<String> =
                (1..).zip(&touches.at_mm).filter(|(_, at)| at.is_none()).map(|(n, _)| n.to_string()).collect();
            let cause = format!("of the {} touches, the log lacks these: {}", rays.len(), missing.join(", "));
            Error::new(Code::InvalidProbeLog, cause, "run the program again, and copy the whole log")
        })?;
        let pre_travel_mm = self.ball_radius_mm - radii.mean_mm;
        if !(-0.08..=TouchProbe::MOST_PRE_TRAVEL_MM + 0.2).contains(&pre_travel_mm) || radii.mean_mm < 0.05 {
            let cause = text!(
                "the touches give an effective diameter of {diameter:.3}, which this ball cannot have",
                diameter = Mm(2.0 * radii.mean_mm)
            );
            return Err(Error::new(Code::ImplausibleReading, cause, "check the sizes of the gauge and of the ball"));
        }
        if radii.scatter_mm > MOST_SCATTER_MM {
            let cause = text!(
                "the touches scatter by {scatter:.3}, which is too much to measure with",
                scatter = Mm(radii.scatter_mm)
            );
            return Err(Error::new(
                Code::ImplausibleReading,
                cause,
                "clean and clamp the gauge, tighten the stylus, and run the program again",
            ));
        }
        Ok(self.findings(site, &radii, &touches.warnings))
    }

    fn findings(&self, site: &Site, radii: &Radii, warnings: &[String]) -> Findings {
        let lobe_mm = |index: usize| {
            radii.lobes_mm.iter().map(|(count, mm)| mm.dot(&wave(*count, direction(index)))).sum::<f64>()
        };
        let lobes_um: Vec<f64> = (0..DIRECTIONS).map(|index| (1e4 * lobe_mm(index)).round() / 10.0 + 0.0).collect();
        let mut findings = Findings::default();
        findings.say(text!(
            "The ball acts as one of {:.3}, so the probe travels {:.3} before it trips.",
            Mm(2.0 * radii.mean_mm),
            Mm(self.ball_radius_mm - radii.mean_mm)
        ));
        findings.say(text!(
            "That differs by up to {:.3} with the direction, and a touch repeats within {:.3}.",
            Mm(1e-3 * lobes_um.iter().fold(0.0, |most: f64, um| most.max(um.abs()))),
            Mm(2.0 * radii.scatter_mm)
        ));
        if matches!(self.gauge, Gauge::Block { .. }) {
            findings.say("A block shows only X and Y. For slanted and round walls, calibrate in a bore.");
        }
        findings.say("Put the probe into the spindle facing the same way each time.");
        warnings.iter().for_each(|warning| findings.say(format!("warning: {warning}")));
        findings.set(Kind::Machine, "probe/diameter_mm", (2e4 * radii.mean_mm).round() / 1e4);
        findings.set(Kind::Machine, "probe/ball_mm", tidy(2.0 * self.ball_radius_mm));
        findings.set(Kind::Machine, "probe/lobes_um", lobes_um);
        findings.set(Kind::Machine, "probe/backlash_um", [X, Y].map(|axis| site.machine.axes.all()[axis].backlash_um));
        findings
    }
}

/// One lobe is the same as a bore that lies elsewhere, so it moves the centre until it is gone.
fn in_bore(diameter_mm: f64, centres_mm: &[Vec2]) -> Option<Radii> {
    let count = centres_mm.len();
    let mut middle_mm = centres_mm.iter().sum::<Vec2>() / count as f64;
    let (mut terms_mm, mut scatter_mm) = (DVector::zeros(1 + 2 * MOST_LOBES), 0.0);
    for _ in 0..5 {
        let term = |row: usize, column: usize| wave(column.div_ceil(2), centres_mm[row] - middle_mm)[(column + 1) % 2];
        let design =
            DMatrix::from_fn(count, terms_mm.len(), |row, column| if column == 0 { 1.0 } else { term(row, column) });
        let radii_mm = DVector::from_fn(count, |row, _| diameter_mm / 2.0 - (centres_mm[row] - middle_mm).norm());
        terms_mm = design.tr_mul(&design).cholesky()?.solve(&design.tr_mul(&radii_mm));
        scatter_mm = (radii_mm - design * &terms_mm).norm() / ((count - terms_mm.len()) as f64).sqrt();
        middle_mm -= Vec2::new(terms_mm[1], terms_mm[2]);
    }
    let error_mm = scatter_mm * (2.0 / count as f64).sqrt();
    let lobes_mm = (2..=MOST_LOBES).map(|lobes| (lobes, Vec2::new(terms_mm[2 * lobes - 1], terms_mm[2 * lobes])));
    let lobes_mm = lobes_mm.filter(|(_, mm)| mm.norm() > CLEAR_LOBES * error_mm).collect();
    Some(Radii { mean_mm: terms_mm[0], lobes_mm, scatter_mm })
}

/// The touches are two on each side, in the order of the rays. They show how far the block is turned, which makes it seem wider.
fn on_block(size_mm: Vec2, centres_mm: &[Vec2]) -> Radii {
    let (mut radii_mm, mut squares_mm2) = (Vec2::zeros(), 0.0);
    for (axis, touches_mm) in centres_mm.chunks(4).enumerate() {
        let along_mm = [touches_mm[1] - touches_mm[0], touches_mm[3] - touches_mm[2]];
        let across_mm = (touches_mm[0] + touches_mm[1] - touches_mm[2] - touches_mm[3]) / 2.0;
        radii_mm[axis] = ((along_mm[0] + along_mm[1]).normalize().perp(&across_mm).abs() - size_mm[axis]) / 2.0;
        // Opposite sides are parallel, so this is the sum of the errors of four touches.
        squares_mm2 += (along_mm[0] - along_mm[1])[axis].powi(2) / 4.0;
    }
    let lobes_mm = vec![(2, Vec2::new((radii_mm.x - radii_mm.y) / 2.0, 0.0))];
    Radii { mean_mm: radii_mm.mean(), lobes_mm, scatter_mm: f64::sqrt(squares_mm2 / 2.0) }
}

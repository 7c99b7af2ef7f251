//! The six errors and the backlash of each axis, to first order (Raksiri and Parnichkun 2004, equations
//! 1 to 3). `docs/signs.md` gives the formula and its signs.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use nalgebra::Vector6;

use super::source::{Behaviour, PositionError, Source, ToolState};
use crate::path::{Vec3, X, Y, Z};
use crate::setup::{Axis, Machine};

/// Two tables whose positions differ by less share that point.
const SAME_POSITION_MM: f64 = 1e-6;

/// One axis's six errors at one position: millimetres along X, Y and Z, then radians around them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
struct Row {
    mean: Vector6<f64>,
    backlash_mm: f64,
    /// Half of forward minus backward, but for the part that is backlash.
    tilt: Vector6<f64>,
}

/// All the tables of one axis, on the union of their positions.
#[derive(Debug)]
struct Slide {
    at_mm: Vec<f64>,
    rows: Vec<Row>,
    /// The interval last used: a path seldom leaves it.
    hint: AtomicUsize,
    /// 1 for each axis that this one carries toward the tool.
    carries: Vec3,
}

#[derive(Debug)]
struct Slides {
    slides: [Slide; 3],
    has_tilt: bool,
}

pub fn source(machine: &Machine) -> Option<Box<dyn Source>> {
    let place = |axis| machine.chain.order().iter().position(|other| *other == axis);
    let slides = [X, Y, Z].map(|axis| {
        Slide::new(axis, machine.axes.all()[axis], Vec3::from_fn(|other, _| f64::from(place(other) > place(axis))))
    });
    let rows = || slides.iter().flat_map(|slide| &slide.rows);
    let has_tilt = rows().any(|row| row.tilt != Vector6::zeros());
    let has_errors = rows().any(|row| *row != Row::default());
    has_errors.then(|| Box::new(Slides { slides, has_tilt }) as _)
}

impl Source for Slides {
    fn add_error(&self, tool: &ToolState, error: &mut PositionError) {
        let (mut mean_mm, mut backlash_mm) = (Vec3::zeros(), Vec3::zeros());
        for (axis, slide) in self.slides.iter().enumerate() {
            let (low, high, share) = slide.around(tool.at_mm[axis]);
            let arm_mm = tool.reach_mm.component_mul(&slide.carries) - tool.overhang_mm * Vec3::z();
            let at_tip = |low: &Vector6<f64>, high: &Vector6<f64>| {
                let value = |index: usize| low[index] + share * (high[index] - low[index]);
                Vec3::new(value(0), value(1), value(2)) + Vec3::new(value(3), value(4), value(5)).cross(&arm_mm)
            };
            mean_mm += at_tip(&low.mean, &high.mean);
            backlash_mm[axis] = (low.backlash_mm + share * (high.backlash_mm - low.backlash_mm)).max(0.0);
            if self.has_tilt {
                error.tilt_mm.get_or_insert_default().set_column(axis, &at_tip(&low.tilt, &high.tilt).cast());
            }
        }
        (error.mean_mm, error.backlash_mm) = (error.mean_mm + mean_mm, error.backlash_mm + backlash_mm);
    }

    fn behaviour(&self) -> Behaviour {
        let mut all = self.slides.iter().fold(Behaviour::default(), |all, slide| all.with(slide.behaviour(), f64::max));
        // A slide that stands at an angle turns the travel of those that it carries.
        all.slope[0] += self.slides.iter().map(Slide::largest_angle_rad).sum::<f64>();
        all.curvature_per_mm[0] += 2.0 * all.slope[1];
        all
    }
}

impl Slide {
    fn new(index: usize, axis: &Axis, carries: Vec3) -> Self {
        let mut at_mm: Vec<f64> = axis.errors.values().flat_map(|table| table.at_mm.clone()).collect();
        at_mm.sort_by(f64::total_cmp);
        at_mm.dedup_by(|a, b| *a - *b < SAME_POSITION_MM);
        while at_mm.len() < 2 {
            at_mm.push(at_mm.last().map_or(0.0, |last| last + 1.0));
        }
        let row = |position_mm: &f64| {
            let mut row = Row::default();
            for (name, table) in &axis.errors {
                let unit = if name.is_rotation() { 1e-6 } else { 1e-3 };
                let [forward, backward] = table.at(*position_mm).map(|value| value * unit);
                row.mean[name.direction] = (forward + backward) / 2.0;
                row.tilt[name.direction] = (forward - backward) / 2.0;
            }
            row.backlash_mm = axis.backlash_um * 1e-3 - 2.0 * std::mem::take(&mut row.tilt[index]);
            row
        };
        Self { rows: at_mm.iter().map(row).collect(), at_mm, hint: AtomicUsize::new(0), carries }
    }

    /// The rows on either side of `position_mm`, and how far it lies from the first to the second.
    #[inline]
    fn around(&self, position_mm: f64) -> (&Row, &Row, f64) {
        let position_mm = position_mm.clamp(self.at_mm[0], self.at_mm[self.at_mm.len() - 1]);
        let mut low = self.hint.load(Relaxed);
        if !(self.at_mm[low] <= position_mm && position_mm < self.at_mm[low + 1]) {
            low = self.at_mm.partition_point(|at| *at <= position_mm).clamp(1, self.at_mm.len() - 1) - 1;
            self.hint.store(low, Relaxed);
        }
        let share = (position_mm - self.at_mm[low]) / (self.at_mm[low + 1] - self.at_mm[low]);
        (&self.rows[low], &self.rows[low + 1], share)
    }

    fn largest_angle_rad(&self) -> f64 {
        self.rows.iter().flat_map(|row| SIDES.map(|side| sizes(row.driven(side))[1])).fold(0.0, f64::max)
    }

    fn behaviour(&self) -> Behaviour {
        let any = |holds: &dyn Fn(&Row) -> bool| self.rows.iter().any(holds);
        let varies_with_position = any(&|row| *row != self.rows[0]);
        let mut all = Behaviour {
            varies_with_position,
            bends_lines: varies_with_position || any(&|row| row.backlash_mm > 0.0 || row.tilt != Vector6::zeros()),
            shifts_the_datum: any(&|row| row.mean != Vector6::zeros()),
            has_negative_backlash: any(&|row| row.backlash_mm < -SAME_POSITION_MM),
            ..Behaviour::default()
        };
        for side in SIDES {
            let mut last_slope = Vector6::zeros();
            for (index, row) in self.rows.iter().enumerate() {
                let next = (index + 1).min(self.rows.len() - 1);
                let pitch_mm = (self.at_mm[next] - self.at_mm[index]).max(SAME_POSITION_MM);
                let slope = (self.rows[next].driven(side) - row.driven(side)) / pitch_mm;
                let kink = sizes(slope - std::mem::replace(&mut last_slope, slope));
                let curvature_per_mm =
                    if index > 0 && next > index { kink.map(|kink| kink / pitch_mm) } else { [0.0; 2] };
                all = all.with(Behaviour { slope: sizes(slope), kink, curvature_per_mm, ..all }, f64::max);
            }
        }
        all
    }
}

const SIDES: [f64; 2] = [-1.0, 1.0];

impl Row {
    /// For bounds on their size: the errors when the axis is driven to `side`.
    fn driven(&self, side: f64) -> Vector6<f64> {
        self.mean + side * self.tilt + Vector6::x() * side * self.backlash_mm / 2.0
    }
}

/// Of the translations, and of the rotations.
fn sizes(errors: Vector6<f64>) -> [f64; 2] {
    [errors.fixed_rows::<3>(0).norm(), errors.fixed_rows::<3>(3).norm()]
}

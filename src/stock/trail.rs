//! Cuts a workpiece along a run of points, with as few sweeps as they allow.

use super::{Profile, Workpiece};
use crate::error::Result;
use crate::path::WorkPoint;

/// How far a sweep may lie off the path. The probe takes twice this for no material.
pub const CHORD_MM: f64 = 0.0015;
const MOST_MERGED: usize = 16;

#[derive(Debug)]
pub struct Trail {
    pub workpiece: Workpiece,
    profile: Option<Profile>,
    /// Points that are so far in line, each with the distance travelled.
    straight: Vec<(WorkPoint, f64)>,
}

impl Trail {
    pub fn new(workpiece: Workpiece) -> Self {
        Self { workpiece, profile: None, straight: Vec::new() }
    }

    /// Without a profile, the points that follow cut nothing.
    #[inline]
    pub fn set_tool(&mut self, profile: Option<Profile>) -> Result<()> {
        if profile != self.profile {
            self.lift()?;
            self.profile = profile;
        }
        Ok(())
    }

    /// Where the tip is, unless it has been lifted.
    pub fn tip_mm(&self) -> Option<WorkPoint> {
        self.straight.last().map(|(tip_mm, _)| *tip_mm)
    }

    /// Cuts the straight run so far, and starts the next at its end.
    pub fn flush(&mut self) -> Result<()> {
        let &[(from_mm, start_mm), .., (to_mm, end_mm)] = &self.straight[..] else { return Ok(()) };
        self.straight.drain(..self.straight.len() - 1);
        self.profile.iter().try_for_each(|profile| self.workpiece.cut(profile, from_mm, to_mm, [start_mm, end_mm]))
    }

    /// Makes sure that all is cut which the tool had passed by `travelled_mm`.
    pub fn flush_until(&mut self, travelled_mm: f64) -> Result<()> {
        if self.straight.first().is_some_and(|(_, start_mm)| *start_mm < travelled_mm) { self.flush() } else { Ok(()) }
    }

    /// The way to the next point cuts nothing.
    pub fn lift(&mut self) -> Result<()> {
        self.flush()?;
        self.straight.clear();
        Ok(())
    }

    #[inline]
    pub fn go(&mut self, to_mm: WorkPoint, travelled_mm: f64) -> Result<()> {
        if let [(from_mm, start_mm), between @ ..] = &self.straight[..] {
            // Measured at the same moment, so that a sweep that is cut short ends where the tool was.
            let is_in_line = |(point_mm, at_mm): &(WorkPoint, f64)| {
                let on_chord_mm = from_mm.lerp(&to_mm, (at_mm - start_mm) / (travelled_mm - start_mm));
                (*point_mm - on_chord_mm).norm_squared() <= CHORD_MM * CHORD_MM
            };
            if between.len() >= MOST_MERGED || !between.iter().all(is_in_line) {
                self.flush()?;
            }
        }
        self.straight.push((to_mm, travelled_mm));
        Ok(())
    }

    pub fn drill(&mut self, bottom_mm: WorkPoint, travelled_mm: [f64; 2]) -> Result<()> {
        self.lift()?;
        self.profile.iter().try_for_each(|profile| self.workpiece.cut(profile, bottom_mm, bottom_mm, travelled_mm))
    }
}

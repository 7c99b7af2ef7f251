//! Canned cycles: their sticky levels, their repeats, and where they leave the tool.

use super::codes::{Code, CycleKind, Motion};
use super::command::Command;
use super::motion::at_height;
use super::{Action, Depth, Drilling, Fix, Interpreter};
use crate::error::{Error, Result};
use crate::gcode::{Block, Dialect};
use crate::path::{Plane, Vec3, Z};
use crate::warning::Warnings;

const MOST_REPEATS: u32 = 9999;

/// A run of holes, from its first G code to its cancelling.
#[derive(Debug, Clone, PartialEq)]
pub struct Cycle {
    kind: CycleKind,
    /// The height at which the run began, in program coordinates, and what is known of it.
    initial: (f64, Fix),
    retract: Option<Level>,
    bottom: Option<Level>,
    /// Halfway down the last hole whose levels were known.
    middle_mm: Option<f64>,
    has_begun: bool,
}

/// A sticky R or Z word.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Level {
    value_mm: f64,
    incremental: bool,
}

impl Interpreter<'_> {
    /// Starts or changes the cycle if the block has a cycle's G code.
    pub(super) fn note_cycle(&mut self, command: &Command) -> bool {
        let Some(kind) = command.codes.iter().find_map(|(code, _)| match code {
            Code::Cycle(kind) => Some(*kind),
            _ => None,
        }) else {
            return false;
        };
        let initial = (self.state.position_mm[Z], self.usable(self.state.fix)[Z]);
        let fresh = Cycle { kind, initial, retract: None, bottom: None, middle_mm: None, has_begun: false };
        let running = self.state.cycle.take().filter(|cycle| ![cycle.kind, kind].contains(&CycleKind::RigidTap));
        self.state.cycle = Some(Cycle { kind, ..running.unwrap_or(fresh) });
        true
    }

    pub(super) fn drill(&mut self, block: &mut Block, command: &Command, warnings: &mut Warnings) -> Result<Action> {
        let (dialect, incremental) = (self.machine.dialect, self.state.modes.incremental);
        self.check_cycle_modes()?;
        let Some(mut cycle) = self.state.cycle.clone() else { return Ok(Action::None) };
        let level = |value_mm| Level { value_mm, incremental };
        cycle.retract = self.length(block, command, b'R')?.map(level).or(cycle.retract);
        cycle.bottom = self.length(block, command, b'Z')?.map(level).or(cycle.bottom);
        // A new offset or tool length has moved the initial level by an amount that is not known.
        if !self.usable(self.state.fix)[Z].is_known() {
            cycle.initial.1 = cycle.initial.1.lost();
        }
        let has_k_count = dialect == Dialect::Fanuc && cycle.kind != CycleKind::RigidTap && !command.has_any(b"L");
        let repeat_letter = if has_k_count { b'K' } else { b'L' };
        let repeats = command.whole(block, repeat_letter)?.unwrap_or(1);
        if repeats > MOST_REPEATS {
            return Err(Error::new(format!("a cycle repeats more than {MOST_REPEATS} times"), "correct the count"));
        }

        let approach = self.travel(block, command, Motion::Rapid, warnings)?;
        let frame = approach.setting.frame.clone();
        let levels = self.levels(&cycle, repeats > 0, block, warnings)?;
        cycle.middle_mm = levels.map(|(retract, bottom)| (retract + bottom) / 2.0).or(cycle.middle_mm);
        let middle_mm = cycle.middle_mm.unwrap_or(self.state.position_mm[Z]);
        let mut holes = vec![frame.to_machine(at_height(self.state.position_mm, middle_mm))];
        let [x, y, _] = self.axis_lengths(block, command)?;
        for _ in 1..if incremental { repeats } else { 1 } {
            self.advance([x, y, None])?;
            holes.push(frame.to_machine(at_height(self.state.position_mm, middle_mm)));
        }

        let height = |program_mm: f64| frame.to_machine(Vec3::new(0.0, 0.0, program_mm))[Z];
        let (initial_mm, initial_fix) = cycle.initial;
        let is_tap = cycle.kind == CycleKind::RigidTap;
        let to_retract = self.state.modes.return_to_retract && !is_tap && cycle.kind != CycleKind::BackBore;
        let starts_low = levels.is_some_and(|(retract, _)| initial_mm < retract) && initial_fix.is_known();
        let depth = levels.map(|(retract, bottom)| Depth {
            initial_mm: initial_fix.is_known().then(|| height(initial_mm)),
            retract_mm: (!is_tap).then(|| height(retract)),
            bottom_mm: height(bottom),
            cuts_upward: cycle.kind == CycleKind::BackBore,
            ends_at_retract: to_retract || (starts_low && !dialect.is_fanuc_like()),
        });
        if repeats > 0 {
            (self.state.position_mm[Z], self.state.fix[Z]) = match depth.zip(levels) {
                Some((depth, (retract, _))) if depth.ends_at_retract => (retract, Fix::Known),
                Some(_) if !starts_low && initial_fix.is_known() => cycle.initial,
                _ => (initial_mm, Fix::Lost),
            };
        }
        let opens = !std::mem::replace(&mut cycle.has_begun, true);
        let drilling = Drilling {
            may_lead_in: opens
                && (dialect.is_linuxcnc_like() || self.state.modes.motion == Motion::Rapid)
                && (depth.is_some_and(|depth| depth.initial_mm.is_some()) && !starts_low)
                && command.codes.iter().all(|(code, _)| {
                    matches!(code, Code::Cycle(_) | Code::ReturnToRetract(_) | Code::Harmless | Code::Spindle(_))
                }),
            approach,
            holes,
            depth,
            opens,
            drills: repeats > 0,
            unsettles: matches!(cycle.kind, CycleKind::Shifting | CycleKind::BackBore),
            repeat_letter,
        };
        self.state.cycle = Some(cycle);
        Ok(Action::Drill(Box::new(drilling)))
    }

    fn check_cycle_modes(&self) -> Result<()> {
        let modes = &self.state.modes;
        if modes.plane != Plane::Xy {
            return Err(Error::new("a canned cycle outside the XY plane is not supported", "select G17 first"));
        }
        if modes.comp.is_some_and(|comp| comp.phase != super::CompPhase::Leaving) {
            return Err(Error::new("a canned cycle runs under cutter compensation", "cancel it with G40 first"));
        }
        match self.optional {
            Some(_) => Err(crate::flow::block_delete_matters("drills a hole")),
            None => Ok(()),
        }
    }

    /// The retract and bottom heights in program coordinates, if they are known.
    fn levels(
        &self,
        cycle: &Cycle,
        drills: bool,
        block: &Block,
        warnings: &mut Warnings,
    ) -> Result<Option<(f64, f64)>> {
        let incremental = self.state.modes.incremental;
        let (initial_mm, initial_fix) = cycle.initial;
        let at_initial = Level { value_mm: if incremental { 0.0 } else { initial_mm }, incremental };
        let retract = if cycle.kind == CycleKind::RigidTap { Some(at_initial) } else { cycle.retract };
        let (Some(retract), Some(bottom)) = (retract, cycle.bottom) else {
            let missing = Error::new("the cycle has no R level or no Z level", "give both in its first block");
            return if drills { Err(missing) } else { Ok(None) };
        };
        // LinuxCNC reads sticky words afresh in the new mode. Others may keep the old heights.
        if !self.machine.dialect.is_linuxcnc_like()
            && [retract, bottom].iter().any(|level| level.incremental != incremental)
        {
            let message = "G90 or G91 changes within a canned cycle, which controllers read differently: the depth is left as it stands";
            warnings.at(block.line.number, message);
            return Ok(None);
        }
        let z_in_doubt = self.state.coordinates.warp.as_ref().is_some_and(|warp| warp.in_doubt[Z]);
        let needs_initial = incremental || cycle.kind == CycleKind::RigidTap;
        if z_in_doubt || (needs_initial && !initial_fix.is_known()) {
            warnings.at(block.line.number, "the height of this hole is not known, so its depth is not corrected");
            return Ok(None);
        }
        let retract_mm = retract.value_mm + if incremental { initial_mm } else { 0.0 };
        let bottom_mm = bottom.value_mm + if incremental { retract_mm } else { 0.0 };
        if bottom_mm > retract_mm && cycle.kind != CycleKind::BackBore && drills {
            return Err(Error::new(
                "the bottom of the hole is above its R level",
                "correct Z or R, and check G90 and G91",
            ));
        }
        Ok(Some((retract_mm, bottom_mm)))
    }
}

//! The codes that move the origin: G10, G52, G54 and its kin, G92, and writes to offset variables.
//!
//! The job's offsets place the work in the machine's error map, and may be rough. So no position is
//! ever carried across a change of offset whose size the program itself does not state.

use super::command::Command;
use super::coordinates::Origin;
use super::{Action, Declaration, Fix, Interpreter};
use crate::error::{Error, Result};
use crate::gcode::{Block, Dialect};
use crate::path::{AXIS_LETTERS, Z};
use crate::setup::{Units, WorkSystem};

impl Interpreter<'_> {
    pub(super) fn select_system(&mut self, system: WorkSystem) {
        if self.state.coordinates.active != system {
            self.state.coordinates.active = system;
            self.lose_position();
        }
    }

    /// Refuses to move a known axis in a system that is not placed on the machine.
    pub(super) fn require_offsets(&self) -> Result<()> {
        let coordinates = &self.state.coordinates;
        for (axis, letter) in AXIS_LETTERS.into_iter().enumerate() {
            let (cause, key) = match coordinates.origin(axis) {
                Origin::At { .. } => continue,
                Origin::Missing => {
                    (format!("the job has no work offset for {}", coordinates.active), coordinates.active)
                }
                Origin::SetOnMachine => (
                    format!("the program has set its {letter} origin at a place that only the controller knows"),
                    WorkSystem::Declared,
                ),
            };
            return Err(Error::new(
                format!("{cause}, and this machine's errors depend on where the work sits"),
                format!(
                    "give that origin's machine coordinates: --offset {key}=X,Y,Z, or \"work_offsets_mm\" in the job"
                ),
            ));
        }
        Ok(())
    }

    fn refuse_under_warp(&self) -> Result<()> {
        match self.state.coordinates.warp {
            Some(_) => Err(Error::new("an origin is moved while rotation or scaling is on", "cancel G68 or G51 first")),
            None => Ok(()),
        }
    }

    /// G52
    pub(super) fn set_local_offset(&mut self, block: &mut Block, command: &Command) -> Result<()> {
        self.refuse_under_warp()?;
        let values = self.axis_lengths(block, command)?;
        let coordinates = &mut self.state.coordinates;
        for (axis, value) in values.into_iter().enumerate() {
            let Some(value) = value else { continue };
            // LinuxCNC and Mach3 keep G52 and G92 in the same place.
            let shift = match self.machine.dialect.is_fanuc_like() {
                true => &mut coordinates.local_mm[axis],
                false => &mut coordinates.declared_mm[axis],
            };
            self.state.position_mm[axis] += *shift - value;
            *shift = value;
            if !self.machine.dialect.is_fanuc_like() && coordinates.adrift[axis].take().is_some() {
                self.state.fix[axis] = self.state.fix[axis].lost();
            }
        }
        Ok(())
    }

    /// G92, or G10 L20 for `system`: the tool's present place gets the coordinates in the block.
    pub(super) fn declare(
        &mut self,
        block: &mut Block,
        command: &Command,
        system: Option<WorkSystem>,
    ) -> Result<Action> {
        self.refuse_under_warp()?;
        if self.state.modes.comp.is_some() {
            return Err(Error::new(
                "an origin is set while the cutter is offset from the path",
                "cancel G41 or G42 and move first",
            ));
        }
        let values = self.axis_lengths(block, command)?;
        let frame = self.state.coordinates.frame(self.state.modes.units);
        let mut axes = [None; 3];
        for (axis, value) in values.into_iter().enumerate() {
            let Some(value) = value else { continue };
            let (fix, coordinates) = (self.state.fix[axis], &mut self.state.coordinates);
            axes[axis] = Some((fix, value / frame.units.in_mm()));
            let distance = self.state.position_mm[axis] - value;
            match system {
                None if fix.is_known() => coordinates.declared_mm[axis] += distance + coordinates.local_mm[axis],
                None => {
                    coordinates.adrift[axis] = Some((coordinates.active, coordinates.set_on_machine(axis)));
                    coordinates.declared_mm[axis] = 0.0;
                }
                Some(system) if fix.is_known() && coordinates.adrift[axis].is_none() => {
                    coordinates.store(system, axis, coordinates.origin(axis).moved_by(distance));
                }
                Some(system) => coordinates.store(system, axis, coordinates.set_on_machine(axis)),
            }
            if system.is_none() {
                coordinates.local_mm[axis] = 0.0;
            }
            if system.is_none_or(|system| system == coordinates.active) {
                (self.state.position_mm[axis], self.state.fix[axis]) = (value, Fix::Known);
            }
        }
        Ok(Action::Declare(Box::new(Declaration { axes, frame })))
    }

    /// G92.1 and G92.2
    pub(super) fn end_declaration(&mut self) {
        let coordinates = &mut self.state.coordinates;
        self.state.position_mm += std::mem::take(&mut coordinates.declared_mm);
        for (fix, adrift) in self.state.fix.iter_mut().zip(&mut coordinates.adrift) {
            if adrift.take().is_some() {
                *fix = fix.lost();
            }
        }
    }

    /// G92.3 brings back a shift that the controller has stored.
    pub(super) fn restore_declaration(&mut self) {
        (0..3).for_each(|axis| self.shift_by_unknown(axis));
    }

    fn shift_by_unknown(&mut self, axis: usize) {
        let coordinates = &mut self.state.coordinates;
        coordinates.adrift[axis] = Some((coordinates.active, coordinates.set_on_machine(axis)));
        (coordinates.declared_mm[axis], coordinates.local_mm[axis]) = (0.0, 0.0);
        self.state.fix[axis] = self.state.fix[axis].lost();
    }

    /// G10
    pub(super) fn set_offset(&mut self, block: &mut Block, command: &Command) -> Result<Action> {
        let dialect = self.machine.dialect;
        let kind = command.whole(block, b'L')?;
        if matches!(kind, Some(1 | 10..=13)) || (kind.is_none() && dialect.is_fanuc_like() && command.has_any(b"R")) {
            self.state.fix[Z] = self.state.fix[Z].lost();
            let from_position = dialect.is_linuxcnc_like() && kind != Some(1);
            return Ok(if from_position { self.read_position(command.named_axes()) } else { Action::None });
        }
        let (Some(kind @ (2 | 20)), Some(number @ ..=300)) = (kind, command.whole(block, b'P')?) else {
            let cause = "this G10 sets something other than a numbered work offset or tool";
            return Err(Error::new(cause, "use L2 or L20 with P, or set it on the controller and remove the line"));
        };
        if let Some(rotation) = command.word(block, b'R').filter(|word| word.value != 0.0) {
            return Err(block.refuse(
                rotation,
                "a rotated work system is not supported",
                "rotate the part in CAM instead",
            ));
        }
        let system = match number {
            0 if dialect.is_fanuc_like() => {
                let named = command.named_axes();
                (0..3).filter(|axis| named[*axis]).for_each(|axis| self.shift_by_unknown(axis));
                return Ok(Action::None);
            }
            0 => self.state.coordinates.active,
            _ if kind == 20 && dialect.is_fanuc_like() => WorkSystem::Extended(number),
            _ => WorkSystem::Standard(number),
        };
        if kind == 20 && !dialect.is_fanuc_like() {
            return self.declare(block, command, Some(system));
        }
        let adds = self.state.modes.incremental && dialect.is_fanuc_like();
        for (axis, letter) in (0..3).zip(*b"XYZ") {
            let Some(word) = command.word(block, letter) else { continue };
            let origin = match if word.value.is_nan() { None } else { self.length(block, command, letter)? } {
                Some(value) if adds => self.state.coordinates.stored(system, axis).moved_by(value),
                Some(value) => Origin::at(value),
                None => self.state.coordinates.set_on_machine(axis),
            };
            self.store_origin(system, axis, origin);
        }
        Ok(Action::None)
    }

    fn store_origin(&mut self, system: WorkSystem, axis: usize, origin: Origin) {
        self.state.coordinates.store(system, axis, origin);
        if system == self.state.coordinates.active {
            self.state.fix[axis] = self.state.fix[axis].lost();
        }
    }

    /// Follows an assignment to one of the variables in which the controller keeps its offsets.
    pub(super) fn set_system_variable(&mut self, number: u32, value: Option<f64>) {
        let dialect = self.machine.dialect;
        let in_table = |first: u32| ((number - first) / 20 + 1, ((number - first) % 20) as usize);
        let (system, axis) = match number {
            5201..=5203 | 5211..=5213 => (None, (number % 10 - 1) as usize),
            5221..=5400 => (Some(WorkSystem::Standard(in_table(5221).0)), in_table(5221).1),
            _ if !dialect.is_fanuc_like() => return,
            7001..=7960 => (Some(WorkSystem::Extended(in_table(7001).0)), in_table(7001).1),
            14_001..=19_999 => (Some(WorkSystem::Extended(in_table(14_001).0)), in_table(14_001).1),
            2500..=2799 if dialect == Dialect::Fanuc => (
                (!number.is_multiple_of(100)).then_some(WorkSystem::Standard(number % 100)),
                (number / 100 - 25) as usize,
            ),
            2001..=2400 => return self.state.fix[Z] = self.state.fix[Z].lost(),
            10_001..=11_999 if dialect == Dialect::Fanuc => return self.state.fix[Z] = self.state.fix[Z].lost(),
            _ => return,
        };
        self.setting = None;
        // Only macro B is sure to use the program's units, and to act at once.
        let unit_mm = self.state.modes.units.filter(|_| dialect.is_fanuc_like()).map(Units::in_mm);
        match (system, value.zip(unit_mm).filter(|(value, _)| value.abs() < 1e5)) {
            _ if axis > Z => {}
            (None, _) => self.shift_by_unknown(axis),
            (Some(system), Some((value, unit_mm))) => self.store_origin(system, axis, Origin::at(value * unit_mm)),
            (Some(system), None) => self.store_origin(system, axis, self.state.coordinates.set_on_machine(axis)),
        }
    }
}

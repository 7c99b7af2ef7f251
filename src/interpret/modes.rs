//! The modal words: everything in a block that acts before its move, or after it.

use super::codes::{Code, FeedMode, Motion};
use super::command::Command;
use super::{CompPhase, CutterComp, Fix, Interpreter};
use crate::error::{Error, Result};
use crate::gcode::{Block, Dialect};
use crate::path::{Plane, Vec2, Z};
use crate::setup::{Job, Machine, StatedCut, Units, WorkSystem};

#[derive(Debug, Clone, PartialEq)]
pub struct Modes {
    pub motion: Motion,
    pub plane: Plane,
    pub units: Option<Units>,
    pub incremental: bool,
    pub feed_mode: FeedMode,
    /// The last F, as written.
    pub feed: Option<f64>,
    pub return_to_retract: bool,
    pub comp: Option<CutterComp>,
    pub polar: bool,
    /// The centre of polar coordinates, if it is known.
    pub pole_mm: Option<Vec2>,
    /// The last polar radius in millimetres, and angle in degrees.
    pub polar_point: Option<(f64, f64)>,
}

impl Modes {
    pub fn at_power_up(machine: &Machine) -> Self {
        Self {
            motion: match machine.dialect {
                Dialect::Grbl => Motion::Rapid,
                Dialect::Linuxcnc => Motion::Cancelled,
                _ => Motion::Unstated,
            },
            plane: Plane::Xy,
            units: machine.units,
            incremental: false,
            feed_mode: FeedMode::PerMinute,
            feed: None,
            return_to_retract: machine.dialect.is_linuxcnc_like(),
            comp: None,
            polar: false,
            pole_mm: Some(Vec2::zeros()),
            polar_point: None,
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Spindle {
    /// The last T word, which may only make the next tool ready.
    pub selected: Option<u32>,
    pub loaded: Option<u32>,
    pub length_register: Option<u32>,
    pub radius_register: Option<u32>,
    pub rpm: Option<f64>,
    /// 1 under M3, -1 under M4, 0 under M5.
    pub sense: Option<f64>,
    /// What a comment has said of the cut since the last tool change.
    pub stated_cut: Option<Option<StatedCut>>,
}

impl Spindle {
    /// The tool in the spindle: the one last changed to, or else the best evidence of it.
    pub fn tool(&self, job: &Job) -> Option<u32> {
        self.loaded.or(self.length_register.filter(|h| *h != 0)).or(self.selected).or(job.only_tool())
    }

    pub fn signed_rpm(&self) -> Option<f64> {
        self.sense.and_then(|sense| if sense == 0.0 { Some(0.0) } else { Some(sense * self.rpm?) })
    }

    pub fn load(&mut self, tool: Option<u32>) {
        (self.loaded, self.stated_cut) = (tool, None);
    }
}

impl Interpreter<'_> {
    /// Carries out the words that act before the move.
    pub(super) fn set_modes(&mut self, block: &mut Block, command: &Command) -> Result<()> {
        if let [(Code::Motion(motion), _)] = command.codes[..]
            && !command.has_any(b"STHD")
        {
            (self.state.modes.motion, self.state.cycle) = (motion, None);
            return Ok(());
        }
        self.setting = None;
        self.lathe.note_modes(block, command);
        self.set_spindle(block, command)?;
        for (code, _) in &command.codes {
            self.set_plain_mode(*code);
        }
        for (code, _) in &command.codes {
            match *code {
                Code::Motion(motion) => (self.state.modes.motion, self.state.cycle) = (motion, None),
                Code::System(system) => self.select_system(system),
                Code::ExtendedSystem => self.select_extended_system(block, command)?,
                Code::Length(sign) => self.apply_tool_length(sign),
                Code::LengthOff => self.set_tool_length(Some(0.0), None),
                Code::Comp { side, diameter_in_block } => self.start_comp(block, command, side, diameter_in_block)?,
                _ => {}
            }
        }
        // On these controllers a new H acts at once while G43 is in force.
        if let Some((sign, _)) = self.state.coordinates.length_source
            && command.has_any(b"H")
            && self.machine.dialect.is_fanuc_like()
            && self.state.modes.comp.is_none()
        {
            self.apply_tool_length(sign);
        }
        Ok(())
    }

    fn set_spindle(&mut self, block: &Block, command: &Command) -> Result<()> {
        let dialect = self.machine.dialect;
        let spindle = &mut self.state.spindle;
        if let Some(speed) = command.word(block, b'S') {
            spindle.rpm = Some(speed.value).filter(|rpm| (0.0..1e6).contains(rpm));
        }
        // A tool's number matters only if the job describes tools.
        let register = |letter| match command.whole(block, letter) {
            Err(_) if self.job.tools.is_empty() => Ok(None),
            number => number,
        };
        if command.has_any(b"T") {
            spindle.selected = register(b'T')?;
            // Grbl has no changer to make a tool ready in.
            if dialect == Dialect::Grbl && spindle.loaded != spindle.selected {
                spindle.load(spindle.selected);
            }
        }
        let is_comp = |(code, _): &(Code, u16)| matches!(code, Code::Comp { .. });
        let radius_letter = if command.has_any(b"D") || !command.codes.iter().any(is_comp) { b'D' } else { b'H' };
        if command.has_any(b"H") && radius_letter != b'H' && !command.has(Code::Other) {
            spindle.length_register = register(b'H')?;
        }
        if let Some(word) = command.word(block, radius_letter) {
            spindle.radius_register = word.whole();
        }
        if command.has(Code::ToolIs) {
            spindle.load(register(b'Q')?);
        }
        if command.has(Code::ToolChange) {
            spindle.load(spindle.selected);
            spindle.length_register =
                spindle.length_register.filter(|_| dialect.is_fanuc_like() || command.has_any(b"H"));
            spindle.radius_register = spindle.radius_register.filter(|_| command.has_any(b"D"));
            self.lose_position();
        }
        Ok(())
    }

    fn set_plain_mode(&mut self, code: Code) {
        let modes = &mut self.state.modes;
        match code {
            Code::Plane(plane) => modes.plane = plane,
            Code::Units(units) => modes.units = Some(units),
            Code::Incremental(incremental) => modes.incremental = incremental,
            Code::ArcCentres(centres) => self.arc_centres = Some(centres),
            Code::FeedMode(mode) => modes.feed_mode = mode,
            Code::ReturnToRetract(to_retract) => modes.return_to_retract = to_retract,
            Code::Spindle(sense) => self.state.spindle.sense = Some(sense),
            Code::Polar => (modes.polar, modes.polar_point) = (true, None),
            Code::PolarOff => modes.polar = false,
            Code::CycleOff => {
                self.state.cycle = None;
                // Elsewhere G0 or G1 is still in force after G80.
                if self.machine.dialect.is_linuxcnc_like() {
                    modes.motion = Motion::Cancelled;
                }
            }
            Code::CompOff => {
                let taken_on = modes.comp.filter(|comp| comp.phase != CompPhase::Entering);
                modes.comp = taken_on.map(|comp| CutterComp { phase: CompPhase::Leaving, ..comp });
            }
            Code::RotationOff | Code::ScalingOff => self.end_warp(code),
            Code::DeclarationOff => self.end_declaration(),
            Code::DeclarationBack => self.restore_declaration(),
            _ => {}
        }
    }

    fn select_extended_system(&mut self, block: &Block, command: &Command) -> Result<()> {
        let number = command.whole(block, b'P')?.filter(|number| (1..=300).contains(number));
        let number =
            number.ok_or_else(|| Error::new("the work system has no number from 1 to 300", "give it with P"))?;
        self.select_system(match self.machine.dialect {
            Dialect::Mach3 => WorkSystem::Standard(number),
            _ => WorkSystem::Extended(number),
        });
        Ok(())
    }

    fn apply_tool_length(&mut self, sign: f64) {
        let spindle = &self.state.spindle;
        let register = spindle.length_register.or(spindle.loaded);
        let length = match register {
            Some(0) => Some(0.0),
            // H may be numbered apart from T, as in T1 H31.
            _ => [register, spindle.tool(self.job)]
                .into_iter()
                .find_map(|number| self.job.tool(number?))
                .and_then(|tool| tool.length_offset_mm.or(tool.length_mm)),
        };
        self.set_tool_length(length.map(|length| sign * length), Some((sign, register)));
    }

    /// The true length is the controller's, so after any change Z is no longer known.
    pub(super) fn set_tool_length(&mut self, length_mm: Option<f64>, source: Option<(f64, Option<u32>)>) {
        let coordinates = &mut self.state.coordinates;
        if (coordinates.length_mm, coordinates.length_source) != (length_mm, source) {
            (coordinates.length_mm, coordinates.length_source) = (length_mm, source);
            self.state.fix[Z] = self.state.fix[Z].lost();
            self.setting = None;
        }
    }

    fn start_comp(&mut self, block: &mut Block, command: &Command, side: f64, diameter_in_block: bool) -> Result<()> {
        if self.state.modes.plane != Plane::Xy {
            return Err(Error::new("cutter compensation outside the XY plane is not supported", "select G17 first"));
        }
        let radius_mm = match self.state.spindle.radius_register {
            _ if diameter_in_block => self.length(block, command, b'D')?.map(|diameter| diameter / 2.0),
            _ if self.machine.dialect == Dialect::Mach3 && command.has_any(b"P") => {
                self.length(block, command, b'P')?
            }
            Some(0) => Some(0.0),
            register => [register, self.state.spindle.tool(self.job)]
                .into_iter()
                .find_map(|number| self.job.tool(number?))
                .and_then(|tool| tool.offset_mm()),
        };
        let comp = CutterComp { phase: CompPhase::On, side, radius_mm };
        if self.state.modes.comp != Some(comp) {
            self.state.modes.comp = Some(CutterComp { phase: CompPhase::Entering, ..comp });
        }
        Ok(())
    }

    /// Carries out the words that act after the move.
    pub(super) fn after_motion(&mut self, command: &Command) {
        let changes_tool_last = command.has(Code::ToolChange) && self.machine.dialect.is_fanuc_like();
        if command.has(Code::PalletChange) || changes_tool_last {
            self.state.fix = self.state.fix.map(Fix::lost);
        }
        // Grbl's senders go on to the next line, and Grbl has by then reset these modes.
        if command.has(Code::End) && self.optional.is_none() {
            let modes = &mut self.state.modes;
            (modes.motion, modes.plane, modes.incremental) = (Motion::Feed, Plane::Xy, false);
            (modes.feed_mode, modes.comp) = (FeedMode::PerMinute, None);
            (self.state.spindle.sense, self.state.cycle, self.setting) = (Some(0.0), None, None);
            self.select_system(WorkSystem::G54);
        }
    }
}

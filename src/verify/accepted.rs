//! Each block is one that this controller accepts, and runs without a stop that the original lacks.

use super::content::is_path_mode;
use super::motion::{drillings, moves};
use super::{Fault, Verdict, require};
use crate::controller::{Commands, Controller};
use crate::gcode::{Block, Word};
use crate::interpret::{Action, CompPhase, Move, PathMode, Step};
use crate::path::Arc;
use crate::setup::Machine;

/// Under cutter compensation, a controller may take a shorter piece for interference.
const SHORTEST_OFFSET_PIECE_MM: f64 = 0.25;

/// What the original's earlier blocks mean for the present one.
#[derive(Debug, Default)]
pub struct History {
    has_helix: bool,
    /// An M code since the last move may have armed a rigid tap.
    may_be_armed: bool,
    is_under_comp: bool,
}

impl History {
    #[inline]
    pub fn check(&mut self, original: &Step, written: &[Step], machine: &Machine) -> Verdict {
        let (controller, block) = (machine.controller(), &original.block);
        for step in written.iter().filter(|step| step.block.line.text != block.line.text) {
            check_line(original, step, controller)?;
            let adds_mode = || step.block.words.iter().any(is_path_mode) && !original.sets_path_mode;
            require(
                !(self.is_under_comp && adds_mode() && controller.blending.takes_tolerances),
                Fault::ModeUnderComp,
            )?;
        }
        match &original.action {
            Action::Move(step) => self.check_pieces(step, written, machine)?,
            Action::Drill(_) => {
                require(!self.may_be_armed || moves(written).next().is_none(), Fault::MoveBeforeTap)?;
                drillings(written).try_for_each(|(_, drilling)| check_travel(&drilling.approach, machine))?;
            }
            _ => {}
        }
        self.may_be_armed &= !matches!(original.action, Action::Move(_) | Action::Drill(_));
        for word in block.words.iter().filter(|word| !block.is_plain && matches!(word.letter, b'G' | b'M')) {
            match (word.letter, word.tenths()) {
                (b'M', Some(290)) => self.may_be_armed = !matches!(original.action, Action::Drill(_)),
                (b'G', Some(400)) => self.is_under_comp = false,
                (b'G', Some(410 | 411 | 420 | 421)) => self.is_under_comp = true,
                _ => {}
            }
        }
        Ok(())
    }

    #[inline]
    fn check_pieces(&mut self, step: &Move, written: &[Step], machine: &Machine) -> Verdict {
        self.has_helix |= step.path.arc().is_some_and(|arc| arc.rise_mm() != 0.0 && step.is_traced());
        let feeds = moves(written).filter(|(_, piece)| !piece.may_be_rapid()).count();
        for (index, (_, piece)) in moves(written).enumerate() {
            check_travel(piece, machine)?;
            require(
                !step.sets_length || index > 0 || (0..3).all(|axis| step.named[axis] || !piece.named[axis]),
                Fault::BlockGainsAxis,
            )?;
            if let Some(arc) = piece.path.arc().filter(|_| step.is_traced()) {
                self.check_arc(step, arc, feeds == 1, machine)?;
            }
            if let Some(comp) = step.comp.filter(|_| feeds > 1) {
                let is_sound = comp.phase == CompPhase::On && piece.path.length_mm() >= SHORTEST_OFFSET_PIECE_MM;
                require(is_sound, Fault::ShortUnderComp)?;
            }
            if index < feeds {
                require(
                    keeps_stops(step.setting.path_mode, piece.setting.path_mode, index + 1 == feeds),
                    Fault::StopsChanged,
                )?;
            }
        }
        Ok(())
    }

    /// An arc that is the whole of `step` may keep the mismatch of radii that it had.
    #[cold]
    fn check_arc(&self, step: &Move, arc: &Arc, is_whole: bool, machine: &Machine) -> Verdict {
        let Some(nominal) = step.path.arc() else { return Ok(()) };
        let allowed_mm = machine.controller().arc_mismatch_mm(step.setting.frame.units.is_inch());
        let inherited_mm = if is_whole { nominal.mismatch_mm() } else { 0.0 };
        require(arc.mismatch_mm() <= allowed_mm + inherited_mm + 1e-6, Fault::ArcUnsound)?;
        let may_rise = nominal.rise_mm() != 0.0 || machine.runs_helices().unwrap_or(self.has_helix);
        require(may_rise || arc.rise_mm().abs() < 1e-9, Fault::HelixNotShown)
    }
}

/// The machine stops where it did and nowhere else, and cuts no corner by more than it did.
#[inline]
fn keeps_stops(original: PathMode, written: PathMode, is_last: bool) -> bool {
    let bound_mm = |mm: Option<f32>| mm.filter(|mm| *mm > 0.0).unwrap_or(f32::INFINITY);
    match (original, written) {
        (PathMode::ExactStop | PathMode::ExactPath, _) if is_last => written == original,
        (_, PathMode::ExactStop) => false,
        (PathMode::Blend { corner_mm: old_mm, .. }, PathMode::Blend { corner_mm: new_mm, .. }) => {
            bound_mm(new_mm) <= bound_mm(old_mm) + 1e-4
        }
        _ => true,
    }
}

#[inline]
fn check_travel(piece: &Move, machine: &Machine) -> Verdict {
    let (axes, end_mm) = (machine.axes.all(), piece.path.end());
    let is_within = |axis: usize| {
        axes[axis].travel_mm.is_none_or(|[low, high]| (low - 1e-5..=high + 1e-5).contains(&end_mm[axis]))
            || !(piece.known[axis] && piece.setting.on_machine[axis])
    };
    require((0..3).all(is_within), Fault::OutsideTravel)
}

#[cold]
fn is_kept(original: &Block, letter: u8, digits: &[u8]) -> bool {
    original.word(letter).is_some_and(|word| original.line.text[word.value_span()] == *digits)
}

/// The text of a line that is new or changed.
#[inline]
fn check_line(original: &Step, written: &Step, controller: &Controller) -> Verdict {
    let (old, new) = (&original.block, &written.block);
    let fits = |block: &Block| {
        block.line.text.len() <= Controller::SHORTEST_LINE_LIMIT
            || controller.line_length(&block.line.text) <= controller.syntax.longest_line
    };
    require(fits(new) || !fits(old), Fault::LineTooLong)?;
    let units = match &written.action {
        Action::Move(step) => Some(step.setting.frame.units),
        Action::Drill(drilling) => Some(drilling.approach.setting.frame.units),
        Action::Declare(declaration) => Some(declaration.frame.units),
        _ => None,
    };
    if let Some(most) = units.map(|units| usize::from(controller.most_decimals(units.is_inch()))) {
        let text = &new.line.text[..];
        let is_fit = |word: &Word| {
            let digits = &text[word.value_span()];
            let has_point_at = |decimals: usize| digits.len() > decimals && digits[digits.len() - 1 - decimals] == b'.';
            (0..most + 1).rev().any(has_point_at) || is_kept(old, word.letter, digits)
        };
        require(
            new.words.iter().filter(|word| matches!(word.letter, b'X'..=b'Z' | b'I'..=b'K' | b'R')).all(is_fit),
            Fault::NumberUnfit,
        )?;
    }
    if controller.syntax.commands != Commands::AsBlock {
        let commands = |block: &Block| block.words.iter().filter(|word| b"GM".contains(&word.letter)).count();
        let has_axes = new.words.iter().any(|word| b"XYZ".contains(&word.letter));
        require(
            commands(new) <= commands(old).max(1) && (commands(new) > 0 || commands(old) == 0 || !has_axes),
            Fault::CommandsShareLine,
        )?;
    }
    Ok(())
}

//! Polar coordinates (G16). A radius and an angle cannot state a correction finely enough, so the
//! words become X and Y, and G16 becomes G15.

use super::Interpreter;
use super::codes::Code;
use super::command::Command;
use crate::error::{Error, Result};
use crate::gcode::{Block, Dialect, Edits, push_number};
use crate::path::{Plane, Vec2};

impl Interpreter<'_> {
    pub(super) fn leave_polar(&mut self, block: &mut Block, command: &mut Command) -> Result<()> {
        let mut edits = Edits::default();
        if let Some((_, index)) = command.codes.iter().find(|(code, _)| *code == Code::Polar) {
            edits.replace(block.words[usize::from(*index)].value_span(), |out| out.extend(b"15"));
            // Mach3 takes the pole where the tool stands.
            if self.machine.dialect == Dialect::Mach3 {
                let known = self.state.fix[..2].iter().all(|fix| fix.is_known());
                self.state.modes.pole_mm = known.then_some(self.state.position_mm.xy());
            }
        }
        if self.state.modes.polar && command.has_any(b"XY") && command.special().is_none() && !command.has(Code::Dwell)
        {
            self.write_cartesian(block, command, &mut edits)?;
        }
        if edits.is_empty() { Ok(()) } else { self.rewrite(block, command, &mut edits) }
    }

    fn write_cartesian(&mut self, block: &mut Block, command: &Command, edits: &mut Edits) -> Result<()> {
        let radius_mm = self.length(block, command, b'X')?;
        let angle = command.word(block, b'Y');
        let angle_deg = angle.map(|word| self.number_with_point(block, word, Some(0.001))).transpose()?;
        let modes = &self.state.modes;
        let refuse =
            |cause: &str| Error::new(cause, "under G16, work in G17 and begin in G90 with both radius and angle");
        if modes.plane != Plane::Xy || command.has_any(b"IJKL") {
            return Err(refuse("polar coordinates are supported only in the XY plane, without I, J, K or L"));
        }
        let pole_mm =
            modes.pole_mm.ok_or_else(|| refuse("the pole is where the tool stood at G16, which is not known"))?;
        let polar = match (radius_mm, angle_deg, modes.polar_point) {
            (None, Some(turn), Some((radius, angle))) if modes.incremental => (radius, angle + turn),
            _ if modes.incremental => return Err(refuse("controllers differ on an incremental polar radius")),
            (Some(radius), Some(angle), _) => (radius, angle),
            (radius, angle, Some(last)) => (radius.unwrap_or(last.0), angle.unwrap_or(last.1)),
            _ => return Err(refuse("the first polar move lacks its radius or its angle")),
        };
        let (sin, cos) = polar.1.to_radians().sin_cos();
        let from = if modes.incremental { self.state.position_mm.xy() } else { Vec2::zeros() };
        let words: Vec<_> = b"XY".iter().filter_map(|letter| command.word(block, *letter)).collect();
        let units = self.units(block, words[0])?;
        let point = (pole_mm + polar.0 * Vec2::new(cos, sin) - from) / units.in_mm();
        let decimals = self.machine.dialect.most_decimals(units.is_inch());
        edits.replace(words[0].span(), |out| {
            out.push(b'X');
            push_number(out, point.x, decimals);
            out.extend(b" Y");
            push_number(out, point.y, decimals);
        });
        words[1..].iter().for_each(|word| edits.remove_word(word, &block.line.text));
        self.state.modes.polar_point = Some(polar);
        Ok(())
    }
}

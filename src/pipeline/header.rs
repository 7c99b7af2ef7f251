//! A quick pass over a program's comments and T words.

use crate::error::Result;
use crate::gcode::{Line, Source, parse};
use crate::limits::PROGRAM_TOOLS;
use crate::progress::Progress;
use crate::setup::{HEADER_LINES, Header, Machine};

/// Gathers what the comments say of tools and stock. A line that cannot be read is left for the next pass.
pub fn read_header(source: &Source, machine: &Machine, progress: Progress) -> Result<Header> {
    read_lines_with(|byte| matches!(byte, b'(' | b';' | b'T' | b't' | b'M' | b'm'), source, machine, progress)
}

/// After the first lines, only those are parsed that have a byte which `may_tell` something.
fn read_lines_with(
    may_tell: impl Fn(u8) -> bool + Copy,
    source: &Source,
    machine: &Machine,
    progress: Progress,
) -> Result<Header> {
    let (mut source, mut header) = (source.clone(), Header::default());
    let (meter, mut line) = (progress.over([0.0, source.length() as f64]), Line::default());
    while source.read_into(&mut line)? {
        let is_read = line.number < HEADER_LINES || line.text.iter().copied().any(may_tell);
        if is_read && let Ok(block) = parse(line.clone(), machine.controller()) {
            header.read(&block);
            PROGRAM_TOOLS.check(header.numbers.len()).map_err(|error| block.blame(error))?;
        }
        if line.number >= HEADER_LINES {
            source.skip_lines(may_tell)?;
            meter.reach(source.mark().byte as f64);
        }
    }
    Ok(header)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn skipping_plain_lines_finds_what_reading_every_line_finds() {
        let moves = "G1 X1 Y2\nX3\n".repeat(HEADER_LINES as usize);
        let program = format!(
            "G21\n{moves}(T4 D=6 CR=0 - flat end mill)\nT4\nM6\n{moves}t7 m6 ; 3 mm ball\nG43 H7\n{moves}M30\n"
        );
        let (source, machine) = (Source::store(program.as_bytes(), None).unwrap(), Machine::default());
        let quick = read_header(&source, &machine, Progress::default()).unwrap();
        let whole = read_lines_with(|_| true, &source, &machine, Progress::default()).unwrap();
        assert_eq!(quick.numbers, [4, 7].into());
        assert_eq!(format!("{quick:?}"), format!("{whole:?}"));
    }
}

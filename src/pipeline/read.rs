//! One pass over a program: its blocks in the order that they run, handed to a stage.

use super::map_edges::MapEdges;
use super::pool::{Pool, Spares};
use super::threads::{Drive, on_this_thread};
use crate::controller::Controller;
use crate::error::Result;
use crate::files::Folder;
use crate::flow::{Fetched, Flow};
use crate::gcode::{Block, Line, Source, parse};
use crate::interpret::{CornerCutter, Interpreter, OwnOffset};
use crate::plan::{Corners, Offsets, Stage};
use crate::progress::Progress;
use crate::setup::{HEADER_LINES, Header, Job, Machine, WorkSystem};
use crate::warning::{Location, Warnings};

/// After this many, progress is reported and another thread may go on.
const LINES_AT_A_TIME: u32 = 32;

#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub machine: &'a Machine,
    pub job: &'a Job,
    pub needs_offsets: bool,
    /// Where subprogram files lie.
    pub folder: Folder<'a>,
    /// Where the last stage leaves its blocks, if it keeps them.
    pub pool: Option<&'a Pool>,
    pub drive: Drive<'a>,
}

/// What a pass learned of the program as a whole.
pub struct Reading {
    pub lines: u64,
    pub systems: Vec<WorkSystem>,
    pub warnings: Warnings,
    /// The blocks no longer say what the file does, even where nothing is corrected.
    pub is_restated: bool,
}

impl<'a> Reader<'a> {
    pub fn new(machine: &'a Machine, job: &'a Job, needs_offsets: bool, folder: Folder<'a>) -> Self {
        Self { machine, job, needs_offsets, folder, pool: None, drive: &on_this_thread }
    }

    pub fn read(&self, source: &Source, next: impl Stage + Send, progress: Progress) -> Result<Reading> {
        let mut flow = Flow::new(source.clone(), self.machine, self.job.block_delete, self.folder);
        let mut pass = Pass {
            controller: self.machine.controller(),
            interpreter: Interpreter::new(self.machine, self.job, self.needs_offsets)?,
            corners: CornerCutter::default(),
            own_offset: OwnOffset::default(),
            next: Corners::new(Offsets::new(self.machine, next)),
            spares: Spares::new(self.pool),
            warnings: Warnings::default(),
            first_beyond: None,
            map_edges: MapEdges::of(self.job),
        };
        let meter = progress.over([0.0, source.length() as f64]);
        (self.drive)(&mut || {
            pass.spares.refill();
            for _ in 0..LINES_AT_A_TIME {
                if !flow.advance(pass.spares.block(), &mut |fetched| pass.take(fetched))? {
                    return Ok(false);
                }
            }
            meter.reach(flow.bytes_read() as f64);
            Ok(true)
        })?;
        pass.own_offset.finish()?.into_iter().try_for_each(|fetched| pass.run(fetched))?;
        let Pass { interpreter, corners, own_offset, mut next, mut warnings, first_beyond, map_edges, .. } = pass;
        corners.finish()?;
        interpreter.finish()?;
        next.finish()?;
        // After the end of a program that calls, what is left is its subprograms.
        if let Some(line) = first_beyond.filter(|_| !flow.has_called()) {
            warnings.unmodelled(Location { file: None, line }, "moves after the end of the program are not corrected");
        }
        warnings.append(std::mem::take(&mut flow.warnings));
        warnings.append(map_edges.map(MapEdges::into_warnings).unwrap_or_default());
        let (systems, is_restated) = (interpreter.systems_used().to_vec(), own_offset.has_offset);
        Ok(Reading { lines: flow.lines_read(), systems, warnings, is_restated })
    }
}

/// Takes the blocks from the flow, through the interpreter, to the next stage.
struct Pass<'a, Next> {
    controller: &'static Controller,
    interpreter: Interpreter<'a>,
    corners: CornerCutter<'a>,
    own_offset: OwnOffset<'a>,
    next: Corners<Offsets<Next>>,
    spares: Spares<'a>,
    warnings: Warnings,
    /// The first line after the end of the program that has a move.
    first_beyond: Option<u64>,
    map_edges: Option<MapEdges>,
}

impl<Next: Stage> Pass<'_, Next> {
    #[inline]
    fn take(&mut self, fetched: Fetched) -> Result<()> {
        let ahead = self.own_offset.scout().unwrap_or(&self.interpreter);
        if self.corners.passes(&fetched, ahead) {
            return self.offset(fetched);
        }
        let ready = self.corners.take(fetched, ahead, &mut self.warnings)?;
        ready.into_iter().try_for_each(|fetched| self.offset(fetched))
    }

    #[inline]
    fn offset(&mut self, fetched: Fetched) -> Result<()> {
        if self.own_offset.passes(&fetched, &self.interpreter) {
            return self.run(fetched);
        }
        let ready = self.own_offset.take(fetched, &mut self.interpreter, &mut self.warnings)?;
        ready.into_iter().try_for_each(|fetched| self.run(fetched))
    }

    #[inline]
    fn run(&mut self, fetched: Fetched) -> Result<()> {
        self.next.push(match fetched {
            Fetched::Runs(block, access) => {
                let mut planned = self.spares.planned(block);
                self.interpreter.run(&mut planned.step, &access, &mut self.warnings)?;
                if let Some(map_edges) = &mut self.map_edges {
                    map_edges.check(&planned.step);
                }
                planned
            }
            Fetched::Skipped(block) => self.spares.idle(block),
            Fetched::Beyond(block) => {
                let line = &block.line;
                let moves = |block: Block| block.words.iter().any(|word| b"XYZ".contains(&word.letter));
                if self.first_beyond.is_none() && parse(line.clone(), self.controller).is_ok_and(moves) {
                    self.first_beyond = Some(line.number);
                }
                self.spares.idle(block)
            }
        })
    }
}

/// Gathers what the comments say of tools and stock. A line that cannot be read is left for the next pass.
pub fn read_header(source: &Source, machine: &Machine, progress: Progress) -> Result<Header> {
    let (mut source, mut header) = (source.clone(), Header::default());
    let (meter, mut line) = (progress.over([0.0, source.length() as f64]), Line::default());
    let may_tell = |byte: u8| matches!(byte, b'(' | b';' | b'T' | b't');
    while source.read_into(&mut line)? {
        let is_read = line.number < HEADER_LINES || line.text.iter().copied().any(may_tell);
        if let Some(block) = is_read.then(|| parse(line.clone(), machine.controller()).ok()).flatten() {
            header.read(&block);
            crate::limits::PROGRAM_TOOLS.check(header.numbers.len()).map_err(|error| block.blame(error))?;
        }
        if line.number >= HEADER_LINES {
            source.skip_lines(may_tell)?;
            meter.reach(source.mark().byte as f64);
        }
    }
    Ok(header)
}

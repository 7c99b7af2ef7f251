//! Writes a test program in the plainest words, which every dialect reads alike.

use crate::calibrate::digits::{cell, number};
use crate::code::Code;
use crate::controller::{Commands, Controller};
use crate::error::{Error, Result};
use crate::gcode::Source;
use crate::path::Vec2;
use crate::setup::{Job, Machine, StockBox, Units};
use crate::text::{Mm, text};

/// Rapids run this far above the stock.
const CLEARANCE_MM: f64 = 25.0;
/// A plunge is fed from this height.
const APPROACH_MM: f64 = 2.0;
const REMARK_WIDTH: usize = 60;

/// The modes that a test relies on, as far as the controller has them.
pub fn modes(controller: &Controller, units: Units) -> String {
    let numbers = [if units.is_inch() { 20 } else { 21 }, 90, 17, 94, 40, 80];
    let codes = numbers.into_iter().filter(|number| controller.codes.present.has(b'G', 10 * number));
    let separator = if controller.syntax.commands == Commands::AsBlock { " " } else { "\n" };
    codes.map(|number| format!("G{number}")).collect::<Vec<_>>().join(separator)
}

/// Where M30 does not end a program, it may delete a file.
pub fn end(controller: &Controller) -> Option<String> {
    controller.codes.ends.has(b'M', 300).then(|| "M30".into())
}

/// Text as comment lines that every controller takes.
pub fn remarks(controller: &Controller, text: &str) -> Vec<String> {
    textwrap::wrap(text, REMARK_WIDTH).iter().map(|line| controller.comment(line)).collect()
}

fn heading(title: &str) -> String {
    format!("{title}. Run it as it is, without correcting it.")
}

/// Whether a test cut with this title begins here.
pub fn has_title(program: &Source, title: &str) -> Result<bool> {
    /// The user may have put a few lines of their own above it.
    const LATEST_LINE: u64 = 50;
    let (mut program, heading) = (program.clone(), heading(title).to_lowercase());
    while let Some(line) = program.next_line()?.filter(|line| line.number <= LATEST_LINE) {
        if String::from_utf8_lossy(&line.text).to_lowercase().contains(&heading) {
            return Ok(true);
        }
    }
    Ok(false)
}

pub struct TestCut {
    pub program: String,
    pub sheet: String,
    /// As SVG.
    pub drawing: Option<String>,
}

/// What a test is cut with. Speeds and feeds are the user's: none is exceeded.
pub struct Bench {
    controller: &'static Controller,
    pub units: Units,
    tool: u32,
    pub diameter_mm: f64,
    pub stock: StockBox,
    pub depth_mm: f64,
    pub rpm: f64,
    pub feed_mm_per_min: f64,
}

impl Bench {
    /// The depth is the tool's diameter unless it is given, and within the flutes and half the stock.
    pub fn new(
        machine: &Machine,
        job: &Job,
        tool: u32,
        [rpm, feed_mm_per_min]: [f64; 2],
        depth_mm: Option<f64>,
    ) -> Result<Self> {
        let described =
            job.tool(tool).and_then(|tool| Some((tool.diameter_mm?, tool.flute_length_mm.or(tool.stickout_mm))));
        let (diameter_mm, reach_mm) = described.ok_or_else(|| {
            Error::new(
                Code::MissingToolData,
                text!("the job gives tool {tool} no \"diameter_mm\"", tool = tool),
                "give --tool-size, or correct the job or --tool",
            )
        })?;
        let stock = job.stock.as_ref().and_then(|stock| stock.box_mm);
        let stock = stock.ok_or_else(|| {
            Error::new(
                Code::MissingStock,
                "the job has no box of stock",
                "give --stock X,Y,Z, or add \"stock\": {\"box_mm\": {\"min\": [x, y, z], \"max\": [x, y, z]}}",
            )
        })?;
        let deepest_mm = ((stock.max[2] - stock.min[2]) / 2.0).min(reach_mm.unwrap_or(f64::MAX));
        let depth_mm = depth_mm.unwrap_or(diameter_mm.min(deepest_mm));
        if !(0.01..=deepest_mm).contains(&depth_mm) {
            return Err(Error::new(
                Code::TestCutDoesNotFit,
                text!("a depth of {depth} is beyond the flutes or half the stock", depth = Mm(depth_mm)),
                text!("cut at most {deepest} deep", deepest = Mm(deepest_mm)),
            ));
        }
        if !(1.0..=200_000.0).contains(&rpm) || !(1.0..=100_000.0).contains(&feed_mm_per_min) {
            return Err(Error::new(Code::Usage, "the speed or the feed is out of all range", "give rpm and mm/min"));
        }
        let units = machine.program_units();
        Ok(Self { controller: machine.controller(), units, tool, diameter_mm, stock, depth_mm, rpm, feed_mm_per_min })
    }

    /// The end of a column's name.
    pub fn unit(&self) -> &'static str {
        self.units.symbol()
    }

    /// The nearest length that the program can state.
    pub fn stated_mm(&self, length_mm: f64) -> f64 {
        self.number(length_mm).parse::<f64>().unwrap_or_default() * self.units.in_mm()
    }

    /// A length or a feed, in the program's units.
    pub fn number(&self, length_mm: f64) -> String {
        number(length_mm, self.units)
    }

    /// The same for a sheet.
    pub fn cell(&self, length_mm: f64) -> String {
        cell(length_mm, self.units)
    }
}

pub struct Program<'a> {
    bench: &'a Bench,
    lines: Vec<String>,
    /// The X and Y words of the last move that had them.
    place: String,
}

impl<'a> Program<'a> {
    pub fn new(bench: &'a Bench, title: &str) -> Self {
        let (stock, tool) = (bench.stock, bench.tool);
        let corner = |corner: [f64; 3]| corner.map(|mm| bench.cell(mm)).join(", ");
        let mut program = Self { bench, lines: Vec::new(), place: String::new() };
        if bench.controller.syntax.is_tape {
            program.lines.extend(["%", "O7001"].map(String::from));
        }
        program.remark(&heading(title));
        program.remark(&format!("Stock in G54 from {} to {} {}", corner(stock.min), corner(stock.max), bench.unit()));
        program.remark(&format!(
            "Tool {tool}, diameter {}, cuts {} deep",
            bench.cell(bench.diameter_mm),
            bench.cell(bench.depth_mm)
        ));
        program.remark("Set up: zero G54 so that the stock lies there, with this tool.");
        let clearance = format!("{} {}", bench.cell(CLEARANCE_MM), bench.unit());
        program.remark(&format!(
            "Z goes first, to {clearance} above the stock. Rapids cross at that height, so no clamp may reach it."
        ));
        program
    }

    /// Ends the heading. Z is clear before the spindle turns, and before X or Y moves.
    pub fn start(&mut self) {
        let (bench, changes_tool) = (self.bench, !self.bench.controller.t_changes_tool);
        self.lines.push(modes(bench.controller, bench.units));
        self.lines.extend(changes_tool.then(|| format!("T{} M6", bench.tool)));
        self.lines.push("G54".into());
        let length = if changes_tool { format!("G43 H{} ", bench.tool) } else { String::new() };
        self.lines.push(format!("G0 {length}Z{}", bench.number(bench.stock.max[2] + CLEARANCE_MM)));
        self.spin(bench.rpm);
    }

    pub fn remark(&mut self, text: &str) {
        self.lines.extend(remarks(self.bench.controller, text));
    }

    /// Starts the spindle or changes its speed, and waits for it.
    pub fn spin(&mut self, rpm: f64) {
        self.lines.push(format!("M3 S{rpm:.0}"));
        self.lines.push(if self.bench.controller.dwells_in_ms { "G4 P3000" } else { "G4 P3." }.into());
    }

    fn words(&self, at_mm: Vec2) -> String {
        format!("X{} Y{}", self.bench.number(at_mm.x), self.bench.number(at_mm.y))
    }

    /// A rapid at the clearance height.
    pub fn go_over(&mut self, at_mm: Vec2) {
        self.place = self.words(at_mm);
        self.lines.push(format!("G0 {}", self.place));
    }

    pub fn approach(&mut self) {
        self.lines.push(format!("G0 Z{}", self.bench.number(self.bench.stock.max[2] + APPROACH_MM)));
    }

    pub fn descend(&mut self, depth_mm: f64, feed_mm_per_min: f64) {
        let bench = self.bench;
        self.lines.push(format!(
            "G1 Z{} F{}",
            bench.number(bench.stock.max[2] - depth_mm),
            bench.number(feed_mm_per_min)
        ));
    }

    pub fn plunge(&mut self, feed_mm_per_min: f64) {
        self.approach();
        self.descend(self.bench.depth_mm, feed_mm_per_min);
    }

    pub fn cut(&mut self, to_mm: Vec2, feed_mm_per_min: f64) {
        let place = self.words(to_mm);
        if std::mem::replace(&mut self.place, place) != self.place {
            self.lines.push(format!("G1 {} F{}", self.place, self.bench.number(feed_mm_per_min)));
        }
    }

    pub fn retract(&mut self) {
        self.lines.push(format!("G0 Z{}", self.bench.number(self.bench.stock.max[2] + CLEARANCE_MM)));
    }

    pub fn finish(mut self, sheet: String) -> TestCut {
        self.lines.push("M5".into());
        self.lines.extend(end(self.bench.controller));
        self.lines.extend(self.bench.controller.syntax.is_tape.then(|| "%".into()));
        TestCut { program: self.lines.join("\n") + "\n", sheet, drawing: None }
    }
}

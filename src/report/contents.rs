//! All that a report may show.

use crate::advise::{Advice, Row};
use crate::forecast::{Forecast, Picture, WorstLine};
use crate::setup::Job;
use crate::verdict::Evidence;

#[derive(Debug)]
pub struct Report {
    pub forecast: Forecast,
    /// One for each of the forecast's worst lines.
    pub advice: Vec<Advice>,
    pub evidence: Evidence,
    /// It is empty unless the report is for a browser.
    pub picture: Picture,
    /// The job as the program's comments completed it.
    pub job: Job,
    /// For each tool with modes: the depth of its cut, and that cut at many speeds.
    pub lobes: Vec<(u32, f64, Vec<Row>)>,
}

impl Report {
    /// The worst first.
    pub fn worst_lines(&self) -> impl Iterator<Item = (&WorstLine, &Advice)> {
        self.forecast.worst.iter().zip(&self.advice)
    }
}

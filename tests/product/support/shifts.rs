//! Corrects a random job, and holds the result to what the job can justify. The fuzz target shares this file.

use gcomp::{Job, Machine, compensate};

use super::Point;
use super::jobs::RandomJob;
use super::reader::{farthest_mm, trace};

/// Returns the largest shift, or `None` if the controller could not run the program, as on a corner too tight for G41.
pub fn checked_shift_mm(random: &RandomJob) -> Option<f64> {
    let RandomJob { machine, job, program, most_shift_mm } = random;
    let (mut output, context) = (Vec::new(), format!("{machine}\n{job}\n{program}"));
    let (machine, job) = (Machine::from_json(machine).unwrap(), Job::from_json(job).unwrap());
    if let Err(error) = compensate(&machine, &job, program.as_bytes(), &mut output) {
        let is_own_fault = error.cause().contains("own check") || error.cause().contains("over the limit");
        assert!(!is_own_fault && output.is_empty(), "{error}\n{context}");
        return None;
    }
    let output = String::from_utf8(output).unwrap();
    let [original, written] = [program, &output].map(|text| trace(text, Point::new(0.0, 0.0, 20.0), 0.2));
    let shift_mm = farthest_mm(&written, &original);
    assert!(shift_mm <= *most_shift_mm, "a shift of {shift_mm} mm, over {most_shift_mm}\n{context}\n{output}");
    Some(shift_mm)
}

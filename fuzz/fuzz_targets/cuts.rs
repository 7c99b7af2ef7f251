//! Random jobs with a stock, forces, a measured diameter and G41 end in time, with no shift that they cannot justify.
#![no_main]

#[path = "../../tests/product/support/jobs.rs"]
mod jobs;
#[path = "../../tests/product/support/reader.rs"]
#[expect(dead_code, reason = "the tests use more of it")]
mod reader;
#[path = "../../tests/product/support/shifts.rs"]
mod shifts;

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

type Point = nalgebra::Vector3<f64>;

/// A job takes well under a second, and libFuzzer's own limit is twenty minutes.
const TIME_LIMIT: Duration = Duration::from_secs(30);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.iter();
    let job = jobs::random_job(|count| usize::from(*bytes.next().unwrap_or(&0)) % count);
    let (program, (done, ending)) = (job.program.clone(), channel());
    thread::spawn(move || done.send(shifts::checked_shift_mm(&job)));
    assert!(ending.recv_timeout(TIME_LIMIT) != Err(RecvTimeoutError::Timeout), "the run does not end\n{program}");
});

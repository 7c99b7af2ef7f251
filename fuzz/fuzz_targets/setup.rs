//! Any machine or job file is read or refused, and one that is read can be used.
#![no_main]

use gcomp::{Job, Machine, compensate};

const PROGRAM: &[u8] = include_bytes!("../../samples/wall.nc");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (machine, job) = match (Machine::from_json(bytes), Job::from_json(bytes)) {
        (Ok(machine), _) => (machine, Job::from_json(include_str!("../../samples/wall.json")).unwrap()),
        (_, Ok(job)) => (Machine::built_in("demo-vmc").unwrap(), job),
        _ => return,
    };
    let mut output = Vec::new();
    assert_eq!(compensate(&machine, &job, PROGRAM, &mut output).is_err(), output.is_empty());
});

//! No file that is imported or fitted causes a panic.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| gcomp::fuzzing::import(bytes));

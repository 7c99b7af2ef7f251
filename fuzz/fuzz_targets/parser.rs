//! The parser loses no byte, and an edit changes only its word.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| gcomp::fuzzing::parser_round_trip(bytes));

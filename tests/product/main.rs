//! Tests of the whole product, through the library's public face and the command.

mod calibration;
mod code_table;
mod command;
mod cutting;
mod cycles;
mod files;
mod geometry;
mod imports;
mod learning;
mod macros;
mod offsets;
mod robustness;
mod rs274;
mod stock;
mod support;
mod writing;

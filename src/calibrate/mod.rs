//! From measurements to machine and job files: asks, writes test cuts, imports and fits.

mod document;
pub mod export;
pub mod fit;
pub mod import;
pub mod init;
mod sheet;
pub mod testcut;

pub use document::{Document, Findings, Kind};

//! The shop's tools, which all jobs share.

mod named_tool;
mod tools;

pub use named_tool::{check_named_tool, forget_other_cutter};
pub use tools::Library;

//! Results as text, CSV, SVG and HTML.

mod chart;
pub mod speeds;

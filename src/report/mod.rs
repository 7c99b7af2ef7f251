//! Results as text, CSV, SVG and HTML.

mod chart;
pub mod polar;
pub mod speeds;

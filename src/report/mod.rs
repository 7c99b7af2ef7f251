//! Results as text, CSV, SVG and HTML.

pub mod budget;
mod chart;
pub mod html;
pub mod polar;
pub mod speeds;

//! What the output has changed in the levels of the canned cycle in force.

/// In machine millimetres.
#[derive(Debug, Clone, Copy, Default)]
pub struct Levels {
    /// Written minus programmed height at which the run began.
    pub initial_mm: f64,
    /// Written minus programmed value of the sticky R word, and of Z.
    pub retract_word_mm: f64,
    pub bottom_word_mm: f64,
}

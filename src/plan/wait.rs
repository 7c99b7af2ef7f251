//! How far a stage may look ahead.

/// No block waits for more than this many later ones.
pub const LONGEST_WAIT: usize = 10_000;

/// Whether more blocks may follow those that a stage is given. If so, it returns results only for the first of them,
/// as far as those cannot change, and is given the rest again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rest {
    MayFollow,
    None,
}

//! Lines and arcs: evaluate them, and fit them to points. Lengths are millimetres.

mod arc;
mod interval;
mod offset;
mod point;
mod segment;

pub use arc::{Arc, Plane, centre_from_radius, centre_through};
pub use interval::Interval;
pub use offset::{meeting, offset_point};
pub use point::{MachinePoint, ProgramPoint, WorkPoint};
pub use segment::Segment;

/// A displacement, a direction or a force.
pub type Vec3 = nalgebra::Vector3<f64>;
/// A point or a displacement in the plane of an arc.
pub type Vec2 = nalgebra::Vector2<f64>;

pub const X: usize = 0;
pub const Y: usize = 1;
pub const Z: usize = 2;
pub const AXIS_LETTERS: [char; 3] = ['X', 'Y', 'Z'];
/// As files and flags write them.
pub const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];

/// Two points nearer than this are one point: far below any machine, far above rounding in `f64`.
pub const SAME_POINT_MM: f64 = 1e-8;

/// The level unit vector to the left of `heading`, if that has a level part.
pub fn left_of(heading: Vec3) -> Option<Vec3> {
    Vec3::new(-heading.y, heading.x, 0.0).try_normalize(1e-12)
}

/// The part of `vector` that is square to the unit vector `heading`.
pub fn square_to(heading: Vec3, vector: Vec3) -> Vec3 {
    vector - heading * heading.dot(&vector)
}

/// The unit vector at an angle from +X toward +Y.
pub fn direction_at(angle_rad: f64) -> Vec2 {
    Vec2::new(libm::cos(angle_rad), libm::sin(angle_rad))
}

/// The angle from one direction to another. It is positive to the left.
pub fn turn_rad(from: Vec2, to: Vec2) -> f64 {
    libm::atan2(from.perp(&to), from.dot(&to))
}

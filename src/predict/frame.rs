//! The give of frame, drives and fixture. They are heavy, so they follow only the mean force.

use crate::path::{Vec2, Vec3};
use crate::setup::Compliance;

/// Both vectors are along the machine's axes.
pub fn deflection_mm(compliance: &Compliance, force_n: Vec3) -> Vec3 {
    let (sin, cos) = compliance.angle_deg.to_radians().sin_cos();
    let principal = [Vec2::new(cos, sin), Vec2::new(-sin, cos)];
    let along =
        |index: usize| principal[index] * principal[index].dot(&force_n.xy()) * compliance.principal_um_per_n[index];
    (along(0) + along(1)).push(compliance.z_um_per_n * force_n.z) * 1e-3
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_force_between_the_principal_axes_also_deflects_across_itself() {
        let compliance = Compliance { principal_um_per_n: [1.0, 3.0], angle_deg: 45.0, z_um_per_n: 0.5 };
        // Mohr's circle: the mean along the force, and half the difference across it.
        let found = deflection_mm(&compliance, Vec3::new(100.0, 0.0, -10.0));
        assert!((found - Vec3::new(0.2, -0.1, -0.005)).norm() < 1e-12);
    }
}

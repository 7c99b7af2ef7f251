//! In a cut the frame is wound up along the feed. At a corner the machine needs time to take that push back,
//! and meanwhile the tool cuts on into the outer wall.

/// The tool's mean speed in that time, over its speed at the corner. It is from tooth-by-tooth simulations at 150 to
/// 2000 mm/s2. The edge force soon holds the tool, so it is well under a half.
const SPEED_SHARE: f64 = 0.15;

/// How far the tool goes past a corner that it reaches at this speed, while `push_mm` is taken back.
pub fn overrun_mm(push_mm: f64, speed_mm_per_s: f64, acceleration_mm_per_s2: f64) -> f64 {
    let push_mm = push_mm.max(0.0);
    let seconds = 2.0 * (push_mm / acceleration_mm_per_s2).sqrt();
    // The tool and the command meet halfway at the latest.
    (SPEED_SHARE * speed_mm_per_s * seconds).min(push_mm / 2.0)
}

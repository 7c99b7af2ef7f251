//! Random jobs with a stock, forces, a measured diameter and cutter compensation. The fuzz target shares this file.

use std::f64::consts::{PI, TAU};

pub struct RandomJob {
    pub machine: String,
    pub job: String,
    pub program: String,
    /// No force and no difference of diameter in this job can ask for a larger shift.
    pub most_shift_mm: f64,
}

const TANGENTIAL_N_PER_MM2: f64 = 600.0;
const RADIAL_N_PER_MM2: f64 = 200.0;
const EDGE_N_PER_MM: f64 = 10.0;
const FLUTES: f64 = 2.0;
/// The corner between two walls that are nearly in line moves up to this many times as far as they do, under G41.
const OFFSET_CORNER_FACTOR: f64 = 7.0;

/// `choose(count)` gives a number below `count`.
pub fn random_job(mut choose: impl FnMut(usize) -> usize) -> RandomJob {
    let mut pick = |values: &[f64]| values[choose(values.len())];
    let (diameter_mm, size_factor) = (pick(&[0.8, 2.0, 6.0, 12.0]), pick(&[1.0, 0.95, 0.99, 1.02]));
    let corner_mm = diameter_mm * pick(&[0.0, 0.0, 0.15, 0.5]);
    let (depth_mm, chip_mm) = (diameter_mm * pick(&[0.1, 0.5, 1.0]), diameter_mm * pick(&[0.002, 0.01]));
    let (rpm, um_per_n, stickout_mm) = (pick(&[6000.0, 18000.0]), pick(&[0.0, 0.3, 2.0]), 4.0 * diameter_mm);
    let offset = ["G40", "G40", "G41", "G42"][choose(4)];
    let dialect = ["mach3", "linuxcnc", "fanuc"][choose(3)];
    let stock = [r#""top_mm": 0"#, r#""box_mm": {"min": [-15, -15, -8], "max": [15, 15, 0]}"#][choose(2)];
    let part_wall = ["null", "\"climb\"", "\"conventional\"", "\"inside\""][choose(4)];
    let step_um = ["null", "10"][choose(2)];

    let feed = (chip_mm * FLUTES * rpm).round();
    let mut program = format!("G21 G90 G17\nT1 M6\nS{rpm} M3\n");
    for _ in 0..=choose(2) {
        // A star round a centre, so that most offset paths can be run. It may close, and may be cut again.
        let (centre_x, centre_y) = (choose(11) as f64 - 5.0, choose(11) as f64 - 5.0);
        let (corners, radius_mm) = (3 + choose(5), 4.0 + diameter_mm + choose(12) as f64);
        let mut moves = Vec::new();
        for corner in 0..=corners {
            let (sin, cos) = (TAU * corner as f64 / corners as f64).sin_cos();
            let reach_mm = radius_mm * if corner % corners == 0 { 1.0 } else { 0.6 + 0.1 * choose(6) as f64 };
            let xy = format!("X{:.3} Y{:.3}", centre_x + reach_mm * cos, centre_y + reach_mm * sin);
            moves.push(match choose(4) {
                code @ (2 | 3) if corner > 0 => format!("G{code} {xy} R{:.3}", radius_mm * (1.2 + choose(4) as f64)),
                _ => format!("G1 {xy}"),
            });
        }
        moves.truncate(moves.len() - choose(2));
        let lead_x = centre_x + radius_mm + 2.0 * diameter_mm + 1.0;
        program += &format!("G0 Z5.\nG0 X{lead_x:.3} Y{centre_y:.3}\n{offset} D1\n{} F{feed}.\n", moves[0]);
        for level in 1..=1 + choose(2) {
            let z_mm = -depth_mm * level as f64 / 2.0;
            match choose(2) {
                0 => program += &format!("G1 Z{z_mm:.3}\n{}\n", moves[1]),
                _ => program += &format!("{} Z{z_mm:.3}\n", moves[1]),
            }
            program += &(moves[2..].join("\n") + "\n");
            if moves.len() == corners {
                break;
            }
        }
        program += "G1 Z5.\nG40\nG0 X40. Y40.\n";
    }

    // Both flutes at their thickest chip along the whole depth, on a bar as thin as the core, loaded at its tip.
    let force_n =
        FLUTES * 2.0 * depth_mm * ((TANGENTIAL_N_PER_MM2 + RADIAL_N_PER_MM2) * chip_mm + 2.0 * EDGE_N_PER_MM) / 2.0;
    let bar_mm_per_n = stickout_mm.powi(3) / (3.0 * 600e3 * PI * (0.8 * diameter_mm * size_factor).powi(4) / 64.0);
    let deflection_mm = force_n * (bar_mm_per_n + 1e-3 * um_per_n);
    // A large tool backs out of a corner by up to four times its excess. The rest is tolerance and a motor step.
    let sizing_mm = 4.0 * (size_factor - 1.0).abs() * diameter_mm / 2.0;
    let factor = if offset == "G40" { 1.0 } else { OFFSET_CORNER_FACTOR };
    let axis = format!(r#"{{"acceleration_mm_per_s2": 500, "step_um": {step_um}}}"#);
    RandomJob {
        machine: format!(
            r#"{{"version": 1, "dialect": "{dialect}", "helical_arcs": true, "max_correction_mm": 10,
            "compliance": {{"principal_um_per_n": [{um_per_n}, {um_per_n}], "angle_deg": 0, "z_um_per_n": 0}},
            "axes": {{"x": {axis}, "y": {axis}, "z": {axis}}}}}"#
        ),
        job: format!(
            r#"{{"version": 1, "stock": {{{stock}}}, "part_wall": {part_wall},
            "material": {{"ktc": {TANGENTIAL_N_PER_MM2}, "krc": {RADIAL_N_PER_MM2}, "kte": {EDGE_N_PER_MM}, "kre": {EDGE_N_PER_MM}}},
            "tools": {{"1": {{"diameter_mm": {diameter_mm}, "measured_diameter_mm": {}, "corner_radius_mm": {corner_mm},
            "flutes": {FLUTES}, "stickout_mm": {stickout_mm}}}}}}}"#,
            diameter_mm * size_factor
        ),
        program: program.replace("G40 D1", "G40") + "M30\n",
        most_shift_mm: factor * (deflection_mm + sizing_mm) + 0.03,
    }
}

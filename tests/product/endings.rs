//! Every run ends, and with no shift that its job cannot justify. A run that does not end hangs its test.

use serde_json::json;

use crate::support::jobs::random_job;
use crate::support::shifts::checked_shift_mm;
use crate::support::*;

#[test]
fn random_jobs_end_with_shifts_that_their_forces_and_diameters_justify() {
    let mut shifts_mm = Vec::new();
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        shifts_mm.extend(checked_shift_mm(&random_job(|count| random.usize(..count))));
    }
    assert!(shifts_mm.iter().filter(|shift_mm| **shift_mm > 0.01).count() >= 25, "{shifts_mm:?}");
}

#[test]
fn sampling_ends_where_the_controller_puts_its_own_arc_between_two_moves() {
    // Under G42 the tool rolls round each left turn, on an arc that belongs to neither move.
    let bends: String = (1..12).map(|index| format!("X{} Y{}|", 3 * index, 0.35 * f64::from(index * index))).collect();
    let program = format!("G21 G90|T1 M6|S6000 M3|G0 X-5 Y0 Z2|G42|G1 X0 Y0 F400|Z-2|{bends}Z2|G40|M2");
    let compliance = json!({"principal_um_per_n": [8, 20], "angle_deg": 0, "z_um_per_n": 1});
    let machine = json!({"dialect": "mach3", "compliance": compliance, "tolerance_um": 1});
    for diameter_mm in [0.8, 3.0, 6.0] {
        let tool = json!({"diameter_mm": diameter_mm, "flutes": 2, "stickout_mm": 6});
        let job = json!({"material": "mdf", "stock": {"top_mm": 0}, "tools": {"1": tool}});
        assert!(try_run(&machine, &job, &program).unwrap().1.frame_mm > 0.005);
    }
}

#[test]
fn a_program_that_is_too_long_for_the_model_of_the_stock_is_refused_at_the_line_that_passes_the_limit() {
    // Each line is 90,000 sweeps of 1 mm, so the 112th passes ten million. The first is line 5.
    let lines: String = (0..400).map(|index| format!("X{} Y{}|", 90_000 * ((index + 1) % 2), 3 * index)).collect();
    let job = json!({"stock": {"top_mm": 0}, "tools": {"1": {"diameter_mm": 1}}});
    let error = try_run(&json!({}), &job, &format!("G21 G90|T1 M6|G0 X0 Y0 Z1|G1 Z-1 F900|{lines}M2")).unwrap_err();
    assert!(error.cause().contains("too long for the model of the stock"), "{error}");
    assert_eq!(error.line(), Some(116));
}

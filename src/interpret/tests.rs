//! The moves that blocks make, against positions worked out by hand. `|` separates lines.

use std::f64::consts::PI;

use serde::de::DeserializeOwned;

use super::*;
use crate::path::{MachinePoint, Vec3};
use crate::setup::{Validate, load};

pub fn file<T: DeserializeOwned + Validate>(keys: &str) -> T {
    load(format!(r#"{{"version": 1{}{keys}}}"#, if keys.is_empty() { "" } else { "," }).as_bytes()).unwrap()
}

pub fn steps(machine: &Machine, job: &Job, program: &str) -> Vec<Step> {
    let mut interpreter = Interpreter::new(machine, job, false).unwrap();
    let step = |text: &str| {
        let line = Line { text: text.as_bytes().into(), ..Line::default() };
        let mut step = Step::new(parse(line, machine.controller()).unwrap());
        interpreter.run(&mut step, &SystemAccess::default(), &mut Warnings::default()).unwrap();
        step
    };
    program.split('|').map(step).collect()
}

#[test]
fn a_used_step_is_filled_in_as_a_new_one_is() {
    let blocks = ["G1 X1", "G1 Y2 F90", "X3", "Z-1", "G0 Z3", "S900 M3", "G64 P0.1", "G55", "G54", "M0", "(a)", "M2"];
    let mut random = fastrand::Rng::with_seed(1);
    let program: Vec<_> = (0..3000).map(|_| blocks[random.usize(..blocks.len())]).collect();
    let (machine, job) = (Machine::default(), Job::default());
    let mut interpreter = Interpreter::new(&machine, &job, false).unwrap();
    let mut used = [(); 3].map(|()| Step::new(Box::default()));
    for (index, new) in steps(&machine, &job, &format!("G21 G1 F50|{}", program.join("|"))).into_iter().enumerate() {
        let step = &mut used[index % 3];
        step.block = new.block.clone();
        interpreter.run(step, &SystemAccess::default(), &mut Warnings::default()).unwrap();
        assert_eq!(format!("{step:?}"), format!("{new:?}"));
    }
}

fn last_action(job: &str, program: &str) -> Action {
    steps(&Machine::default(), &file(job), &format!("G21 G90 G0 X0 Y0 Z5|{program}")).pop().unwrap().action
}

fn last_move(job: &str, program: &str) -> Move {
    match last_action(job, program) {
        Action::Move(step) => step,
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn assert_at(found_mm: MachinePoint, wanted_mm: [f64; 3]) {
    assert!((found_mm.coords() - Vec3::from(wanted_mm)).norm() < 1e-9, "{found_mm:?}");
}

#[test]
fn units_offsets_and_the_tool_length_add_up_on_the_machine() {
    let job = r#""work_offsets_mm": {"g54": [0, 0, 0], "g55": [100, 200, -300]}, "tools": {"2": {"length_mm": 50}}"#;
    let step = last_move(job, "T2 M6|G20 G55 G43 H2 G0 X1 Y2 Z3|G91 G1 X-0.5 F10");
    assert_at(step.path.end(), [112.7, 250.8, -173.8]);
    assert!((step.feed_mm_per_s.unwrap() - 254.0 / 60.0).abs() < 1e-9);
}

#[test]
fn g92_names_the_present_place_and_moves_nothing() {
    let step = last_move("", "X10 Y20|G92 X0 Y0|G1 X1 F100");
    assert_at(step.path.start(), [10.0, 20.0, 5.0]);
    assert_at(step.path.end(), [11.0, 20.0, 5.0]);
}

#[test]
fn the_sign_of_r_chooses_the_short_or_the_long_way_round() {
    for (words, sweep_rad) in [("R10", -PI / 2.0), ("I10 J0", -PI / 2.0), ("R-10", -1.5 * PI), ("I0 J10", -1.5 * PI)] {
        let step = last_move("", &format!("G2 X10 Y10 {words} F100"));
        assert!((step.path.arc().unwrap().sweep_rad - sweep_rad).abs() < 1e-9, "{words}");
    }
}

#[test]
fn g2_in_g18_is_clockwise_as_seen_from_plus_y() {
    assert_at(last_move("", "G18 G2 X20 Z5 I10 K0 F100").path.point(0.5), [10.0, 0.0, -5.0]);
}

#[test]
fn an_incremental_cycle_counts_r_from_the_start_and_z_from_r() {
    let Action::Drill(drilling) = last_action("", "G91 G98 G81 X10 Z-6 R-3 L3 F100") else { panic!() };
    let depth = drilling.depth.unwrap();
    assert_eq!((depth.initial_mm, depth.retract_mm, depth.bottom_mm), (Some(5.0), Some(2.0), -4.0));
    assert_eq!(drilling.holes.iter().map(|hole| hole.x).collect::<Vec<_>>(), [10.0, 20.0, 30.0]);
}

#[test]
fn an_axis_is_known_again_only_once_it_is_stated() {
    assert_eq!(last_move("", "G53 G0 Z0|G0 X1").known, [true, true, false]);
    assert_eq!(last_move("", "M123|G0 X1").known, [true, false, false]);
    assert_eq!(last_move("", "M123|G91 G0 X1").known, [false; 3]);
}

#[test]
fn cutter_compensation_begins_and_ends_with_a_move_in_the_plane() {
    let phase = |program| last_move("", program).comp.map(|comp| (comp.phase, comp.side));
    assert_eq!(phase("G42 G1 Z0 F100|X10"), Some((CompPhase::Entering, -1.0)));
    assert_eq!(phase("G41 G1 X10 F100|Y10"), Some((CompPhase::On, 1.0)));
    assert_eq!(phase("G41 G1 X10 F100|Y10|G40 Z5|X0"), Some((CompPhase::Leaving, 1.0)));
    assert_eq!(phase("G41 G1 X10 F100|Y10|G40 X0|Y0"), None);
}

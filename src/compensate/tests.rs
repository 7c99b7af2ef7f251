//! The inversion of the error and the fitting of pieces, against closed forms. `|` separates lines.

use super::target::TargetPath;
use super::*;
use crate::interpret::tests::{file, steps};
use crate::path::MachinePoint;
use crate::predict::Pose;
use crate::setup::{Job, Machine};

const START: &str = "G21 G90 G64 P0.01 G0 X-5 Y-5 Z0|G1 X0 Y0 F600";

/// The pieces that are written for the last block.
fn pieces(machine: &str, program: &str) -> Vec<Segment> {
    let (machine, job) = (file(machine), Job::default());
    let model = ErrorModel::new(&machine, &job);
    let mut compensator = Compensator::new(&model);
    for step in steps(&machine, &job, &format!("{START}|{program}")) {
        compensator.push(&Planned { step, plan: Plan::default() }, &mut Rewrite::default()).unwrap();
    }
    compensator.pieces
}

#[test]
fn the_error_is_solved_for_and_not_just_subtracted() {
    let (machine, job): (Machine, _) = (file(r#""axes": {"x": {"scale_ppm": 40000}}"#), Job::default());
    let (model, plan) = (ErrorModel::new(&machine, &job), Plan::default());
    let Some(Action::Move(step)) = steps(&machine, &job, &format!("{START}|X100")).pop().map(|step| step.action) else {
        panic!()
    };
    let conditions = Conditions::new(&model, &step.setting);
    let target = TargetPath::new(&conditions, &step, &plan);
    let (at_mm, _) = target.aim(&Pose::default(), &target.goal(1.0, Vec3::zeros()));
    // One subtraction would give 96.
    assert!((at_mm.x - 100.0 / 1.04).abs() < 1e-4, "{at_mm:?}");
}

#[test]
fn a_line_is_split_only_where_the_error_bends() {
    assert_eq!(pieces(r#""squareness_urad": {"ec0y": 1000}"#, "Y200").len(), 1);
    let bowed = r#""axes": {"x": {"errors": {"eyx_um": {"at_mm": [0, 100, 200], "value": [0, 50, 0]}}}}"#;
    let pieces = pieces(bowed, "X200");
    let lowest_mm = pieces.iter().map(|piece| piece.end().y).fold(0.0, f64::min);
    assert!((2..=3).contains(&pieces.len()) && (lowest_mm + 0.05).abs() <= 0.002, "{pieces:?}");
}

#[test]
fn a_reversal_at_a_corner_is_taken_up_before_the_wall() {
    let pieces = pieces(r#""axes": {"x": {"backlash_um": 100}}"#, "X-10 Y10");
    let [take_up, wall] = pieces[..] else { panic!("{pieces:?}") };
    assert!(take_up.end().y < 0.01 && (wall.end() - MachinePoint::new([-10.05, 10.0, 0.0])).norm() < 0.001);
}

#[test]
fn a_circle_on_a_skewed_machine_becomes_joined_arcs_on_the_ellipse() {
    let pieces = pieces(r#""squareness_urad": {"ec0y": 2000}"#, "G3 X0 Y0 I20 J0");
    assert!(pieces.iter().all(|piece| piece.arc().is_some()));
    assert!(pieces.windows(2).all(|pair| (pair[0].end() - pair[1].start()).norm() < 1e-9));
    for at_mm in pieces.iter().flat_map(|piece| (0..20).map(|index| piece.point(f64::from(index) / 20.0))) {
        assert!(((at_mm.x - 0.002 * at_mm.y - 20.0).hypot(at_mm.y) - 20.0).abs() <= 0.002, "{at_mm:?}");
    }
}

//! Each rule can fail: every case has an output that passes, and the same with one fault planted.

use super::*;
use crate::flow::Unrolled;
use crate::gcode::Block;
use crate::setup::load;

/// Each block of `program` is `original`, or `original > written`. `|` separates blocks, and `+` lines.
fn verdict(machine: &str, program: &str) -> Verdict {
    let machine: Machine = load(format!(r#"{{"version": 1, {machine}}}"#).as_bytes()).unwrap();
    let job: Job = load(br#"{"version": 1, "work_offsets_mm": {"g54": [0, 0, 0]}}"#).unwrap();
    let (mut reader, mut interpreter) = (Unrolled::new(&machine), Interpreter::new(&machine, &job, false).unwrap());
    let mut verifier = Verifier::new(&machine, &job, false).unwrap();
    format!("G21|G90|G0 X0. Y0. Z5.|G1 Z-1. F300.|{program}").split('|').try_for_each(|pair| {
        let (original, written) = pair.split_once(" > ").unwrap_or((pair, pair));
        let (block, access) =
            reader.read(Block::boxed(Line { text: original.as_bytes().into(), ..Line::default() })).unwrap();
        let mut step = Step::new(block);
        interpreter.run(&mut step, &access, &mut Warnings::default()).unwrap();
        verifier.judge(&step, written.replace(" + ", "\n").as_bytes())
    })
}

/// `program` ends in a block for which `sound` passes and `faulty` breaks the rule of `fault`.
#[track_caller]
fn plant(dialect: &str, program: &str, sound: &str, faulty: &str, fault: Fault) {
    let machine = format!(r#""dialect": "{dialect}", "axes": {{"x": {{"travel_mm": [-100, 100]}}}}"#);
    assert_eq!(verdict(&machine, &format!("{program} > {sound}")), Ok(()), "{sound}");
    assert_eq!(verdict(&machine, &format!("{program} > {faulty}")), Err(fault), "{faulty}");
}

#[test]
fn what_is_not_motion_must_be_there_and_act_in_its_turn() {
    use Fault::*;
    plant("grbl", "N5 X9.", "N5 X9.1", "N6 X9.1", ContentChanged);
    plant("grbl", "X9. M8", "X9.1 M8", "X9.1", ContentChanged);
    plant("grbl", "X9. (wall)", "X9.1 (wall)", "X9.1 (well)", ContentChanged);
    plant("grbl", "X9.", "X4. + X9.", "X4. + X9. M5", ContentChanged);
    plant("linuxcnc", "#1=2 X9.", "#1=2 X9.1", "#1=3 X9.1", ContentChanged);
    plant("grbl", "M3 S9000", "M3 S9000", "M3 S8000", ContentChanged);
    plant("grbl", "/X9.", "/X9.1", "X9.1", ContentChanged);
    plant("grbl", "X9. M0", "X4. + X9. M0", "X4. M0 + X9.", WordOutOfTurn);
    plant("grbl", "X9. M8", "X4. M8 + X9.", "X4. + X9. M8", WordOutOfTurn);
    plant("grbl", "G0 X9. M123", "G0 X9.1 M123", "G0 X8.9 M123 + X9.1", WordOutOfTurn);
    plant("grbl", "X9. F80.", "X4. F80. + X9.", "X4. + X9. F80.", FeedChanged);
    plant("grbl", "X9.", "X9.1", "X9,1", Unreadable("a number has a decimal comma".into()));
}

#[test]
fn a_move_must_keep_its_kind_and_stay_near_its_path() {
    use Fault::*;
    plant("grbl", "X9.", "G1 X9.", "G0 X9.", MotionChanged);
    plant("grbl", "G4 P1", "G4 P1", "F300. + G4 P1 X3.", ContentChanged);
    plant("grbl", "X9.", "X9. + G0 Z-0.9", "X9. + G0 Z-1.1", MotionChanged);
    plant("grbl", "X9.", "X9.9", "X10.1", Strays);
    plant("grbl", "X9.", "X4. Y0.9 + X9. Y0.", "X4. Y1.1 + X9. Y0.", Strays);
    plant("grbl", "X9.", "X4. + X9.", "X8. + X2. + X9.", Strays);
    plant("grbl", "G2 X0. Y0. I10.", "G2 X20. Y0. I10. + G2 X0. Y0. I-10.", "G2 X0. Y0.001 I10.", Strays);
    plant("grbl", "G2 X0. Y0.001 I10.", "G1 X0. Y0.001", "G2 X0. Y0. I10.", Strays);
    plant("grbl", "G2 X20. Y0. I10.", "G2 X20. Y0. I10. J0.", "G1 X20. Y0.", Strays);
    plant("linuxcnc", "G2 I10. P2", "G2 I10. + G2 I10.", "G2 I10.", Strays);
    plant(
        "haas",
        "G2 X0. Y0.001 I10. > G1 X0. Y0.001|G91 Z-1. I5. L4",
        "G2 G91 Z-1. I5. L4",
        "G3 G91 Z-1. I5. L4",
        MotionChanged,
    );
    // With Haas's setting 29 on, the second line would be absolute.
    plant("haas", "G91 X9.", "G91 X4. + G91 X5.", "G91 X4. + X5.", MotionChanged);
}

#[test]
fn no_word_may_rely_on_where_the_tool_is_thought_to_be() {
    use Fault::*;
    plant("grbl", "G0 X50. Y20.", "G0 X50.1 Y20.", "G0 X50.1 Y20. Z-1.", RapidGainsAxis);
    plant("grbl", "G0 Z5.", "G0 Z5.1", "G0 X0.1 Z5.1", RapidGainsAxis);
    for unseen in ["M0", "M101", "T2 M6", "(M6 T2)", "G28 Z9."] {
        plant("grbl", &format!("{unseen}|G1 X9."), "G1 X9.1", "G1 X9.1 Z-1.", AxisNotKnown);
    }
    plant("haas", "G65 P9832|G0 X9.", "G0 X9.1", "G0 X9.1 Y0.", AxisNotKnown);
    plant("grbl", "M0|G1 X9.", "G1 X9.1", "G1 X4. + X9.", Strays);
    // The cycle has returned to Z5 or to R1.
    let cycle = "G0 Z5.|G81 X5. Z-3. R1.|G80|G1 X9.";
    plant("mach3", cycle, "G1 X9.1", "G1 X9.1 Z5.", AxisNotKnown);
}

#[test]
fn a_cycle_must_drill_the_same_holes() {
    use Fault::*;
    let repeats = "G0 Z5.|G91 G99 G81 X5. Z-3. R-1. L2";
    plant("linuxcnc", repeats, "G91 G99 G81 X5. Z-3. R-1. + X5.1", "G91 G99 G81 X5. Z-3. R-1.", HolesChanged);
    plant(
        "linuxcnc",
        repeats,
        "G91 G99 G81 X5. Z-3. R-1. + X5. Z-3.1",
        "G91 G99 G81 X5. Z-3. R-1. + X5. R-1.1",
        RChangesMeaning,
    );
    plant("haas", "G0 Z5.|G98 G81 X5. Z-3. R1.", "G98 G81 X5. Z-3.1 R1.", "G98 G81 X5. Z-4.1 R1.", LevelChanged);
    plant("haas", "G0 Z5.|G98 G81 Z-3. R1.", "G98 G81 Z-3.1 R1.", "G98 G81 X0.1 Z-3.1 R1.", BlockGainsAxis);
    let (tap, lead_in) = ("G98 G84 X5. Z-3. R1.", "G0 X4.9 + G98 G84 X5. Z-3. R1.");
    plant("fanuc", &format!("G0 Z5.|M29 S500|{tap}"), tap, lead_in, MoveBeforeTap);
    assert_eq!(verdict(r#""dialect": "fanuc""#, &format!("G0 Z5.|{tap} > {lead_in}")), Ok(()));
}

#[test]
fn each_block_must_be_one_that_the_controller_takes() {
    use Fault::*;
    let filler = "N1234567 G90 G17 G21 G94 G54 G40 G1 X9.00000000 Z-1.000000000 F300.000000 S9000";
    plant("grbl", filler, filler, &filler.replace(" Z", " Y0.0001 Z"), LineTooLong);
    plant("fanuc", "X9.", "X9.001", "X9.0001", NumberUnfit);
    plant("grbl", "X9.", "X9. Y0.", "X9. Y0", NumberUnfit);
    plant("grbl", "G2 X20. I10.", "G2 X20.002 I10.", "G2 X20.01 I10.", ArcUnsound);
    plant("fanuc", "G2 X20. I10.", "G2 X20.1 I10.05", "G2 X20. Z-0.99 I10.", HelixNotShown);
    assert_eq!(verdict(r#""dialect": "fanuc""#, "G2 Z-2. I10.|G2 X20. I10. > G2 X20. Z-1.99 I10."), Ok(()));
    plant("fanuc", "G43 H0 Z-2.", "G43 H0 Z-2.1", "G43 H0 X0.1 Z-2.1", BlockGainsAxis);
    plant("marlin", "G1 X9.", "G1 X4. + G1 X9.", "G1 X4. + X9.", CommandsShareLine);
    plant("grbl", "X100.", "X99.99", "X100.01", OutsideTravel);
    let offset = "G41 D1 X9.|X50.";
    plant("linuxcnc", offset, "X20. + X50.", "X9.05 + X50.", ShortUnderComp);
    plant("linuxcnc", offset, "X20. + X50.", "X20. + G64 P0.001 + X50.", ModeUnderComp);
}

#[test]
fn the_machine_must_stop_and_round_where_it_did() {
    use Fault::*;
    plant("fanuc", "G61|X9.", "G64 X4. + G61 X9.", "X4. + X9.", StopsChanged);
    plant("fanuc", "G61|X9.", "X9.1", "G64 X9.1", StopsChanged);
    plant("linuxcnc", "G64 P0.01|X9.", "G64 P0.01 Q0 + X9.", "G64 P0.1 Q0 + X9.", StopsChanged);
}

#[test]
fn a_stamp_must_be_comments_alone() {
    let check = |dialect: &str, line: &str| {
        let machine = load(format!(r#"{{"version": 1, "dialect": "{dialect}"}}"#).as_bytes()).unwrap();
        Verifier::check_comments(&machine, &[line.to_owned()]).is_ok()
    };
    assert!(check("grbl", "(gcomp a)") && check("marlin", "; gcomp a"));
    assert!(!check("grbl", "(gcomp a) G0 Z-9 (b)") && !check("grbl", "(gcomp \u{c4})"));
    assert!(!check("smoothieware", &format!("; {}", "a".repeat(200))));
}

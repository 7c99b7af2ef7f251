//! The engagement as found from the stock, against cuts whose shape is known.

use std::fs;

use gcomp::{Compensation, Job, Machine};
use serde_json::{Value, json};

use crate::support::milling::{Cut, aluminium, carbide};
use crate::support::reader::{nearest, trace};
use crate::support::*;

const OPENING: &str = "G21 G90|T1 M6|S6000 M3|F1400";

fn fine() -> Value {
    json!({"tolerance_um": 0.2, "compliance": {"principal_um_per_n": [0, 0]}})
}

fn block() -> Value {
    json!({"box_mm": {"min": [-40, -40, -30], "max": [40, 40, 0]}})
}

fn job(stock: Value, tool: Value) -> Value {
    json!({"material": aluminium(), "stock": stock, "tools": {"1": tool}})
}

/// A pass along +X.
fn pass(y: f64, depth: f64) -> String {
    format!("|G0 X-60 Y{y} Z5|G1 Z{}|X60|G0 Z5", -depth)
}

/// How far the last of `passes` has moved, where it goes by `at`.
fn shift_um(machine: &Value, job: &Value, passes: &str, at: [f64; 3]) -> Point {
    let output = run(machine, job, &format!("{OPENING}{passes}"));
    let last = &output[output.trim_end_matches(|c| c != '|').rfind("G0 X").unwrap()..];
    (nearest(last, at.into()) - Point::from(at)) * 1e3
}

#[test]
fn a_finishing_pass_meets_only_what_roughing_left() {
    let found_um =
        shift_um(&fine(), &job(block(), carbide()), &(pass(43.0, 12.0) + &pass(42.7, 12.0)), [0.0, 42.7, -12.0]);
    assert_near(-found_um.y, Cut::beside(0.3, 12.0, true).middle_um(true), 0.6);
}

#[test]
fn a_second_level_is_as_deep_as_its_own_step() {
    let found_um =
        shift_um(&fine(), &job(block(), carbide()), &(pass(44.0, 7.0) + &pass(44.0, 12.0)), [0.0, 44.0, -12.0]);
    assert_near(-found_um.y, Cut::beside(1.0, 5.0, true).middle_um(true), 0.6);
}

#[test]
fn air_and_spring_passes_stay_as_they_are() {
    let output = run(
        &fine(),
        &job(block(), carbide()),
        &format!("{OPENING}{}{}{}", pass(44.0, 12.0), pass(44.0, 12.0), pass(46.0, 12.0)),
    );
    assert!(
        output.ends_with(&(pass(44.0, 12.0) + &pass(46.0, 12.0)))
            && !output.starts_with(&format!("{OPENING}{}", pass(44.0, 12.0)))
    );
}

#[test]
fn the_shift_never_runs_ahead_of_a_step_in_the_stock() {
    let program = format!("{OPENING}|G0 X-60 Y43.2 Z5|G1 Z-12|X0|G0 Z5{}", pass(43.0, 12.0));
    let output = run(&fine(), &job(block(), carbide()), &program);
    let [thin_um, thick_um] = [0.2, 2.0].map(|radial_mm| Cut::beside(radial_mm, 12.0, true).middle_um(true));
    let path = trace(&output[output.rfind("G0 X-60").unwrap()..], Point::zeros(), 0.1);
    for sample in path.iter().filter(|sample| sample.cuts) {
        // The front of the tool meets the full depth only when it is a little past the earlier pass's end.
        let most_um = if sample.at.x < -43.0 || sample.at.x > 40.0 {
            0.0
        } else if sample.at.x < -1.0 {
            thin_um
        } else {
            thick_um
        };
        assert!((43.0 - sample.at.y) * 1e3 <= most_um + 1.0, "{sample:?}");
    }
}

#[test]
fn ball_and_bull_nose_cutters_are_pushed_by_the_force_on_their_real_edge() {
    let machine = merged(fine(), json!({"compliance": {"principal_um_per_n": [0.5, 0.5], "z_um_per_n": 0.5}}));
    for corner_mm in [5.0, 2.0] {
        let tool = json!({"diameter_mm": 10, "corner_radius_mm": corner_mm, "flutes": 3, "helix_deg": 35});
        let found_um = shift_um(&machine, &job(block(), tool), &pass(39.0, 3.0), [0.0, 39.0, -3.0]);
        let force_n = Cut::of(corner_mm, 3.0, |point| point.y < 1.0).mean_force();
        assert_near(found_um.y, -0.5 * force_n.y, 0.03 * force_n.norm() * 0.5);
        assert_near(found_um.z, -0.5 * force_n.z, 0.03 * force_n.norm() * 0.5);
    }
}

#[test]
fn a_slot_is_centred_and_its_width_is_reported() {
    let cut = Cut::of(0.0, 4.0, |_| true);
    let (right_um, left_um) = (cut.middle_um(true), cut.middle_um(false));
    let job = job(block(), carbide());
    assert_near(shift_um(&fine(), &job, &pass(0.0, 4.0), [0.0, 0.0, -4.0]).y, (left_um - right_um) / 2.0, 0.7);
    let summary = try_run(&fine(), &job, &format!("{OPENING}{}", pass(0.0, 4.0))).unwrap().1;
    assert!(summary.remains_mm * 1e3 >= (left_um + right_um).abs() / 2.0 - 0.5);
}

#[test]
fn a_cylinder_and_a_drilled_hole_give_round_walls() {
    let drill = json!({"diameter_mm": 20, "kind": "drill"});
    let job = merged(
        job(json!({"cylinder_mm": {"diameter": 60, "z": [-30, 0]}}), carbide()),
        json!({"tools": {"1": carbide(), "2": drill}}),
    );
    let around = |centre_y: f64, radius: f64, inside: bool| {
        Cut::of(0.0, 10.0, move |point| (point.x.hypot(point.y - centre_y) < radius) == inside).middle_um(true)
    };
    let boss_um = shift_um(&fine(), &job, "|G0 X0 Y34 Z5|G1 Z-10|G2 J-34|G0 Z5", [0.0, -34.0, -10.0]).y;
    assert_near(boss_um, around(-34.0, 30.0, true), 0.8);
    let bore = "|T2 M6|M3|G0 X0 Y0 Z5|G81 Z-25 R1|G80|T1 M6|M3|G0 X0 Y0 Z5|G1 Z-10|Y-5.5|G3 J5.5|G0 Z5";
    assert_near(shift_um(&fine(), &job, bore, [0.0, 5.5, -10.0]).y, around(5.5, 10.0, false), 0.8);
}

#[test]
fn under_cutter_compensation_the_stock_is_cut_where_the_tool_is() {
    let offset = "|G0 X-70 Y60 Z5|G1 Z-12|G41 D1 X-60 Y39|X60|G40 X70 Y60|G0 Z5";
    let found_um = shift_um(&fine(), &job(block(), carbide()), offset, [0.0, 39.0, -12.0]).y;
    assert_near(-found_um, Cut::beside(1.0, 12.0, true).middle_um(true), 0.7);
}

#[test]
fn the_stock_carries_to_the_next_program_as_its_moves_or_as_an_stl() {
    let folder = tempfile::tempdir().unwrap();
    let (rough, stl) = (folder.path().join("rough.nc"), folder.path().join("left.stl"));
    fs::write(&rough, text_of(&format!("{OPENING}{}", pass(42.0, 12.0)))).unwrap();
    let (machine, first) =
        (Machine::from_json(file(&fine())).unwrap(), Job::from_json(file(&job(block(), carbide()))).unwrap());
    let mut bytes = Vec::new();
    Compensation::new(&machine, &first)
        .save_stock(&mut bytes)
        .run(fs::File::open(&rough).unwrap(), std::io::sink())
        .unwrap();
    fs::write(&stl, &bytes).unwrap();

    let mesh = stl_io::read_stl(&mut std::io::Cursor::new(bytes)).unwrap();
    mesh.validate().expect("the body is closed");
    let corners =
        |face: &stl_io::IndexedTriangle| face.vertices.map(|index| Point::from(mesh.vertices[index].0.map(f64::from)));
    let volume: f64 = mesh.faces.iter().map(corners).map(|[a, b, c]| a.dot(&b.cross(&c)) / 6.0).sum();
    assert_near(volume, 80.0 * (80.0 * 30.0 - 3.0 * 12.0), 80.0 * 12.0 * 0.16);

    let wanted_um = Cut::beside(1.0, 12.0, true).middle_um(true);
    for (stock, allowed_um) in [(merged(block(), json!({"after": [rough]})), 0.7), (json!({"stl": stl}), 3.0)] {
        assert_near(
            -shift_um(&fine(), &job(stock, carbide()), &pass(41.0, 12.0), [0.0, 41.0, -12.0]).y,
            wanted_um,
            allowed_um,
        );
    }
}

#[test]
fn roughing_is_corrected_with_fewer_lines() {
    let bumps = json!({"at_mm": (0..=20).map(|index| index * 6 - 60).collect::<Vec<_>>(), "value": (0..=20).map(|index| index % 2 * 6).collect::<Vec<_>>()});
    let machine = json!({"axes": {"x": {"errors": {"eyx_um": bumps}}}});
    let job = merged(job(block(), carbide()), json!({"work_offsets_mm": {"g54": [0, 0, 0]}}));
    let output = run(&machine, &job, &format!("{OPENING}{}|M1{}", pass(43.0, 10.0), pass(42.5, 12.0)));
    let (rough, finish) = output.split_once("M1").unwrap();
    assert!(nearest(rough, Point::new(0.0, 43.0, -10.0)).y < 42.98);
    assert!(rough.matches('|').count() + 5 < finish.matches('|').count(), "{output}");
}

#[test]
fn crashes_are_warned_of() {
    let summary = |body: &str| try_run(&fine(), &job(block(), carbide()), &format!("{OPENING}{body}")).unwrap().1;
    assert_warns(&summary("|G0 X-60 Y0 Z-2|X60"), "rapid runs through the stock");
    assert_warns(&summary("|G0 X0 Y0 Z5|Z-1"), "rapid runs through the stock");
    assert_warns(&summary(&format!("|M5{}", pass(43.0, 2.0))), "spindle off");
    let short = job(block(), merged(carbide(), json!({"flute_length_mm": 10})));
    assert_warns(
        &try_run(&fine(), &short, &format!("{OPENING}{}", pass(44.0, 12.0))).unwrap().1,
        "deeper than its flutes",
    );
    assert_eq!(summary(&format!("|G64 P0.01{}|X0|Z-11.9|X-60", pass(43.0, 12.0))).warnings, []);
}

#[test]
fn a_tool_of_unknown_shape_may_not_cut_the_stock() {
    let error = try_run(&fine(), &job(block(), carbide()), &format!("{OPENING}|T5 M6{}", pass(0.0, 2.0))).unwrap_err();
    assert!(error.cause().contains("tool 5 cuts the stock"), "{error}");
}

#[test]
fn tools_and_stock_come_from_cam_comments_and_the_job_overrides_them() {
    let cases = [
        (
            "G20|(T3 D=0.25 CR=0.125 - ZMIN=-1. - ball end mill)",
            "tool 3 from the program's comments: diameter_mm 6.35, corner_radius_mm 3.175",
        ),
        ("G21|(T4  D=6. CR=0. TAPER=45deg - chamfer mill)", "tip_angle_deg 90"),
        (
            "G21|( T2 ¦ FLAT END MILL - 8 ¦ H2 ¦ D2 ¦ WEAR COMP ¦ TOOL DIA. - 8. )",
            "diameter_mm 8, corner_radius_mm 0, radius_offset_mm 0",
        ),
        ("(T5¦ 3/8 BALL ENDMILL¦H5)|G20", "diameter_mm 9.525, corner_radius_mm 4.7625"),
        ("G20|( T1 = End Mill 6 mm )", "tool 1 from the program's comments: diameter_mm 6,"),
        ("G21|(TOOL/MILL,3.17, 0.00, 0.00, 0.00)|M6 T102", "tool 102 from the program's comments: diameter_mm 3.17"),
        ("G20|( M6 T7.0 )|(Compensated Tool Path. Diameter: 4.0)", "tool 7 from the program's comments: diameter_mm 4"),
        ("G21|( T2 : 1.5 )", "tool 2 from the program's comments: diameter_mm 1.5"),
        (
            "G21|(stockMin:0.00in, 0.00in, -0.50in)|(stockMax:2.00in, 1.00in, 0.00in)",
            "0.0, 0.0, -12.7 to 50.8, 25.4, 0.0 mm",
        ),
        (
            "G21|(X Min = 0.000  Y Min = 0.000  Z Min = -9.000)|(X Max = 80.000  Y Max = 50.000  Z Max = 0.000)",
            "-9.0 to 80.0, 50.0",
        ),
    ];
    let notes = |job: Value, header: &str| {
        let program = text_of(header).replace('¦', "|");
        try_bytes(&fine(), &merged(json!({"material": "al7075"}), job), program.as_bytes()).unwrap().1.notes.join("\n")
    };
    for (header, note) in cases {
        assert!(notes(json!({}), header).contains(note), "{header}: {}", notes(json!({}), header));
    }
    assert_eq!(notes(json!({"tools": {"3": {"diameter_mm": 6.3, "corner_radius_mm": 3}}}), cases[0].0), "");
    assert_eq!(notes(json!({}), "G20|(T9¦ 1 1/2 FACE MILL¦H9)"), "");
}

#[test]
fn no_number_of_other_warnings_hides_a_collision() {
    let others: String = (1..80).map(|tool| format!("|T{tool} M6|G0 X-60 Y0 Z50|G1 X-70 F90")).collect();
    let program = format!("{OPENING}{others}|T1 M6|G0 X-60 Y0 Z-2|X60");
    let (_, summary) = try_run(&fine(), &job(block(), carbide()), &program).unwrap();
    assert_warns(&summary, "further warnings");
    assert_warns(&summary, "rapid runs through the stock");
}

/// How far the last wall of `body` is moved, on a soft frame with a tool of 6 mm and one of 3.
fn wall_shift_um(machine: Value, body: &str) -> f64 {
    let machine = merged(json!({"dialect": "grbl", "compliance": {"principal_um_per_n": [3, 3]}}), machine);
    let tools = json!({"1": {"diameter_mm": 6, "flutes": 2}, "2": {"diameter_mm": 3, "flutes": 1}});
    let stock = json!({"box_mm": {"min": [0, 0, -9], "max": [90, 40, 0]}});
    let output = run(
        &machine,
        &json!({"material": "al7075", "stock": stock, "tools": tools}),
        &format!("G21|T1|M3 S12000|{body}"),
    );
    1e3 * (reader::nearest(&output[output.rfind("G0 X-9").unwrap()..], Point::new(45.0, 41.0, -2.0)).y - 41.0)
}

const WALL: &str = "G0 X-9 Y41|G0 Z-2|G1 X99 F900|G0 Z5";

#[test]
fn only_the_spindles_s_is_its_speed_and_only_a_feed_that_the_axes_reach_counts() {
    let wanted_um = wall_shift_um(json!({}), WALL);
    assert!(wanted_um.abs() > 20.0);
    for (dialect, other) in
        [("grbl", "M106 S255"), ("grbl", "G4 S2"), ("marlin", "M300 S440 P200"), ("reprapfirmware", "G4 P0 S3")]
    {
        assert_near(wall_shift_um(json!({"dialect": dialect}), &format!("{other}|{WALL}")), wanted_um, 0.1);
    }
    let slow = json!({"axes": {"x": {"max_feed_mm_per_min": 900}}});
    assert_near(wall_shift_um(slow, &WALL.replace("F900", "F3000")), wanted_um, 0.1);
    let dial = merged(fine(), json!({"spindle_rpm": [10000, 30000]}));
    let error = try_run(&dial, &job(block(), carbide()), &format!("{OPENING}{}", pass(43.0, 2.0))).unwrap_err();
    assert!(error.cause().contains("turns at 10000 to 30000 rpm"), "{error}");
}

#[test]
fn a_tool_change_in_a_comment_changes_the_tool() {
    let after = |change: &str| wall_shift_um(json!({}), &format!("G0 X-9 Y60 Z5|G1 X0 F900|M5|{change}|M3|{WALL}"));
    let wanted_um = after("T2 M6");
    assert!((wanted_um - after("M0")).abs() > 10.0);
    for change in ["M0|(MANUAL TOOL CHANGE TO T2)", "M0 ;T2", "( M6 T2.0 )", "(T2  D=3 CR=0 - flat end mill)|M0"] {
        assert_near(after(change), wanted_um, 0.1);
    }
    let unnamed = format!("{OPENING}{}|M0 (Change tool: the small one){}", pass(43.0, 2.0), pass(40.0, 2.0));
    assert!(try_run(&fine(), &job(block(), carbide()), &unnamed).unwrap_err().cause().contains("shape is not known"));
}

#[test]
fn a_fusion_tool_of_an_unknown_type_is_not_taken_for_an_end_mill() {
    let program = format!("(T1 D=10. CR=0. - ZMIN=-2. - Gewindefraeser)|{OPENING}{}", pass(43.0, 2.0));
    let error = try_run(&fine(), &job(block(), json!({"flutes": 3})), &program).unwrap_err();
    assert!(error.cause().contains("shape is not known") && error.remedy().contains("kind"), "{error}");
    let (_, summary) = try_run(&fine(), &job(block(), json!({"flutes": 3, "kind": "end_mill"})), &program).unwrap();
    assert!(summary.force_n > 0.0);
}

#[test]
fn the_stock_shows_when_wear_is_taken_for_the_radius_or_the_radius_for_wear() {
    // The finished wall is at Y39.5, and the tool's radius is 5.
    let verdict = |y: f64, offset_mm: f64| {
        let tool = merged(carbide(), json!({"diameter_mm": 10, "radius_offset_mm": offset_mm}));
        let stock = json!({"box_mm": {"min": [0, 0, -9], "max": [90, 40, 0]}});
        let program = format!("{OPENING}|G0 X-30 Y{y} Z-2|G41 D1 G1 X-9 F900|X99|G40 X120");
        let warnings = try_run(&fine(), &job(stock, tool), &program).unwrap().1.warnings;
        ["misses the wall", "gouges"].map(|words| warnings.iter().any(|warning| warning.message().contains(words)))
    };
    assert_eq!([verdict(39.5, 5.0), verdict(44.5, 0.0)], [[false; 2]; 2]);
    assert_eq!([verdict(44.5, 5.0), verdict(39.5, 0.0)], [[true, false], [false, true]]);
}

#[test]
fn each_of_many_levels_meets_its_own_step_and_a_repeat_meets_nothing() {
    let levels: String = (1..=60).map(|level| pass(44.0, 0.1 * f64::from(level)) + &pass(44.0, 0.05)).collect();
    let shift_um = |last: f64| {
        shift_um(&fine(), &job(block(), carbide()), &(levels.clone() + &pass(44.0, last)), [0.0, 44.0, -last])
    };
    assert_near(-shift_um(11.0).y, Cut::beside(1.0, 5.0, true).middle_um(true), 0.6);
    assert_near(shift_um(6.0).norm() + shift_um(3.03).norm(), 0.0, 0.01);
}

#[test]
fn progress_rises_through_every_pass() {
    let tool = merged(carbide(), json!({"measured_diameter_mm": 9.95}));
    // Few lines and a long path, so that the reading is over long before the work.
    let levels: String = (1..=20).map(|level| pass(44.0, 0.25 * f64::from(level))).collect();
    let shop = shop::Shop::new();
    shop.put_keys("m.json", &fine())
        .put_keys("j.json", &merged(job(block(), tool), json!({"vary_speed_percent": 5})))
        .put("p.nc", text_of(&format!("{OPENING}{levels}")));
    for report in [&[][..], &["--html", "r.html"]] {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_gcomp"));
        command.current_dir(shop.path("")).args(["-m", "m.json", "-j", "j.json", "p.nc"]).args(report);
        let told = String::from_utf8(command.env("AXIS_PROGRESS_BAR", "1").output().unwrap().stderr).unwrap();
        let percents: Vec<u32> =
            told.lines().filter_map(|line| line.strip_prefix("FILTER_PROGRESS=")?.parse().ok()).collect();
        assert!(percents.len() > 12 && percents.is_sorted_by(|a, b| a < b && b - a <= 20), "{percents:?}");
    }
}

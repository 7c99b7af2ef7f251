//! Where gcomp has reason to doubt its picture of a cut, it leaves the cut as it is and says why.

use serde_json::{Value, json};

use crate::support::reader::trace;
use crate::support::shop::Shop;
use crate::support::*;

const TOOL: &str = "G21 G90 G17|T1 M6|S12000 M3|";

fn soft(dialect: &str) -> Value {
    let axis = json!({"acceleration_mm_per_s2": 500});
    let compliance = json!({"principal_um_per_n": [3, 3], "angle_deg": 0, "z_um_per_n": 0});
    json!({"dialect": dialect, "units": "mm", "compliance": compliance, "axes": {"x": axis, "y": axis, "z": axis}})
}

fn end_mill(diameter_mm: f64) -> Value {
    json!({"diameter_mm": diameter_mm, "flutes": 2, "stickout_mm": 20})
}

fn block(tools: Value) -> Value {
    let stock = json!({"box_mm": {"min": [0, 0, -12], "max": [80, 60, 0]}});
    json!({"material": {"ktc": 800, "krc": 200, "kte": 10, "kre": 10}, "stock": stock, "tools": tools})
}

fn job() -> Value {
    block(json!({"1": end_mill(6.0)}))
}

/// At Y62.5, a climb cut 0.5 mm wide along the back of the block.
fn wall(y_mm: f64) -> String {
    format!("G0 X-10 Y{y_mm}|G0 Z5|G1 Z-4 F300|G1 X90 F900|G0 Z5|")
}

/// The Y word in force where the last cut passes X40.
fn last_y_mm(output: &str) -> f64 {
    let moves: Vec<_> = output
        .split('|')
        .filter(|line| !line.contains("G10") && !line.contains("G92") && !line.contains("G38"))
        .collect();
    let path = trace(&moves.join("|"), Point::zeros(), 0.1);
    path.iter().rfind(|sample| sample.cuts && (sample.at.x - 40.0).abs() < 0.1).unwrap().at.y
}

/// Where the last wall of a plain program goes, with a 6 mm tool 1.
fn plain_y_mm(body: &str) -> f64 {
    let y_mm = last_y_mm(&run(&soft("grbl"), &job(), &format!("{TOOL}{body}")));
    assert!((2.0 * y_mm).fract() > 0.02, "the plain wall at {y_mm} must be corrected");
    y_mm
}

#[track_caller]
fn assert_left_alone(dialect: &str, job: &Value, program: &str, y_mm: f64, words: &str) {
    let (output, summary) = try_run(&soft(dialect), job, program).unwrap();
    assert_near(last_y_mm(&output), y_mm, 1e-9);
    assert_warns(&summary, words);
}

#[track_caller]
fn assert_corrected(dialect: &str, job: &Value, program: &str, y_mm: f64) {
    assert_near(last_y_mm(&run(&soft(dialect), job, program)), y_mm, 0.004);
}

#[test]
fn a_duty_is_told_by_its_chip_and_the_tools_rpm_mends_it() {
    let dialled = block(json!({"1": merged(end_mill(6.0), json!({"rpm": 12000}))}));
    for (dialect, speed) in [("marlin", "S255"), ("grbl", "S1000"), ("grbl", "S1")] {
        let program = format!("G21|G90|M3 {speed}|{}", wall(62.5));
        assert_left_alone(dialect, &job(), &program, 62.5, "--rpm");
        assert_corrected(dialect, &dialled, &program, plain_y_mm(&wall(62.5)));
    }
    let stated = merged(end_mill(6.0), json!({"engagement": {"radial_mm": 0.5, "axial_mm": 4, "wall": "right"}}));
    let without_stock = merged(block(json!({"1": stated})), json!({"stock": null}));
    assert_left_alone("grbl", &without_stock, &format!("G21 G90|M3 S1000|{}", wall(62.5)), 62.5, "--rpm");
}

#[test]
fn a_slow_cut_is_in_doubt_if_a_later_one_shows_its_s_to_be_a_duty() {
    let slow = format!("G21 G90|M3 S1000|{}", wall(62.5).replace("F900", "F75"));
    // Its chip is that of 12000 rpm and F900.
    assert_corrected("grbl", &job(), &slow, plain_y_mm(&wall(62.5)));
    let both = slow + &wall(62.0);
    assert_eq!(run(&soft("grbl"), &job(), &both), both.trim_end_matches('|'));
}

#[test]
fn gcomp_job_asks_for_the_speed_behind_a_duty() {
    let shop = Shop::new();
    shop.put_keys("m.json", &soft("grbl")).put_keys("a.json", &job());
    shop.put("a.nc", text_of(&format!("G21 G90|T1 M6|M3 S255|{}", wall(62.5))));
    assert!(shop.run("job a.nc -m m.json").contains("the spindle speed of tool 1"));
}

#[test]
fn a_chip_that_no_flute_holds_is_not_corrected() {
    let program = format!("{}{}", TOOL.replace("S12000", "S1200"), wall(62.5).replace("F900", "F4000"));
    assert_left_alone("grbl", &job(), &program, 62.5, "no flute has room");
}

#[test]
fn the_stock_stays_where_it_is_when_the_origin_moves_by_a_known_amount() {
    let right_mm = plain_y_mm(&(wall(62.5) + &wall(62.0))) - 20.0;
    let placed = merged(job(), json!({"work_offsets_mm": {"g54": [100, 100, -50]}}));
    for (dialect, moving) in [
        ("grbl", "G0 X0 Y20|G10 L20 P1 X0 Y0|"),
        ("linuxcnc", "G0 X0 Y25|G10 L20 P0 Y5|"),
        ("grbl", "G0 X0 Y20|G92 Y0|"),
        ("fanuc", "G91 G10 L2 P1 Y20.|G90|"),
    ] {
        let machine = merged(soft(dialect), json!({"integer_words": "units"}));
        for job in [job(), placed.clone()] {
            let output = run(&machine, &job, &format!("{TOOL}{}{moving}{}", wall(62.5), wall(42.0)));
            assert_near(last_y_mm(&output), right_mm, 0.004);
        }
    }
}

#[test]
fn an_origin_that_moves_by_an_unknown_amount_ends_the_cutting_correction() {
    for moving in ["G10 L2 P1 X-300 Y-200|", "G10 L2 P1 Z-40|", "M0|G10 L20 P1 X0 Y0|", "G38.2 X-20 F50|G92 X0|"] {
        let program = format!("{TOOL}{}{moving}{}", wall(62.5), wall(62.0));
        assert_left_alone("grbl", &job(), &program, 62.0, "has set a new origin");
    }
}

#[test]
fn touching_off_a_tool_or_stating_the_origin_again_leaves_the_stock_in_place() {
    let right_mm = plain_y_mm(&(wall(62.5) + &wall(62.0)));
    let origin = "G10 L2 P1 X-300 Y-200 Z-40|";
    for (first, second) in [
        ("", "G53 G0 X-5 Y-5|G38.2 Z-30 F50|G10 L20 P1 Z19.5|"),
        ("", "M0|G92 Z0|"),
        (origin, origin),
        ("G38.2 X-20 F50|G10 L20 P1 X0|", ""),
        ("", "G10 L2 P2 X-100 Y-100|"),
    ] {
        assert_corrected("grbl", &job(), &format!("{TOOL}{first}{}{second}{}", wall(62.5), wall(62.0)), right_mm);
    }
}

#[test]
fn after_a_stop_a_pass_that_meets_no_stock_may_be_on_a_part_that_was_turned_over() {
    let program = format!("{TOOL}{}M0|{}{}", wall(62.5), wall(62.5), wall(62.0));
    assert_left_alone("grbl", &job(), &program, 62.0, "may have been turned over");
    let output = run(&soft("grbl"), &job(), &program);
    assert_near(last_y_mm(output.split("M0").next().unwrap()), plain_y_mm(&wall(62.5)), 0.004);

    let right_mm = plain_y_mm(&(wall(62.5) + &wall(62.0)));
    let mut clamped = job();
    clamped["stock"]["stays_in_place"] = json!(true);
    assert_corrected("grbl", &clamped, &program, right_mm);
    // A spring pass repeats what was cut since the stop.
    let with_spring_pass = format!("{TOOL}M0|{}M0|{}{}{}", wall(62.75), wall(62.5), wall(62.5), wall(62.0));
    assert_corrected("grbl", &job(), &with_spring_pass, right_mm);

    let announced = format!("{TOOL}{}(Flip the part)|M0|{}", wall(62.5), wall(62.0));
    assert_left_alone("grbl", &job(), &announced, 62.0, "a comment says to turn the part over");
}

#[test]
fn a_t_word_only_preselects_once_the_program_has_used_m6() {
    let two = block(json!({"1": end_mill(6.0), "2": end_mill(10.0)}));
    for dialect in ["grbl", "linuxcnc"] {
        assert_corrected(dialect, &two, &format!("{TOOL}T2|{}", wall(62.5)), plain_y_mm(&wall(62.5)));
    }
    let by_t_alone = format!("G21 G90|T2|S12000 M3|T1|{}", wall(62.5));
    assert_corrected("grbl", &two, &by_t_alone, plain_y_mm(&wall(62.5)));
    let by_hand = format!("{TOOL}{}T2|M0|{}", wall(62.5), wall(62.0));
    assert!(try_run(&soft("grbl"), &two, &by_hand).unwrap_err().remedy().contains("T word and M6"));
}

#[test]
fn a_comment_that_contradicts_the_job_ends_the_cutting_correction() {
    let flat = block(json!({"1": merged(end_mill(6.0), json!({"corner_radius_mm": 0, "kind": "end_mill"}))}));
    for (comment, words) in [
        ("(T1 D=8. CR=0. - flat end mill)", "the 6 mm end mill in the job, but the 8 mm end mill"),
        ("(T1 D=6. CR=3. - ball end mill)", "but the 6 mm ball"),
        ("(T1 D=6. CR=0. TAPER=45deg - chamfer mill)", "in the comments"),
        ("(T1 D=6. CR=0. - flat end mill)|(T1 D=3. CR=0. - flat end mill)", "a T number of its own"),
    ] {
        assert_left_alone("grbl", &flat, &format!("{comment}|{TOOL}{}", wall(62.5)), 62.5, words);
    }
    // What that tool has removed is not known either.
    let two = block(json!({"1": end_mill(6.0), "2": end_mill(6.0)}));
    let program = format!("(T1 D=8. CR=0. - flat end mill)|{TOOL}{}T2 M6|{}", wall(62.5), wall(62.0));
    assert_left_alone("grbl", &two, &program, 62.0, "from here on");
    // Carbide Create used to open each file with a tool that cuts nothing.
    let placeholder = format!("(TOOL/MILL,0.1,0.05,0.000,0)|G21|(TOOL/MILL,6,0,0,0)|S12000 M3|{}", wall(62.5));
    assert_corrected("grbl", &job(), &placeholder, plain_y_mm(&wall(62.5)));
}

#[test]
fn a_first_tool_without_a_t_word_is_tool_0_as_the_refusal_says() {
    let program = format!("G21 G90|S12000 M3|{}", wall(62.5));
    let both = format!("{program}T2 M6|G0 X-10 Y-4.5|G1 Z-4|X30|G0 Z5");
    let error = try_run(&soft("grbl"), &block(json!({"2": end_mill(10.0)})), &both).unwrap_err();
    assert!(error.remedy().contains("tool \"0\""), "{error}");
    for first in ["0", "1"] {
        let job = block(json!({first: end_mill(6.0), "2": end_mill(10.0)}));
        assert_corrected("grbl", &job, &both, plain_y_mm(&wall(62.5)));
    }
    let shop = Shop::new();
    shop.put_keys("m.json", &soft("grbl")).put("a.nc", text_of(&both));
    assert!(shop.run("job a.nc -m m.json").contains("the size and shape of tool 0"));
}

#[test]
fn an_earlier_program_that_also_calls_its_tool_t1_is_replayed_with_its_own() {
    let shop = Shop::new();
    // A 10 mm tool at Y64.5 takes what a 6 mm one takes at Y62.5.
    shop.put("rough.nc", text_of(&format!("(T1 D=10. CR=0. - flat end mill)|{TOOL}{}", wall(64.5))));
    shop.put("plain.nc", text_of(&format!("{TOOL}{}", wall(62.5)))).put_keys("m.json", &soft("grbl"));
    let after = |name: &str, tools: Value| {
        let mut job = block(tools);
        job["stock"]["after"] = json!([name]);
        job
    };
    shop.put_keys("same.json", &after("plain.nc", json!({"1": end_mill(6.0)})));
    shop.put_keys("by_job.json", &after("rough.nc", json!({"1": end_mill(6.0)})));
    shop.put_keys("by_comment.json", &after("rough.nc", json!({"1": {"flutes": 2, "stickout_mm": 20}})));
    shop.put_keys("by_flag.json", &after("rough.nc", json!({})));
    let (program, right_mm) =
        (format!("(T1 D=6. CR=0. - flat end mill)|{TOOL}{}", wall(62.0)), plain_y_mm(&(wall(62.5) + &wall(62.0))));
    let forecast_um = |job: &str| {
        let said = shop.attempt(&format!("predict --json -m m.json -j {job}"), &text_of(&program)).stdout;
        serde_json::from_str::<Value>(&said).unwrap()["before_finished_um"].as_f64().unwrap()
    };
    for job in ["by_job.json", "by_comment.json", "by_flag.json --tool 6 --flutes 2 --stickout 20"] {
        assert_near(last_y_mm(&shop.correct(&format!("-m m.json -j {job}"), &program)), right_mm, 0.004);
        assert_near(forecast_um(job), forecast_um("same.json"), 1.0);
    }
    assert!(
        shop.attempt("-m m.json -j same.json", &text_of(&program))
            .stderr
            .contains("plain.nc is taken to use the same tool 1")
    );
}

#[test]
fn a_cut_deeper_than_the_flutes_is_not_corrected() {
    let short = block(json!({"1": merged(end_mill(6.0), json!({"flute_length_mm": 3}))}));
    assert_left_alone("grbl", &short, &format!("{TOOL}{}", wall(62.5)), 62.5, "deeper than its flutes");
    let stubby = block(json!({"1": merged(end_mill(6.0), json!({"stickout_mm": 3.5}))}));
    assert_left_alone("grbl", &stubby, &format!("{TOOL}{}", wall(62.5)), 62.5, "deeper than it sticks out");
    let in_steps = format!("{TOOL}{}{}", wall(62.5).replace("Z-4", "Z-2"), wall(62.5));
    assert!(last_y_mm(&run(&soft("grbl"), &short, &in_steps)) < 62.49);
}

#[test]
fn a_cut_where_an_unmodelled_tool_has_been_is_not_corrected() {
    let job = block(json!({"1": end_mill(6.0), "2": {"kind": "other", "diameter_mm": 6}}));
    let program = |y_mm: f64| format!("G21 G90|T2 M6|S12000 M3|{}T1 M6|{}", wall(y_mm), wall(62.5));
    assert_left_alone("grbl", &job, &program(62.6), 62.5, "whose shape gcomp does not model");
    assert_corrected("grbl", &job, &program(30.0), plain_y_mm(&wall(62.5)));
}

#[test]
fn a_motor_step_costs_no_more_than_a_step() {
    let program = format!("{TOOL}G0 X20 Y20|G0 Z2|G1 Z-3 F300|Y40 F900|X60|G2 X60 Y20 I0 J-10|G1 X20|G0 Z5");
    let exact = merged(soft("grbl"), json!({"tolerance_um": 1, "max_correction_mm": 2}));
    let mut stepped = merged(exact.clone(), json!({"tolerance_um": 5}));
    for axis in ["x", "y", "z"] {
        stepped["axes"][axis]["step_um"] = json!(25);
    }
    let [exact_um, stepped_um] =
        [exact, stepped].map(|machine| budget(&machine, &job(), &program)["after_finished_um"].as_f64().unwrap());
    assert!(stepped_um < exact_um + 30.0, "{stepped_um} um, and {exact_um} without steps");
}

#[test]
fn marlin_gets_no_move_of_under_six_steps_and_still_has_its_backlash_taken_up() {
    let corners = [(0.0, 0.0), (90.0, 90.0), (180.0, 0.0), (90.0, -90.0), (90.0, 0.0), (0.0, 0.0)];
    let cuts: String = corners[1..].iter().map(|(x, y)| format!("G1 X{x} Y{y}|")).collect();
    let program = format!("G21|G90|G0 X-5 Y-5 Z2|G0 X0 Y0|G1 Z-1 F900|{cuts}G2 X0 Y0 I10 J0|G0 Z2");
    for (backlash_um, step_um) in [(30.0, Some(10.0)), (100.0, Some(25.0)), (20.0, Some(6.25)), (30.0, None)] {
        let axis = json!({"backlash_um": backlash_um, "step_um": step_um});
        let output = run(&json!({"dialect": "marlin", "axes": {"x": axis, "y": axis}}), &json!({}), &program);
        let lines: Vec<&str> = output.split('|').collect();
        let end_of = |count: usize| trace(&lines[..count].join("|"), Point::zeros(), 1e3).last().unwrap().at;
        let first_cut = lines.iter().position(|line| line.contains("Z-1")).unwrap();
        assert!(lines.len() > program.split('|').count() + 3, "{output}");
        for count in first_cut + 1..=lines.len() {
            let steps = 1e3 * (end_of(count) - end_of(count - 1)).amax() / step_um.unwrap_or(10.0);
            assert!(steps > 5.999, "{} goes {steps} steps in {output}", lines[count - 1]);
        }
    }
}

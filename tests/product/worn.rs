//! Machines with what gcomp's model lacks or does not know well: friction, mass, and a stiffness that changes from place to
//! place. All are simulated.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::coupon::calipers;
use crate::parts::{BRACKET, brackets_own, files, measure, router, worn_router};
use crate::support::reader::{nearest, trace};
use crate::support::shop::{Shop, fill};
use crate::support::soft_mill::{SoftMill, frame, rms_and_worst};
use crate::support::*;

/// Half of the RMS error must go, and no wall may be overcut by more than this beyond the original's deepest.
const LEAST_REMOVED: f64 = 0.5;
const MOST_NEW_OVERCUT_UM: f64 = 25.0;
/// As the manual gives it for the stiffest place and the softest tool.
const WORST_CASE_OVERCUT_UM: f64 = 20.0;

/// An owner who knows nothing of `mill` but its accelerations, and names the published aluminium.
struct Owner {
    shop: Shop,
    report: String,
}

impl Owner {
    /// Cuts and fits the coupon in `c.nc` and `c.csv`, on a block of 50 by 50 mm.
    fn after_coupon(mill: &SoftMill, write_coupon: impl Fn(&Shop)) -> Self {
        let mill = SoftMill { block_mm: [[0.0; 2], [50.0; 2]], ..*mill };
        Self::after_readings(write_coupon, |shop| calipers(&mill, &shop.get("c.nc"), &shop.get("c.csv"), 4))
    }

    fn after_readings(write_coupon: impl Fn(&Shop), filled_sheet: impl Fn(&Shop) -> String) -> Self {
        let (shop, [mut machine, mut job]) = (Shop::new(), files());
        machine["compliance"] = Value::Null;
        job["material"] = json!("6061");
        job["stock"] = json!({"box_mm": {"min": [0, 0, -10], "max": [50, 50, 0]}});
        write_coupon(shop.put_keys("m.json", &machine).put_keys("j.json", &job));
        shop.put("c.csv", filled_sheet(&shop));
        let report = shop.run("fit sizes c.csv --program c.nc -m m.json -j j.json --save");
        println!("{report}");
        Self { shop, report }
    }

    fn after_a_new_coupon(mill: &SoftMill) -> Self {
        Self::after_coupon(mill, write_new_coupon)
    }

    fn bracket_files(&self) -> [Value; 2] {
        [self.shop.json("m.json"), merged(self.shop.json("j.json"), json!({"stock": files()[1]["stock"]}))]
    }

    /// Cuts the bracket on `mill`, as posted and corrected, and holds it to the limit of overcut.
    #[track_caller]
    fn cut_bracket(&self, name: &str, mill: &SoftMill) -> Gain {
        let [machine, job] = self.bracket_files();
        let [before, after] = [BRACKET, &run(&machine, &job, BRACKET)].map(|program| {
            let errors_um = mill.errors_um(program, &brackets_own());
            let [rms_um, worst_um] = rms_and_worst(&errors_um);
            Errors { rms_um, worst_um, overcut_um: errors_um.iter().fold(0.0, |deepest, um| f64::max(deepest, -um)) }
        });
        println!("{name}: {before:.0?} -> {after:.0?}");
        assert!(after.overcut_um <= before.overcut_um + MOST_NEW_OVERCUT_UM);
        Gain { removed: 1.0 - after.rms_um / before.rms_um, worst_um: after.worst_um }
    }
}

fn write_new_coupon(shop: &Shop) {
    shop.run("testcut sizes -m m.json -j j.json --rpm 12000 --feed 900 --depth-mm 3 -o c.nc");
}

/// The pocket's reading is the last of a coupon.
fn without_the_inside_size(sheet: &str) -> String {
    sheet.lines().take(16).map(|line| format!("{line}\n")).collect()
}

#[derive(Debug)]
struct Errors {
    rms_um: f64,
    worst_um: f64,
    overcut_um: f64,
}

struct Gain {
    /// Of the RMS error.
    removed: f64,
    worst_um: f64,
}

#[test]
fn a_worn_router_keeps_half_the_gain_with_no_new_overcut_and_the_range_covers_it() {
    let mill = worn_router();
    let owner = Owner::after_a_new_coupon(&mill);
    assert!(!owner.report.contains("left out"));
    let [machine, job] = owner.bracket_files();
    let forecast = budget(&machine, &job, BRACKET);
    println!("forecast {} um, up to {}", forecast["after_finished_um"], forecast["after_finished_range_um"][1]);
    assert!(!forecast.to_string().contains("coupon"), "{forecast}");
    for (name, share) in [("where the coupon was cut", 1.0), ("a fifth stiffer", 0.8), ("a fifth softer", 1.2)] {
        let gain = owner.cut_bracket(name, &SoftMill { um_per_n: share * mill.um_per_n, ..mill });
        assert!(
            gain.removed >= LEAST_REMOVED && gain.worst_um <= forecast["after_finished_range_um"][1].as_f64().unwrap()
        );
    }
}

#[test]
fn a_released_coupon_still_fits() {
    let mill = SoftMill { radius_mm: 2.97, ..router() };
    let owner = Owner::after_coupon(&mill, |shop| {
        shop.put("c.nc", include_str!("released/coupon.nc")).put("c.csv", include_str!("released/coupon.csv"));
    });
    // The mill's law is linear, with 20 N/mm of edge force beside 20 N/mm on the ordinary chip.
    assert_near(owner.shop.json("m.json")["compliance"]["edge_share"].as_f64().unwrap(), 0.5, 0.2);
    assert!(owner.cut_bracket("released coupon", &mill).removed >= 0.7);
}

#[test]
fn the_coupon_finds_a_controller_that_stops_at_each_line_and_its_stops_do_not_gouge() {
    let mill = SoftMill { radius_mm: 2.97, exact_stop: true, ..router() };
    let owner = Owner::after_a_new_coupon(&mill);
    assert!(owner.report.contains("exact stop") && owner.shop.json("m.json")["stops_at_each_move"] == true);
    assert!(owner.cut_bracket("exact stop", &mill).removed > 0.0);
}

#[test]
fn a_straight_cut_stays_one_line_on_a_controller_that_stops_at_each() {
    let mill = SoftMill { exact_stop: true, ..router() };
    let [mut machine, mut job] = files();
    (machine["stops_at_each_move"], job["part_wall"]) = (json!(true), json!("climb"));
    let program = "G21 G90|T1 M6|S12000 M3|G0 X-15 Y-11|Z1|G1 Z-3 F200|Y11 F900|X15|Y-11|X-15|G0 Z2";
    let is_on_back_wall = |at: &Point| at.x.abs() < 11.9 && (at.y - 8.0).abs() < 0.1;
    let wall: Vec<_> = router().surfaces(program).into_iter().filter(|(at, _)| is_on_back_wall(at)).collect();
    let lines_along_it = |output: &str| {
        let samples = trace(output, Point::zeros(), 0.1);
        let beside = samples.iter().filter(|sample| sample.cuts && sample.at.x.abs() < 12.0 && sample.at.y > 10.0);
        beside.map(|sample| sample.line).collect::<BTreeSet<_>>().len()
    };
    let deepest_um = |output: &str| mill.errors_um(output, &wall).into_iter().fold(0.0, f64::min);

    let output = run(&machine, &job, program);
    let [before, after] = measure("one line", &mill, &wall, [program, &output]);
    assert!(lines_along_it(&output) == 1 && after[0] < 0.3 * before[0] && deepest_um(&output) > -MOST_NEW_OVERCUT_UM);

    // A bend in the rail splits the line, so the machine stops beside the wall.
    machine["axes"]["x"]["errors"] = json!({"eyx_um": {"at_mm": [-100, 0, 100], "value": [0, 200, 0]}});
    job["work_offsets_mm"] = json!({"g54": [0, 0, 0]});
    let bent = run(&machine, &job, program);
    let lowest_mm = |output: &str| {
        let samples = trace(output, Point::zeros(), 0.1);
        let beside = samples.iter().filter(|sample| sample.cuts && sample.at.x.abs() < 1.0 && sample.at.y > 10.0);
        beside.map(|sample| sample.at.y).fold(f64::MAX, f64::min)
    };
    assert!(lines_along_it(&bent) > 1 && lowest_mm(&bent) > lowest_mm(&output) + 0.05);
}

/// The slides of a stiff mill hold against every cut, and its backlash is most of its error.
#[test]
fn the_outside_sizes_alone_tell_slides_that_hold_from_slides_that_slip() {
    for (friction_n, holds) in [(300.0, true), (10.0, false)] {
        let (um_per_n, block_mm) = (frame([0.6, 0.8, 0.0], 0.0), [[0.0; 2], [50.0; 2]]);
        let mill = SoftMill { um_per_n, block_mm, backlash_mm: [0.1, 0.08], friction_n, ..router() };
        let owner = Owner::after_readings(write_new_coupon, |shop| {
            without_the_inside_size(&calipers(&mill, &shop.get("c.nc"), &shop.get("c.csv"), 4))
        });
        assert_eq!(owner.shop.json("m.json")["axes"]["x"]["friction_n"].as_f64().unwrap() > 60.0, holds);
    }
}

/// These sizes are of a simulated worn tool on a machine with no backlash. The first four are of the spring passes.
#[test]
fn the_fitted_diameter_agrees_with_the_spring_passes() {
    let errors_um = [70, 80, 80, 80, 320, 450, 620, 500, 130, -80, 120, 180, 230, 290, 220];
    let owner = Owner::after_readings(write_new_coupon, |shop| {
        let mut errors_mm = errors_um.iter().map(|um| 1e-3 * f64::from(*um));
        fill(&without_the_inside_size(&shop.get("c.csv")), |cell| {
            vec![cell("nominal_mm").parse::<f64>().unwrap() + errors_mm.next().unwrap()]
        })
    });
    assert_near(owner.shop.json("j.json")["tools"]["1"]["measured_diameter_mm"].as_f64().unwrap(), 6.0 - 0.078, 0.02);
}

/// As the frame springs back in a corner, the cut pulls the tool into the wall ahead. Along Y it gives twice as far.
#[test]
fn a_pockets_corners_are_not_overcut_on_a_frame_that_is_softer_along_one_axis() {
    let mill = SoftMill { radius_mm: 2.97, um_per_n: frame([2.0, 4.0, 0.0], 0.0), ..router() };
    let [machine, job] = Owner::after_a_new_coupon(&mill).bracket_files();
    let lap = |x: f64, y: f64| format!("X-{x} Y-{y}|X{x}|Y{y}|X-{x}|Y-{y}");
    let laps = [lap(3.5, 0.5), lap(5.7, 2.7), lap(7.75, 4.75), lap(8.0, 5.0)].join("|");
    let program = format!("G21 G90|T1 M6|S12000 M3|G0 X-3.5 Y-0.5|Z1|G1 Z-3 F200|F900|{laps}|G0 Z2");
    let (walls, output) = (router().surfaces(&program), run(&machine, &job, &program));
    for share in [0.8, 1.0, 1.4] {
        let mill = SoftMill { um_per_n: share * mill.um_per_n, ..mill };
        let [before_um, after_um] =
            [&program, &output].map(|program| -mill.errors_um(program, &walls).into_iter().fold(0.0, f64::min));
        println!("{share} times as soft: overcut {before_um:.0} -> {after_um:.0} um");
        assert!(after_um <= before_um + MOST_NEW_OVERCUT_UM);
    }
}

/// Along a wall that leans away from the feed, Y's drive backs off the wall and would leave its slide on the near flank.
#[test]
fn a_slide_that_the_cut_pushes_across_its_backlash_is_corrected_on_that_flank() {
    let mill = SoftMill { backlash_mm: [0.0, 0.1], friction_n: 10.0, ..router() };
    let [mut machine, job] = files();
    machine["axes"]["y"]["backlash_um"] = json!(100);
    let program = "G21 G90|T1 M6|S12000 M3|G0 X-35 Y20|Z-3|G1 X35 Y21 F900|G0 Z2";
    let wall: Vec<_> = router().surfaces(program).into_iter().filter(|(at, _)| at.x.abs() < 15.0).collect();
    let mean_um = |machine: &Value| {
        let errors_um = mill.errors_um(&run(machine, &job, program), &wall);
        errors_um.iter().sum::<f64>() / errors_um.len() as f64
    };
    assert_near(mean_um(&machine), 100.0, 15.0);
    machine["axes"]["y"]["friction_n"] = json!(10);
    assert_near(mean_um(&machine), 0.0, 5.0);

    // Without correction, the slide stands half of its backlash off the wall and not on it.
    let before_um = rms_and_worst(&mill.errors_um(program, &wall))[0];
    assert_near(budget(&machine, &job, program)["before_rms_um"].as_f64().unwrap(), before_um, 0.05 * before_um);
}

fn stated_pass(wall: &str, more_of_tool: Value) -> (Value, &'static str) {
    let tool = json!({"diameter_mm": 6, "flutes": 2, "engagement": {"radial_mm": 0.6, "axial_mm": 3, "wall": wall}});
    let material = json!({"ktc": 800, "krc": 100});
    (
        json!({"material": material, "tools": {"1": merged(tool, more_of_tool)}}),
        "G21|S12000 M3|G0 X-40 Y0 Z0|G1 X40 F1800",
    )
}

fn fast_frame(um_per_n: f64) -> Value {
    let fast = json!({"acceleration_mm_per_s2": 1e5});
    json!({"compliance": {"principal_um_per_n": [um_per_n, um_per_n]}, "axes": {"x": fast, "y": fast}})
}

/// A climb cut pushes the tool off the wall, and a wide conventional one pulls it in.
#[test]
fn an_uncertain_force_leaves_material_whichever_way_it_bends_the_tool() {
    for (wall, toward_wall, radial_mm) in [("right", -1.0, 0.6), ("left", 1.0, 3.0)] {
        let (job, pass) =
            stated_pass(wall, json!({"engagement": {"radial_mm": radial_mm, "axial_mm": 3, "wall": wall}}));
        let push_um = |job: &Value| 1e3 * toward_wall * nearest(&run(&fast_frame(3.0), job, pass), Point::zeros()).y;
        let (exact_um, uncertain_um) =
            (push_um(&job), push_um(&merged(job, json!({"material_uncertainty_factor": 2}))));
        assert!(
            exact_um * toward_wall < -15.0 && uncertain_um < exact_um - 0.3 * exact_um.abs(),
            "{exact_um}, {uncertain_um}"
        );
    }
}

/// How far a straight climb pass along X is pushed toward its wall.
fn push_um(machine: &Value, job: &Value, pass: &str) -> f64 {
    -1e3 * nearest(&run(machine, job, pass), Point::zeros()).y
}

fn with_compliance(machine: &Value, more: Value) -> Value {
    merged(machine.clone(), json!({"compliance": merged(machine["compliance"].clone(), more)}))
}

fn with_tool(job: &Value, more: Value) -> Value {
    merged(job.clone(), json!({"tools": {"1": merged(job["tools"]["1"].clone(), more)}}))
}

/// With a variation of 45%, the stiffest place bends 1 / 1.45 times as far.
#[test]
fn the_stiffest_place_on_the_table_is_overcut_only_by_what_the_manual_says() {
    let (job, pass) = stated_pass("right", json!({}));
    let never = merged(job.clone(), json!({"aim": "never_overcut"}));
    let force_n = push_um(&fast_frame(10.0), &job, pass) / 10.0;
    for deflection_um in [40.0, 60.0, 150.0, 400.0] {
        let machine = with_compliance(&fast_frame(deflection_um / force_n), json!({"variation_percent": 45}));
        let stiffest_um = deflection_um / 1.45;
        assert_near(push_um(&machine, &job, pass), deflection_um.min(stiffest_um + WORST_CASE_OVERCUT_UM), 2.0);
        assert_near(push_um(&machine, &never, pass), stiffest_um, 2.0);
    }
}

/// The trials of a finishing cut allow what the plan allows, so they do not take its correction back.
#[test]
fn a_light_cut_in_a_stock_is_corrected_in_full_wherever_it_is_on_the_table() {
    let [machine, job] = files();
    let varying = with_compliance(&machine, json!({"variation_percent": 45}));
    let program = "G21 G90|T1 M6|S12000 M3|G0 X-45 Y22.6|Z-3|G1 X45 F900|G0 Z2";
    let [exact_um, varying_um] = [&machine, &varying]
        .map(|machine| 1e3 * (22.6 - nearest(&run(machine, &job, program), Point::new(0.0, 22.6, -3.0)).y));
    assert!((40.0..80.0).contains(&exact_um), "{exact_um}");
    assert_near(varying_um, exact_um, 2.0);
}

/// The coupon's tool is of steel, but its job does not say so. To a straight wall, its bending is as 0.4 um/N more of
/// frame. A large tool then cuts on the true frame, which is stiff.
#[test]
fn the_bending_of_the_coupons_tool_is_not_corrected_for_another_tool() {
    let (frame_um_per_n, with_tool_um_per_n) = (0.2, 0.6);
    let mill = SoftMill { um_per_n: frame([with_tool_um_per_n, with_tool_um_per_n, 0.0], 0.0), ..router() };
    let owner = Owner::after_a_new_coupon(&mill);
    assert!(owner.report.contains("may be the bending of tool 1"), "{}", owner.report);

    let (machine, pass) = (owner.shop.json("m.json"), "G21|S3000 M3|G0 X-40 Y0 Z0|G1 X40 F600");
    let engagement = json!({"radial_mm": 6, "axial_mm": 12, "wall": "right"});
    let job = json!({"material": "6061", "tools": {"1": {"diameter_mm": 16, "flutes": 3, "engagement": engagement}}});
    let true_job = merged(job.clone(), json!({"material": files()[1]["material"]}));
    let true_um = push_um(&fast_frame(frame_um_per_n), &true_job, pass);
    let trusting = with_compliance(&machine, json!({"fitted_tool_um_per_n": 0}));
    let [trusting_um, doubting_um] = [&trusting, &machine].map(|machine| push_um(machine, &job, pass));
    println!("the frame bends {true_um:.0} um; corrected by {doubting_um:.0}, or {trusting_um:.0} without the doubt");
    assert!(trusting_um > true_um + 2.0 * MOST_NEW_OVERCUT_UM);
    assert!((0.0..true_um + MOST_NEW_OVERCUT_UM).contains(&doubting_um));
    let (_, summary) = try_run(&machine, &job, pass).unwrap();
    assert!(summary.to_string().contains("the tool that cut the coupon"), "{summary}");

    // The remedy that the fit gives.
    let described = json!({"stickout_mm": 25, "substrate": "hss", "flute_length_mm": 18, "holder": "collet"});
    owner.shop.put_keys("j.json", &with_tool(&owner.shop.json("j.json"), described));
    let report = owner.shop.run("fit sizes c.csv --program c.nc -m m.json -j j.json --save --replace");
    assert!(!report.contains("may be the bending"), "{report}");
    assert!(owner.shop.json("m.json")["compliance"]["fitted_tool_um_per_n"].is_null());
}

/// Calipers rest on the high spots, so the fit has not seen how deeply a tool that is softer than its defaults cuts.
#[test]
fn a_tapered_wall_on_a_fitted_machine_is_safe_with_the_softest_tool_that_its_job_allows() {
    let exact = fast_frame(3.0);
    let evidence = json!({"compliance.mean_um_per_n": {"value": 3, "uncertainty": 0.001, "date": "2027-01-01"}});
    let fitted = merged(exact.clone(), json!({"evidence": evidence, "wall_uncertainty_um": 0.01}));
    let fitted = with_compliance(&fitted, json!({"fitted_tool_mm": 6, "variation_percent": 0}));
    let engagement = json!({"radial_mm": 2, "axial_mm": 9, "wall": "right"});
    let tool = json!({"stickout_mm": 35, "flute_length_mm": 18, "holder": "rigid", "engagement": engagement});
    let (unknown, pass) = stated_pass("right", tool);
    let [steel, carbide] = ["hss", "carbide"].map(|substrate| with_tool(&unknown, json!({"substrate": substrate})));

    // On an exact machine, the two aims differ by half of the taper.
    let never = merged(steel.clone(), json!({"aim": "never_overcut"}));
    let steel_taper_um = push_um(&exact, &steel, pass) - push_um(&exact, &never, pass);
    let middle_um = push_um(&exact, &unknown, pass);
    assert!(steel_taper_um > 2.0 * WORST_CASE_OVERCUT_UM, "{steel_taper_um}");
    assert_near(push_um(&fitted, &unknown, pass), middle_um - steel_taper_um + WORST_CASE_OVERCUT_UM, 3.0);
    assert!(push_um(&fitted, &carbide, pass) > middle_um - steel_taper_um / 3.0);
}

/// The cut pulls Y toward the wall with about 20 N, which 28 N of friction holds. A head of 10 kg at 1 m/s2 adds up to 10 N
/// for the first 0.3 s, which is 9 mm at this feed.
#[test]
fn the_swinging_head_may_push_a_slide_into_the_wall_only_just_after_a_corner() {
    let engagement = json!({"radial_mm": 3, "axial_mm": 1.5, "wall": "left"});
    let (job, _) = stated_pass("left", json!({"engagement": engagement}));
    let [holding, loose] = [10_000, 28].map(|friction_n| {
        let machine = json!({
            "compliance": {"principal_um_per_n": [1, 1], "variation_percent": 0},
            "evidence": {"compliance.mean_um_per_n": {"value": 1, "uncertainty": 0.001, "date": "2027-01-01"}},
            "axes": {
                "x": {"acceleration_mm_per_s2": 1000},
                "y": {"acceleration_mm_per_s2": 1000, "backlash_um": 100, "friction_n": friction_n},
            },
        });
        run(&machine, &job, "G21 G90|S12000 M3|G0 X0 Y-5 Z0|Y0|G1 X60 Y3 F1800")
    });
    for (x_mm, apart_um) in [(2.5, 100.0), (20.0, 0.0), (57.5, 0.0)] {
        let on_path = Point::new(x_mm, x_mm / 20.0, 0.0);
        assert_near(1e3 * (nearest(&holding, on_path).y - nearest(&loose, on_path).y), apart_um, 10.0);
    }
}

#[test]
fn a_coupon_with_a_row_deleted_is_not_taken_for_a_finished_part() {
    let mill = SoftMill { block_mm: [[0.0; 2], [50.0; 2]], ..router() };
    let owner = Owner::after_readings(write_new_coupon, |shop| {
        without_the_inside_size(&calipers(&mill, &shop.get("c.nc"), &shop.get("c.csv"), 4))
    });
    assert!(owner.shop.json("j.json")["measured_sizes"].is_null() && !owner.report.contains("The next part"));
}

/// On NIST's plates, a 1/8 inch end mill 11 diameters out left about five times what a default tool does.
#[test]
fn a_tool_of_defaults_has_a_range_up_to_steel_in_a_collet_and_a_described_one_has_none() {
    let slender = json!({"diameter_mm": 3.175, "stickout_mm": 35});
    let forecast = |more: Value| {
        let (job, pass) = stated_pass("right", merged(slender.clone(), more));
        let forecast = budget(&fast_frame(0.0), &job, pass);
        let figure = |value: &Value| value.as_f64().unwrap();
        (
            figure(&forecast["tool_um"]),
            figure(&forecast["after_finished_range_um"][1]) - figure(&forecast["after_finished_um"]),
        )
    };
    let (default_um, more_um) = forecast(json!({}));
    assert!((3.0..6.0).contains(&(1.0 + more_um / default_um)), "{default_um}, {more_um}");
    let described = |holder: &str| json!({"substrate": "carbide", "flute_length_mm": 9.525, "holder": holder});
    assert_eq!(forecast(described("rigid")), (default_um, 0.0));

    let [rigid_mm, collet_mm] = ["rigid", "collet"].map(|holder| {
        let (job, pass) = stated_pass("right", merged(slender.clone(), described(holder)));
        nearest(&run(&fast_frame(0.0), &job, pass), Point::zeros()).y
    });
    // The collet tilts as 1.55 diameters more of this shank would bend, which is 4.9 mm on 35.
    assert_near(collet_mm / rigid_mm, 1.0 + 3.0 * 4.9 / 35.0, 0.06);
}

/// In pine the coupon bends the frame by little more than the calipers scatter.
#[test]
fn a_rough_compliance_is_kept_with_its_uncertainty() {
    let shop = Shop::new();
    shop.put_keys("m.json", &json!({"dialect": "grbl"}));
    shop.run("testcut sizes -m m.json --material pine --stock 50,50,10 --tool-size 6 --flutes 2 --rpm 18000 --feed 1000 --depth-mm 2 -o c.nc");
    let sheet = crate::coupon::read_off(&shop.get("c.csv"), |number| match number {
        5..=8 => 0.05,
        12..=15 => 0.02,
        16 => -0.03,
        _ => 0.0,
    });
    let report = shop.put("c.csv", sheet).run("fit sizes c.csv --program c.nc -m m.json -j c.json --save");
    let found = &shop.json("m.json")["evidence"]["compliance.mean_um_per_n"];
    assert!(report.contains("That is rough") && found["uncertainty"].as_f64().unwrap() > 0.5, "{report}");
}

/// The tool is 26 um under size, and the cut bends the frame by about 25 um.
#[test]
fn a_poor_fit_takes_back_the_correction_but_never_leaves_more_than_cams_own_path() {
    let (job, pass) = stated_pass("right", json!({"measured_diameter_mm": 5.974}));
    let with_doubt = |wall_um: f64| merged(fast_frame(4.0), json!({"wall_uncertainty_um": wall_um}));
    let whole_um = push_um(&fast_frame(4.0), &job, pass);
    assert!((25.0..60.0).contains(&whole_um), "{whole_um}");
    assert_near(push_um(&with_doubt(5.0), &job, pass), whole_um - 1.3 * 5.0, 1.5);
    assert_near(push_um(&with_doubt(15.0), &job, pass), whole_um - 1.3 * 15.0, 1.5);
    assert_near(push_um(&with_doubt(100.0), &job, pass), 0.0, 1.5);

    let never = merged(job, json!({"aim": "never_overcut"}));
    assert_near(push_um(&with_doubt(100.0), &never, pass), whole_um - 130.0, 1.5);
}

fn loose_slides(friction_n: f64) -> Value {
    let axis = json!({"acceleration_mm_per_s2": 500, "backlash_um": 100, "friction_n": friction_n});
    merged(files()[0].clone(), json!({"axes": {"x": axis, "y": axis}}))
}

/// A head of 10 kg pulls with up to 10 N as the rapid stops. That throws slides with 6 N of friction on to the far flank of
/// their backlash, where they stay until a drive takes them along.
#[test]
fn a_plunge_in_a_pockets_corner_keeps_off_the_walls_wherever_the_rapid_has_thrown_the_slides() {
    let lap = |x: f64, y: f64| format!("X{x} Y-{y}|Y{y}|X-{x}|Y-{y}");
    let roughing = format!("G0 X0 Y0|Z1|G1 Z-3 F200|F900|{}|{}|G0 Z1", lap(3.0, 1.0), lap(6.7, 3.7));
    let program = format!("G21 G90|T1 M6|S12000 M3|{roughing}|X0 Y0|X-7 Y-4|G1 Z-3 F200|F900|{}|G0 Z2", lap(7.0, 4.0));
    let [_, job] = files();
    let plunge = |machine: &Value, job: &Value| {
        let samples = trace(&run(machine, job, &program), Point::zeros(), 0.05);
        let stop = samples.windows(2).rposition(|pair| !pair[0].cuts && pair[1].cuts).unwrap();
        let at_the_top = samples[stop..].iter().find(|sample| sample.at.z < 0.0).unwrap();
        (samples[stop].at, at_the_top.at)
    };
    let mut coarse = loose_slides(6.0);
    (coarse["axes"]["x"]["step_um"], coarse["axes"]["y"]["step_um"]) = (json!(30), json!(30));
    for machine in [loose_slides(6.0), coarse] {
        let (stop_mm, drives_mm) = plunge(&machine, &job);
        for (axis, wall_mm) in [(0, -7.0), (1, -4.0)] {
            let thrown_mm = stop_mm[axis] - 0.05;
            let slide_mm = thrown_mm.clamp(drives_mm[axis] - 0.05, drives_mm[axis] + 0.05);
            assert!(thrown_mm < wall_mm - 0.08 && (wall_mm..wall_mm + 0.07).contains(&slide_mm), "{slide_mm}");
        }
    }
    // Slides that hold get no such step, and neither does a ball.
    for (friction_n, corner_mm) in [(100.0, 0.0), (6.0, 3.0)] {
        let job = with_tool(&job, json!({"corner_radius_mm": corner_mm}));
        let (stop_mm, drives_mm) = plunge(&loose_slides(friction_n), &job);
        assert_eq!(stop_mm.xy(), drives_mm.xy());
    }
}

/// The cut is too light to move X. But a head of 10 kg pulls with 5 N as it brakes, which is all of the friction.
#[test]
fn the_braking_head_may_push_a_slide_into_the_wall_at_the_end_of_a_cut() {
    let engagement = json!({"radial_mm": 0.2, "axial_mm": 1, "wall": "right"});
    let (job, _) = stated_pass("right", json!({"engagement": engagement}));
    let [holding_mm, loose_mm] = [10_000.0, 5.0].map(|friction_n| {
        let evidence = json!({"compliance.mean_um_per_n": {"value": 1, "uncertainty": 0.001, "date": "2027-01-01"}});
        let fitted =
            json!({"compliance": {"principal_um_per_n": [1, 1], "variation_percent": 0}, "evidence": evidence});
        let output = run(&merged(loose_slides(friction_n), fitted), &job, "G21 G90|S12000 M3|G0 X0 Y0 Z0|G1 X30 F900");
        trace(&output, Point::zeros(), 0.05).iter().map(|sample| sample.at.x).fold(f64::MIN, f64::max)
    });
    assert_near(holding_mm - loose_mm, 0.1, 0.01);
}

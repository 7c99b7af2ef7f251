//! Each format, in a file written from its description.

use std::io::Write;

use serde_json::{Value, json};

use crate::support::shop::Shop;

/// What the command says, and the machine and the job that it leaves.
fn import(contents: impl AsRef<[u8]>, flags: &str) -> (String, Value, Value) {
    let shop = Shop::new();
    shop.put("data", contents)
        .put("m.json", r#"{"note": "kept", "version": 1, "axes": {"x": {"backlash_um": 9}}}"#)
        .put_keys("j.json", &json!({"aim": "middle"}));
    let report = shop.run(&format!("import data -m m.json -j j.json {flags}"));
    assert!(shop.json("m.json")["note"] == "kept" && shop.json("j.json")["aim"] == "middle");
    (report, shop.json("m.json"), shop.json("j.json"))
}

#[test]
fn one_laser_run_reads_alike_in_three_formats_with_its_statistics() {
    // Target, run, then the deviation forward and backward.
    let runs = [(0, 1, 1, 5), (100, 1, 10, 18), (0, 2, 3, 7), (100, 2, 14, 18)];
    let rows = |row: fn((i32, i32, i32, i32)) -> String| runs.map(row).concat();
    let rtl = "HEADER::\nFile type  : rtl\nTARGET DATA::\nTarget-count: 2\nTargets :\n0.000 100.000\nFlags: 0 0 2 0\nUSER-TEXT::\nAxis:X\nDEVIATIONS::\nRun Target Data:\n";
    let files = [
        format!(
            "{rtl}{}EOF::\n",
            rows(|(at, run, up, down)| format!(
                "{} {target} {up}\n{} {target} {down}\n",
                2 * run - 1,
                2 * run,
                target = at / 100 + 1
            ))
        ),
        format!(
            "target_mm,direction,deviation_um\n{}",
            rows(|(at, _, up, down)| format!("{at},+,{up}\n{at},-,{down}\n"))
        ),
        rows(|(at, run, up, down)| {
            format!(
                "TGT_DATA[{at}]={at}\nREF_DATA_FWD[{at},{run}]={at}.{up:03}\nREF_DATA_BWD[{at},{run}]={at}.{down:03}\n"
            )
        }),
    ];
    for contents in files {
        let (report, machine, _) = import(contents, "--axis x --zero-mm -50");
        assert_eq!(
            machine["axes"]["x"],
            json!({"errors": {"exx_um": {"at_mm": [-50.0, 50.0], "forward": [2.0, 12.0], "backward": [6.0, 18.0]}}})
        );
        // A is from 2 - 2 sqrt 2 to 18, and R is 2 sqrt 8 + 6 at the second target.
        assert!(
            report.contains("A 18.83 um, systematic E 16.00, mean M 11.00, reversal B 6.00, repeatability R 11.66"),
            "{report}"
        );
    }
}

#[test]
fn etalon_and_isg_maps_are_in_millimetres_and_radians() {
    let etalon = "// map\n[EYX]\nGridpoints = {\n0 0.001\n500 -0.004\n}\n[ECX]\nGridpoints = {\n0 0\n500 2e-5\n}\n[C0Y]\nVALUE = 0.0001\n[EXC]\nVALUE = 1\n";
    for contents in [etalon, "// map\nX EYX ECX\n0 0.001 0\n500 -0.004 2e-5\n#\nC0Y\n0.0001\n"] {
        let (_, machine, _) = import(contents, "");
        let errors = &machine["axes"]["x"]["errors"];
        assert_eq!(
            [&errors["eyx_um"]["value"], &errors["ecx_urad"]["value"]],
            [&json!([1.0, -4.0]), &json!([0.0, 20.0])]
        );
        assert_eq!(machine["squareness_urad"]["ec0y"], 100.0);
    }
}

#[test]
fn linuxcncs_files_are_read_and_what_it_applies_itself_is_not() {
    let (report, machine, _) = import(
        "[TRAJ]\nLINEAR_UNITS = inch\n[AXIS_X]\nMIN_LIMIT = -1\nMAX_LIMIT = 20\n[JOINT_0]\nBACKLASH = 0.002\n",
        "",
    );
    assert_eq!(machine["axes"]["x"], json!({"backlash_um": 9, "travel_mm": [-25.4, 508.0]}));
    assert!(report.contains("applies itself"));
    let (_, _, job) =
        import("5220\t1.0\n5221\t10.0\n5222\t2.0\n5223\t-4.0\n5241\t0.0\n5261\t3.0\n5270\t15.0\n", "--units inch");
    assert_eq!(job["work_offsets_mm"], json!({"g54": [254.0, 50.8, -101.6], "g56": [76.2, 0.0, 0.0]}));
    assert_eq!(job["work_rotations_deg"], json!({"g56": 15.0}));
    let (_, _, job) = import(";tools\nT3 P1 D6.0 Z+42.5 ;end mill\n", "--units mm");
    assert_eq!(job["tools"]["3"], json!({"length_offset_mm": 42.5, "radius_offset_mm": 3.0, "diameter_mm": 6.0}));
    Shop::new().put("c", "0 0.01 0.02\n100 100.03 100.05\n").refuses("import c --axis x --units mm", "applied twice");
    let (_, machine, _) = import("0 0.01 0.02\n100 100.03 100.05\n", "--axis x --units mm --unused-comp-type 0");
    assert_eq!(machine["axes"]["x"]["errors"]["exx_um"]["backward"], json!([20.0, 50.0]));
}

#[test]
fn an_exported_table_holds_corrections_and_leaves_the_machine_file() {
    let axis = json!({"backlash_um": 20, "errors": {"exx_um": {"at_mm": [0, 100], "value": [0, 50]}, "eyx_um": {"at_mm": [0], "value": [3]}}});
    let shop = Shop::new();
    shop.put_keys("m.json", &json!({"units": "mm", "axes": {"x": axis}}))
        .run("export -m m.json --axis x -o x.comp --rest rest.json");
    assert_eq!(shop.get("x.comp"), "0.000000 0.010000 -0.010000\n100.000000 -0.040000 -0.060000\n");
    assert_eq!(shop.json("rest.json")["axes"]["x"], json!({"errors": {"eyx_um": {"at_mm": [0], "value": [3]}}}));
    shop.run("import x.comp --axis x --unused-comp-type 1 -m rest.json");
    let [before, after] = ["m", "rest"]
        .map(|name| shop.correct(&format!("-m {name}.json --offset g54=0,0,0"), "G0 X10 Y0 Z0|G1 X90 F9|X20"));
    assert_eq!(before, after);
}

#[test]
fn grbls_console_gives_travel_and_offsets_in_the_unit_that_it_reports() {
    let dump = "Grbl 1.1h\n$13=1\n$22=1 (homing cycle, bool)\n$130=800.000\nok\n[G54:-10.0000,-5.0000,-1.0000]\n[G55:0.0000,0.0000,0.0000]\n[G92:1.0000,0.0000,0.0000]\n";
    let (_, machine, job) = import(dump, "");
    assert_eq!((&machine["dialect"], &machine["axes"]["x"]["travel_mm"]), (&json!("grbl"), &json!([-800.0, 0.0])));
    assert_eq!(job["work_offsets_mm"], json!({"g54": [-228.6, -127.0, -25.4]}));
    Shop::new().put("d", "$22=1\n$130=800\n$22=1\n$130=300\n").refuses("import d", "--record");
}

#[test]
fn the_tool_follows_a_height_map_from_any_sender() {
    let points = "0 0 0\n50 0 0.2\n100 0 0\n\n0 40 0\n50 40 0.4\n100 40 0\n";
    let maps = [
        points.to_owned(),
        format!("0 100 3\n0 40 2\n-1 1 50\n\n{points}"),
        format!("x_mm;y_mm;z_mm\n{}", points.replace(' ', ";").replace('.', ",")),
        "0;0;100;40\r\n3;2;-1;1\r\n0;20;20\r\n0;0.2;0\r\n0;0.4;0\r\n".into(),
        "candle map v3\n0;0;100;40\n0;0\n3;2;-1;1;50\n0;20;20\n0;0.2;0\n0;0.4;0\n".into(),
    ];
    for contents in maps {
        let (_, _, job) = import(contents, "--units mm");
        let output = crate::support::run(&json!({"dialect": "grbl"}), &job, "G21|G0 X0 Y20 Z0|G1 X100 F90");
        assert_eq!(output, "G21|G0 X0 Y20 Z0|G1 X50. Z0.3 F90|G1 X100. Z0.");
    }
    Shop::new().put("h", points.replace("50 40 0.4\n", "")).refuses("import h --units mm", "whole grid");
    Shop::new().put("h", points).refuses("import h", "--units");
}

#[test]
fn a_grid_of_error_vectors_is_a_further_term() {
    let rows = (0..8)
        .map(|bits| [bits & 1, (bits >> 1) & 1, bits >> 2])
        .map(|[x, y, z]| format!("{},{},{},0,{},0\n", 100 * x, 100 * y, 50 * z, 80 * x * y * z));
    let (_, mut machine, _) =
        import(format!("x_mm,y_mm,z_mm,error_x_um,error_y_um,error_z_um\n{}", rows.collect::<String>()), "");
    machine["axes"] = json!({});
    assert_eq!(
        crate::support::run(&machine, &json!({"work_offsets_mm": {"g54": [0, 0, 0]}}), "G21 G0 X50 Y50.01 Z25"),
        "G21 G0 X50 Y50. Z25"
    );
}

#[test]
fn fusion_and_freecad_libraries_give_tools_and_never_a_false_stickout() {
    let tool = |number: u32, below: f64| json!({"type": "ball end mill", "unit": "inches", "BMC": "hss", "post-process": {"number": number}, "geometry": {"DC": 0.25, "NOF": 2, "LB": below, "OAL": 2}});
    let library = json!({"data": [tool(1, 1.0), tool(2, 2.0)]}).to_string();
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("tools.json", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(library.as_bytes()).unwrap();
    for bytes in [archive.finish().unwrap().into_inner(), library.into()] {
        let (_, _, job) = import(bytes, "");
        let wanted = json!({"kind": "end_mill", "diameter_mm": 6.35, "corner_radius_mm": 3.175, "stickout_mm": 25.4, "flutes": 2, "substrate": "hss"});
        assert!(job["tools"]["1"] == wanted && job["tools"]["2"]["stickout_mm"].is_null(), "{job}");
    }
    let shop = Shop::new();
    let bit = json!({"shape": "v-bit.fcstd", "attribute": {"btl-stickout": "2 cm"}, "parameter": {"Diameter": "3,175 mm", "Flutes": "0", "CuttingEdgeAngle": "60,0 °"}});
    shop.put("Bit/v.fctb", bit.to_string())
        .put("Library/l.fctl", r#"{"tools": [{"nr": 7, "path": "v.fctb"}, {"nr": 8, "path": "lost.fctb"}]}"#);
    assert!(shop.run("import Library/l.fctl -j j.json").contains("left out: tool 8"));
    assert_eq!(
        shop.json("j.json")["tools"],
        json!({"7": {"kind": "chamfer", "diameter_mm": 3.175, "stickout_mm": 20.0, "tip_angle_deg": 60.0}})
    );
}

#[test]
fn a_refused_import_leaves_the_file_as_it_was() {
    let shop = Shop::new();
    shop.put("m.json", "{\"version\": 1}").put("huge", "X EXX\n0 0\n100 99\n").put("words", "Dear Sir\n");
    shop.refuses("import huge -m m.json", "would not be valid");
    shop.refuses("import words -m m.json", "no format");
    assert_eq!(shop.get("m.json"), "{\"version\": 1}");
}

#[test]
fn linuxcncs_startup_code_its_active_system_and_its_rotation_are_obeyed() {
    let shop = Shop::new();
    shop.put_keys("m.json", &crate::support::leaning("linuxcnc"));
    shop.put("m.ini", "[RS274NGC]\nRS274NGC_STARTUP_CODE = G20 G97 G64 P0.001 # inches\n[TRAJ]\nLINEAR_UNITS = mm\n");
    shop.run("import m.ini -m m.json");
    assert_eq!(shop.correct("-m m.json", "G0 X0 Y30"), "G0 X0.03 Y30");
    assert!(shop.attempt("-m m.json", "G0 X0 Y50\n").stderr.contains("1.270 mm, over the limit"));
    // G55 is in force, and its X is the machine's Y.
    shop.put("m.var", "5220\t2.0\n5221\t0.0\n5241\t10.0\n5250\t90.0\n");
    assert_eq!(shop.correct("-m m.json --var m.var", "G21 G0 X100 Y0|G54 X100 Y0"), "G21 G0 X100 Y-0.1|G54 X100 Y0");
    assert_eq!(shop.correct("-m m.json", "G21 G10 L2 P1 R90|G0 X100 Y0"), "G21 G10 L2 P1 R90|G0 X100 Y-0.1");
}

#[test]
fn grblhal_may_count_from_its_switches() {
    let travel = |homing: u32| {
        let (_, machine, _) = import(format!("$22={homing}\n$23=1\n$100=80\n$130=400\n$131=300\n"), "");
        ["x", "y"].map(|axis| machine["axes"][axis]["travel_mm"].clone())
    };
    assert_eq!(travel(9), [json!([0.0, 400.0]), json!([-300.0, 0.0])]);
    assert_eq!(travel(1), [json!([-400.0, 0.0]), json!([-300.0, 0.0])]);
}

#[test]
fn steps_come_from_grbl_and_linuxcnc() {
    let step_um = |text: &str| import(text, "").1["axes"]["x"]["step_um"].as_f64();
    assert_eq!(step_um("$22=0\n$100=80.000\n$110=500\n"), Some(12.5));
    for (scale, wanted_um) in [("SCALE = -2540", Some(10.0)), ("INPUT_SCALE = 25400 0", Some(1.0)), ("SCALE = 0", None)]
    {
        assert_eq!(step_um(&format!("[TRAJ]\nLINEAR_UNITS = inch\n[JOINT_0]\n{scale}\n")), wanted_um);
    }
}

#[test]
fn fluidncs_travel_counts_from_where_it_homes() {
    let travel = |text: &str| {
        let (_, machine, _) = import(text, "");
        json!([machine["axes"]["x"]["travel_mm"], machine["axes"]["y"]["travel_mm"]])
    };
    let dump = "$20=0\n$21=0\n$22=1\n$23=1\n$30=1000\n$32=0\n$100=80\n$130=400\n$131=300\n";
    assert_eq!(travel(dump), json!([[0.0, 400.0], [-300.0, 0.0]]));
    assert_eq!(travel(&format!("$0=10\n{dump}")), json!([[-400.0, 0.0], [-300.0, 0.0]]));
    assert_eq!(travel(&format!("{dump}$/axes/y/homing/mpos_mm=300.000\n")), json!([[0.0, 400.0], [0.0, 300.0]]));
    let config = "name: Router\naxes:\n  x:\n    max_travel_mm: 400 # rail\n    homing:\n      positive_direction: false\n      mpos_mm: 5\n\n  y:\n    homing:\n      cycle: 2\n      mpos_mm: 297\n    max_travel_mm: 300\n";
    assert_eq!(travel(config), json!([[5.0, 405.0], [-3.0, 297.0]]));
    Shop::new().put("c", config.replace("    ", "\t")).refuses("import c", "indented with spaces");
}

#[test]
fn grblhals_rotation_is_kept_and_its_backlash_is_not_applied_twice() {
    let dump = "$13=0\n$140=500\n$160=0.080\n$161=0.000\n[G54:10.000,20.000,-5.000:90.00]\n[G59.1:1.000,2.000,3.000,45.000:0.00]\n";
    let (report, machine, job) = import(dump, "");
    assert_eq!(job["work_offsets_mm"], json!({"g54": [10.0, 20.0, -5.0], "g59.1": [1.0, 2.0, 3.0]}));
    assert_eq!(job["work_rotations_deg"], json!({"g54": 90.0}));
    assert_eq!(crate::support::run(&crate::support::leaning("grbl"), &job, "G21 G0 X100 Y0"), "G21 G0 X100 Y-0.1");
    assert!(report.matches("applies itself").count() == 1 && machine["axes"]["x"]["backlash_um"] == 9, "{report}");
    Shop::new().put("d", format!("{dump}[G92:1.000,0.000,0.000]\n")).refuses("import d", "G92.1");
}

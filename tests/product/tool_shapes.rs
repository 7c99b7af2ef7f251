//! What a tool's comment or its entry in a CAM library makes of it.

use serde_json::{Value, json};

use crate::support::shop::Shop;
use crate::support::*;

const WALL: &str = "S12000 M3\nG0 X-10 Y60.3 Z5\nG1 Z-2 F300\nX90 F900\nG0 Z5\n";

/// Tool 1 as `gcomp job` drafts it from the opening of a program.
fn drafted(opening: &str) -> Value {
    let shop = Shop::new();
    shop.put_keys("m.json", &json!({"dialect": "grbl", "units": "mm"})).put("p.nc", format!("{opening}\n{WALL}"));
    let outcome = shop.attempt("job p.nc -m m.json", "");
    assert!(shop.path("p.json").exists(), "{opening}: {}", outcome.stderr);
    shop.json("p.json")["tools"]["1"].clone()
}

/// The library's only tool, and what the command said.
fn imported(contents: impl AsRef<[u8]>) -> (Value, String) {
    let shop = Shop::new();
    let report = shop.put("tools", contents).run("import tools -j j.json --tool 1 --units mm");
    (shop.json("j.json")["tools"]["1"].clone(), report)
}

#[track_caller]
fn assert_has(tool: &Value, wanted: &Value, case: &str) {
    for (key, value) in wanted.as_object().unwrap() {
        assert!(tool[key] == *value || (value.is_number() && tool[key].as_f64() == value.as_f64()), "{case}: {tool}");
    }
}

fn carbide(row: &str) -> String {
    format!("number,name,type,diameter,cornerradius,flutelength,shaftdiameter,angle,numflutes,metric\n{row}\n")
}

fn fusion(kind: &str, name: &str, geometry: Value) -> String {
    json!({"data": [{"type": kind, "description": name, "unit": "millimeters", "geometry": geometry}]}).to_string()
}

fn freecad(kind: &str, name: &str, parameters: Value) -> String {
    json!({"name": name, "shape": format!("{}.fcstd", kind.to_lowercase()), "shape-type": kind, "parameter": parameters})
        .to_string()
}

#[test]
fn each_cams_comment_gives_its_tool() {
    let cases = [
        (
            "(T1  Spiral O  Maker  D=2. SD=3.175 TD=2. FL=8. SL=9. BL=20. - ZMIN=-2. - flat end mill)\nT1 M6",
            json!({"diameter_mm": 2, "shank_diameter_mm": 3.175, "flute_length_mm": 8, "stickout_mm": 20}),
        ),
        (";T1  Long  D=4 - ball end mill\nT1 M6", json!({"diameter_mm": 4, "corner_radius_mm": 2})),
        ("(T1 D8. CR0.5 - ZMIN-2. - BULLNOSE END MILL)\nT1 M6", json!({"diameter_mm": 8, "corner_radius_mm": 0.5})),
        (
            "(T1  D=6 TD=0.2 TAPER=45deg - ZMIN=-1 - chamfer mill)\nT1 M6",
            json!({"kind": "chamfer", "tip_angle_deg": 90, "tip_diameter_mm": 0.2}),
        ),
        (
            "(  Tool #1: Flat End Mill 3 Flutes, Diam = 6.35mm, Len = 19.05mm)\nT1",
            json!({"diameter_mm": 6.35, "flutes": 3}),
        ),
        ("T1 M6 (ball end mill D=6. long reach)", json!({"diameter_mm": 6, "corner_radius_mm": 3})),
        ("T1 M06\n(Tool: D = 3.0 mm  type END flutes 2)", json!({"diameter_mm": 3, "flutes": 2, "kind": null})),
        ("T1 M06\n(Tool: D = 0.25''  type BALLNOSE flutes 4)", json!({"diameter_mm": 6.35, "corner_radius_mm": 3.175})),
        (
            ";@MKR|TOOL|number=1|name=3.175*2*8mm (Metal)|type=Flat End|handlediameter=3.175|sticklength=0|flutelength=8|diameter=2|tipdiameter=2|angle=0\nT1 M6",
            json!({"diameter_mm": 2, "shank_diameter_mm": 3.175, "stickout_mm": null, "tip_diameter_mm": null}),
        ),
        (
            "(@FC|TOOL|number=1|name=Edge|type=VBit|diameter=6|tipdiameter=0.1|cuttingedgeangle=60)\nT1 M6",
            json!({"kind": "chamfer", "tip_angle_deg": 60, "tip_diameter_mm": 0.1}),
        ),
        ("( Tool #1 \"Basic Cutter\" / Diameter 0.8 mm )\nT1 M06", json!({"diameter_mm": 0.8, "kind": null})),
        ("( Tool #1 \"Basic Drill\" / Diameter 0.8 mm )\nT1 M06", json!({"diameter_mm": 0.8, "kind": "drill"})),
        ("T1 M6\n(Tool: V-Bit {90 deg 0.5\"})", json!({"diameter_mm": 12.7, "tip_angle_deg": 90})),
        ("( T1 = End Mill {1 1/2\"} )\nT1 M6", json!({"diameter_mm": 38.1})),
        ("( 1/4 FLAT ENDMILL TOOL - 1 DIA. OFF. - 21 LEN. - 1 DIA. - 6.35 )\nT1 M6", json!({"diameter_mm": 6.35})),
        (
            "(TOOL/MILL,0.03,0,10,45)\nT1 M6",
            json!({"tip_diameter_mm": 0.03, "tip_angle_deg": 90, "diameter_mm": 20.03}),
        ),
        // The comment is on the tool in the spindle, and not on the one that waits.
        ("T1 M6\nT2\n(Tool: D = 3.0 mm  type END flutes 2)", json!({"diameter_mm": 3})),
        // These words are about the operation.
        ("T1 M6 (end mill, 5 mm deep)", json!({"diameter_mm": null})),
    ];
    for (opening, wanted) in cases {
        assert_has(&drafted(opening), &wanted, opening);
    }
}

#[test]
fn a_comment_on_a_shape_that_is_not_modelled_leaves_the_cut_alone_and_says_why() {
    let machine =
        json!({"dialect": "grbl", "compliance": {"principal_um_per_n": [9, 9], "angle_deg": 0, "z_um_per_n": 0}});
    let corrected = |comment: &str, tool: &Value| {
        let job = json!({"material": "6061", "stock": {"box_mm": {"min": [0, 0, -9], "max": [80, 60, 0]}}, "tools": {"1": tool}});
        let program = format!("G21 G90\n{comment}\nT1 M6\n{WALL}");
        let (output, summary) = try_bytes(&machine, &job, program.as_bytes()).unwrap();
        (without_stamp(&output) != program.as_bytes(), summary)
    };
    let comments = [
        "( T1 = Tapered Ball Nose {5 deg, Tip 1 mm - 6 mm} )",
        "( T1 = Engraving {20 deg 0.02\" Tip Dia} )",
        "(Tool: Form Tool - Ogee)",
        "(T1  D=2. CR=1. TAPER=3.8deg - ZMIN=-2. - tapered mill)",
        "(T1  D=2. CR=0. TAPER=5deg - ZMIN=-2. - 未知)",
        "(T1  D=2. CR=0. TAPER=30deg - ZMIN=-2. - dovetail mill)",
        "(T1  Under  D=2. - slot mill)",
        "(T1  Tapered ball  D=2. CR=1. - ball end mill)",
        "( T1 | 1/2 T-SLOT ENDMILL | H1 )",
        "( T1 | LOLLIPOP MILL | H1 | TOOL DIA. - 2. )",
        "(TOOL/MILL,2,1,10,5)",
        "(Tool: D = 2.0 mm  type BALLCONE flutes 2)",
        ";@MKR|TOOL|number=1|type=Engraving|diameter=2|tipdiameter=0.2|halfAngle=15",
        "( Tool #1 \"Basic Engraver\" / Diameter 2 mm )",
        "(TC: Dovetail)\n(Compensated Tool Path. Diameter: 2.0)",
        "T1 (M4 thread mill)",
    ];
    let sized = json!({"diameter_mm": 2, "flutes": 2, "stickout_mm": 25});
    assert!(corrected("(T1  D=2. CR=0. - flat end mill)", &sized).0);
    for comment in comments {
        for tool in [&json!({"flutes": 2, "stickout_mm": 25}), &sized] {
            let (is_changed, summary) = corrected(comment, tool);
            assert!(!is_changed && summary.notes.concat().contains("does not model"), "{comment}: {summary}");
            assert_warns(&summary, "not an end mill with straight sides");
        }
    }
}

#[test]
fn no_library_turns_a_special_cutter_into_an_end_mill_or_a_v_bit() {
    let files = [
        fusion("tapered mill", "", json!({"DC": 2, "RE": 1, "TA": 5})),
        fusion("dovetail mill", "", json!({"DC": 10, "RE": 6, "TA": 30})),
        fusion("ball end mill", "", json!({"DC": 2, "RE": 1, "TA": 5})),
        fusion("flat end mill", "T-slot 16 x 4", json!({"DC": 16})),
        freecad("TaperedBallNose", "", json!({"Diameter": "1 mm", "TaperAngle": "10 deg"})),
        freecad("Ballend", "Lollipop", json!({"Diameter": "6 mm"})),
        freecad("ThreadMill", "", json!({"Diameter": "6 mm"})),
        carbide("1,PCB,engraver,0.125,0,0.2,0,60,2,0"),
        carbide("1,Tapered ball,ball,1,0.5,20,6,0,2,1"),
        carbide("1,Carving,vee,6,0.25,20,6,10,2,1"),
        "T1 P1 D12.7 Z40 ;1/2 dovetail\n".into(),
        "POC FMS LEN DIAM COMMENT\n1 1 40 12.7 woodruff cutter\n".into(),
    ];
    for contents in files {
        let (tool, report) = imported(&contents);
        assert!(tool["kind"] == "other" && report.contains("does not model"), "{contents}: {tool} {report}");
    }
}

#[test]
fn a_point_keeps_its_flat() {
    let wanted = json!({"kind": "chamfer", "diameter_mm": 12, "tip_angle_deg": 90, "tip_diameter_mm": 1.2});
    for contents in [
        fusion("chamfer mill", "", json!({"DC": 12, "TA": 45, "tip-diameter": 1.2})),
        fusion("counter sink", "", json!({"DC": 12, "SIG": 90, "tip-diameter": 1.2})),
        freecad("VBit", "", json!({"Diameter": "12 mm", "CuttingEdgeAngle": "90.00°", "TipDiameter": "1,2 mm"})),
        freecad("Chamfer", "", json!({"Diameter": "12 mm", "CuttingEdgeAngle": "90 deg", "FlatRadius": "0.6 mm"})),
    ] {
        assert_has(&imported(&contents).0, &wanted, &contents);
    }
    let shop = Shop::new();
    shop.put("v.vtdb", include_bytes!("points.vtdb")).run("import v.vtdb -j j.json");
    let tools = &shop.json("j.json")["tools"];
    assert_has(&tools["1"], &wanted, "a V-bit");
    assert_has(&tools["2"], &json!({"kind": "other", "tip_diameter_mm": 0.254}), "an engraver");
    assert_eq!([&tools["3"]["kind"], &tools["4"]["kind"]], ["other"; 2]);
}

#[test]
fn freecads_sizes_are_read_in_every_unit_system_and_a_rounded_one_is_told() {
    let cases = [
        ("19.69 thou", "", 0.5001, ""),
        ("1/4\"", "", 6.35, ""),
        ("1\" + 1/4\"", "", 31.75, ""),
        ("1 1/4 in", "", 31.75, ""),
        ("0.25\"", "", 6.35, ""),
        ("500,00 µm", "", 0.5, ""),
        ("0.13\"", "1/8\" upcut, 1/4\" shank", 3.175, "size in the name"),
        ("0.24 in", "6mm Endmill", 6.0, "size in the name"),
        ("1/4\"", "3/16 downcut", 4.7625, "size in the name"),
        ("0.13\"", "Upcut", 3.302, "from 3.175 to 3.429 mm"),
    ];
    for (size, name, wanted_mm, remark) in cases {
        let (tool, report) = imported(freecad("Endmill", name, json!({"Diameter": size, "Stickout": "0.15'"})));
        assert_has(&tool, &json!({"diameter_mm": wanted_mm, "stickout_mm": 45.72}), size);
        assert!(report.contains(remark) && report.contains("rounded") != remark.is_empty(), "{size}: {report}");
    }
}

#[test]
fn carbides_v_bits_may_have_a_corner_radius_and_a_size_in_the_wrong_unit_is_left_out() {
    let (tool, _) = imported(carbide("301,,vee,0.5,0.3,0.25,0,90,2,0"));
    assert_has(&tool, &json!({"kind": "chamfer", "diameter_mm": 12.7, "corner_radius_mm": null}), "a V-bit");
    let shop = Shop::new();
    shop.put("c.csv", carbide("1,Half,end,12.7,0,1,0,0,2,0\n2,Small,end,1,0,12,0,0,2,0\n3,Good,end,6,0,20,6,0,2,1"));
    let report = shop.run("import c.csv -j j.json");
    assert!(report.contains("322.58 mm looks like a mix-up") && report.contains("304.8 mm looks like"), "{report}");
    assert_eq!(shop.json("j.json")["tools"].as_object().unwrap().keys().collect::<Vec<_>>(), ["3"]);
    assert!(shop.run("import c.csv -j j.json --record 1").contains("check its unit"));
}

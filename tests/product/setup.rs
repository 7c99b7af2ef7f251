//! From a CAM file to a correction with no JSON typed: the job's questions, the library, flags and inches.

use serde_json::json;

use crate::support::shop::Shop;
use crate::support::*;

/// As Carbide Create writes it for a router with a dial: the stock and the tool are in comments, and there is no S.
const PROGRAM: &str = "(stockMin:0.00mm, 0.00mm, -6.00mm)|(stockMax:60.00mm, 40.00mm, 0.00mm)|(TOOL/MILL,6.35,0,0,0)|G21 G90|M6 T201|\
                       G0 X10 Y20 Z2|G1 Z-2 F200|X50 F900|G0 Z2";
const BARE: &str = "G21 G90|G0 X10 Y20 Z2|G1 Z-2 F200|X50 F900|G0 Z2";

fn shop() -> Shop {
    let shop = Shop::with_samples();
    shop.put("home/machine.json", shop.get("samples/soft-router.json"));
    shop.put("p.nc", text_of(PROGRAM)).put("bare.nc", text_of(BARE));
    shop
}

fn is_corrected(shop: &Shop, arguments: &str) -> bool {
    let outcome = shop.attempt(arguments, "");
    assert_eq!(outcome.status, 0, "{}", outcome.stderr);
    outcome.stderr.contains("frame deflection")
}

#[test]
fn without_a_terminal_the_draft_is_written_and_all_that_is_missing_is_listed() {
    let shop = shop();
    let outcome = shop.attempt("job p.nc", "");
    assert!(
        outcome.stderr.contains("Tool 201: 6.35 mm flat; no speed") && outcome.stderr.contains("X 0.000 to 60.000 mm")
    );
    assert!(
        ["material", "flutes", "stick-out", "spindle speed"].iter().all(|fact| outcome.stdout.contains(fact)),
        "{}",
        outcome.stdout
    );
    assert_eq!(shop.json("p.json")["tools"]["201"]["diameter_mm"], 6.35);
}

#[test]
fn a_tool_is_described_once_and_then_a_material_is_enough() {
    let shop = shop();
    let outcome = shop.attempt("job p.nc --ask", "Aluminum 6061\n\n3/4in\nmakita 3\n");
    assert!(
        outcome.stdout.contains("Nothing is missing") && is_corrected(&shop, "p.nc -j p.json"),
        "{}",
        outcome.stdout
    );
    let name = "6.35 mm flat, 2 flutes, 19.05 mm out";
    let shared = shop.json("home/tools.json")["tools"][name].clone();
    assert_eq!([&shared["diameter_mm"], &shared["flutes"]], [6.35, 2.0]);
    assert_eq!(shop.json("p.json")["tools"]["201"], merged(shared, json!({"name": name, "rpm": 17000.0})));
    assert_eq!(shop.run("p.nc --material 6061 --rpm 17000").lines().nth(9), shop.run("p.nc -j p.json").lines().nth(9));

    let mut library = shop.json("home/tools.json");
    library["tools"]["long"] = json!({"diameter_in": 0.25, "flutes": 3});
    shop.put("home/tools.json", library.to_string()).refuses("p.nc --material 6061 --rpm 17000", "may be any of");
    assert!(shop.attempt("job p.nc -o other.json --ask --material pine --rpm 9000", "2\n").stderr.contains("2. long"));
    assert_eq!(shop.json("other.json")["tools"]["201"]["name"], "long");
    library["tools"]["long"]["number"] = json!(201);
    assert!(
        shop.put("home/tools.json", library.to_string())
            .attempt("p.nc --material 6061", "")
            .stderr
            .contains("library: long")
    );
}

#[test]
fn a_drafted_job_gives_the_same_program_on_a_computer_without_the_library() {
    let upcut =
        json!({"number": 201, "diameter_in": 0.25, "measured_diameter_mm": 6.3, "flutes": 3, "stickout_mm": 30});
    // The tool is described in answers, found by its number, named by a flag, and chosen from a list.
    let twins = json!({"a": {"diameter_mm": 6.35, "flutes": 1, "stickout_mm": 20}, "b": {"diameter_mm": 6.35, "flutes": 3, "stickout_mm": 40}});
    let cases = [
        (json!({}), "p.nc --ask", "2\n25\n"),
        (json!({"upcut": upcut}), "p.nc", ""),
        (json!({"upcut": upcut}), "bare.nc --stock 0 --tool UPCUT", ""),
        (twins, "p.nc --ask", "2\n"),
    ];
    for (tools, arguments, answers) in cases {
        let shop = shop();
        shop.put_keys("home/tools.json", &json!({"tools": tools}));
        let drafted = shop.attempt(&format!("job {arguments} -o j.json --material 6061 --rpm 17000"), answers);
        assert!(drafted.stdout.contains("Nothing is missing"), "{}{}", drafted.stdout, drafted.stderr);
        let correct = format!("{} -j j.json", arguments.split(' ').next().unwrap());
        let here = shop.attempt(&correct, "");
        assert!(here.stderr.contains("tool deflection") && !here.stderr.contains("differs"), "{}", here.stderr);
        std::fs::remove_file(shop.path("home/tools.json")).unwrap();
        assert_eq!(shop.run(&correct), here.stdout, "{arguments}");
    }
}

#[test]
fn a_job_keeps_its_copy_of_a_tool_until_another_is_named() {
    let shop = shop();
    let library = |stickout_mm: f64| {
        let short = json!({"diameter_mm": 6, "measured_diameter_mm": 5.9, "flutes": 2, "stickout_mm": stickout_mm});
        json!({"tools": {"short": short, "thin": {"diameter_mm": 3, "flutes": 1, "stickout_mm": 12}}})
    };
    shop.put_keys("home/tools.json", &library(20.0))
        .run("job bare.nc --tool short --stock 0 --material pine --rpm 9000");
    let before = shop.run("bare.nc -j bare.json");
    let after = shop.put_keys("home/tools.json", &library(35.0)).attempt("bare.nc -j bare.json", "");
    assert!(after.stdout == before && after.stderr.contains("stickout_mm 20.0, not 35.0"), "{}", after.stderr);

    let by_flag = shop.run("bare.nc -j bare.json --tool thin");
    shop.run("job bare.nc --tool thin");
    let thin = json!({"name": "thin", "diameter_mm": 3.0, "rpm": 9000.0, "flutes": 1, "stickout_mm": 12.0});
    assert_eq!(shop.json("bare.json")["tools"]["1"], thin);
    assert_eq!(without_stamp(shop.run("bare.nc -j bare.json").as_bytes()), without_stamp(by_flag.as_bytes()));
}

#[test]
fn a_job_that_only_names_a_tool_says_when_the_library_lacks_it() {
    let shop = shop();
    let named = json!({"name": "upcut", "rpm": 17000});
    shop.put_keys("p.json", &json!({"material": "6061", "tools": {"201": named, "7": {"name": "unused"}}}));
    for command in ["", "predict", "simulate"] {
        shop.refuses(&format!("{command} p.nc -j p.json"), "\"upcut\", which is not in this computer's tool library");
    }
    // Without forces, the library might still have had a measured diameter.
    shop.put_keys("plain.json", &json!({"stock": {"top_mm": 0}, "tools": {"201": named}}));
    let outcome = shop.attempt("p.nc -j plain.json", "");
    assert!(
        outcome.status == 0 && outcome.stderr.contains("not in this computer's tool library"),
        "{}",
        outcome.stderr
    );
    // The remedy works.
    shop.attempt("job p.nc --ask", "2\n25\n");
    assert!(is_corrected(&shop, "p.nc -j p.json"));
}

#[test]
fn a_job_beside_the_program_is_pointed_out_when_it_is_not_used() {
    let shop = shop();
    let tells = |arguments: &str| shop.attempt(arguments, "").stderr.contains("beside the program");
    assert!(!tells("p.nc"));
    assert_eq!(shop.attempt("start p.nc", "6061\n2\n25\n17000\n").status, 0);
    shop.put_keys("other.json", &json!({}));
    let unused = [
        "p.nc",
        "p.nc -q",
        "p.nc --material pine",
        "p.nc -j other.json",
        "predict p.nc --json",
        "simulate p.comp.nc",
        "simulate p.comp.nc --against p.nc",
        "speeds p.nc",
        "fit sizes none.csv --program p.nc",
    ];
    for arguments in unused {
        assert!(tells(arguments), "{arguments}");
    }
    // bare.json is a machine file.
    shop.put("bare.json", shop.get("home/machine.json"));
    for arguments in ["p.nc -j ./p.json", "predict p.nc -j p.json", "p.nc -j other.json -q", "bare.nc", "start p.nc"] {
        assert!(!tells(arguments), "{arguments}");
    }
    shop.put("p.json", shop.get("p.json").replace("flutes", "fluets"));
    assert!(tells("p.nc"));
}

#[test]
fn flags_can_give_everything_and_start_asks_for_everything() {
    let shop = shop();
    assert!(is_corrected(
        &shop,
        "bare.nc --material Plywood --stock 0 --tool 1/4in --flutes 2 --rpm dewalt:2 --save-stock s.stl"
    ));
    std::fs::remove_file(shop.path("home/machine.json")).unwrap();
    assert_eq!(shop.attempt("bare.nc", "").status, 2);
    let outcome = shop.attempt("start bare.nc", &format!("grbl\n{}hdpe\n\n6\n1\n20\n18000\n", "\n".repeat(13)));
    assert!(
        outcome.stdout.contains("Nothing is missing") && outcome.stderr.contains("tool deflection"),
        "{}",
        outcome.stderr
    );
    assert!(shop.get("bare.comp.nc").contains("(gcomp") && shop.get("bare.html").contains("<canvas"));
}

#[test]
fn a_refusal_for_one_missing_fact_lists_them_all_and_a_missing_speed_is_not_blamed_on_the_stock() {
    let shop = shop();
    let outcome = shop
        .put("none.nc", text_of(&BARE.replace("G21 ", "")))
        .attempt("-m demo-vmc none.nc --material 6061 --stock 0", "");
    assert!(
        ["--offset g54", "size and shape of tool 1", "flutes", "spindle speed"]
            .iter()
            .all(|fact| outcome.stderr.contains(fact)),
        "{}",
        outcome.stderr
    );
    let warnings = shop.attempt("p.nc --material 6061 --flutes 2", "").stderr;
    assert!(warnings.contains("\"rpm\"") && !warnings.contains("meets the stock"), "{warnings}");
    assert!(
        shop.attempt("p.nc --material 6061 --flutes 2 --rpm 9000 --stock -5", "").stderr.contains("meets the stock")
    );
}

#[test]
fn files_and_reports_may_be_in_inches() {
    let (shop, tool) = (shop(), json!({"flutes": 2, "rpm": "carbide 3"}));
    let job = |keys| json!({"material": "6061", "tools": {"1": merged(tool.clone(), keys)}});
    shop.put_keys("mm.json", &merged(job(json!({"diameter_mm": 6.35})), json!({"stock": {"top_mm": -0.254}})));
    shop.put_keys("in.json", &merged(job(json!({"diameter_in": 0.25})), json!({"stock": {"top_in": -0.01}})));
    assert_eq!(shop.run("bare.nc -j in.json"), shop.run("bare.nc -j mm.json"));
    shop.put_keys("both.json", &job(json!({"diameter_in": 0.25, "diameter_mm": 6.35})))
        .refuses("bare.nc -j both.json", "diameter_in");
    shop.put("bad.json", "{\"version\": 1,\n\"stock\": {\n\"top_in\": 1e6}}")
        .refuses("bare.nc -j bad.json", "bad.json:3");
    let reports = shop.run("predict bare.nc -j in.json --inches")
        + &shop.run("predict bare.nc -j in.json --inches --csv")
        + &shop.attempt("bare.nc -j in.json --inches", "").stderr;
    assert!(
        reports.contains("after_finished_in") && !reports.contains(" um") && !reports.contains("_um "),
        "{reports}"
    );
}

#[test]
fn libraries_whose_numbers_repeat_go_in_by_name() {
    let tool = |size: f64| json!({"type": "flat end mill", "description": "Bit", "unit": "millimeters", "post-process": {"number": 0}, "geometry": {"DC": size, "NOF": 2}});
    let shop = Shop::new();
    shop.put("f.json", json!({"data": [tool(3.0), tool(6.0)]}).to_string())
        .refuses("import f.json -j j.json", "--library");
    shop.run("import f.json -j j.json --record 2 --tool 5");
    assert_eq!(shop.json("j.json")["tools"]["5"]["diameter_mm"], 6.0);
    let columns = "number,vendor,model,URL,name,type,diameter,cornerradius,flutelength,shaftdiameter,angle,numflutes,stickout,coating,metric";
    shop.put(
        "c.csv",
        format!("{columns}\n202,,,,1/4\" ball,end,0.25,0,0.75,0,,2,0.125,,0\n301,,,,vee,vee,12,0,6,6,90,2,20,,1\n"),
    );
    shop.put("v.vtdb", include_bytes!("tools.vtdb"));
    ["f.json", "c.csv", "v.vtdb"].iter().for_each(|name| drop(shop.run(&format!("import {name} --library"))));
    let tools = &shop.json("home/tools.json")["tools"];
    assert_eq!(tools.as_object().unwrap().len(), 2 + 2 + 20, "{tools}");
    let ball = json!({"number": 202, "kind": "end_mill", "diameter_mm": 6.35, "corner_radius_mm": 3.175, "flutes": 2, "flute_length_mm": 19.05});
    assert_eq!(tools["1/4\" ball"], ball);
    assert_eq!(tools["Long \"reach\""], json!({"number": 7, "kind": "end_mill", "diameter_mm": 6.35, "flutes": 2}));
    assert_eq!([&tools["12 mm v90"]["tip_angle_deg"], &tools["19 mm ball, 2 flutes"]["corner_radius_mm"]], [90.0, 9.5]);
    shop.put("cut.vtdb", &include_bytes!("tools.vtdb")[..3000]).refuses("import cut.vtdb", "damaged");
    shop.put("tool.tbl", "POC\tFMS\tLEN\tDIAM\tCOMMENT\n\n3 1\t-1.5 0.25 3/4 center drill\n")
        .run("import tool.tbl --units inch -j j.json");
    assert_eq!(
        shop.json("j.json")["tools"]["3"],
        json!({"length_offset_mm": -38.1, "radius_offset_mm": 3.175, "diameter_mm": 6.35})
    );
}

#[test]
fn a_batch_takes_programs_by_what_they_hold_and_names_what_it_passes_over() {
    let shop = shop();
    shop.put("in/O1234", text_of(BARE))
        .put("in/a.txt", text_of(BARE))
        .put("in/notes.txt", "Go to G54 first.\nThen cut.");
    let outcome = shop.attempt("batch in --out out", "");
    assert!(shop.path("out/O1234").exists() && shop.path("out/a.txt").exists() && outcome.stderr.contains("notes.txt"));
}

#[test]
fn the_summary_gives_the_size_and_a_full_controller_gets_a_warning() {
    let (output, summary) = try_bytes(&json!({"memory_bytes": 520}), &json!({}), text_of(BARE).as_bytes()).unwrap();
    assert!(
        summary.bytes_out == output.len() as u64 && summary.to_string().contains(&format!("{} bytes", output.len()))
    );
    assert_warns(&summary, "holds 520");
}

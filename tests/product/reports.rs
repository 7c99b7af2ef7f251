//! The error budget, and the report for a browser.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::milling::{Cut, aluminium, carbide};
use crate::support::shop::Shop;
use crate::support::*;

fn wall() -> Shop {
    let shop = Shop::new();
    let stock = json!({"box_mm": {"min": [0, -40, -30], "max": [80, 0, 0]}});
    shop.put_keys(
        "m.json",
        &json!({"name": "</script><b>{{}}", "squareness_urad": {"ea0z": -1000}, "axes": {"y": {"backlash_um": 10}}}),
    );
    shop.put_keys("j.json", &json!({"material": aluminium(), "stock": stock, "tools": {"1": carbide()}}));
    shop.put("p.nc", text_of("G21|T1 M6|S6000 M3|G0 X-10 Y3 Z-12|G1 X90 F1400|M30"));
    shop
}

#[test]
fn the_budget_gives_each_source_and_what_stays_and_a_missed_tolerance_is_status_3() {
    let shop = wall();
    let budget: Value = serde_json::from_str(&shop.run("predict -m m.json -j j.json p.nc --json")).unwrap();
    let ([least_um, most_um], figure) =
        (Cut::beside(2.0, 12.0, true).wall_um(true), |key: &str| budget[key].as_f64().unwrap());
    assert_eq!([figure("geometry_um"), figure("backlash_um"), figure("frame_um")], [12.0, 5.0, 0.0]);
    assert_near(figure("tool_um"), most_um, 0.05 * most_um);
    // Half the taper stays all along the wall.
    let stays_um = (most_um - least_um) / 2.0;
    assert_near(figure("after_rms_um"), stays_um, 0.25 * stays_um);
    assert!(figure("after_finished_um") < figure("before_finished_um"), "{budget}");
    assert_eq!((&budget["worst_lines"][0]["line"], &budget["operations"][0]["tool"]), (&json!(5), &json!(1)));
    assert!(shop.run("predict -m m.json -j j.json p.nc --csv").starts_with("from_line,tool,geometry_um,"));
    let status = |tolerance_um: f64| {
        shop.attempt(&format!("predict -m m.json -j j.json p.nc --tolerance-um {tolerance_um}"), "").status
    };
    assert_eq!([-1.0, 1.0].map(|margin| status(figure("after_finished_um") + margin)), [3, 0]);
}

#[test]
fn a_report_changes_no_byte_of_the_output_and_keeps_names_as_text() {
    let shop = wall();
    assert_eq!(shop.run("-m m.json -j j.json p.nc --html r.html"), shop.run("-m m.json -j j.json p.nc"));
    let page = shop.get("r.html");
    assert!(page.contains("&#60;/script&#62;&#60;b&#62;{{}}") && !page.contains("<b>") && !page.contains("src="));
}

#[test]
fn a_long_program_gives_a_small_report_that_keeps_its_peak() {
    let (shop, rows) = (Shop::new(), "|X1.|X0.".repeat(40_000));
    shop.put_keys("m.json", &leaning("grbl")).put("p.nc", text_of(&format!("{START}{rows}|Y777.|Y0.{rows}")));
    shop.run("predict -m m.json p.nc --html r.html");
    assert!(shop.get("r.html").len() < 3_000_000 && shop.get("r.html").contains(r#""y":777.0,"z":-1.0}"#));
}

/// The text between the first `start` and the next `end`.
#[track_caller]
fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    let (_, rest) = text.split_once(start).unwrap_or_else(|| panic!("there is no {start}"));
    rest.split_once(end).unwrap().0
}

#[test]
fn the_main_command_gives_a_verdict_and_writes_the_program_whatever_it_is() {
    let shop = wall();
    let corrected = shop.run("-m m.json -j j.json p.nc");
    shop.put_keys("no-stock.json", &json!({"material": aluminium(), "tools": {"1": carbide()}}));
    let cases = [
        ("-j j.json --tolerance-um 0.02in", 0, "the tolerance is held: ", "holds"),
        ("-j j.json --tolerance-um 1", 3, "the tolerance is missed: ", "misses"),
        ("-j no-stock.json --tolerance-um 500", 3, "it is not known whether the tolerance is held: ", "unknown"),
    ];
    for (flags, status, sentence, class) in cases {
        let outcome = shop.attempt(&format!("-m m.json p.nc {flags} -o {class}.nc --html r.html"), "");
        assert_eq!(outcome.status, status, "{}", outcome.stderr);
        assert!(outcome.stderr.lines().last().unwrap().starts_with(sentence), "{}", outcome.stderr);
        assert!(shop.get(&format!("{class}.nc")).contains("M30"));
        // No script has run, and the verdict comes before the title.
        assert_eq!(between(between(&shop.get("r.html"), "<header>", "<h1>"), "id=\"verdict\" class=\"", "\""), class);
    }

    let missed = shop.attempt("-m m.json -j j.json p.nc -q --tolerance-um 1", "");
    assert_eq!((missed.status, missed.stdout), (3, corrected));
    assert!(missed.stderr.contains("the tolerance is missed"));
    assert!(!shop.attempt("-m m.json -j j.json p.nc -q --tolerance-um 500", "").stderr.contains("tolerance"));
    for command in ["", "predict", "start"] {
        for tolerance in ["nan", "inf", "-5"] {
            assert_eq!(shop.attempt(&format!("{command} -m m.json p.nc --tolerance-um={tolerance}"), "").status, 2);
        }
    }
}

/// `wall`, with its job where `gcomp start` looks for it.
fn wall_to_start() -> Shop {
    let shop = wall();
    shop.put("p.json", shop.get("j.json"));
    shop.put_keys("m.json", &json!({"demonstration": true, "squareness_urad": {"ea0z": -1000}}));
    shop
}

#[test]
fn start_passes_the_tolerance_on_and_gives_each_warning_once() {
    let shop = wall_to_start();
    let outcome = shop.attempt("start -m m.json p.nc --tolerance-um 1", "");
    assert_eq!(outcome.status, 3, "{}", outcome.stderr);
    for words in ["warning: this is a demonstration machine", "the tolerance is missed"] {
        assert_eq!(outcome.stderr.matches(words).count(), 1, "{}", outcome.stderr);
    }
    assert!(between(&outcome.stdout, "The corrected program is p.comp.nc", "The report is p.html").contains("saved"));
    assert!(shop.get("p.html").contains("class=\"misses\""));
    assert_eq!(shop.attempt("start -m m.json p.nc --tolerance-um 500", "").status, 0);
}

#[test]
fn start_keeps_the_corrected_program_when_the_report_fails() {
    let shop = wall_to_start();
    std::fs::create_dir(shop.path("p.html")).unwrap();
    let outcome = shop.attempt("start -m m.json p.nc", "");
    assert_eq!(outcome.status, 1);
    assert!(outcome.stderr.contains("p.comp.nc is saved, but there is no report"), "{}", outcome.stderr);
    assert_eq!(shop.get("p.comp.nc"), shop.run("-m m.json -j p.json p.nc"));
}

#[test]
fn the_report_numbers_the_corrected_lines_as_the_file_has_them() {
    let shop = wall();
    shop.put("p.nc", format!("%\n(a comment)\n\n{}%\n", shop.get("p.nc")));
    shop.put_keys("true.json", &json!({}));
    // The second needs no correction, so it is copied.
    for flags in ["-m m.json -j j.json", "-m true.json"] {
        let corrected = shop.run(&format!("{flags} p.nc --html r.html"));
        let corrected: Vec<&str> = corrected.lines().collect();
        let page = shop.get("r.html");
        let data: Value = serde_json::from_str(between(&page, "application/json\">", "</script>")).unwrap();
        let text = &data["lines"]["8"];
        assert_eq!(text["original"], "G1 X90 F1400");
        let first = text["first_written_line"].as_u64().unwrap() as usize;
        let count = text["written"].as_array().unwrap().len();
        assert_eq!(text["written"], json!(corrected[first - 1..][..count]));
        if flags.contains("j.json") {
            assert!(page.contains(&format!("data-line=\"8\">8</a></td><td>{first}")));
        }
    }
}

/// What `reader.js` sees when it uses the page in Chromium.
fn findings_of_a_reader(shop: &Shop, page: &str) -> Value {
    shop.put("used.html", format!("{page}<script>{}</script>", include_str!("support/reader.js")));
    let mut browser = Command::new("chromium");
    browser.args("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --dump-dom".split(' '));
    // Chromium will not start its sandbox as root.
    browser.args(Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n").then_some("--no-sandbox"));
    browser.arg(format!("--user-data-dir={}", shop.path("profile").display())).arg(shop.path("used.html"));
    let output = browser.output().unwrap();
    serde_json::from_str(between(&String::from_utf8_lossy(&output.stdout), "<output>", "</output>")).unwrap()
}

#[test]
#[ignore = "needs chromium on the PATH"]
fn in_a_browser_a_tall_part_is_in_view_and_follows_fingers_keys_and_links() {
    let shop = wall();
    let tall = json!({"box_mm": {"min": [0, -40, -300], "max": [80, 0, 0]}});
    shop.put_keys("j.json", &json!({"material": aluminium(), "stock": tall, "tools": {"1": carbide()}}));
    let corrected = shop.run("-m m.json -j j.json p.nc --html r.html");
    let seen = findings_of_a_reader(&shop, &shop.get("r.html"));

    assert_eq!(seen["whole_views"], json!([true, true, true, true, true]));
    let turned = json!({"redrawn": true, "turned": true, "zoom_percent": 100, "right": 0, "down": 0});
    assert_eq!([&seen["swipe"], &seen["arrow_key"]], [&turned, &turned]);
    assert_eq!(seen["pinch"], json!({"redrawn": true, "turned": false, "zoom_percent": 200, "right": 0, "down": 0}));
    assert_eq!(
        seen["two_finger_pan"],
        json!({"redrawn": true, "turned": false, "zoom_percent": 100, "right": 40, "down": 60})
    );
    assert_eq!([&seen["wheel"]["zoom_percent"], &seen["plus_key"]["zoom_percent"]], [111, 130]);
    assert_eq!(seen["magnify"]["redrawn"], true);
    assert_eq!(seen["verdicts"], json!(["misses", "holds", "none"]));

    // The wall is at the back, so the first view hides it.
    for link in [&seen["header_link"], &seen["table_link"]] {
        assert_eq!([&link["was_hidden"], &link["is_hidden"], &link["is_centred"]], [true, false, true], "{link}");
    }
    for shown in [&seen["header_link"], &seen["table_link"], &seen["tap"]] {
        assert!(shown["place"].as_str().unwrap().starts_with("Line 5, at X"), "{shown}");
        assert_eq!(shown["original"], "5 G1 X90 F1400\n");
        let numbered_lines = shown["corrected"].as_str().unwrap();
        assert!(numbered_lines.contains("F1400"), "{shown}");
        for numbered in numbered_lines.lines() {
            let (number, text) = numbered.trim_start().split_once(' ').unwrap();
            assert_eq!(corrected.lines().nth(number.parse::<usize>().unwrap() - 1), Some(text));
        }
    }
}

/// Parallel passes of a ball over a wave, in rows that a rapid parts. Each line is 1 mm long.
#[test]
fn each_face_names_a_line_that_passes_within_the_tools_radius() {
    let mut lines = ["G21 G90", "T1 M6", "S12000 M3", "F900"].map(String::from).to_vec();
    let mut ends = vec![Point::zeros(); lines.len()];
    for row in 0..30 {
        let y = 0.5 * f64::from(row) - 1.0;
        let at = |column: i32| Point::new(f64::from(column), y, 0.8 * (0.5 * f64::from(column) + 0.3 * y).sin() - 1.5);
        let air = [at(-4).xy().push(3.0), at(-4)].map(|end| ("G0", end));
        for (code, end) in
            air.into_iter().chain((-3..=24).map(|column| ("G1", at(column)))).chain([("G0", at(24).xy().push(3.0))])
        {
            lines.push(format!("{code} X{:.3} Y{:.3} Z{:.3}", end.x, end.y, end.z));
            ends.push(end);
        }
    }
    let tool = json!({"diameter_mm": 4, "corner_radius_mm": 2, "flutes": 2, "stickout_mm": 25});
    let stock = json!({"box_mm": {"min": [0, 0, -9], "max": [20, 12, 0]}});
    let shop = Shop::new();
    shop.put_keys("m.json", &leaning("grbl")).put("p.nc", lines.join("\n"));
    shop.put_keys("j.json", &json!({"material": aluminium(), "stock": stock, "tools": {"1": tool}}));
    shop.run("predict -m m.json -j j.json p.nc --html r.html");

    let page = shop.get("r.html");
    let faces: Vec<Vec<f64>> = serde_json::from_str(between(&page, "\"faces\":", ",\"path\"")).unwrap();
    let cut: Vec<_> = faces.iter().filter(|face| face[0] > 0.0).collect();
    assert!(cut.len() > 1000, "{}", cut.len());
    for face in cut {
        let (from, to) = (ends[face[0] as usize - 2].xy(), ends[face[0] as usize - 1].xy());
        let corners: Vec<_> = face[4..].chunks(3).map(|corner| Point::from_row_slice(corner).xy()).collect();
        let middle = corners.iter().sum::<nalgebra::Vector2<f64>>() / corners.len() as f64;
        let share = ((middle - from).dot(&(to - from)) / (to - from).norm_squared()).clamp(0.0, 1.0);
        assert!((from.lerp(&to, share) - middle).norm() <= 2.0, "{face:?}");
    }
}

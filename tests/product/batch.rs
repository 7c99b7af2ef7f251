//! Folders of programs, and the ways into a shop's other tools.

use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::shop::Shop;
use crate::support::*;

fn program(body: &str) -> String {
    text_of(&format!("{START}{body}"))
}

#[test]
fn a_batch_keeps_names_skips_what_is_current_and_leaves_no_stale_output() {
    let shop = Shop::new();
    shop.put_keys("m.json", &leaning("grbl"))
        .put("in/a.nc", program("Y100."))
        .put("in/sub/b.NC", program("Y200."))
        .put("in/notes.txt", "no program");
    shop.put_keys("in/sub/b.json", &json!({"datum": {"point_mm": [0, 100, 0]}}));
    let statuses = |status: i32| {
        let outcome = shop.attempt("batch -m m.json in --out in/out --json", "");
        assert_eq!(outcome.status, status, "{}", outcome.stderr);
        serde_json::from_str::<Vec<Value>>(&outcome.stdout)
            .unwrap()
            .iter()
            .map(|row| row["status"].as_str().unwrap())
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(statuses(0), "corrected corrected");
    assert!(shop.get("in/out/a.nc").ends_with("X0.1 Y100.\n") && shop.get("in/out/sub/b.NC").ends_with("X0.1 Y200.\n"));
    assert_eq!(statuses(0), "skipped skipped");
    shop.put("in/out/a.nc", "edited by hand");
    assert_eq!(statuses(0), "corrected skipped");
    shop.put_keys("m.json", &leaning("linuxcnc")).put("in/a.nc", program("X3,5"));
    assert_eq!(statuses(1), "refused corrected");
    assert!(!shop.path("in/out/a.nc").exists());
    shop.refuses("batch -m m.json in/a.nc --out in", "overwrite");
}

/// Runs the batch from `in` to `out`, and gives each program with its status.
fn statuses(shop: &Shop) -> String {
    let outcome = shop.attempt("batch -m m.json in --out out --json", "");
    let rows: Vec<Value> = serde_json::from_str(&outcome.stdout).expect(&outcome.stderr);
    let row = |row: &Value| format!("{} {}", row["program"], row["status"]).replace('"', "");
    rows.iter().map(row).collect::<Vec<_>>().join(", ")
}

#[test]
fn a_program_is_corrected_again_when_a_file_that_it_read_changes_and_only_then() {
    for call in ["M98 P100", "M 98 P100", "m0098 p100", "M198 P100", "G 65 P100"] {
        let shop = Shop::new();
        shop.put_keys("m.json", &leaning("fanuc"))
            .put("in/a.nc", program(&format!("{call}|M30")))
            .put("in/b.nc", program("(changes tools automatically)|Y50."))
            .put("in/100.txt", "Y100.\nM99\n");
        assert_eq!(statuses(&shop), "a.nc corrected, b.nc corrected", "{call}");
        assert_eq!(statuses(shop.put("in/notes.txt", "new")), "a.nc skipped, b.nc skipped");
        assert_eq!(statuses(shop.put("in/100.txt", "Y200.\nM99\n")), "a.nc corrected, b.nc skipped");
        assert!(shop.get("out/a.nc").contains("X0.2 Y200."));
        // A second file of that number leaves it unknown which is meant.
        assert_eq!(statuses(shop.put("in/O0100.txt", "Y9.\nM99\n")), "a.nc refused, b.nc skipped");
    }
}

/// `in/a.nc` follows `first/rough.nc`, which calls `first/7.nc`.
fn shop_with_an_earlier_program(first: &str) -> Shop {
    let shop = Shop::new();
    let stock = json!({"top_mm": 0, "after": [format!("../{first}/rough.nc")]});
    shop.put_keys("m.json", &leaning("fanuc"))
        .put("in/a.nc", program("Y100.|M30"))
        .put_keys("in/a.json", &json!({"stock": stock, "tools": {"1": {"diameter_mm": 6}}}))
        .put(&format!("{first}/rough.nc"), program("M98 P7|M30"))
        .put(&format!("{first}/7.nc"), "Y10.\nM99\n");
    shop
}

#[test]
fn the_subprograms_of_earlier_programs_count_too() {
    let shop = shop_with_an_earlier_program("first");
    assert_eq!([statuses(&shop), statuses(&shop)], ["a.nc corrected", "a.nc skipped"]);
    assert_eq!(statuses(shop.put("first/7.nc", "Y20.\nM99\n")), "a.nc corrected");
}

#[test]
fn no_output_replaces_or_removes_what_another_program_of_the_batch_reads() {
    let shop = shop_with_an_earlier_program("out");
    shop.put("in/7.nc", program("Y5.")).put("in/rough.nc", program("X3,5"));
    for first in ["corrected", "skipped"] {
        assert_eq!(statuses(&shop), format!("7.nc refused, a.nc {first}, rough.nc refused"));
        assert_eq!([shop.get("out/7.nc"), shop.get("out/rough.nc")], ["Y10.\nM99\n".into(), program("M98 P7|M30")]);
    }
}

#[test]
fn two_outputs_that_are_one_file_are_refused() {
    let shop = Shop::new();
    shop.put_keys("m.json", &leaning("grbl")).put("in/a.nc", program("Y1.")).put("in/b.nc", program("Y2."));
    std::fs::hard_link(shop.put("out/a.nc", "earlier").path("out/a.nc"), shop.path("out/b.nc")).unwrap();
    assert_eq!(statuses(&shop), "a.nc refused, b.nc refused");
    assert_eq!(shop.get("out/a.nc"), "earlier");
}

#[cfg(unix)]
#[test]
fn a_file_that_changes_during_the_run_is_not_recorded_as_current() {
    use std::io::Write;
    let shop = shop_with_an_earlier_program("first");
    // The run reads a second earlier program from a pipe, and so waits there after it has read the subprogram.
    let stock = json!({"top_mm": 0, "after": ["../first/rough.nc", "../pipe"]});
    shop.put_keys("in/a.json", &json!({"stock": stock, "tools": {"1": {"diameter_mm": 6}}}));
    assert!(Command::new("mkfifo").arg(shop.path("pipe")).status().unwrap().success());
    let batch =
        shop.command("batch -m m.json in --out out").stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = std::fs::File::options().write(true).open(shop.path("pipe")).unwrap();
    shop.put("first/7.nc", "Y200.\nM99\n");
    pipe.write_all(program("Y1.").as_bytes()).unwrap();
    drop(pipe);
    let message = String::from_utf8(batch.wait_with_output().unwrap().stderr).unwrap();
    assert!(message.contains("the subprogram changed") && !shop.path("out/a.nc").exists(), "{message}");
}

#[test]
fn an_older_or_a_damaged_record_only_makes_the_batch_run_again() {
    let shop = Shop::new();
    shop.put_keys("m.json", &leaning("grbl")).put("in/a.nc", program("Y100.")).put("out/other.nc", "of another batch");
    for record in ["[", r#"{"a.nc": {"source": 1}}"#, r#"{"a.nc": "5891b5b522d5df08", "other.nc": "e258d248fda94c63"}"#]
    {
        shop.put("out/.gcomp-batch.json", record);
        assert_eq!([statuses(&shop), statuses(&shop)], ["a.nc corrected", "a.nc skipped"]);
    }
    assert_eq!(shop.json("out/.gcomp-batch.json")["other.nc"], "e258d248fda94c63");

    std::fs::remove_file(shop.path("in/a.nc")).unwrap();
    let notes = shop.attempt("batch -m m.json in --out out", "").stderr;
    assert!(notes.contains("a.nc\" is left from") && !notes.contains("other.nc"), "{notes}");
    assert!(shop.path("out/a.nc").exists() && shop.path("out/other.nc").exists());
}

#[test]
fn as_linuxcncs_filter_it_reads_the_offsets_reports_progress_and_warns_the_operator() {
    let shop = Shop::new();
    shop.put("l.var", "5220\t1\n5221\t200\n5222\t150\n5223\t-180\n").put("p.ngc", program("Y100."));
    let mut command = Command::new(env!("CARGO_BIN_EXE_gcomp"));
    let output = command
        .current_dir(shop.path(""))
        .env("AXIS_PROGRESS_BAR", "1")
        .args(["-m", "demo-vmc", "--var", "l.var", "p.ngc"])
        .output()
        .unwrap();
    let [program, progress] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(
        program.contains("200.000, 150.000, -180.000") && program.contains("\n(MSG, gcomp: this is a demonstration"),
        "{program}"
    );
    assert!(progress.starts_with("FILTER_PROGRESS=0\nFILTER_PROGRESS=100\n"), "{progress}");
}

#[test]
fn it_describes_itself() {
    let shop = Shop::new();
    assert!(
        shop.run("models").contains("demo-router")
            && shop.run("man").contains(".TH gcomp")
            && shop.run("completions bash").contains("--hold-force")
    );
    gcomp::Machine::from_json(shop.run("models demo-vmc")).unwrap();
    // Every key of a file is in its schema and in the manual.
    for file in ["machine", "job"] {
        let schema: Value = serde_json::from_str(&shop.run(&format!("schema {file}"))).unwrap();
        assert_eq!((&schema["required"], &schema["additionalProperties"]), (&json!(["version"]), &json!(false)));
        let tool = schema["$defs"]["Tool"]["properties"].as_object().into_iter().flat_map(|keys| keys.keys());
        for key in schema["properties"].as_object().unwrap().keys().chain(tool).filter(|key| !key.ends_with("_in")) {
            assert!(include_str!("../../docs/files.md").contains(&format!("`{key}")), "{key}");
        }
    }
}

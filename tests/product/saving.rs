//! Commands that save one file at the same time.

use std::io::{Read, Write};
use std::process::Stdio;

use serde_json::json;

use crate::support::shop::Shop;
use crate::support::*;

fn run_together(shop: &Shop, commands: impl Iterator<Item = String>) {
    let start = |arguments: String| shop.command(&arguments).stdout(Stdio::null()).spawn().unwrap();
    let children: Vec<_> = commands.map(start).collect();
    for mut child in children {
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn no_tool_is_lost_from_the_library_or_a_job() {
    const COUNT: usize = 16;
    let shop = Shop::new();
    for number in 1..=COUNT {
        let geometry = json!({"DC": number, "NOF": 2});
        let tool = json!({"type": "flat end mill", "description": format!("bit {number}"), "unit": "millimeters",
                          "post-process": {"number": number}, "geometry": geometry});
        shop.put(&format!("in/{number}.json"), json!({"data": [tool]}).to_string());
    }
    for (flags, file) in [("--library", "home/tools.json"), ("-j home/j.json", "home/j.json")] {
        run_together(&shop, (1..=COUNT).map(|number| format!("import in/{number}.json {flags}")));
        assert_eq!(shop.json(file)["tools"].as_object().unwrap().len(), COUNT);
    }
    // Both files and the version before each, and no lock file.
    assert_eq!(std::fs::read_dir(shop.path("home")).unwrap().count(), 4);
}

#[cfg(unix)]
#[test]
fn no_value_is_lost_from_a_machine_file_under_any_of_its_names() {
    for _ in 0..5 {
        let shop = Shop::new();
        shop.put_keys("x.json", &json!({}));
        std::os::unix::fs::symlink("x.json", shop.path("y.json")).unwrap();
        std::fs::hard_link(shop.path("x.json"), shop.path("z.json")).unwrap();
        let axes = ["x", "y", "z"];
        run_together(
            &shop,
            axes.iter().map(|axis| format!("init --dialect grbl --backlash {axis}=0.05 -o {axis}.json")),
        );
        let machine = shop.json("x.json");
        assert!(axes.iter().all(|axis| machine["axes"][axis]["backlash_um"] == 50.0), "{machine}");
    }
}

#[test]
fn what_is_saved_in_a_job_while_a_question_waits_is_kept() {
    let shop = Shop::new();
    let job = |flutes: u32| json!({"stock": {"top_mm": 0}, "tools": {"1": {"diameter_mm": 6, "flutes": flutes, "stickout_mm": 20}}});
    shop.put_keys("m.json", &leaning("grbl"))
        .put("p.nc", text_of(&format!("S9000 M3|{START}X9.")))
        .put_keys("p.json", &job(2));
    let mut command = shop.command("job p.nc -m m.json --ask");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut told, mut byte) = (Vec::new(), [0]);
    while !told.ends_with(b"Material") {
        child.stderr.as_mut().unwrap().read_exact(&mut byte).unwrap();
        told.extend(byte);
    }
    shop.put_keys("p.json", &job(3));
    child.stdin.take().unwrap().write_all(b"6061\n").unwrap();
    assert!(child.wait().unwrap().success());
    let saved = shop.json("p.json");
    assert!(saved["tools"]["1"]["flutes"] == 3 && saved["material"].is_string(), "{saved}");
}

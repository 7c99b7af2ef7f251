//! The manual's recipes, in the programs that they are for.
#![cfg(unix)]

use std::fs;
use std::process::Command;

use serde_json::json;

use crate::planner::{configuration, linuxcnc};
use crate::support::reader::nearest;
use crate::support::shop::Shop;
use crate::support::*;

const REPOSITORY: &str = env!("CARGO_MANIFEST_DIR");

/// AXIS runs this as it starts. It keeps the text that AXIS shows, and the end of the last cut in its preview.
const WATCHER: &str = "
def watch():
    if o.canon is None or not o.canon.feed:
        return root_window.after(200, watch)
    with open('shown.txt', 'w') as shown:
        shown.write(t.get('1.0', 'end') + 'last X %.3f' % (25.4 * o.canon.feed[-1][2][0]))
    root_window.destroy()
root_window.after(200, watch)
root_window.after(90000, root_window.destroy)
";

#[test]
#[ignore = "needs Debian's linuxcnc-uspace, python3-opengl and xvfb"]
fn axis_loads_a_program_through_the_filter() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let display = "DISPLAY = axis\nOPEN_FILE = part.nc\nUSER_COMMAND_FILE = watcher.py\nMAX_FEED_OVERRIDE = 1\nPROGRAM_PREFIX = .";
    let filter = "[FILTER]\nPROGRAM_EXTENSION = .nc Corrected by gcomp\nnc = ./gcomp -m machine.json --var mill.var\n";
    for (name, text) in configuration() {
        fs::write(
            path(name),
            if name == "mill.ini" { text.replace("DISPLAY = ./screen.py", display) + filter } else { text },
        )
        .unwrap();
    }
    fs::write(path("mill.var"), "5220\t1\n5221\t20\n5222\t10\n5223\t0\n").unwrap();
    fs::write(path("machine.json"), file(&merged(leaning("linuxcnc"), json!({"units": "mm", "demonstration": true}))))
        .unwrap();
    fs::write(path("part.nc"), text_of(&format!("{START}Y100.|M2"))).unwrap();
    fs::write(path("watcher.py"), WATCHER).unwrap();
    fs::copy(env!("CARGO_BIN_EXE_gcomp"), path("gcomp")).unwrap();
    let output = linuxcnc(folder.path(), &["xvfb-run", "-a", "-s", "-screen 0 1280x1024x24 -nolisten tcp"]);
    let shown = fs::read_to_string(path("shown.txt")).unwrap_or_else(|_| panic!("{output:?}"));
    assert!(
        shown.contains("X0.1 Y100.")
            && shown.contains("(MSG, gcomp: this is a demo")
            && shown.ends_with("last X 20.100"),
        "{shown}"
    );
}

#[test]
#[ignore = "needs Debian's freecad-python3"]
fn a_freecad_job_posts_through_gcomp_with_its_stock_and_its_tool() {
    let shop = Shop::with_samples();
    let post = |flags: &str| {
        let mut freecad = Command::new("freecadcmd");
        freecad.arg(format!("{REPOSITORY}/tests/product/support/freecad_job.py")).current_dir(shop.path(""));
        freecad
            .env("HOME", shop.path(""))
            .env("GCOMP", env!("CARGO_BIN_EXE_gcomp"))
            .env("PYTHONDONTWRITEBYTECODE", "1");
        freecad.env("POST_FOLDER", format!("{REPOSITORY}/contrib/freecad"));
        freecad
            .env("POST_ARGUMENTS", format!("--post grbl --gcomp -m samples/soft-router.json {flags}"))
            .output()
            .unwrap()
    };
    assert!(format!("{:?}", post("--material cheese")).contains("no material named") && !shop.path("part.nc").exists());
    let output = post("--material 6061 --flutes 2");
    assert!(shop.path("part.nc").exists() && format!("{output:?}").contains("frame deflection"), "{output:?}");
    // The tool is 5 mm across, and a climb cut is pushed in.
    // Versions after 1.1 also post by way of a machine.
    for name in ["part.nc", "by-machine.nc"].into_iter().filter(|name| shop.path(name).exists()) {
        assert!(nearest(&shop.get(name), Point::new(20.0, -2.5, 0.0)).y > -2.49, "{name}");
    }
}

#[test]
#[ignore = "needs Debian's wine, and target/dist from scripts/release"]
fn the_windows_release_writes_the_same_bytes() {
    let shop = Shop::with_samples();
    let job = "-m samples/soft-router.json -j samples/bracket.json samples/bracket.nc";
    let wine = |arguments: &str| {
        let mut wine = Command::new("wine");
        wine.arg(format!("{REPOSITORY}/target/dist/gcomp.exe")).args(arguments.split(' ')).current_dir(shop.path(""));
        let output = wine.env("WINEDEBUG", "-all").output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    assert_eq!(wine(job), shop.run(job));
    shop.put("out.nc", "an earlier one");
    wine(&format!("{job} -o out.nc"));
    wine(&format!("batch {job} --out done"));
    assert!([shop.get("out.nc"), shop.get("done/bracket.nc")].iter().all(|text| *text == shop.run(job)));
    assert!(wine(&format!("batch {job} --out done")).starts_with("skipped"));
}

//! A file past a limit is refused by name, and none takes more than 2 GB on the way.

use std::io::Write;
use std::process::Command;

use crate::support::shop::Shop;

/// What the command prints when it has at most 2 GB of address space. It must exit with `status`.
#[track_caller]
fn capped(shop: &Shop, arguments: &str, status: i32) -> String {
    let output = Command::new("sh")
        .args(["-c", &format!("ulimit -v 2000000; exec \"$0\" {arguments}"), env!("CARGO_BIN_EXE_gcomp")])
        .current_dir(shop.path(""))
        .env("GCOMP_HOME", shop.path("home"))
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert_eq!(output.status.code(), Some(status), "{arguments}: {printed}");
    printed
}

fn zipped(json: &str) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("tools.json", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(json.as_bytes()).unwrap();
    archive.finish().unwrap().into_inner()
}

fn numbered(count: usize, line: impl Fn(usize) -> String) -> String {
    (1..=count).map(line).collect()
}

#[test]
fn a_file_past_its_limit_is_refused_by_name() {
    let zeros = |count: usize| format!("[{}0]", "0,".repeat(count));
    let tools = numbered(10_001, |number| format!("\"{number}\": {{}},"));
    let facet = "facet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 9 0 0\nvertex 0 9 -1\nendloop\nendfacet\n";
    let cases: [(&str, Vec<u8>, &str); 14] = [
        ("big", "G21".repeat(251).into(), "250 words and comments"),
        ("import big", zipped(&format!("{{\"data\": {}}}", zeros(15_000_000))), "2,000,000 values"),
        ("import big", zipped(&" ".repeat(33 << 20)), "tools.json is larger than 32 MiB"),
        ("import big", numbered(10_001, |number| format!("T{number} P1\n")).into(), "10,000 tools"),
        ("import big", "1 2 3\n".repeat(250_001).into(), "250,000 points"),
        ("p.nc --var big", "5221 0\n".repeat(1_000_001).into(), "1,000,000 lines"),
        ("p.nc -j big", format!("{{\"version\": {}}}", zeros(15_000_000)).into(), "2,000,000 values"),
        ("p.nc -j big", format!("{{\"version\": 1, \"tools\": {{{tools} \"0\": {{}}}}}}").into(), "10,000 tools"),
        ("p.nc -j stl.json", format!("solid\n{}endsolid\n", facet.repeat(20_001)).into(), "facets in one place"),
        (
            "big",
            format!("M98 P0\nM30\n{}", numbered(10_001, |number| format!("O{number}\nM99\n"))).into(),
            "10,000 subprograms",
        ),
        ("big --material 6061", numbered(1_001, |number| format!("T{number}\n")).into(), "1,000 different tools"),
        ("fit push big", format!("force_n,angle_deg\n{}", "1,1\n".repeat(20_001)).into(), "20,000 rows"),
        ("fit push big", format!("force_n,angle_deg\n{}1\n", ",".repeat(30_000_000)).into(), "32,000 bytes"),
        ("fit push big", format!("{}1\n", ",".repeat(30_000)).repeat(1000).into(), "5,000,000 cells"),
    ];
    let shop = Shop::new();
    shop.put("home/machine.json", r#"{"version": 1, "units": "mm"}"#).put("p.nc", "G21\n");
    shop.put("stl.json", r#"{"version": 1, "stock": {"stl": "big"}}"#);
    for (arguments, contents, words) in cases {
        let units = if arguments.starts_with("import") { " --units mm" } else { "" };
        let printed = capped(shop.put("big", contents), &format!("{arguments}{units}"), 1);
        assert!(
            printed.contains(words) && printed.contains("big") && printed.contains("help"),
            "{arguments}: {printed}"
        );
    }
    std::fs::File::create(shop.path("big")).unwrap().set_len(5 << 30).unwrap();
    assert!(capped(&shop, "big", 1).contains("larger than 4 GiB"));
    assert!(capped(&shop, "import big", 1).contains("larger than 32 MiB"));
    assert!(capped(&shop, "/dev/zero", 1).contains("longer than 32000 bytes"));
}

#[test]
fn the_empty_rows_and_cells_that_a_spreadsheet_saves_do_not_count() {
    let sheet = "angle_deg,force_n,deflection_um\n0,50,100\n45,50,150\n90,50,200\n135,50,150\n";
    let padded = sheet.replace('\n', &format!("{}\n", ",".repeat(100_000))) + &",,,,,,,,\n".repeat(1_048_576);
    let shop = Shop::new();
    shop.put("clean.csv", sheet).put("padded.csv", padded);
    assert_eq!(capped(&shop, "fit push padded.csv", 0), capped(&shop, "fit push clean.csv", 0));
}

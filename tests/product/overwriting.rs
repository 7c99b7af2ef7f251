//! No output replaces a file that the run reads, or another output.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::PathBuf;

use serde_json::json;

use crate::support::shop::Shop;
use crate::support::*;

const STL: &str = "solid\nfacet normal 0 0 1\nouter loop\nvertex -90 -90 0\nvertex 90 -90 0\nvertex 0 90 0\nendloop\nendfacet\n\
                   facet normal 0 0 1\nouter loop\nvertex -90 -90 -9\nvertex 90 -90 -9\nvertex 0 90 -9\nendloop\nendfacet\nendsolid\n";
/// All that `p.nc -j j.json` reads.
const INPUTS: [&str; 9] =
    ["p.nc", "O1.nc", "O2.nc", "j.json", "rough.nc", "O3.nc", "s.stl", "home/machine.json", "home/tools.json"];

fn shop() -> Shop {
    let shop = Shop::new();
    let job = json!({"stock": {"stl": "s.stl", "after": ["rough.nc"]}, "tools": {"1": {"diameter_mm": 6}}});
    shop.put_keys("home/machine.json", &leaning("fanuc"))
        .put_keys("home/tools.json", &json!({}))
        .put_keys("j.json", &job)
        .put("s.stl", STL)
        .put("p.nc", text_of(&format!("{START}M98 P1|M30")))
        .put("O1.nc", text_of("M98 P2|M99"))
        .put("O2.nc", text_of("Y10.|M99"))
        .put("rough.nc", text_of(&format!("{START}M98 P3|M30")))
        .put("O3.nc", text_of("X10.|M99"));
    shop
}

fn contents(shop: &Shop) -> BTreeMap<PathBuf, Vec<u8>> {
    let entries = ["", "home"].into_iter().flat_map(|folder| fs::read_dir(shop.path(folder)).unwrap());
    entries.map(|entry| entry.unwrap().path()).filter_map(|path| Some((path.clone(), fs::read(path).ok()?))).collect()
}

#[track_caller]
fn assert_nothing_is_written(shop: &Shop, arguments: &str) {
    let before = contents(shop);
    shop.refuses(arguments, "overwrite");
    assert!(contents(shop) == before, "{arguments}");
}

#[test]
fn no_output_of_a_program_replaces_any_of_its_inputs() {
    let shop = shop();
    shop.run("p.nc -j j.json -o out.nc --html out.html --save-stock out.stl");
    let outputs = ["-o", "-o out.nc --html", "--save-stock", "predict --html", "simulate --trace", "speeds --plot"];
    for input in INPUTS {
        fs::hard_link(shop.path(input), shop.path("link")).unwrap();
        for output in outputs {
            for name in [&format!("home/../{input}"), "link"] {
                assert_nothing_is_written(&shop, &format!("{output} {name} p.nc -j j.json"));
            }
        }
        fs::remove_file(shop.path("link")).unwrap();
    }
    shop.refuses("p.nc -o O1.nc", "--> p.nc:4");
    assert_nothing_is_written(shop.put("l.var", "5221\t200\n"), "p.nc --var l.var -o ./l.var");
    assert_nothing_is_written(&shop, "simulate out.nc --against p.nc --trace O2.nc");
}

#[test]
fn a_standard_stream_that_is_a_file_counts_as_that_file() {
    let shop = shop();
    let before = contents(&shop);
    let append = |name: &str| File::options().append(true).open(shop.path(name)).unwrap();
    let outcomes = [
        shop.command("p.nc").stdout(append("O2.nc")).output(),
        shop.command("predict p.nc --html r.html").stdout(append("p.nc")).output(),
        shop.command("-o p.nc").stdin(File::open(shop.path("p.nc")).unwrap()).output(),
    ];
    assert!(outcomes.iter().flatten().all(|outcome| String::from_utf8_lossy(&outcome.stderr).contains("overwrite")));
    assert!(contents(&shop) == before);
}

#[test]
fn two_outputs_may_not_be_one_file_whether_or_not_it_exists() {
    let shop = shop();
    let mut names = vec!["x", "./x", "home/../x"];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("x", shop.path("link")).unwrap();
        std::os::unix::fs::symlink(".", shop.path("here")).unwrap();
        names.extend(["link", "here/x", "here/link"]);
        shop.run("p.nc -o /dev/null --html /dev/null");
    }
    for exists in [false, true] {
        if exists {
            fs::hard_link(shop.put("x", "earlier").path("x"), shop.path("hard")).unwrap();
            names.push("hard");
        }
        for name in &names {
            assert_nothing_is_written(&shop, &format!("p.nc -o x --html {name}"));
            assert_nothing_is_written(&shop, &format!("p.nc -j j.json --html x --save-stock {name}"));
            assert_nothing_is_written(&shop, &format!("export -m home/machine.json --axis x -o x --rest {name}"));
        }
    }
}

#[test]
fn the_files_that_a_command_names_for_itself_are_guarded_too() {
    let shop = shop();
    let testcut = "testcut sizes --stock 100,100,20 --tool-size 6 --flutes 2 --rpm 9000 --feed 600 --material pine";
    shop.put_keys("m.json", &json!({}));
    for flags in ["-m m.json -o m.nc", "-o t.json", "-o home/machine.json", "-o home/tools.nc", "-j j.json -o rough.nc"]
    {
        assert_nothing_is_written(&shop, &format!("{testcut} {flags}"));
    }
    assert_nothing_is_written(&shop, "job p.nc -o home/tools.json");
    assert_nothing_is_written(&shop, "job p.nc -m m.json -o ./m.json");
    // Saving keeps the file before as `.previous`.
    shop.put_keys("j.json.previous", &json!({"material": "pine"}));
    assert_nothing_is_written(&shop, "job p.nc -j j.json.previous -o j.json");
    shop.put("m.json.previous", "$100=80\n$110=500\n$120=10\n$130=300\n");
    assert_nothing_is_written(&shop, "import m.json.previous -m m.json");
}

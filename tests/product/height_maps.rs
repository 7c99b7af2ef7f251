//! The warnings that a measured map gets.

use serde_json::{Value, json};

use crate::support::shop::Shop;
use crate::support::*;

/// A tilted board from X0 Y0 to X30 Y30, with `dip_mm` more at X10 Y20.
fn points(dip_mm: f64) -> Vec<[f64; 3]> {
    let point = |index: u8| {
        let (x, y) = (f64::from(index % 4) * 10.0, f64::from(index / 4) * 10.0);
        [x, y, 0.005 * x - if (x, y) == (10.0, 20.0) { dip_mm } else { 0.0 }]
    };
    (0..16).map(point).collect()
}

fn job(dip_mm: f64) -> Value {
    let heights: Vec<f64> = points(dip_mm).iter().map(|point| point[2]).collect();
    json!({"height_map": {"x_mm": [0, 10, 20, 30], "y_mm": [0, 10, 20, 30], "z_mm": heights.chunks(4).collect::<Vec<_>>()}})
}

#[test]
fn a_lone_point_is_named_on_import_and_on_every_run() {
    let words = "X10 Y20 is 0.500 mm below its neighbours";
    for (dip_mm, is_lone) in [(0.5, true), (0.02, false)] {
        let lines: Vec<String> = points(dip_mm).iter().map(|[x, y, z]| format!("{x} {y} {z}\n")).collect();
        let report = Shop::new().put("map", lines.concat()).run("import map --units mm");
        let (_, summary) = try_run(&json!({"dialect": "grbl"}), &job(dip_mm), START).unwrap();
        assert_eq!([report.contains(words), summary.to_string().contains(words)], [is_lone; 2], "{report}{summary}");
        assert_eq!(summary.warnings.len(), usize::from(is_lone));
    }
    let error_um: Vec<[f64; 3]> = points(0.2).iter().map(|point| [1e3 * point[2], 0.0, 0.0]).collect();
    let machine = json!({"grid": {"at_mm": [[0, 10, 20, 30], [0, 10, 20, 30], [0]], "error_um": error_um}});
    let (_, summary) = try_run(&machine, &json!({"work_offsets_mm": {"g54": [0, 0, 0]}}), START).unwrap();
    assert_warns(&summary, "X10 Y20 Z0 that is 200 um from its neighbours");
}

#[test]
fn the_first_cut_outside_the_map_is_named() {
    let first_outside = |body: &str| {
        let (_, summary) = try_run(&json!({}), &job(0.0), &format!("G21 G90 G17|G0 X5 Y5 Z2|{body}")).unwrap();
        summary.warnings.iter().find(|warning| warning.message().contains("outside the height map"))?.line()
    };
    assert_eq!(first_outside("G1 Z-1 F90|X30|Y31|X40"), Some(5));
    assert_eq!(first_outside("G1 Z-1 F90|G2 X5 Y25 I0 J10"), Some(4));
    assert_eq!(first_outside("G98 G81 X9 Y9 Z-2 R1 F90|X-9"), Some(4));
    // The origin may be under the work.
    assert_eq!(first_outside("G1 Z1 F90|X40"), Some(4));
    assert_eq!(first_outside("G1 Z-1 F90|G3 X5 Y25 I0 J10|G1 Z2|X-20|G0 Y90"), None);
}

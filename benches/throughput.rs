//! Lines per second on a surfacing program: the machine's errors alone, then with stock and forces.
//! And the time of a stability map.
#![allow(missing_docs, reason = "criterion's macros make public items")]

use std::fmt::Write;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use gcomp::{Job, Machine, compensate};

const ROWS: u32 = 100;
const LINES_IN_A_ROW: u32 = 1000;

fn surface() -> String {
    let mut program = String::from("G21 G90 G17 G54\nT1 M6\nS12000 M3\nG0 X0 Y0\nZ5\nG1 Z-1 F2000\n");
    for (row, step) in (0..ROWS).flat_map(|row| (0..LINES_IN_A_ROW).map(move |step| (row, step))) {
        let (x, y) =
            (0.2 * f64::from(if row % 2 == 0 { step } else { LINES_IN_A_ROW - 1 - step }), 0.2 * f64::from(row));
        writeln!(program, "G1 X{x:.3} Y{y:.3} Z{:.3}", -2.0 + 1.5 * (x / 9.0).sin() * (y / 13.0).cos()).unwrap();
    }
    program
}

fn throughput(criterion: &mut Criterion) {
    let cutting = r#", "material": "al7075", "stock": {"box_mm": {"min": [0, 0, -10], "max": [200, 200, 0]}},
        "tools": {"1": {"diameter_mm": 6, "corner_radius_mm": 3, "flutes": 2, "stickout_mm": 30}}"#;
    let (machine, program) = (Machine::built_in("demo-vmc").unwrap(), surface());
    let mut group = criterion.benchmark_group("surface");
    group.throughput(Throughput::Elements((ROWS * LINES_IN_A_ROW).into())).sample_size(10);
    for (name, keys) in [("geometry", ""), ("stock", cutting)] {
        let job = Job::from_json(format!(r#"{{"version": 1, "work_offsets_mm": {{"g54": [200, 100, -300]}}{keys}}}"#))
            .unwrap();
        group.bench_function(name, |run| {
            run.iter(|| compensate(&machine, &job, program.as_bytes(), std::io::sink()).unwrap())
        });
    }
    group.finish();
}

fn stability_map(criterion: &mut Criterion) {
    let job = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/schmitz.json");
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_gcomp"));
    command.args(["speeds", "-m", "demo-vmc", "-j", job, "--rpm", "5000:24950:50", "--chip-mm", "0.1", "--csv"]);
    let mut group = criterion.benchmark_group("stability");
    group
        .sample_size(10)
        .bench_function("400 speeds", |run| run.iter(|| assert!(command.output().unwrap().status.success())));
    group.finish();
}

criterion_group!(benches, throughput, stability_map);
criterion_main!(benches);

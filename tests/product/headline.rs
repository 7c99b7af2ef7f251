//! The test piece on each demonstration machine with every error on, in simulation.

use serde_json::Value;

use crate::support::shop::Shop;

/// Makes each model value wrong by 10% and each frequency by 1%, this way or that by `random`.
fn spoil(value: &mut Value, key: &str, random: &mut fastrand::Rng) {
    const MODEL: [&str; 14] = [
        "backlash_um",
        "value",
        "ec0y",
        "eb0z",
        "ea0z",
        "principal_um_per_n",
        "z_um_per_n",
        "tau_s",
        "zeta",
        "stiffness_n_per_um",
        "ktc",
        "krc",
        "kte",
        "kt",
    ];
    fn scale(value: &mut Value, factor: f64) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(|item| scale(item, factor)),
            number => *number = (number.as_f64().unwrap() * factor).into(),
        }
    }
    let sign = if random.bool() { 1.0 } else { -1.0 };
    match value {
        _ if key == "hz" => scale(value, 1.0 + 0.01 * sign),
        _ if MODEL.contains(&key) || ["kre", "kac", "kae", "kr", "acceleration_mm_per_s2"].contains(&key) => {
            scale(value, 1.0 + 0.1 * sign)
        }
        // The two columns of a table are wrong together, as are the gains: what counts is their difference.
        Value::Object(table) if table.contains_key("forward") => {
            ["forward", "backward"].into_iter().for_each(|column| scale(&mut table[column], 1.0 + 0.1 * sign))
        }
        Value::Object(keys) => {
            if key == "axes" {
                keys.values_mut().for_each(|axis| scale(&mut axis["servo"]["kv_per_s"], 1.0 + 0.1 * sign));
            }
            keys.iter_mut().for_each(|(key, item)| spoil(item, key, random));
        }
        Value::Array(items) => items.iter_mut().for_each(|item| spoil(item, key, random)),
        _ => {}
    }
}

/// `floors` are the least shares of the RMS error to remove: with true models, and with wrong ones.
fn check(name: &str, machine: &str, job: &str, material: &str, floors: [f64; 2]) {
    let shop = Shop::new();
    shop.put("m.json", machine).put("j.json", job).put("p.nc", include_str!("../../samples/circle-diamond-square.nc"));
    let errors_um = |program: &str| {
        let run: Value =
            serde_json::from_str(&shop.run(&format!("simulate -m m.json -j j.json {program} --against p.nc --json")))
                .unwrap();
        ["rms_finished_um", "rms_finished_total_um"].map(|key| run[key].as_f64().unwrap())
    };
    let before_um = errors_um("p.nc");
    let removed = |label: &str, models: &str| {
        shop.run(&format!("{models} p.nc -o c.nc"));
        let after_um = errors_um("c.nc");
        let share = 1.0 - after_um[0] / before_um[0];
        println!(
            "{name}, {label}: {:.1} -> {:.1} um RMS, {:.0}% removed; with taper {:.1} -> {:.1} um",
            before_um[0],
            after_um[0],
            100.0 * share,
            before_um[1],
            after_um[1]
        );
        share
    };
    let mut shares = vec![removed("true models", "-m m.json -j j.json") - floors[0]];
    for seed in 1..=3 {
        let (mut machine, mut job, mut random) =
            (shop.json("m.json"), shop.json("j.json"), fastrand::Rng::with_seed(seed));
        job["material"] = serde_json::from_str(material).unwrap();
        [&mut machine, &mut job].into_iter().for_each(|file| spoil(file, "", &mut random));
        shop.put("wrong-m.json", machine.to_string()).put("wrong-j.json", job.to_string());
        shares.push(removed(&format!("wrong models {seed}"), "-m wrong-m.json -j wrong-j.json") - floors[1]);
    }
    assert!(shares.iter().all(|margin| *margin >= 0.0));
}

#[test]
fn on_the_machining_centre() {
    let al7075 = r#"{"ktc": 767.01, "krc": 168.8, "kac": 222, "kte": 27.7, "kre": 26.6, "kae": 0.7}"#;
    check(
        "demo-vmc",
        include_str!("../../models/demo-vmc.json"),
        include_str!("../../samples/circle-diamond-square.json"),
        al7075,
        // Short of the aim of 90% and 70%: see docs/figures.md.
        [0.85, 0.65],
    );
}

#[test]
fn on_the_router() {
    let hardwood = r#"{"power": {"kt": 33, "p": 0.5, "kr": 0.3}}"#;
    check(
        "demo-router",
        include_str!("../../models/demo-router.json"),
        include_str!("../../samples/circle-diamond-square-router.json"),
        hardwood,
        [0.9, 0.7],
    );
}

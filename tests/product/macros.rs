//! Variables, loops and calls are run where their values are known.

use serde_json::json;

use gcomp::{Compensation, Job, Machine};

use crate::support::*;

/// The lines of the output that move.
fn moves(dialect: &str, body: &str) -> String {
    let output = after_start(&leaning(dialect), body);
    output.split('|').map(str::trim).filter(|line| line.starts_with('X')).collect::<Vec<_>>().join("|")
}

#[test]
fn formulas_follow_linuxcncs_rules() {
    let cases = [
        ("[2+3*4]", "14.1"),
        ("[-2**2]", "4.1"),
        ("[-7 MOD 5]", "3.1"),
        ("[ATAN[1]/[1]]", "45.1"),
        ("[FIX[-1.5]+SIN[30]]", "-1.4"),
    ];
    for (formula, x) in cases {
        assert_eq!(moves("linuxcnc", &format!("X{formula} Y100.")), format!("X{x} Y100."));
    }
}

#[test]
fn o_word_calls_and_loops_are_unrolled() {
    let body = "o1 sub|o2 if [#1 GT 150]|X1. Y#1|o2 else|X0. Y#1|o2 endif|o1 endsub|#5=0|o3 repeat [2]|#5=[#5+100]|o1 call [#5]|o3 endrepeat";
    assert!(moves("linuxcnc", body).ends_with("Y#1|X0.1 Y100.|X1.2 Y200."));
}

#[test]
fn macro_b_calls_and_loops_are_unrolled() {
    let body = "#100=1|WHILE [#100 LE 2] DO1|G65 P9 A[#100*100]|#100=#100+1|END1|IF [#100 EQ 3] GOTO 7|X99.|N7 M30|O9|X0. Y#1|M99";
    assert!(moves("fanuc", body).starts_with("X0.1 Y100.|X0.2 Y200."));
    assert!(!moves("fanuc", body).contains("X99"));
}

#[test]
fn subprograms_repeat_and_may_lie_beside_the_program() {
    assert!(moves("haas", "G91|M97 P50 L2|M30|N50 G1|X0. Y100.|M99").starts_with("X0.1 Y100.|X0.1 Y100."));
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("O0012.nc"), "%\nO0012\nY100.\nM99\n%\n").unwrap();
    let (machine, job, mut output) = (Machine::from_json(file(&leaning("fanuc"))).unwrap(), Job::default(), Vec::new());
    let program = text_of(&format!("{START}M98 P12|M30"));
    Compensation::new(&machine, &job).subprograms_in(folder.path()).run(program.as_bytes(), &mut output).unwrap();
    assert!(String::from_utf8(output).unwrap().ends_with("X0.1 Y100.\nM30\n"));
}

#[test]
fn a_value_that_only_the_controller_knows_passes_unless_it_moves_the_tool() {
    assert_eq!(after_start(&leaning("haas"), "#500=#3001+1|S#501|Y100."), "#500=#3001+1|S#501|X0.1 Y100.");
    assert_refused(&leaning("linuxcnc"), &format!("{START}G38.2 Z-5|G1 Z[#5063+1]"), "only the controller knows");
}

#[test]
fn linuxcnc_takes_numbers_within_a_millionth_for_equal_and_says_where_its_versions_differ() {
    for (comparison, x, differs) in
        [("0.1*3 LE 0.3", "X1.1", true), ("1 EQ 1.00005", "X0.1", true), ("0.1*3 GT 0.3", "X1.1", false)]
    {
        let (output, summary) =
            try_run(&leaning("linuxcnc"), &serde_json::json!({}), &format!("{START}X[{comparison}] Y100.")).unwrap();
        assert!(output.contains(x) && summary.warnings.len() == usize::from(differs), "{output} {summary}");
    }
}

#[test]
fn an_argument_without_a_point_is_refused_where_it_may_count_increments() {
    let call = |dialect: &str, integers: &str, argument: &str| {
        let machine = serde_json::json!({"dialect": dialect, "integer_words": integers});
        try_run(&machine, &serde_json::json!({}), &format!("{START}G65 P9 {argument}|M30|O9|Y#1|M99")).is_ok()
    };
    assert!(
        call("fanuc", "units", "A10") && call("fanuc", "increments", "A10. H2") && call("haas", "units", "A10. D2")
    );
    assert!(!call("fanuc", "increments", "A10") && !call("haas", "units", "A10"));
}

#[test]
fn haas_sets_the_arguments_of_a_repeated_call_only_once() {
    let body = "G65 P9 L2 A100.|M30|O9|X0. Y#1|#1=#1+100.|M99";
    assert!(moves("haas", body).starts_with("X0.1 Y100.|X0.2 Y200."));
    assert!(moves("fanuc", body).starts_with("X0.1 Y100.|X0.1 Y100."));
}

#[test]
fn a_call_to_an_empty_stand_in_or_to_the_controller_stays_in_the_output() {
    assert!(
        after_start(&leaning("haas"), "G65 P77 A5|G0 Y100.|M30|O77 (STAND-IN)|M99").starts_with("G65 P77 A5|G0 Y100.|")
    );
    assert!(after_start(&leaning("linuxcnc"), "o1 sub|o1 endsub|Y100.|o1 call").ends_with("|X0.1 Y100.|o1 call"));
    // The variable of the call that was unrolled is gone.
    assert!(after_start(&leaning("haas"), "Y100.|G65 P9 Z7.|M30|O9|G65 P9810 Z#26|M99").contains("|G65 P9810 Z7.|M30"));
    assert_refused(&leaning("haas"), &format!("{START}#100=5.|G65 P9811 Z0.|G1 X#100"), "only the controller knows");
    assert_refused(&leaning("haas"), &format!("{START}G65 P9001"), "neither in this file nor beside it");
}

#[test]
fn m98_may_begin_at_a_block_number() {
    let moves = |dialect: &str, program: &str| {
        let output = run(&leaning(dialect), &json!({}), &format!("G21 G90|G0 X0. Y0. Z5.|{program}"));
        let words = output.split("|M30").next().unwrap().split(['|', ' ']);
        words.filter(|word| word.starts_with('Y')).skip(1).collect::<Vec<_>>().join(" ")
    };
    // The second routine calls one that lies before it, and O7 has an N10 of its own.
    let routines = "M30|N10 Y100.|M99|N20 Y200.|M98 H10|M99|O7|Y300.|N5 Y400.|M98 H10|M99|N10 Y500.|M99";
    assert_eq!(moves("fanuc", &format!("M98 H20 L2|{routines}")), "Y200. Y100. Y200. Y100.");
    assert_eq!(moves("fanuc", &format!("M98 Q10 (FIRST)|M98 P7 H5|Y50.|{routines}")), "Y100. Y400. Y500. Y50.");
    assert_eq!(moves("fanuc", "G43 H5 M98 P7|M30|O7|Y300.|N5 Y400.|M99"), "Y300. Y400.");
    assert_eq!(moves("mach3", "M98 P7 Q2|M30|O7|Y300.|Y400.|M99"), "Y300. Y400. Y300. Y400.");
    assert_refused(&leaning("fanuc"), "G21|M98 H10", "no block N10");
    assert_refused(&leaning("haas"), "G21|M98 P7 H10", "beside M98");
}

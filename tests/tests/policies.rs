//! How the command finds a POLICY, and what it says of one. The formats are tested in their crate.

use monotone_tests::{Run, sandbox};

const TABLE: &str = "who;then;now\r\na;1;1.500\r\nb;1;2\r\n";
const NODES: &str = include_str!("../../crates/import/tests/fixtures/nodes.json");

#[test]
fn a_policy_is_text_a_file_or_standard_input() {
    let sandbox = sandbox!();
    let expected = "1 of (a, 2 of (b, c))\n";
    let inline = sandbox.run(["fmt", "a or b and c"]).exits(0);
    assert_eq!(
        (inline.stdout().as_str(), inline.stderr().as_str()),
        (expected, "")
    );

    sandbox.write("x or y", "a or b and c");
    assert_eq!(sandbox.run(["fmt", "x or y"]).exits(0).stdout(), expected);

    let piped = Run::of(&mut sandbox.command(["fmt", "-"]), b"a or b and c");
    assert_eq!(piped.exits(0).stdout(), expected);

    let longer_than_a_path = format!("1 of ({}z)", "a, ".repeat(3000));
    sandbox.run(["fmt", &longer_than_a_path]).exits(0);
}

#[test]
fn a_mistyped_path_is_not_taken_for_a_policy() {
    let sandbox = sandbox!();
    sandbox.write("stake list.csv", TABLE);
    let run = |policy| sandbox.run(["fmt", policy]).exits(2);
    run("stake-list.cvs")
        .says("there is no file stake-list.cvs")
        .says("mean stake list.csv?");
    run("stake list (2).csv").says("there is no file");
    run("this or that.json").says("there is no file");
    run("alone").says("'2 of (a, b, c)'");
    run(".").says("is a folder");
    run("").says("empty");
}

#[test]
fn a_syntax_error_shows_the_file_the_place_and_the_line() {
    let sandbox = sandbox!();
    sandbox.write("p.policy", "# sites\n2 of (a, b c)\n");
    assert_eq!(
        sandbox.run(["fmt", "p.policy"]).exits(2).stderr(),
        "error: p.policy, line 2, column 12: expected `,` or `)`, found `c`\n  \
         | 2 of (a, b c)\n  |            ^\n"
    );
}

#[test]
fn errors_lead_from_flag_to_flag() {
    let sandbox = sandbox!();
    sandbox.write("t.csv", TABLE);
    let run = |flags: &str| sandbox.run(format!("fmt t.csv {flags}").split_whitespace());
    run("").exits(2).says("--stake-column");
    run("--stake-column now").exits(2).says("--decimal");
    let done = run("--stake-column now --decimal comma --threshold >=50%").exits(0);
    assert_eq!(
        done.says("names from column `who`").stdout(),
        "751 of (a: 1500, b: 2)\n"
    );
    let grouped = run("--stake-column 3 --decimal . --name-column 1 --group-column then");
    assert_eq!(
        grouped.exits(0).stdout(),
        "1 = 18 of (a: 15, b: 20)\n\n24 of (1: 35)\n"
    );
    run("--node a")
        .exits(2)
        .says("this is a stake table")
        .says("--node");
    run("--system a").exits(2).says("--system");
}

#[test]
fn fmt_names_groups_and_its_output_is_a_fixed_point() {
    let sandbox = sandbox!();
    sandbox.write("nodes.json", NODES);
    let text = sandbox
        .run(["fmt", "nodes.json"])
        .exits(0)
        .says("top tier")
        .stdout();
    assert_eq!(
        text,
        "north.example = 2 of (Boötes, \"North (EU)\")\n\
         south.example = 1 of (GSOUTH2, South)\n\n\
         2 of (north.example, south.example)\n"
    );
    sandbox.write("again", &text);
    assert_eq!(sandbox.run(["fmt", "again"]).exits(0).stdout(), text);
    let view = sandbox
        .run(["fmt", "nodes.json", "--node", "loner"])
        .exits(0);
    assert_eq!(view.stdout(), "1 of (Loner)\n");
}

#[test]
fn a_seed_is_never_echoed() {
    let sandbox = sandbox!();
    let seed = format!("S{}Q", "Q7".repeat(27));
    sandbox.write(
        "broken.cfg",
        format!("NODE_SEED=\"{seed} self\n[QUORUM_SET]\n"),
    );
    sandbox.write("unknown.yaml", format!("seed: {seed}\n"));
    sandbox.write("nodes.json", NODES);
    let inline = format!("2 of (a, {seed})");
    let commands: [&[&str]; 5] = [
        &["fmt", "broken.cfg"],
        &["fmt", "unknown.yaml"],
        &["fmt", &seed],
        &["fmt", &inline],
        &["fmt", "nodes.json", "--node", &seed],
    ];
    for command in commands {
        let run = sandbox.run(command).exits(2);
        assert!(
            !(run.stdout() + &run.stderr()).contains("Q7Q7"),
            "{command:?}"
        );
    }
}

#[test]
fn absurd_input_exits_with_2() {
    let sandbox = sandbox!();
    for input in [
        "(".repeat(1_000_000),
        "[".repeat(1_000_000),
        "1\n1e999999999\n".into(),
    ] {
        let run = Run::of(&mut sandbox.command(["fmt", "-"]), input.as_bytes()).exits(2);
        assert!(run.stderr().len() < 500);
    }
    #[cfg(unix)]
    sandbox.run(["fmt", "/dev/zero"]).exits(2).says("64 MiB");
}

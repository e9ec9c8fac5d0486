//! What a program pulls in when it depends on one crate alone.

use std::process::Command;

use monotone_tests::Run;

const RUNTIME_NETWORK_AND_CLI: [&str; 8] = [
    "tokio",
    "futures-core",
    "mio",
    "quinn",
    "rustls",
    "object_store",
    "clap",
    "indicatif",
];
const SOLVERS: [&str; 4] = ["minilp", "microlp", "batsat", "monotone-plan"];

fn pulled_in(name: &str, unwanted: &[&str]) -> Vec<String> {
    let mut tree = Command::new(env!("CARGO"));
    tree.args(["tree", "--locked", "--edges=normal", "--prefix=none"]);
    tree.arg(format!("--package=monotone-{name}"));
    let tree = Run::of(&mut tree, b"").exits(0).stdout();
    let packages = tree.lines().filter_map(|line| line.split(' ').next());
    packages
        .filter(|package| unwanted.contains(package))
        .map(String::from)
        .collect()
}

#[test]
fn only_the_node_and_the_command_bring_a_runtime_a_network_or_a_terminal() {
    for name in "mbf gf plan mec commit shard gavid sim import store archive erasure".split(' ') {
        assert_eq!(pulled_in(name, &RUNTIME_NETWORK_AND_CLI), [""; 0], "{name}");
    }
    assert!(!pulled_in("node", &RUNTIME_NETWORK_AND_CLI).is_empty());
}

#[test]
fn coding_brings_no_solver() {
    for name in ["mec", "shard", "archive"] {
        assert_eq!(pulled_in(name, &SOLVERS), [""; 0], "{name}");
    }
    assert!(!pulled_in("plan", &SOLVERS).is_empty());
}

//! The README, the pages under `docs/` and `--help` say what is true.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use monotone_tests::{Run, Sandbox, random_bytes, sandbox};

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn pages() -> Vec<PathBuf> {
    let folders = ["", "docs", "docs/formats"].map(|name| repository().join(name));
    let entries = folders.iter().flat_map(|dir| fs::read_dir(dir).unwrap());
    let paths = entries.map(|entry| entry.unwrap().path());
    paths
        .filter(|path| path.extension() == Some("md".as_ref()))
        .collect()
}

/// Each `$ command` of the `console` blocks, with the output shown below it.
fn transcripts(page: &str) -> Vec<(&str, &str)> {
    let blocks = page.split("```console").skip(1);
    let blocks = blocks.map(|rest| rest.split_once("\n```").unwrap().0);
    let steps = blocks.flat_map(|block| block.split("\n$ ").skip(1));
    steps
        .map(|step| step.split_once('\n').unwrap_or((step, "")))
        .collect()
}

#[cfg(unix)]
#[test]
fn the_readme_commands_print_what_it_shows() {
    let sandbox = sandbox!();
    let photo = random_bytes(1, 300_000);
    sandbox.write("photo.jpg", &photo);
    let readme = fs::read_to_string(repository().join("README.md")).unwrap();
    for (line, shown) in transcripts(&readme) {
        let mut shell = Command::new("sh");
        let script = format!(r#"mec() {{ "$MEC" "$@"; }}; {line}"#);
        shell.args(["-c", &script]).env("MEC", sandbox.program());
        let printed = Run::of(shell.current_dir(sandbox.path("")), b"")
            .exits(0)
            .stdout();
        for excerpt in shown.split("...") {
            assert!(
                printed.contains(excerpt.trim()),
                "{line} printed:\n{printed}"
            );
        }
    }
    assert!(sandbox.read("restored.jpg") == photo);

    let demo = readme.lines().find_map(|line| {
        line.strip_prefix("cargo run --release -p monotone-cli --no-default-features -- ")
    });
    sandbox
        .run(demo.unwrap().split_whitespace().take(1))
        .exits(0);
}

#[test]
fn every_link_leads_to_a_file_and_every_page_is_linked() {
    let mut linked = Vec::new();
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        for rest in text.split("](").skip(1) {
            let target = rest.split([')', '#']).next().unwrap();
            if !target.is_empty() && !target.starts_with("https://") {
                let path = page.with_file_name(target).canonicalize();
                linked.push(path.unwrap_or_else(|_| panic!("{page:?} links to {target}")));
            }
        }
    }
    for page in pages().iter().filter(|page| !page.ends_with("README.md")) {
        assert!(linked.contains(&page.canonicalize().unwrap()), "{page:?}");
    }
}

/// The commands at and below `path` that have no subcommands, each with its help.
fn commands(sandbox: &Sandbox, path: &[&str]) -> Vec<(String, String)> {
    let help = sandbox.run([path, &["--help"]].concat()).exits(0).stdout();
    let Some((_, list)) = help.split_once("Commands:\n") else {
        return vec![(path.join(" "), help)];
    };
    let rows = list.lines().take_while(|line| !line.is_empty());
    let names = rows.filter_map(|row| row[2..].split(' ').next());
    let names = names.filter(|name| !["", "help"].contains(name));
    names
        .flat_map(|name| commands(sandbox, &[path, &[name]].concat()))
        .collect()
}

#[test]
fn every_command_has_an_example_and_a_completion() {
    let sandbox = sandbox!();
    let completions = sandbox.run(["completions", "fish"]).exits(0).stdout();
    let commands = commands(&sandbox, &[]);
    assert!(commands.iter().any(|(name, _)| name == "encode"));
    for (name, help) in commands {
        let (_, example) = help.split_once("Example:").expect(&name);
        assert!(example.contains(&format!("mec {name}")), "{name}");
        let word = name.rsplit(' ').next().unwrap();
        assert!(completions.contains(&format!("-a \"{word}\"")), "{name}");
    }
}

#[test]
fn colour_is_for_terminals_that_want_it() {
    let sandbox = sandbox!();
    let is_coloured = |variables: &[&str]| {
        let mut command = sandbox.command(["plan", "3 of (a, b)"]);
        command
            .env_clear()
            .envs(variables.iter().map(|name| (name, "1")));
        Run::of(&mut command, b"")
            .exits(2)
            .stderr()
            .contains('\u{1b}')
    };
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&["CLICOLOR_FORCE"]));
    assert!(!is_coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
}

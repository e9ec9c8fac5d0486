use import::Setting;

use crate::{SELECT, edited, read, read_with};

#[test]
fn named_parts_are_written_out_and_keep_their_names() {
    let outcome = read(SELECT)
        .gives("1 of (2 of (2 of (1, 2, 3), 1 of (4, 2 of (1, 2, 3))), 3 of (1, 2, 3, arbiter))");
    let text = format!("{:#}", outcome.imported().formula());
    assert!(
        text.starts_with("east = 2 of (1, 2, 3)\nwest = 1 of (4, east)\n"),
        "{text}"
    );
}

#[test]
fn the_root_may_be_any_gate() {
    read(r#"{"select": 1, "out-of": [0, {"select": 2, "out-of": [0, "P1"]}]}"#)
        .gives("1 of (0, 2 of (0, P1))");
    read(r#"{"Out-Of": [1, 2], "SELECT": "2"}"#).gives("2 of (1, 2)");
    read(r#"{"select": 2.0, "out-of": [1, 1.0, "1.0"]}"#).gives("2 of (1, 1, 1.0)");
    read(r#"{"and": [1, 2, {"or": [3, 4]}]}"#).gives("3 of (1, 2, 1 of (3, 4))");
}

#[test]
fn top_level_keys_may_name_separate_systems() {
    let systems = r#"{"one": {"or": ["a", "two"]}, "two": {"and": ["b", "c"]}}"#;
    let system = |text, name: &str| read_with(text, |o| o.system = Some(name.into()));
    read(systems).asks_for(Setting::System, "system: one and two");
    system(systems, "one").gives("1 of (a, two)");
    system(systems, "three").asks_for(Setting::System, "no system `three`");
    system(r#"{"or": [1]}"#, "one").asks_for(Setting::System, "one formula");
    read(r#"{"only": {"or": ["a", "b"]}}"#).gives("1 of (a, b)");
}

#[test]
fn faults_are_named() {
    read(r#"{"select": 3, "out-of": [1, 2]}"#).fails("a threshold of 3 cannot be met");
    read(r#"{"select": 0, "out-of": [1]}"#).fails("above 0");
    read(r#"{"select": 1.5, "out-of": [1, 2]}"#).fails("column 12: expected a whole number");
    read(r#"{"select": 1}"#).fails("no value for `out-of`");
    read(r#"{"and": [1], "or": [2]}"#).fails("just one of");
    read(r#"{"and": [[1]]}"#).fails("expected a party or a formula");
    read(r#"{"or": []}"#).fails("at least one member");
    read(edited(SELECT, "[1, 2, 3]}", r#"[1, "west"]}"#)).fails("`east` is defined by itself");
    read(edited(SELECT, r#""west"]"#, r#""wets"]"#)).warns("definition of west");
}

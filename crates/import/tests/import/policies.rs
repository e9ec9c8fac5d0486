use import::{DecimalMark, Format, Options, Setting};

use crate::{FIXTURES, POLICY, read, read_with};

#[test]
fn the_format_is_told_from_the_content() {
    use Format::*;
    let formats = FIXTURES.map(|fixture| read(fixture).imported().format());
    let expected = [
        Policy,
        StakeTable,
        StakeTable,
        StakeJson,
        StakeJson,
        Select,
        StellarNodes,
        StellarConfig,
        StellarConfig,
    ];
    assert_eq!(formats, expected);
    assert_eq!(read(POLICY).imported().notes(), []);
    read("alone\n").gives("alone");
    read("validators = a or b\nvalidators and c").gives("2 of (1 of (a, b), c)");
    read(r#"{"hello": 1}"#).fails("this JSON is no Stellar node list");
}

#[test]
fn what_is_printed_for_editing_reads_back() {
    for fixture in FIXTURES {
        let first = read(fixture);
        let again = read(format!("{:#}", first.imported().formula())).gives(&first.core_form());
        assert_eq!(again.imported().format(), Format::Policy);
    }
}

#[test]
fn a_broken_policy_never_passes_for_a_table() {
    for broken in [
        "2 of (\n1,\n2,\n3\n",
        "2 of a, 1",
        "2 OF(a, 1",
        "Majority Of\n(a, 1",
        "g = 1 and\n2\n",
        "(1 or\n2\n",
        "1 and\n2\n3\n",
        "a and 2 of (1, 2, 3",
        "a and (1, 2, 3)",
        "a or b, 1",
    ] {
        let error = read(broken).fails("expected ");
        assert!(!error.message().contains("stake"), "{broken}: {error}");
    }
}

#[test]
fn an_error_shows_its_place() {
    let error = read("# sites\r\n2 of (東京,\tb c)\r\n").fails("line 2, column 13: expected");
    let excerpt = error.place().unwrap().excerpt();
    assert_eq!(excerpt, Some("2 of (東京, b c)\n              ^"));

    let long = format!("1 of ({}\u{1b}{})", "a, ".repeat(1000), "b, ".repeat(1000));
    let error = read(long).fails("column 3007");
    let (source, caret) = error
        .place()
        .unwrap()
        .excerpt()
        .unwrap()
        .split_once('\n')
        .unwrap();
    assert!(source.len() < 120 && source.starts_with("...") && source.ends_with("..."));
    assert_eq!(source.chars().nth(caret.len() - 1), Some('\u{fffd}'));
}

#[test]
fn an_option_that_does_not_apply_is_an_error() {
    use Format::*;
    type Case = (Setting, &'static [Format], fn(&mut Options));
    let stake = &[StakeTable, StakeJson];
    let cases: [Case; 7] = [
        (Setting::Node, &[StellarNodes], |o| {
            o.node = Some("x".into())
        }),
        (Setting::System, &[Select], |o| o.system = Some("x".into())),
        (Setting::Threshold, stake, |o| {
            o.threshold = "1".parse().ok()
        }),
        (Setting::NameColumn, stake, |o| {
            o.name_column = Some("1".into())
        }),
        (Setting::StakeColumn, stake, |o| {
            o.stake_column = Some("1".into())
        }),
        (Setting::GroupColumn, stake, |o| {
            o.group_column = Some("1".into())
        }),
        (Setting::Decimal, &[StakeTable], |o| {
            o.decimal = Some(DecimalMark::Point)
        }),
    ];
    for fixture in FIXTURES {
        let format = read(fixture).imported().format();
        for (setting, _, choose) in cases.iter().filter(|case| !case.1.contains(&format)) {
            read_with(fixture, choose).asks_for(*setting, "which takes no");
        }
    }
}

#[test]
fn likely_slips_get_a_hint() {
    read("2 of (h1:8080, h2:8080, h3:8080)").warns("quote a name that holds a colon");
    read("2 of (a: 2, b, c) or 1 of (d: 5, e: 5)").has_no_warning();
    read("a 10\nb 20\n").fails("separate the columns");
}

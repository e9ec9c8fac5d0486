use formula::{Amount, Builder, Error, Formula, NodeSet, Threshold};

use crate::parse;

#[track_caller]
fn assert_core_forms(cases: &[(&str, &str)]) {
    for (text, core) in cases {
        assert_eq!(parse(text).to_string(), *core, "{text}");
        assert_eq!(parse(core), parse(text), "{text}");
    }
}

#[test]
fn groups_comments_and_operators() {
    let policy = r#"
        # Comments run to the end of the line.
        aws   = 2 of (use1, use2, euw1)
        gcp   = majority of (g1, g2, g3)         # also: all of, any of
        vault = "cold tape #1" or (lab and home)
        2 of (aws, gcp, vault)"#;
    let core = r#"2 of (2 of (use1, use2, euw1), 2 of (g1, g2, g3), 1 of ("cold tape #1", 2 of (lab, home)))"#;
    assert_core_forms(&[
        (policy, core),
        (&policy.replace('\n', "\r\n"), core),
        (&policy.replace('\n', "\r"), core),
        (&format!("\u{feff}{policy}"), core),
        ("a or b and c or d", "1 of (a, 2 of (b, c), d)"),
        ("a AND Majority OF (b, c,)", "2 of (a, 2 of (b, c))"),
        ("((a))", "a"),
        ("x = a y = x or b\nx and y", "2 of (a, 1 of (a, b))"),
    ]);
}

#[test]
fn thresholds_and_weights_are_exact() {
    assert_core_forms(&[
        (">2/3 of (a, b, c)", "3 of (a, b, c)"),
        (">=2/3 of (a, b, c)", "2 of (a, b, c)"),
        ("2 / 3 of (a, b, c)", "2 of (a, b, c)"),
        (">=67% of (a, b, c)", "3 of (a, b, c)"),
        ("≥66.6% of (a, b, c)", "2 of (a, b, c)"),
        (">1 of (a, b, c)", "2 of (a, b, c)"),
        ("majority of (a: 2, b, c)", "3 of (a: 2, b, c)"),
        ("all of (a: 2, b: 0)", "2 of (a: 2, b: 0)"),
        ("any of (a: 2, b: 3)", "1 of (a: 2, b: 3)"),
        ("0.3 of (a: 0.1, b: 0.20)", "3 of (a, b: 2)"),
        (">0.3 of (a: .1, b: 2.)", "4 of (a, b: 20)"),
        ("1.5 of (a, b)", "2 of (a, b)"),
        (
            "1 of (a and b: 25e-2, c: 1.5E+1)",
            "100 of (2 of (a, b): 25, c: 1500)",
        ),
        (
            ">1/2 of (a: 1e30, b: 1)",
            "500000000000000000000000000001 of (a: 1000000000000000000000000000000, b)",
        ),
    ]);
}

#[test]
fn names_are_quoted_only_when_they_must_be() {
    assert_core_forms(&[
        ("2 of (1, 2, all, any)", "2 of (1, 2, all, any)"),
        (
            r#"Boötes or "東京" or हिन्दी or a.b-c_d"#,
            "1 of (Boötes, 東京, हिन्दी, a.b-c_d)",
        ),
        (
            r#""Or" or "a\"b\\" or "\ud83d\ude00""#,
            r#"1 of ("Or", "a\"b\\", "😀")"#,
        ),
        ("\"\\u001b[0m\u{202e}\u{85}\"", r#""\u001b[0m\u202e\u0085""#),
    ]);
}

#[test]
fn no_bare_name_hides_anything() {
    for c in (char::MIN..=char::MAX).filter(|&c| formula::is_unprintable(c)) {
        let printed = formula::quote(&c.to_string()).to_string();
        assert!(printed.starts_with("\"\\"), "{c:?} prints as {printed:?}");
    }
}

#[test]
fn the_editing_form_keeps_groups_and_never_confuses_their_names() {
    let text = "site = 2 of (a, b, c)\n\n2 of (site, 1 of (site, d))";
    assert_eq!(format!("{:#}", parse(text)), text);

    let mut builder = Builder::new();
    let a = builder.node("a").unwrap();
    let groups = [1u32, 2].map(|threshold| {
        let group = builder.gate(threshold, [(a, 2u32)]).unwrap();
        builder.label(group, "a").unwrap();
        (group, 1u32)
    });
    let root = builder.gate(1u32, groups).unwrap();
    assert_eq!(
        format!("{:#}", builder.finish(root).unwrap()),
        "a-2 = 1 of (a: 2)\na-3 = 2 of (a: 2)\n\n1 of (a-2, a-3)"
    );
}

#[test]
fn amounts_and_thresholds_print_what_they_parse() {
    for (text, printed) in [("0.050", "0.05"), ("12e2", "1200"), ("0e999999999999", "0")] {
        assert_eq!(text.parse::<Amount>().unwrap().to_string(), printed);
    }
    for text in ["", ".", "-1", "1e", "1,5", "0x10", "1_000", "١"] {
        assert_eq!(text.parse::<Amount>(), Err(Error::InvalidAmount), "{text}");
    }
    for text in ["3", ">3", ">2/3", ">=66.7%", "majority"] {
        assert_eq!(text.parse::<Threshold>().unwrap().to_string(), text);
    }
}

#[test]
fn serde_uses_the_core_form() {
    let formula = parse("a or b");
    assert_eq!(serde_json::to_string(&formula).unwrap(), r#""1 of (a, b)""#);
    assert_eq!(
        serde_json::from_str::<Formula>(r#""a or b""#).unwrap(),
        formula
    );
    assert!(serde_json::from_str::<Formula>(r#""3 of (a, b)""#).is_err());
}

#[test]
fn nodes_are_found_by_name() {
    let formula = Formula::threshold(2, ["x", "y", "x"]).unwrap();
    assert_eq!((formula.nodes().len(), formula.leaf_count()), (2, 3));
    assert!(!formula.is_partitioned());
    assert_eq!(formula.set_of(["y"]), Ok(NodeSet::from_iter([1])));
    assert_eq!(formula.set_of(["z"]), Err(Error::UnknownNode("z".into())));
}

#[test]
fn a_builder_refuses_the_parts_of_another() {
    let part = Builder::new().node("a").unwrap();
    assert_eq!(Builder::new().finish(part), Err(Error::ForeignPart));
}

#[test]
fn quoted_names_are_read_as_serde_json_reads_strings() {
    let pieces =
        r#"a é 😀 / \ \\ \" \/ \b \f \n \r \t \x \u \u00e9 \u0000 \uD83D \ude00 \u+123 0 F"#;
    let pieces: Vec<_> = pieces
        .split(' ')
        .chain(["\t", "\x1f", "\x7f", " "])
        .collect();
    let (rng, mut valid) = (&mut fastrand::Rng::with_seed(1), 0);
    for _ in 0..20_000 {
        let body: String = (0..rng.usize(1..5))
            .map(|_| pieces[rng.usize(..pieces.len())])
            .collect();
        let text = format!("\"{body}\"");
        let name = text
            .parse::<Formula>()
            .map(|formula| formula.nodes()[0].clone());
        valid += usize::from(name.is_ok());
        assert_eq!(name.ok(), serde_json::from_str(&text).ok(), "{text}");
    }
    assert!((5000..15_000).contains(&valid), "{valid}");
}

use crate::{EXPLICIT, FIXTURES, NODES, Outcome, edited, read, read_with};

/// Has the shape of a seed, and no valid checksum.
const SEED: &str = "SZQ7XJ2KZQ7XJ2KZQ7XJ2KZQ7XJ2KZQ7XJ2KZQ7XJ2KZQ7XJ2KZQ7XJ2";

#[track_caller]
fn assert_keeps_secret(outcome: &Outcome) {
    let labels = outcome
        .0
        .as_ref()
        .map(|found| format!("{:#}", found.formula()));
    let everything = format!("{:?} {labels:?}", outcome.0).to_uppercase();
    assert!(!everything.contains("ZQ7XJ2"), "{everything}");
}

#[test]
fn a_seed_anywhere_in_any_format_is_never_repeated() {
    let mut rng = fastrand::Rng::with_seed(56);
    let forms = [
        format!(" {SEED} "),
        format!("\"{SEED}\""),
        format!("\\n{SEED},"),
        format!(" {} ", SEED.to_lowercase()),
        format!(" {} ", &SEED[..55]),
        format!("\nNODE_SEED=\"0{} self\n", &SEED[..20]),
    ];
    for fixture in FIXTURES {
        for _ in 0..150 {
            let mut text = fixture.to_owned();
            let at = text.floor_char_boundary(rng.usize(..=text.len()));
            text.insert_str(at, &forms[rng.usize(..forms.len())]);
            assert_keeps_secret(&read(text));
        }
    }
}

#[test]
fn a_line_with_a_secret_has_a_place_but_no_excerpt() {
    for text in [
        format!("NODE_SEED=\"{SEED} self\n[QUORUM_SET]"),
        format!("seed: {SEED}"),
        "DATABASE=\"postgresql://password=hunter2\n[QUORUM_SET]".to_owned(),
    ] {
        let error = read(text).fails("line 1, column");
        assert_eq!(error.place().unwrap().excerpt(), None);
    }
}

#[test]
fn a_seed_cannot_be_a_name() {
    read(format!("a or \"{SEED}\"")).fails("looks like a secret seed");
    read(format!("name,stake\n{SEED},1\n")).fails("line 2, column 1: this looks like a secret");
    assert_keeps_secret(&read_with(NODES, |options| {
        options.node = Some(SEED.into())
    }));
    // An Algorand address is two characters longer.
    read(format!("{SEED}AA,1\n")).gives(&format!("1 of ({SEED}AA)"));
}

#[test]
fn a_seed_cut_in_two_does_not_name_the_node() {
    let cut = format!("{} {}", &SEED[..20], &SEED[20..]);
    let config = edited(crate::AUTOMATIC, &format!("S{} a3", "A".repeat(55)), &cut);
    let outcome = read(config);
    assert!(outcome.core_form().contains("self"));
    assert_keeps_secret(&outcome);
    let template = edited(EXPLICIT, &format!("S{}", "A".repeat(55)), "__SEED__");
    read(template).gives(&read(EXPLICIT).core_form());
}

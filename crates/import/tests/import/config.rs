use crate::{AUTOMATIC, EXPLICIT, edited, read};

const WRITTEN: &str = "3 of (self, pay.example.com, 2 of (d, e, 1 of (f)))";
const BELOW_CRITICAL: &str =
    "2 of (2 of (b1, b2, b3), 2 of (2 of (c1, c2), 3 of (d1, e1, f1, g1)))";

fn keys(count: usize) -> String {
    let keys: Vec<_> = (0..count).map(|key| format!("\"K{key}\"")).collect();
    keys.join(", ")
}

fn validator(name: usize, domain: usize, quality: &str) -> String {
    format!(
        "[[VALIDATORS]]\nNAME='v{name}'\nPUBLIC_KEY='K{name}'\nHOME_DOMAIN='d{domain}'\n\
         QUALITY='{quality}'\n"
    )
}

fn root_threshold(config: &str) -> String {
    read(config)
        .core_form()
        .split(' ')
        .next()
        .unwrap()
        .to_owned()
}

#[test]
fn an_explicit_set_is_taken_as_written() {
    read(EXPLICIT).gives(WRITTEN).has_no_warning();
    let lower = EXPLICIT
        .replace("QUORUM_SET", "quorum_set")
        .replace("VALIDATORS", "Validators");
    read(lower).gives(WRITTEN);
    read(format!("NODE_IS_VALIDATOR=True\n{EXPLICIT}"))
        .gives(WRITTEN)
        .has_no_warning();
}

#[test]
fn percentages_round_up_and_default_to_67() {
    for (percent, members, expected) in [
        (67, 3, "3"),
        (66, 3, "2"),
        (51, 3, "2"),
        (50, 4, "2"),
        (1, 4, "1"),
    ] {
        let keys = keys(members);
        let config = format!("[QUORUM_SET]\nTHRESHOLD_PERCENT={percent}\nVALIDATORS=[{keys}]");
        assert_eq!(root_threshold(&config), expected);
    }
    read(format!(
        "[QUORUM_SET]\nTHRESHOLD_PERCENT=1\n[QUORUM_SET.a]\nVALIDATORS=[{}]",
        keys(5)
    ))
    .gives("1 of (4 of (K0, K1, K2, K3, K4))");
}

#[test]
fn what_leaves_an_explicit_set_in_doubt_is_an_error() {
    for (old, new, message) in [
        ("$pay.", "$Pay.", "no key is named `Pay.example.com`"),
        (" self", "", "the word `self` after the seed"),
        (" e\"", " d\"", "the name `d` is used twice"),
        ("\"GEA", "\"GBA", "is named twice"),
        ("$pay.example.com", "$self", "holds `self` twice"),
        ("PERCENT=51", "PERCENT=101", "from 1 to 100"),
        (
            "PERCENT=51",
            "PERCENT=__PERCENT__",
            "line 16, column 19: expected a whole number",
        ),
        (
            "PERCENT=51",
            "PRECENT=51",
            "`THRESHOLD_PRECENT` does not belong",
        ),
        (
            "[QUORUM_SET.banks]",
            "[QUORUM_SET.x]\n[QUORUM_SET.banks]",
            "is empty",
        ),
        (
            "[QUORUM_SET.banks]",
            "[QUORUM_SET.banks",
            "line 15, column 18: cannot read the TOML",
        ),
    ] {
        read(edited(EXPLICIT, old, new)).fails(message);
    }
    read("HTTP_PORT=1\n").fails("neither [QUORUM_SET] nor [[VALIDATORS]]");
}

#[test]
fn what_only_stellar_core_would_refuse_is_a_warning() {
    let weak = edited(EXPLICIT, "PERCENT=51", "PERCENT=30");
    read(&weak).warns("1 of 3 is no majority");
    read(format!("UNSAFE_QUORUM=true\n{weak}")).has_no_warning();
    read(edited(
        EXPLICIT,
        "\n[QUORUM_SET]",
        "\n[QUORUM_SET]\nTHRESHOLD_PERCENT=51",
    ))
    .warns("its root");
    read(edited(EXPLICIT, "banks.1", "banks.1.2.3.4")).warns("4 levels");
    read(format!("[QUORUM_SET]\nVALIDATORS=[{}]", keys(1001)))
        .warns("1000 keys")
        .warns("no public key: K0");
    read(edited(AUTOMATIC, "HISTORY", "ADDRESS")).warns("refuse a.example");
}

#[test]
fn tiers_nest_by_quality_and_the_node_joins_its_domain() {
    let expected = format!("2 of (2 of (a1, a2, a3), {BELOW_CRITICAL})");
    read(AUTOMATIC).gives(&expected).has_no_warning();
    read(AUTOMATIC.replace("\"LOW\"", "\"low\"")).gives(&expected);
    read(edited(AUTOMATIC, " a3\"", "\"")).gives(&expected.replace("a3", "self"));
    read(edited(AUTOMATIC, "NODE_SEED", "#NODE_SEED")).gives(&expected.replace("a3", "self"));

    let without = format!("2 of (2 of (a1, a2), {BELOW_CRITICAL})");
    read(edited(AUTOMATIC, "=true", "=false")).gives(&without);
    for domain in ["\"\"", "\"unlisted\""] {
        read(edited(AUTOMATIC, "\"a.example\"", domain))
            .gives(&without)
            .warns("left out the node");
    }
}

#[test]
fn domains_need_a_majority_and_tiers_two_thirds_or_all() {
    let config = |count, domain: fn(usize) -> usize, quality| -> String {
        (0..count)
            .map(|name| validator(name, domain(name), quality))
            .collect()
    };
    for (members, majority, tier) in [
        (1, 1, 1),
        (2, 2, 2),
        (3, 2, 3),
        (4, 3, 3),
        (5, 3, 4),
        (6, 4, 5),
        (7, 4, 5),
    ] {
        let found = [
            config(members, |_| 0, "LOW"),
            config(members, |name| name, "HIGH"),
            config(members, |name| name, "CRITICAL"),
        ];
        let expected = [majority, tier, members].map(|threshold| threshold.to_string());
        assert_eq!(found.map(|config| root_threshold(&config)), expected);
    }
}

#[test]
fn an_explicit_set_wins_over_the_generated_one() {
    let both = |set: &str| read(format!("{AUTOMATIC}[QUORUM_SET]\nVALIDATORS=[{set}]"));
    both("'$a3', '$b1'")
        .gives("2 of (a3, b1)")
        .warns("differs from the set");
}

#[test]
fn what_leaves_a_generated_set_in_doubt_is_an_error() {
    for (old, new, message) in [
        (
            "NAME=\"a1\"",
            "NAME=\"a1\"\nQUALITY=\"LOW\"",
            "and so has its domain",
        ),
        ("QUALITY=\"LOW\"", "", "has no QUALITY"),
        ("\"LOW\"", "\"POOR\"", "found `POOR`"),
        ("NAME=\"a1\"", "", "has no NAME"),
        (
            "NAME=\"a1\"",
            "NAME=\"a1\"\nPORT=1",
            "`PORT` does not belong",
        ),
        ("\"b.example\"", "\"a.example\"", "listed twice"),
        ("=true", "=__VALIDATOR__", "expected true or false"),
    ] {
        read(edited(AUTOMATIC, old, new)).fails(message);
    }
    read(validator(0, 0, "LOW") + &validator(1, 0, "HIGH")).fails("differs in QUALITY");
}

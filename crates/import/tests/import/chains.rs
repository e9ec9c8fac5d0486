use import::Setting;

use crate::{COMETBFT, SOLANA, edited, read, read_with};

#[test]
fn solana_keeps_stakes_that_a_double_cannot_hold() {
    read(SOLANA)
        .gives("6004799503160729 of (Id1: 9007199254740993, Id2: 100, Id3: 0)")
        .notes("3 validators of Solana (1 of them delinquent)");
    read(edited(SOLANA, "Id2", "Id1"))
        .gives(r#"6004799503160729 of (Id1: 9007199254740993, "Id1 (2)": 100, Id3: 0)"#);
    let huge = r#"[{"identityPubkey": "a", "activatedStake": 100000000000000000000001}]"#;
    read(huge).gives("66666666666666666666668 of (a: 100000000000000000000001)");
}

#[test]
fn another_key_can_name_the_nodes() {
    let named = |key: &str| read_with(SOLANA, |o| o.name_column = Some(key.into()));
    let by_vote = named("voteAccountPubkey");
    assert_eq!(
        by_vote.imported().formula().nodes(),
        ["Vote1", "Vote2", "Vote3"]
    );
    named("moniker").asks_for(Setting::NameColumn, "only identityPubkey");
}

#[test]
fn cometbft_comes_with_or_without_its_wrapper() {
    let expected = "67 of (0A1B: 50, 1E22: 30, FF03: 19)";
    read(COMETBFT).gives(expected);
    let whole: serde_json::Value = serde_json::from_str(COMETBFT).unwrap();
    read(whole["result"].to_string()).gives(expected);
    read(whole["result"]["validators"].to_string()).gives(expected);
    read(COMETBFT.to_uppercase()).gives(expected);
}

#[test]
fn a_partial_page_is_refused() {
    read(edited(COMETBFT, r#""total": "3""#, r#""total": "4""#)).fails("3 of 4 validators");
    let paged = r#"{"validators": [{"voting_power": "1"}], "pagination": {"total": "9"}}"#;
    read(paged).fails("1 of 9 validators");
}

#[test]
fn faults_have_a_place() {
    let with = |stake: &str| format!("[{{\"voting_power\": 1}},\n {{\"voting_power\": {stake}}}]");
    read(with("-1")).fails("line 2, column 19: expected a stake of 0 or more");
    read(with("true")).fails("line 2, column 19: expected a stake");
    read(with("null")).fails("line 2, column 2: this object has no value for `voting_power`");
    read(with("1, \"voting_power\": 2")).fails("given twice");
    read(with("1,")).fails("no comma may follow the last item");
    read(format!("// note\n{}", with("1"))).fails("line 1, column 1: cannot read the JSON");
    read(&SOLANA[..200]).fails("cut short");
    read(r#"{"validators": []}"#).fails("empty");
}

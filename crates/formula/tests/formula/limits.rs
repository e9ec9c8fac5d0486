use formula::limits::{MAX_DEPTH, MAX_NAME_BYTES, MAX_TERMS, MAX_TEXT_BYTES, MAX_WEIGHT_BITS};
use formula::{BigUint, Builder, Error, NodeSet};

use crate::{parse, refusal};

#[track_caller]
fn assert_refused(text: &str, error: Error) {
    let message = refusal(text);
    assert!(message.ends_with(&error.to_string()), "{message}");
}

fn nested(depth: usize) -> String {
    format!("{}a{}", "1 of (".repeat(depth), ")".repeat(depth))
}

/// Groups that each mention the one before twice.
fn doubling(first: &str, times: usize) -> String {
    let groups = (0..times).map(|i| format!("g{} = g{i} or g{i}\n", i + 1));
    format!("g0 = {first}\n{}g{times}", groups.collect::<String>())
}

#[test]
fn depth() {
    let deepest = parse(&nested(MAX_DEPTH));
    assert!(deepest.is_satisfied_by(&NodeSet::full(1)));
    assert_eq!(parse(&format!("{deepest:#}")), deepest);
    assert_refused(&nested(MAX_DEPTH + 1), Error::TooDeep);
    assert_refused(
        &format!("g = {}\ng or b", nested(MAX_DEPTH)),
        Error::TooDeep,
    );
    assert_refused(&"(".repeat(1_000_000), Error::TooDeep);
}

#[test]
fn terms() {
    let mut builder = Builder::new();
    let a = builder.node("a").unwrap();
    let mut gate = |width| builder.gate(1u32, std::iter::repeat_n((a, 1u32), width));
    assert!(gate(MAX_TERMS - 1).is_ok());
    assert_eq!(gate(MAX_TERMS), Err(Error::TooManyTerms));
    assert_eq!(gate(usize::MAX), Err(Error::TooManyTerms));
    assert_refused(&doubling("a", 200), Error::TooManyTerms);
}

#[test]
fn text() {
    assert_refused(&" ".repeat(MAX_TEXT_BYTES + 1), Error::TextTooLong);
    assert_refused(&doubling(&"a".repeat(1000), 17), Error::TextTooLong);
    let scaled_up = format!("1 of (a: 1e-1200{})", ", b".repeat(60_000));
    assert_refused(&scaled_up, Error::TextTooLong);
}

#[test]
fn names() {
    assert_eq!(parse(&"a".repeat(MAX_NAME_BYTES)).nodes().len(), 1);
    assert_refused(&"a".repeat(MAX_NAME_BYTES + 1), Error::NameTooLong);
}

#[test]
fn weights() {
    let largest = (BigUint::from(1u32) << MAX_WEIGHT_BITS) - 1u32;
    assert!(parse(&format!("all of (a: {largest})")).is_satisfied_by(&NodeSet::full(1)));
    assert_refused(&format!("1 of (a: {largest}, b)"), Error::WeightTooLarge);
    for amount in ["1e999999999", "1e-999999999", "1e99999999999999999999"] {
        assert_refused(&format!("1 of (a: {amount})"), Error::WeightTooLarge);
        assert_refused(&format!("{amount} of (a)"), Error::WeightTooLarge);
    }
}

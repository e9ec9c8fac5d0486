//! The calls that the facade adds to its crates.

use monotone_erasure::archive::FileId;
use monotone_erasure::{Code, Error, decode, decode_with_id, encode};

#[test]
fn with_an_id_no_other_data_comes_back() {
    let ours = encode("2 of (a, b, c)", b"our data").unwrap();
    let theirs = encode("1 of (a, b, c)", b"forged").unwrap();
    let id = FileId::of(b"our data");
    assert_eq!(decode([&ours["a"], &theirs["b"]]).unwrap(), b"forged");
    assert!(decode_with_id([&ours["a"], &theirs["b"]], id).is_err());
    let enough = [&ours["a"], &theirs["b"], &ours["c"]];
    assert_eq!(decode_with_id(enough, id).unwrap(), b"our data");
}

#[test]
fn a_list_of_stakes_is_the_policy_that_one_would_write() {
    let big = 1 << 100;
    let stakes: [(&str, u128); 4] = [("z", big), ("idle", 0), ("a b", big + 1), ("m", big / 2)];
    let code = Code::for_stakes(">2/3", stakes).unwrap();
    let text = format!(
        r#">2/3 of (z: {big}, idle: 0, "a b": {}, m: {})"#,
        big + 1,
        big / 2
    );
    assert_eq!(code.layout(), Code::new(&text).unwrap().layout());
    let shards = code.shards();
    assert_eq!(shards.policy().nodes(), stakes.map(|(name, _)| name));
    assert!(!shards.stores(1));
}

#[test]
fn a_list_that_is_no_policy_is_refused() {
    let refusal = |threshold, stakes: &[(&str, u64)]| {
        Code::for_stakes(threshold, stakes.iter().copied()).unwrap_err()
    };
    let twice = refusal(">2/3", &[("a", 1), ("b", 1), ("a", 2)]);
    assert_eq!(twice.to_string(), "the list of stakes names a twice");
    assert!(matches!(refusal(">2/3", &[]), Error::Stakes(_)));
    assert!(matches!(refusal(">2/3", &[("a", 0)]), Error::Stakes(_)));
    assert!(matches!(refusal(">2/3", &[("", 1)]), Error::Stakes(_)));
    assert!(matches!(
        refusal("3", &[("a", 1), ("b", 1)]),
        Error::Stakes(_)
    ));
    assert!(
        refusal("most", &[("a", 1)])
            .to_string()
            .contains("a threshold such as")
    );
}

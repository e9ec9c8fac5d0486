use std::error::Error;

use crate::read;

#[track_caller]
fn cause<E: Error + 'static>(input: impl AsRef<[u8]>) -> String {
    let error = read(&input).fails("");
    assert_eq!(error, read(&input).fails(""));
    let cause = error.source().unwrap().downcast_ref::<E>().unwrap();
    format!("{cause} {cause:?}")
}

#[test]
fn the_refusal_of_a_decoder_a_parser_or_a_builder_is_the_source() {
    assert!(cause::<input::text::NotText>(b"\x1f\x8b").contains("gzip"));
    assert!(cause::<mbf::ParseError>("2 of (a,, b)").contains("column 9"));
    assert!(cause::<serde_json::Error>("{\"and\": [").contains("EOF"));
    let too_few = r#"{"select": 3, "out-of": ["a", "b"]}"#;
    assert!(cause::<mbf::Error>(too_few).contains("ThresholdTooHigh"));
    let deep = r#"{"select": 1, "out-of": ["#.repeat(mbf::limits::MAX_DEPTH + 1);
    let deep = deep + "1" + &"]}".repeat(mbf::limits::MAX_DEPTH + 1);
    assert!(cause::<mbf::Error>(deep).contains("TooDeep"));
    assert!(cause::<mbf::Error>("name,stake\na,1e99999\n").contains("WeightTooLarge"));
    assert!(read("").fails("empty").source().is_none());
}

#[test]
fn a_source_does_not_quote_a_password() {
    let config = "DATABASE=\"postgresql://password=hunter2\n[QUORUM_SET]";
    assert!(!cause::<toml::de::Error>(config).contains("hunter2"));
}

use formula::{Error, Formula};

use crate::refusal;

#[test]
fn errors_give_the_place_and_what_was_expected() {
    let operand = "expected a name, `(` or a threshold such as `2 of`";
    let cases = [
        (
            "",
            format!("1, column 1: {operand}, found the end of the policy"),
        ),
        (
            "2 of (a,\r\n  é, , b)",
            format!("2, column 6: {operand}, found `,`"),
        ),
        (
            "a or \u{1b}",
            format!(
                "1, column 6: {operand}, found `\\u{{1b}}`; a name that holds it needs double quotes"
            ),
        ),
    ];
    for (text, message) in cases {
        assert_eq!(refusal(text), format!("line {message}"));
    }
    let cases = [
        ("2 of (a b)", "1, column 9: expected `,` or `)`, found `b`"),
        ("2 of 3", "1, column 6: expected `(`, found `3`"),
        (">2/3 (a)", "1, column 6: expected `of`, found `(`"),
        ("(a or b", "1, column 8: expected `and`, `or` or `)`"),
        (
            "a, b",
            "1, column 2: expected `and`, `or` or the end of the policy",
        ),
        (
            "two of (a, b)",
            "1, column 1: expected a threshold such as 3",
        ),
        (
            "1/0 of (a, b)",
            "1, column 1: expected a threshold such as 3",
        ),
        (
            "a or eu/west",
            "1, column 6: a name that holds `/` or `%` needs double quotes",
        ),
        (
            "1 of (a: -1)",
            "1, column 10: expected a number that is 0 or more",
        ),
        ("1 of (a:)", "1, column 9: expected a weight, found `)`"),
        ("a or \"b\nc\"", "1, column 6: expected a closing `\"`"),
        (
            r#""C:\data""#,
            "1, column 1: expected a name quoted as in JSON",
        ),
        (r#"a or """#, "1, column 6: a name cannot be empty"),
        (
            "x or\r3 of (a, b)",
            "2, column 1: a threshold of 3 cannot be met",
        ),
        (
            ">100% of (a, b)",
            "1, column 1: a threshold of 3 cannot be met",
        ),
        ("0 of (a, b)", "1, column 1: a threshold must be above 0"),
        (
            "all of (a: 0)",
            "1, column 1: a gate needs at least one member",
        ),
        (
            "aws = a or b\naws2 or c",
            "1, column 1: the group `aws` is never used",
        ),
        (
            "x = a\nx = b\nx",
            "2, column 1: the group `x` is defined twice",
        ),
        (
            "x = y or a\ny = b\nx",
            "2, column 1: the group `y` is used before",
        ),
        ("x = x or a\nx", "1, column 1: the group `x` is used before"),
        (
            "x or a\nx = b",
            "2, column 1: groups must be defined before the policy",
        ),
        (
            "x = a or b\n",
            "2, column 1: expected the policy itself after its groups",
        ),
    ];
    for (text, start) in cases {
        let message = refusal(text);
        assert!(message.starts_with(&format!("line {start}")), "{message}");
    }
}

#[test]
fn common_slips_get_a_hint() {
    let cases = [
        ("2 (a, b, c)", "`2 of (a, b, c)`"),
        ("2of(a, b, c)", "`2 of (a, b, c)`"),
        ("2 out of (a, b, c)", "`2 of (a, b, c)`"),
        ("2 of (a@example.com, b)", "needs double quotes"),
        ("2 of (/mnt/a, /mnt/b)", "needs double quotes"),
        ("0.67 of (a, b, c)", "as 67% or 2/3"),
        (">0.67 of (a: 10.5, b: 20, c: 0.5)", "as 67% or 2/3"),
    ];
    for (text, hint) in cases {
        let message = refusal(text);
        assert!(message.ends_with(hint), "{message}");
    }
}

#[test]
fn a_formula_that_cannot_be_made_is_the_source_of_its_parse_error() {
    let cause = |text: &str| {
        let error = text.parse::<Formula>().unwrap_err();
        std::error::Error::source(&error)?.downcast_ref().cloned()
    };
    assert_eq!(cause("0 of (a, b)"), Some(Error::ZeroThreshold));
    assert_eq!(cause(&"(".repeat(300)), Some(Error::TooDeep));
    assert_eq!(cause("a or"), None);
}

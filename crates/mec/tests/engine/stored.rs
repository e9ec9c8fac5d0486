//! Layouts: their limits, their lengths and their stored form.

use fastrand::Rng;
use mec::{Error, Layout};

use crate::support::{flat, layout, random_bytes, random_layout, stellar};

fn refusal(text: &str) -> Error {
    Layout::new(&text.parse().unwrap()).unwrap_err()
}

#[test]
fn nodes_that_store_nothing_are_dropped() {
    let pruned = layout("2 of (idle: 0, (x and y): 0, a, b: 2, a: 0)");
    assert_eq!(pruned, layout("2 of (a, b: 2)"));
    assert_eq!(pruned.nodes(), ["a", "b"]);
    assert_eq!(
        (pruned.index_of("b"), pruned.index_of("idle")),
        (Some(1), None)
    );
    assert_eq!(mec::encode(&layout("alone"), b"data"), [b"data"]);
}

#[test]
fn lengths_and_verbatim_ranges_describe_the_fragments() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (layout, len) = (random_layout(rng, 30), rng.usize(..500));
        let data = random_bytes(rng, len);
        let fragments = mec::encode(&layout, &data);
        assert_eq!(layout.stored_len(len), fragments.concat().len());
        for (node, fragment) in fragments.iter().enumerate() {
            assert_eq!(layout.fragment_len(node, len), fragment.len());
            if let Some(range) = layout.verbatim_range(node, len) {
                let (front, padding) = fragment.split_at(range.len());
                assert!(
                    *front == data[range] && padding.iter().all(|&byte| byte == 0),
                    "{layout}"
                );
            }
        }
    }
    let ranges = [0, 1, 2, 13, 15, 21].map(|node| stellar().verbatim_range(node, 95));
    assert_eq!(
        ranges,
        [Some(0..10), Some(10..20), None, Some(90..95), None, None]
    );
}

#[test]
fn small_inputs_stay_small_and_absurd_ones_saturate() {
    assert_eq!(
        [0, 1, 10, 11].map(|len| stellar().stored_len(len)),
        [0, 21, 21, 42]
    );
    assert_eq!(flat(334, 1000).stored_len(1), 2000);
    assert_eq!(stellar().expansion(), 2.1);
    assert_eq!(stellar().stored_len(usize::MAX), usize::MAX);
    assert_eq!(
        layout("1 of (a: 2, a)").fragment_len(0, usize::MAX),
        usize::MAX
    );
}

#[test]
fn each_limit_holds_just_past_its_value() {
    layout("16385 of (a: 49151, b)");
    assert!(matches!(
        refusal("16385 of (a: 49153, b)"),
        Error::GateTooWide { .. }
    ));
    assert!(matches!(
        refusal("1e30 of (a: 1e30, b)"),
        Error::GateTooWide { .. }
    ));

    let most = Layout::MAX_LEAST_STORED;
    layout(&format!("all of (a: {most})"));
    assert_eq!(
        refusal(&format!("all of (a: {most}, b)")),
        Error::TooManySymbols
    );
    assert_eq!(
        refusal(&format!("b or all of (a: {most})")),
        Error::TooManySymbols
    );

    let copies = Layout::MAX_EXTRA_COPIES + 1;
    layout(&format!("1 of (a: {copies})"));
    assert_eq!(
        refusal(&format!("1 of (a: {})", copies + 1)),
        Error::TooExpansive { limit: copies }
    );
    refusal(&format!(
        "{}a{}",
        "1 of (".repeat(200),
        ": 60000)".repeat(200)
    ));
}

#[test]
fn the_deepest_layout_is_stored_and_coded() {
    let depth = formula::limits::MAX_DEPTH;
    let deep = layout(&format!(
        "{}z{}",
        "2 of (a, b, ".repeat(depth),
        ")".repeat(depth)
    ));
    assert_eq!(Layout::from_bytes(&deep.to_bytes()).unwrap(), deep);
    let mut fragments: Vec<_> = mec::encode(&deep, b"far down")
        .into_iter()
        .map(Some)
        .collect();
    fragments[0] = None;
    assert_eq!(mec::decode(&deep, 8, &fragments).unwrap(), b"far down");

    let mut coder = mec::Coder::new(&deep);
    coder.update(8, 4, b"do", b"da", &mut fragments).unwrap();
    coder.reconstruct(8, &mut fragments).unwrap();
    let whole: Vec<_> = fragments.into_iter().flatten().collect();
    assert_eq!(whole, mec::encode(&deep, b"far dawn"));
    assert_eq!(coder.verify(8, &whole), Ok(true));
}

#[test]
fn only_the_stored_form_of_a_layout_is_read() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let layout = random_layout(rng, 6);
        let bytes = layout.to_bytes();
        assert_eq!(Layout::from_bytes(&bytes).unwrap(), layout);
        assert!(Layout::from_bytes(&bytes[..rng.usize(..bytes.len())]).is_err());
        assert!(Layout::from_bytes(&[&bytes[..], &[0]].concat()).is_err());
        for _ in 0..30 {
            let mut changed = bytes.clone();
            changed[rng.usize(..bytes.len())] ^= 1 << rng.u8(..8);
            if let Ok(other) = Layout::from_bytes(&changed) {
                assert!(other != layout && other.to_bytes() == changed);
            }
        }
    }
}

#[test]
fn hostile_stored_forms_are_refused_with_their_fault() {
    let fault = |body: &[u8]| {
        Layout::from_bytes(&[b"MECL\x01", body].concat())
            .unwrap_err()
            .to_string()
    };
    let nested = b"\x00\x01\x01\x01\x01\x00\x01\x00".repeat(100_000);
    let cases: [(&[u8], &str); 7] = [
        (&nested, &formula::Error::TooDeep.to_string()),
        (
            b"\x00\x01\x01\x01\xff\xff\xff\x7f",
            &formula::Error::TooManyTerms.to_string(),
        ),
        (
            b"\x00\x01\xff\xff\xff\xff\xff",
            "byte 11: a number is too large",
        ),
        (
            b"\x00\x01\x01\x01\x01\x00\x01\x01\xff\xff\xff\x7f",
            "ends too soon",
        ),
        (
            b"\x00\x01\x01\x01\x01\x00\x01\x02",
            "used before it is named",
        ),
        (b"\x00\x01\x01\x01\x01\x00\x01\x01\x01\xff", "not UTF-8"),
        (
            b"\x00\x01\x81\x00\x01\x01\x00\x01\x01\x01a",
            "byte 7: this is not how",
        ),
    ];
    for (body, expected) in cases {
        assert!(fault(body).contains(expected), "{}", fault(body));
    }
    assert_eq!(
        Layout::from_bytes(b"MECL\x02"),
        Err(Error::UnknownVersion(2))
    );
}

//! File ids, stripe sizes and their limits.

use archive::{Content, Encoder, Error, FileId, FormatError, Sites, StripeSize};

use crate::support::{STRIPE, layout, random_bytes, stripe_size};

fn content_of(data: &[u8], size: StripeSize) -> Content {
    let mut builder = Content::builder(size);
    for (index, stripe) in (0..).zip(data.chunks(size.get())) {
        builder.push(size.hash(index, stripe).unwrap()).unwrap();
    }
    builder.finish()
}

#[test]
fn the_id_is_plain_blake3_at_every_stripe_count() {
    let data = random_bytes(1, 70 * STRIPE);
    for size in [1024, 4096].map(|bytes| StripeSize::new(bytes).unwrap()) {
        for len in (0..68).flat_map(|kib| [0, 1, STRIPE - 1].map(|more| kib * STRIPE + more)) {
            let content = content_of(&data[..len], size);
            assert_eq!(
                content.id().as_bytes(),
                blake3::hash(&data[..len]).as_bytes(),
                "{len}"
            );
            assert_eq!(content.file_len(), len as u64);
        }
    }
}

#[test]
fn a_stripe_passes_only_whole_and_at_its_own_place() {
    let content = content_of(&[0; 2 * STRIPE + 5], stripe_size());
    assert!(content.check_stripe(1, &[0; STRIPE]) && content.check_stripe(2, &[0; 5]));
    assert!(!content.check_stripe(1, &[1; STRIPE]) && !content.check_stripe(2, &[0; 6]));
    assert!(!content.check_stripe(3, &[]) && !content.check_stripe(u64::MAX, &[]));
    assert!(content_of(b"", stripe_size()).check_stripe(0, b""));
}

#[test]
fn stripes_must_come_in_order_and_end_at_a_short_one() {
    let (size, mut builder) = (stripe_size(), Content::builder(stripe_size()));
    assert!(builder.push(size.hash(1, b"late").unwrap()).is_err());
    builder.push(size.hash(0, b"short").unwrap()).unwrap();
    assert!(builder.push(size.hash(1, b"more").unwrap()).is_err());
    assert_eq!(builder.finish().id(), FileId::of(b"short"));
    assert!(size.hash(1, b"").is_err() && size.hash(0, &[0; STRIPE + 1]).is_err());
}

#[test]
fn the_chosen_stripe_size_follows_the_layout_and_the_length() {
    let flat = |threshold: usize, nodes: usize| {
        let names: Vec<_> = (0..nodes).map(|node| format!("n{node}")).collect();
        layout(&format!("{threshold} of ({})", names.join(", ")))
    };
    let kib = |layout, len| StripeSize::for_layout(&layout, len).get() >> 10;
    assert_eq!(kib(flat(10, 21), None), 1024);
    assert_eq!(kib(flat(10, 21), Some(100 << 30)), 4096);
    assert_eq!(kib(flat(700, 1000), None), 4096);
    assert_eq!(kib(flat(1, 1000), None), 16);
}

#[test]
fn limits_hold_just_past_their_values() {
    for bytes in [0, 512, 3000, 128 << 20] {
        assert_eq!(StripeSize::new(bytes), Err(FormatError::StripeSize(bytes)));
    }
    assert!(stripe_size().hash(Content::MAX_STRIPES - 1, b"x").is_ok());
    assert_eq!(
        stripe_size().hash(Content::MAX_STRIPES, b"x"),
        Err(FormatError::TooManyStripes)
    );

    let folder = tempfile::tempdir().unwrap();
    let sites = Sites::folder(folder.path());
    let encode = |policy| {
        Encoder::new(&layout(policy))
            .stripe_size(StripeSize::MAX)
            .encode(&b"x"[..], "f", &sites)
    };
    let too_large = encode("any of (a, b, c, d, e, f, g, h)");
    assert!(matches!(
        too_large,
        Err(Error::Format(FormatError::Footprint(_)))
    ));
    encode("any of (a, b, c, d, e, f, g)").unwrap();

    let sparse = tempfile::tempfile().unwrap();
    sparse
        .set_len(Content::MAX_STRIPES * STRIPE as u64 + 1)
        .unwrap();
    let too_long = Encoder::new(&layout("a"))
        .stripe_size(stripe_size())
        .encode_file(&sparse, "g", &sites);
    assert!(matches!(
        too_long,
        Err(Error::Format(FormatError::TooManyStripes))
    ));
}

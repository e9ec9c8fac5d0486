//! Random damage against a simple model, and encoders that lie.

use std::num::NonZero;

use archive::{Error, FileId, Options, Search, State, decode_bytes, decode_bytes_with_id};
use mbf::NodeSet;
use mec::Layout;
use tempfile::TempDir;

use crate::support::{STRIPE, by_the_book, encode, layout, random_bytes};

const POLICIES: [&str; 4] = [
    "2 of (a, b, c)",
    "any of (a, b)",
    "2 of (2 of (a, b, c), 2 of (d, e, f), g)",
    "4 of (a: 2, b, c, a and d, e: 2)",
];

fn write_out(layout: &Layout, files: &[Vec<u8>]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (node, bytes) in layout.nodes().iter().zip(files) {
        std::fs::create_dir(folder.path().join(node)).unwrap();
        std::fs::write(folder.path().join(node).join("f.mec"), bytes).unwrap();
    }
    folder
}

/// The fewest sound nodes to lose so that some stripe is short, by trying every set.
fn least_fatal_loss(layout: &Layout, sound: &[NodeSet]) -> usize {
    let nodes = layout.nodes().len();
    let sets = (0..1usize << nodes).map(|bits| {
        (0..nodes)
            .filter(|node| bits >> node & 1 == 1)
            .collect::<NodeSet>()
    });
    let fatal = sets.filter(|lost| {
        sound
            .iter()
            .any(|sound| !layout.is_sufficient(&sound.difference(lost)))
    });
    fatal.map(|lost| lost.len()).min().unwrap()
}

#[test]
fn a_file_comes_back_exactly_when_each_stripe_has_an_access_set() {
    const STRIPES: usize = 6;
    let mut outcomes = [0; 2];
    for (policy, data) in POLICIES
        .into_iter()
        .zip((0..).map(|seed| random_bytes(seed, STRIPES * STRIPE)))
    {
        let layout = layout(policy);
        let (whole, _) = encode(&layout, &data);
        for seed in 0..20 {
            let (mut rng, mut files) = (fastrand::Rng::with_seed(seed), whole.clone());
            let mut sound = vec![NodeSet::full(files.len()); STRIPES];
            for _ in 0..rng.usize(1..4 * files.len()) {
                let (node, stripe) = (rng.usize(..files.len()), rng.usize(..STRIPES));
                let record = whole[node]
                    .windows(8)
                    .enumerate()
                    .filter(|(_, magic)| magic == b"MEC-RCRD")
                    .nth(stripe);
                // Padding apart, a fragment's first byte always counts.
                let at = record.unwrap().0 + [rng.usize(..64), 64][rng.usize(..2)];
                files[node][at] = !whole[node][at];
                sound[stripe].remove(node);
            }
            let margin = least_fatal_loss(&layout, &sound);
            outcomes[usize::from(margin > 0)] += 1;
            assert_eq!(
                decode_bytes(&files).ok().as_ref(),
                (margin > 0).then_some(&data),
                "{policy}, seed {seed}"
            );

            let folder = write_out(&layout, &files);
            let options = Options::new().threads(NonZero::new(rng.usize(1..6)).unwrap());
            let survey = Search::new().path(folder.path()).run(&options).unwrap();
            let file = survey.inventory(None).files.remove(0);
            assert_eq!(
                file.verify().fatal_loss.len(),
                margin,
                "{policy}, seed {seed}"
            );
            assert_eq!(file.repair().failures.is_empty(), margin > 0);
            for (index, node) in layout.nodes().iter().enumerate() {
                let now = std::fs::read(folder.path().join(node).join("f.mec")).unwrap();
                assert!(now == whole[index] || (margin == 0 && now == files[index]));
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count >= 10), "{outcomes:?}");
}

#[test]
fn every_byte_of_a_fragment_file_is_verified_and_none_can_spoil_a_decode() {
    let (layout, data) = (layout("3 of (a, b, c, d)"), random_bytes(5, 40));
    let (whole, _) = encode(&layout, &data);
    let folder = write_out(&layout, &whole);
    for at in 0..whole[0].len() {
        let mut changed = whole[0].clone();
        changed[at] ^= 0x10;
        for bytes in [&changed, &whole[0][..at]] {
            std::fs::write(folder.path().join("a/f.mec"), bytes).unwrap();
            let survey = Search::new()
                .path(folder.path())
                .run(&Options::new())
                .unwrap();
            let health = survey.inventory(None).files[0].verify();
            assert_ne!(health.fragments[0].state, State::Intact, "{at}");
            let mut decoded = Vec::new();
            survey.select(None).unwrap().decode(&mut decoded).unwrap();
            assert_eq!(decoded, data, "{at}");
        }
    }
}

#[test]
fn an_encoder_that_commits_to_no_codeword_cannot_make_one_id_give_two_files() {
    let (layout, data) = (layout("2 of (a, b, c)"), random_bytes(6, 3 * STRIPE));
    let files = by_the_book(&layout, &data, |stripe, fragments| {
        fragments[2][0] ^= u8::from(stripe == 1)
    });
    assert_eq!(decode_bytes(&files[..2]).unwrap(), data);
    assert!(matches!(
        decode_bytes(&files[1..]),
        Err(Error::Inconsistent { stripe: 1, .. })
    ));

    let folder = write_out(&layout, &files);
    let survey = Search::new()
        .path(folder.path())
        .run(&Options::new())
        .unwrap();
    let health = survey.inventory(None).files[0].verify();
    assert!(matches!(
        health.loss,
        Some(Error::Inconsistent { stripe: 1, .. })
    ));
}

#[test]
fn a_forged_placement_under_the_true_id_does_not_hide_the_true_file() {
    let (layout, data) = (layout("2 of (a, b, c)"), random_bytes(7, 3 * STRIPE));
    let forged = by_the_book(&layout, &data, |_, fragments| {
        fragments.iter_mut().for_each(|bytes| bytes.fill(7))
    });
    assert!(decode_bytes(&forged).is_err());
    let (honest, _) = encode(&layout, &data);
    assert_eq!(
        decode_bytes(forged.iter().chain(&honest[1..])).unwrap(),
        data
    );
}

#[test]
fn an_expected_id_gives_that_file_or_none() {
    let layout = layout("2 of (a, b, c)");
    let [ours, theirs] = [b"ours", b"fake"].map(|data| encode(&layout, data).0);
    let id = FileId::of(b"ours");
    let mixed = |own: usize| theirs.iter().chain(&ours[..own]);
    assert_eq!(decode_bytes_with_id(mixed(2), id).unwrap(), b"ours");
    assert_eq!(decode_bytes(mixed(1)).unwrap(), b"fake");
    assert!(matches!(
        decode_bytes_with_id(mixed(1), id),
        Err(Error::TooFew { .. })
    ));
    assert!(matches!(
        decode_bytes_with_id(mixed(0), id),
        Err(Error::NotFound(_))
    ));
}

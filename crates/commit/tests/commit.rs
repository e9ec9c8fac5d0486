//! Commitments against a second implementation of the documented hashes, and against tampering.

use commit::{Committer, Digest, Error, Scheme, hash_fragments};

const SCHEMES: [Scheme; 2] = [Scheme::Merkle, Scheme::HashVector];

fn fragments(count: usize) -> Vec<Vec<u8>> {
    (0..count).map(|i| format!("fragment {i}").into()).collect()
}

fn h(tag: &str, bytes: &[u8]) -> Vec<u8> {
    blake3::derive_key(&format!("monotone-erasure commit 1 {tag}"), bytes).to_vec()
}

/// Splits at the largest power of two, which builds the same tree from the top down.
fn merkle_top(leaves: &[Vec<u8>]) -> Vec<u8> {
    if let [leaf] = leaves {
        return leaf.clone();
    }
    let (left, right) = leaves.split_at(leaves.len().next_power_of_two() / 2);
    h("pair", &[merkle_top(left), merkle_top(right)].concat())
}

fn documented_root(scheme: Scheme, data_len: u64, fragments: &[Vec<u8>]) -> Vec<u8> {
    let leaves: Vec<_> = fragments.iter().map(|f| h("fragment", f)).collect();
    let (tag, top) = match scheme {
        Scheme::Merkle => (0, merkle_top(&leaves)),
        _ => (1, h("vector", &leaves.concat())),
    };
    let numbers = [leaves.len() as u64, data_len].map(u64::to_le_bytes);
    let parts = [vec![tag], h("layout", b"layout"), numbers.concat(), top];
    h("root", &parts.concat())
}

#[test]
fn roots_are_as_documented_and_every_fragment_checks_out() {
    for scheme in SCHEMES {
        for count in (1..=34).chain([127, 128, 129]) {
            let fragments = fragments(count);
            let committer = Committer::new(scheme, b"layout", count).unwrap();
            let commitment = committer.commit(99, &fragments).unwrap();
            let root = commitment.root();
            assert_eq!(root.as_ref(), documented_root(scheme, 99, &fragments));
            for (index, fragment) in fragments.iter().enumerate() {
                let proof = commitment.proof(index).unwrap();
                let checked = committer.check(&root, 99, index, fragment, proof).unwrap();
                assert_eq!(Ok(checked), commitment.attach(index, fragment));
            }
            assert_eq!(commitment.proof(count), None);
        }
    }
}

#[test]
fn any_change_fails_the_check() {
    let mut rng = fastrand::Rng::with_seed(1);
    for scheme in SCHEMES {
        for count in 2..20 {
            let fragments = fragments(count);
            let committer = Committer::new(scheme, b"layout", count).unwrap();
            let commitment = committer.commit(7, &fragments).unwrap();
            let (root, index) = (commitment.root(), rng.usize(..count));
            let (fragment, proof) = (&fragments[index], commitment.proof(index).unwrap());
            let fails = |committer: Committer, len, index, fragment: &[u8], proof: &[Digest]| {
                let result = committer.check(&root, len, index, fragment, proof.to_vec());
                assert!(result.is_err(), "{scheme:?}, {index} of {count}");
            };

            fails(committer, 8, index, fragment, &proof);
            fails(committer, 7, index, &fragment[1..], &proof);
            fails(committer, 7, index, fragment, &proof[1..]);
            fails(
                committer,
                7,
                index,
                fragment,
                &[&proof, &[root][..]].concat(),
            );
            for other in (0..2 * count).chain([usize::MAX]).filter(|&i| i != index) {
                fails(committer, 7, other, fragment, &proof);
            }
            for position in 0..proof.len() {
                let mut forged = proof.clone();
                forged[position] = root;
                fails(committer, 7, index, fragment, &forged);
            }
            for (layout, count) in [(&b"other"[..], count), (b"layout", count + 1)] {
                let other = Committer::new(scheme, layout, count).unwrap();
                fails(other, 7, index, fragment, &proof);
            }
            assert_eq!(
                commitment.attach(index, b""),
                Err(Error::Mismatch { index })
            );
        }
    }
}

#[test]
fn a_proof_is_pieced_together_exactly_when_the_nearest_subtree_is_there() {
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..300 {
        let count = rng.usize(2..24);
        let fragments = fragments(count);
        let committer = Committer::new(Scheme::Merkle, b"layout", count).unwrap();
        let commitment = committer.commit(7, &fragments).unwrap();
        let lost = rng.usize(..count);
        let others: Vec<_> = (0..count)
            .filter(|&index| index != lost && rng.bool())
            .map(|index| commitment.attach(index, &fragments[index]).unwrap())
            .collect();
        let distance = |index: usize| (index ^ lost).ilog2();
        let nearest = (0..count).filter(|&i| i != lost).map(distance).min();
        let is_there = others.iter().any(|c| Some(distance(c.index())) == nearest);
        assert_eq!(
            committer.proof_from_others(lost, &others),
            commitment.proof(lost).filter(|_| is_there)
        );
    }
}

#[test]
fn any_witness_and_the_hashes_hidden_from_it_give_the_proof() {
    for scheme in SCHEMES {
        for count in 1..=19 {
            let (fragments, hashes) = (fragments(count), hash_fragments(&fragments(count)));
            let committer = Committer::new(scheme, b"layout", count).unwrap();
            let commitment = committer.commit(7, &fragments).unwrap();
            for (index, witness) in (0..=count).flat_map(|i| (0..count).map(move |w| (i, w))) {
                let hidden = &hashes[committer.hidden_from(witness, index)];
                let (hash, proof) = (hashes[witness], commitment.proof(witness).unwrap());
                let pieced = committer.proof_from_witness(index, hidden, witness, hash, &proof);
                assert_eq!(pieced, commitment.proof(index));
            }
        }
    }
}

#[test]
fn fragments_of_mixed_lengths_hash_together_as_they_do_alone() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut bytes = vec![0; 600_000];
    rng.fill(&mut bytes);
    let lens = [0, 1, 1024, 12_193, 200_001, (512 << 10) - 1, 512 << 10];
    let fragments: Vec<_> = (0..90)
        .map(|at| &bytes[at..][..lens[rng.usize(..7)]])
        .collect();
    for (fragment, hash) in fragments.iter().zip(hash_fragments(&fragments)) {
        assert_eq!(hash.as_ref(), h("fragment", fragment));
    }
}

#[test]
fn wrong_counts_are_errors() {
    assert_eq!(
        Committer::new(Scheme::Merkle, b"", 0),
        Err(Error::NoFragments)
    );
    let committer = Committer::new(Scheme::Merkle, b"", 3).unwrap();
    let error = committer.commit(0, &fragments(2)).unwrap_err();
    assert_eq!(error.to_string(), "expected 3 fragments, found 2");
}

#[test]
fn digests_are_hex_in_text_and_raw_in_binary() {
    let digest = Digest::from_bytes([0xab; 32]);
    let json = format!("\"{}\"", "ab".repeat(32));
    assert_eq!(serde_json::to_string(&digest).unwrap(), json);
    assert_eq!(serde_json::from_str::<Digest>(&json).unwrap(), digest);
    assert_eq!(postcard::to_stdvec(&digest).unwrap(), [0xab; 32]);
    assert_eq!(postcard::from_bytes(&[0xab; 32]), Ok(digest));
    assert_eq!("AB".repeat(32).parse(), Ok(digest));
    assert_eq!("ab".parse::<Digest>(), Err(Error::InvalidDigest));
}

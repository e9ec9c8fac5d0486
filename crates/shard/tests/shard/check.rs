//! What passes for a node's share.

use shard::commit::{Committer, Scheme};
use shard::mbf::NodeSet;
use shard::{Bytes, Code, Commitment, Error, Share};

use crate::support::{checked, code, layout};

const POLICY: &str = "2 of (a, b, c, d)";

#[test]
fn a_share_passes_only_unchanged_at_its_node_and_under_its_commitment() {
    let code = code(POLICY);
    let (encoding, other) = (code.encode("one block"), code.encode("two block"));
    let (commitment, share) = (encoding.commitment(), encoding.share(2).unwrap());
    let (proof, fragment) = (share.proof(), share.fragment());
    let claiming = |len| Commitment::new(commitment.root(), len);
    let is_bad = |commitment, node, share: &Share| {
        matches!(
            code.check(commitment, node, share),
            Err(Error::BadShare { .. })
        )
    };
    assert!(!is_bad(commitment, 2, &share));
    assert!(is_bad(commitment, 3, &share));
    assert!(is_bad(other.commitment(), 2, &share));
    assert!(is_bad(commitment, 2, &other.share(2).unwrap()));
    for (commitment, proof, fragment) in [
        (commitment, proof, fragment.slice(1..)),
        (commitment, proof, Bytes::from(vec![0; fragment.len()])),
        (commitment, &proof[1..], fragment.clone()),
        (commitment, &[proof[1], proof[0]][..], fragment.clone()),
        (claiming(10), proof, fragment.clone()),
        (claiming(u64::MAX), proof, fragment.clone()),
    ] {
        assert!(is_bad(
            commitment,
            2,
            &Share::new(commitment, proof.to_vec(), fragment)
        ));
    }
}

#[test]
fn a_committed_fragment_of_the_wrong_length_fails() {
    let committer = Committer::new(Scheme::Merkle, &layout(POLICY).to_bytes(), 4).unwrap();
    for len in [5, 1 << 40, u64::MAX] {
        let tree = committer.commit(len, &["ab"; 4]).unwrap();
        let commitment = Commitment::new(tree.root(), len);
        let share = Share::new(commitment, tree.proof(0).unwrap(), "ab".into());
        let result = code(POLICY).check(commitment, 0, &share);
        assert!(matches!(result, Err(Error::BadShare { .. })));
    }
}

#[test]
fn nodes_without_a_share_are_told_from_strangers() {
    let code = Code::new(&POLICY.parse().unwrap(), &layout("1 of (d, c, a)")).unwrap();
    let encoding = code.encode("data");
    let share = encoding.share(0).unwrap();
    let error = |node| {
        code.check(encoding.commitment(), node, &share)
            .unwrap_err()
            .to_string()
    };
    assert_eq!(error(1), "b stores nothing, so it has no share");
    assert_eq!(error(4), "there is no node 4: the policy has 4");
}

#[test]
fn shares_of_another_commitment_or_code_are_not_decoded() {
    let code = code(POLICY);
    let (encoding, other) = (code.encode("one block"), code.encode("two block"));
    let mut mixed = checked(&code, &encoding, &NodeSet::full(3));
    mixed.extend(other.extract(3));
    let is_foreign = |error| matches!(error, Error::ForeignShare { index: 3, .. });
    assert!(is_foreign(
        code.decode(encoding.commitment(), &mixed).unwrap_err()
    ));
    assert!(is_foreign(
        code.repair(encoding.commitment(), 0, &mixed).unwrap_err()
    ));
    let stranger = crate::support::code("1 of (a, b, c, d)");
    assert!(is_foreign(
        stranger
            .decode(other.commitment(), &mixed[3..])
            .unwrap_err()
    ));
}

//! What the shares are.

use fastrand::Rng;
use reed_solomon_erasure::galois_8::ReedSolomon;
use shard::commit::{Committer, Scheme};
use shard::mbf::Formula;
use shard::{Bytes, Code, Error, mec};

use crate::support::{code, layout, random_bytes, random_code};

#[test]
fn a_flat_code_commits_to_the_shards_of_reed_solomon() {
    let mut rng = Rng::with_seed(1);
    for (k, n, len) in [
        (2, 3, 1usize),
        (4, 7, 1001),
        (22, 64, 65_536),
        (85, 255, 100_000),
    ] {
        let names: Vec<_> = (0..n).map(|node| format!("n{node}")).collect();
        let text = format!("{k} of ({})", names.join(", "));
        let data = random_bytes(&mut rng, len);
        let mut padded = data.clone();
        padded.resize(n * len.div_ceil(k), 0);
        let mut shards: Vec<_> = padded.chunks_mut(len.div_ceil(k)).collect();
        ReedSolomon::new(k, n - k)
            .unwrap()
            .encode(&mut shards)
            .unwrap();
        let committer = Committer::new(Scheme::Merkle, &layout(&text).to_bytes(), n).unwrap();
        let hashes = shards
            .iter()
            .map(|shard| shard::commit::hash_fragment(shard));
        let tree = committer
            .commit_hashes(len as u64, hashes.collect())
            .unwrap();

        let encoding = code(&text).encode(data);
        assert_eq!(encoding.commitment().root(), tree.root());
        assert_eq!(encoding.shares().count(), n);
        for (node, share) in encoding.shares() {
            assert_eq!(share.fragment()[..], *shards[node]);
            assert_eq!(share.proof(), tree.proof(node).unwrap());
        }
    }
}

#[test]
fn each_node_gets_the_fragment_of_its_name_however_it_is_encoded() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..200 {
        let ((code, layout), len) = (random_code(&mut rng), rng.usize(..100));
        let data = random_bytes(&mut rng, len);
        let fragments = mec::encode(&layout, &data);
        let encoding = code.encode(data.clone());
        let mut buffers: Vec<_> = (0..6)
            .map(|node| vec![7; code.fragment_len(node, len)])
            .collect();
        let proofs = code.encode_into(&data, &mut buffers).unwrap();
        assert_eq!(proofs.commitment(), encoding.commitment());

        for (node, name) in code.policy().nodes().iter().enumerate() {
            let expected = layout.index_of(name).map(|leaf| &fragments[leaf][..]);
            let share = encoding.share(node);
            assert_eq!(share.as_ref().map(|share| &share.fragment()[..]), expected);
            assert_eq!(buffers[node], expected.unwrap_or_default());
            assert_eq!(code.stores(node), expected.is_some());
            let proof = share.as_ref().map(|share| share.proof().to_vec());
            assert_eq!(code.proof_len(node), proof.as_ref().map_or(0, Vec::len));
            assert_eq!(proofs.proof(node), proof);
            let checked = share.map(|share| code.check(proofs.commitment(), node, &share).unwrap());
            assert_eq!(encoding.extract(node), checked);
        }
        let adopted = code.commit(len, buffers.into_iter().map(Bytes::from).collect());
        assert_eq!(adopted.unwrap().commitment(), encoding.commitment());
    }
}

#[test]
fn a_replicated_code_gives_every_node_the_data() {
    let code = Code::replicated(&"2 of (a, b, c)".parse().unwrap());
    let encoding = code.encode(&b"small"[..]);
    let mut buffers = [[0; 5]; 3];
    let commitment = code
        .encode_into(b"small", &mut buffers)
        .unwrap()
        .commitment();
    assert_eq!(
        (commitment, buffers),
        (encoding.commitment(), [*b"small"; 3])
    );
    for (node, share) in encoding.shares() {
        let checked = [code.check(commitment, node, &share).unwrap()];
        assert_eq!(code.decode(commitment, &checked).unwrap(), b"small"[..]);
        let other = (node + 1) % 3;
        assert_eq!(
            code.repair(commitment, other, &checked).ok(),
            encoding.extract(other)
        );
    }
    let unequal = ["small", "small", "smell"].map(Bytes::from);
    assert_eq!(
        code.commit(5, unequal.into()).unwrap_err(),
        Error::Inconsistent
    );
}

#[test]
fn wrong_buffers_are_named_and_left_alone() {
    let code = code("2 of (a, b, c)");
    let mut buffers = vec![vec![9; 2], vec![9; 2], vec![9; 3]];
    let error = code.encode_into(b"data", &mut buffers).unwrap_err();
    assert_eq!(
        error.to_string(),
        "the fragment of c has 3 bytes where 2 are needed"
    );
    assert_eq!(buffers.concat(), [9; 7]);
    let error = code.encode_into(b"data", &mut buffers[..2]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "3 fragments are needed, and 2 were given"
    );
    let fragments = buffers.into_iter().map(Bytes::from).collect();
    assert!(matches!(
        code.commit(4, fragments),
        Err(Error::FragmentLength { .. })
    ));
}

#[test]
fn a_layout_may_not_store_outside_the_policy() {
    let policy: Formula = "2 of (a, b, c)".parse().unwrap();
    let error = Code::new(&policy, &layout("2 of (a, b, d)")).unwrap_err();
    assert_eq!(
        error.to_string(),
        "the layout stores data on d, which is not in the policy"
    );
}

//! A second writer of fragment files, made from `docs/formats/fragment-file.md` alone.

use archive::{Encoder, Manifest, Sites, StripeSize};
use blake3::hazmat::HasherExt;
use commit::{Committer, Scheme};
use mec::Layout;

pub(crate) const STRIPE: usize = 1024;

pub(crate) fn layout(policy: &str) -> Layout {
    Layout::new(&policy.parse().unwrap()).unwrap()
}

pub(crate) fn random_bytes(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

pub(crate) fn stripe_size() -> StripeSize {
    StripeSize::new(STRIPE as u64).unwrap()
}

/// The product's fragment files in stripes of 1 KiB, and their manifest.
pub(crate) fn encode(layout: &Layout, data: &[u8]) -> (Vec<Vec<u8>>, Manifest) {
    let folder = tempfile::tempdir().unwrap();
    let encoder = Encoder::new(layout).stripe_size(stripe_size());
    let manifest = encoder
        .encode(data, "f", &Sites::folder(folder.path()))
        .unwrap();
    let read = |node| std::fs::read(folder.path().join(node).join("f.mec")).unwrap();
    (layout.nodes().iter().map(read).collect(), manifest)
}

/// The same files, by the book. `tamper` sees each stripe's fragments before they are committed to.
pub(crate) fn by_the_book(
    layout: &Layout,
    data: &[u8],
    tamper: impl Fn(usize, &mut [Vec<u8>]),
) -> Vec<Vec<u8>> {
    let u32_of = |value: usize| (value as u32).to_le_bytes();
    let u64_of = |value: usize| (value as u64).to_le_bytes();
    let checksummed = |bytes: Vec<u8>| [&bytes[..], blake3::hash(&bytes).as_bytes()].concat();
    let (stored, nodes) = (layout.to_bytes(), layout.nodes().len());
    let sized_layout = [&u32_of(stored.len())[..], &stored].concat();
    let header = |node| [&b"MEC-FRAG\x01\0\x0a"[..], &u32_of(node), &sized_layout].concat();
    let mut files: Vec<_> = (0..nodes).map(header).map(checksummed).collect();

    let committer = Committer::new(Scheme::Merkle, &stored, nodes).unwrap();
    let (mut hashes, mut roots) = (Vec::<u8>::new(), Vec::<u8>::new());
    for (index, stripe) in data
        .chunks(STRIPE)
        .chain(data.is_empty().then_some(data))
        .enumerate()
    {
        let mut hasher = blake3::Hasher::new();
        hasher
            .set_input_offset((index * STRIPE) as u64)
            .update(stripe);
        hashes.extend(if data.len() <= STRIPE {
            hasher.finalize().into()
        } else {
            hasher.finalize_non_root()
        });
        let mut fragments = mec::encode(layout, stripe);
        tamper(index, &mut fragments);
        let commitment = committer.commit(stripe.len() as u64, &fragments).unwrap();
        roots.extend(commitment.root().as_bytes());
        for (node, file) in files.iter_mut().enumerate() {
            let proof = commitment.proof(node).unwrap();
            file.extend(
                [
                    &b"MEC-RCRD\x01\0"[..],
                    &(proof.len() as u16).to_le_bytes(),
                    &u32_of(node),
                    &u64_of(index),
                ]
                .concat(),
            );
            file.extend(
                [
                    &u32_of(stripe.len())[..],
                    &u32_of(fragments[node].len()),
                    commitment.root().as_bytes(),
                ]
                .concat(),
            );
            file.extend(&fragments[node]);
            file.extend(proof.iter().flat_map(|hash| hash.as_bytes()));
        }
    }

    let manifest = [
        &b"MEC-MNFT\x01\0\x0a"[..],
        &u64_of(data.len()),
        &hashes,
        &sized_layout,
        &roots,
    ]
    .concat();
    for (node, file) in files.iter_mut().enumerate() {
        let place = [u64_of(file.len() + 94), u64_of(manifest.len())].concat();
        let seal = checksummed(
            [
                &b"MEC-SEAL\x01\0"[..],
                &u32_of(node),
                &place,
                blake3::hash(&manifest).as_bytes(),
            ]
            .concat(),
        );
        file.extend([&seal[..], &manifest, &seal].concat());
    }
    files
}

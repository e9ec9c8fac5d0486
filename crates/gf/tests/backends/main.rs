//! Every backend that this CPU has, against independent libraries.

mod products;
mod wide;

fn random_bytes(rng: &mut fastrand::Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill(&mut bytes);
    bytes
}

fn borrow(slices: &[Vec<u8>]) -> Vec<&[u8]> {
    slices.iter().map(Vec::as_slice).collect()
}

fn borrow_mut(slices: &mut [Vec<u8>]) -> Vec<&mut [u8]> {
    slices.iter_mut().map(Vec::as_mut_slice).collect()
}

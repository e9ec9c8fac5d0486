//! Cutting, copying and adding slices.

/// Exactly `count` pieces of `len` bytes, which are short or empty where `bytes` runs out.
#[inline]
pub(super) fn cut(
    mut bytes: &[u8],
    len: usize,
    count: usize,
) -> impl Iterator<Item = &[u8]> + Clone {
    (0..count).map(move |_| {
        let piece;
        (piece, bytes) = bytes.split_at(len.min(bytes.len()));
        piece
    })
}

/// As [`cut`].
#[inline]
pub(super) fn cut_mut(
    mut bytes: &mut [u8],
    len: usize,
    count: usize,
) -> impl Iterator<Item = &mut [u8]> {
    (0..count).map(move |_| take_front(&mut bytes, len))
}

/// Splits off the first `len` bytes, or all if there are fewer.
#[inline]
pub(super) fn take_front<'a>(bytes: &mut &'a mut [u8], len: usize) -> &'a mut [u8] {
    let len = len.min(bytes.len());
    let front;
    (front, *bytes) = std::mem::take(bytes).split_at_mut(len);
    front
}

/// Fills `target` with as much of `source` as fits, and then with zeros.
pub(super) fn copy_padded(source: &[u8], target: &mut [u8]) {
    let (front, padding) = target.split_at_mut(source.len().min(target.len()));
    front.copy_from_slice(&source[..front.len()]);
    padding.fill(0);
}

/// Adds `source` to the front of `target`, in the field: by exclusive or.
pub(super) fn add_into(source: &[u8], target: &mut [u8]) {
    for (sum, term) in target.iter_mut().zip(source) {
        *sum ^= term;
    }
}

//! The arithmetic at one gate: from some of its symbols to others.

use std::ops::Range;
use std::sync::Arc;

use gf::wide::{WideCode, WideCoder};
use gf::{Backend, ShapeError, Transform};

use crate::layout::{Codec, Gate};

/// How many matrices are kept. Each takes under 512 KiB.
const CACHE_SLOTS: usize = 64;

/// Symbols of one gate, at rising positions. A short one stands for itself padded with zeros.
#[derive(Debug)]
pub(super) struct Symbols<S> {
    pub(super) positions: Vec<usize>,
    pub(super) slices: Vec<S>,
}

impl<'a> Symbols<&'a [u8]> {
    pub(super) fn add(&mut self, positions: Range<usize>, bytes: &'a [u8], symbol_len: usize) {
        self.slices.extend(cut(bytes, symbol_len, positions.len()));
        self.positions.extend(positions);
    }
}

impl<'a> Symbols<&'a mut [u8]> {
    pub(super) fn add(&mut self, positions: Range<usize>, bytes: &'a mut [u8], symbol_len: usize) {
        self.slices
            .extend(cut_mut(bytes, symbol_len, positions.len()));
        self.positions.extend(positions);
    }
}

/// Exactly `count` pieces of `len` bytes, which are short or empty where `bytes` runs out.
#[inline]
pub(super) fn cut(mut bytes: &[u8], len: usize, count: usize) -> impl Iterator<Item = &[u8]> {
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

#[derive(Debug)]
pub(super) struct Codecs {
    pub(super) backend: Arc<dyn Backend>,
    wide: WideCoder,
    /// The last matrix of each gate in each direction. The gates of a large layout share slots.
    cache: Vec<Interpolation>,
}

#[derive(Debug, Default)]
struct Interpolation {
    known: Vec<u8>,
    wanted: Vec<u8>,
    transform: Transform,
}

impl Codecs {
    pub(super) fn new(backend: Arc<dyn Backend>) -> Self {
        let wide = WideCoder::new(&*backend);
        Self {
            backend,
            wide,
            cache: Vec::new(),
        }
    }

    /// Computes the `wanted` symbols of gate number `index` from as many as its threshold. Either
    /// the known or the wanted ones are all systematic.
    pub(super) fn derive(
        &mut self,
        (index, gate): (usize, &Gate),
        symbol_len: usize,
        known: &Symbols<&[u8]>,
        wanted: &mut Symbols<&mut [u8]>,
    ) {
        let is_encoding = known.positions.last() == Some(&(gate.threshold - 1));
        let outcome = match gate.codec {
            _ if wanted.slices.is_empty() => Ok(()),
            Codec::Split => unreachable!("the children of such a gate are all verbatim"),
            Codec::Copy => {
                wanted
                    .slices
                    .iter_mut()
                    .for_each(|copy| copy_padded(known.slices[0], copy));
                Ok(())
            }
            Codec::Narrow => self.interpolate(2 * index + usize::from(is_encoding), known, wanted),
            Codec::Wide => WideCode::new(gate.threshold, gate.total, symbol_len).and_then(|code| {
                let Symbols { positions, slices } = wanted;
                if is_encoding {
                    self.wide.encode(code, &known.slices, positions, slices)
                } else {
                    self.wide
                        .decode(code, &known.positions, &known.slices, positions, slices)
                }
            }),
        };
        outcome.expect("the symbols are those of a valid gate");
    }

    fn interpolate(
        &mut self,
        slot: usize,
        known: &Symbols<&[u8]>,
        wanted: &mut Symbols<&mut [u8]>,
    ) -> Result<(), ShapeError> {
        let slot = slot % CACHE_SLOTS;
        if self.cache.len() <= slot {
            self.cache.resize_with(slot + 1, Interpolation::default);
        }
        let cached = &mut self.cache[slot];
        let known_changed = set_points(&mut cached.known, &known.positions);
        if set_points(&mut cached.wanted, &wanted.positions) || known_changed {
            cached
                .transform
                .set_interpolation(&cached.known, &cached.wanted)?;
        }
        cached
            .transform
            .apply(&*self.backend, &known.slices, &mut wanted.slices)
    }
}

/// Makes `points` the field elements of `positions`, and says whether that changed it.
fn set_points(points: &mut Vec<u8>, positions: &[usize]) -> bool {
    let new = positions.iter().map(|&position| position as u8);
    let changed = !new.clone().eq(points.iter().copied());
    if changed {
        points.clear();
        points.extend(new);
    }
    changed
}

//! One gate's code by position, for callers who keep track of the positions themselves.

use std::sync::Arc;

use gf::Backend;
use gf::wide::WideCode;

use crate::coder::codecs::{Code, Codecs, RUN};
use crate::layout::{Codec, MAX_NARROW_SYMBOLS, ROOT};
use crate::{Error, Layout};

/// A code with `capacity` positions, any `threshold` of which give all others.
///
/// The first `threshold` positions hold the input. The symbols are those of a [`Layout`]'s gate
/// whose weights add up to the capacity, but no node owns them, and positions may stay unused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PositionCode {
    threshold: usize,
    capacity: usize,
}

impl PositionCode {
    /// The code with exactly this capacity.
    ///
    /// # Errors
    ///
    /// The threshold is 0 or above the capacity, or no codec has so many positions.
    pub fn new(threshold: usize, capacity: usize) -> Result<Self, Error> {
        if !(1..=capacity).contains(&threshold) {
            return Err(Error::InvalidPositions(
                "the threshold must be from 1 to the capacity",
            ));
        } else if capacity > Layout::MAX_LEAST_STORED {
            return Err(Error::TooManySymbols);
        }
        let code = Self {
            threshold,
            capacity,
        };
        match code.codec() == Codec::Wide && WideCode::new(threshold, capacity, 0).is_err() {
            true => Err(Error::GateTooWide {
                threshold: threshold.into(),
                total: capacity.into(),
            }),
            false => Ok(code),
        }
    }

    /// A code of at least `total` positions, and as many more as cost nothing.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn with_room(threshold: usize, total: usize) -> Result<Self, Error> {
        let exact = Self::new(threshold, total)?;
        let capacity = match exact.codec() {
            _ if total <= MAX_NARROW_SYMBOLS => MAX_NARROW_SYMBOLS,
            // Its transforms work on whole chunks of a power of two.
            Codec::Wide => {
                let parity = total - threshold;
                threshold + parity.next_multiple_of(parity.min(threshold).next_power_of_two())
            }
            _ => total,
        };
        Ok(Self::new(threshold, capacity).unwrap_or(exact))
    }

    /// How many positions give all others.
    #[must_use]
    pub fn threshold(self) -> usize {
        self.threshold
    }

    /// How many positions there are.
    #[must_use]
    pub fn capacity(self) -> usize {
        self.capacity
    }

    /// The length of each symbol for an input of `input_len` bytes, which is padded with zeros.
    #[must_use]
    pub fn symbol_len(self, input_len: usize) -> usize {
        let unit = 1 + usize::from(self.is_wide());
        (input_len.div_ceil(self.threshold * unit)).saturating_mul(unit)
    }

    /// Symbols may be cut at any multiple of this many bytes, and each part coded alone.
    #[must_use]
    pub fn column_step(self) -> usize {
        if self.is_wide() { RUN } else { 1 }
    }

    fn is_wide(self) -> bool {
        self.codec() == Codec::Wide
    }

    fn codec(self) -> Codec {
        Codec::of(self.threshold, self.capacity)
    }
}

/// Computes the symbols of any [`PositionCode`], and keeps its tables and scratch memory.
///
/// ```
/// let code = mec::PositionCode::with_room(2, 3)?;
/// let mut coder = mec::PositionCoder::new(mec::backend::best());
///
/// let (mut spare, mut first) = ([0; 3], [0; 3]);
/// coder.derive(code, &[(0, b"str"), (1, b"ipe")], &mut [(200, &mut spare)])?;
/// coder.derive(code, &[(1, b"ipe"), (200, &spare)], &mut [(0, &mut first)])?;
/// assert_eq!(&first, b"str");
/// # Ok::<(), mec::Error>(())
/// ```
#[derive(Debug)]
pub struct PositionCoder(Codecs);

impl PositionCoder {
    /// A coder that uses this arithmetic.
    #[must_use]
    pub fn new(backend: Arc<dyn Backend>) -> Self {
        Self(Codecs::new(backend))
    }

    /// Writes the symbols at the `wanted` positions, given as many `known` as the threshold.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidPositions`] unless the positions of each list rise and lie below the
    /// capacity, none is in both, and all symbols have one length that the code can have.
    pub fn derive(
        &mut self,
        code: PositionCode,
        known: &[(usize, &[u8])],
        wanted: &mut [(usize, &mut [u8])],
    ) -> Result<(), Error> {
        let symbol_len = check(code, known, wanted).map_err(Error::InvalidPositions)?;
        if symbol_len == 0 {
            return Ok(());
        }
        let (mut inputs, mut outputs) = (self.0.symbols(), self.0.symbols());
        for &(position, symbol) in known {
            inputs.push(position, symbol);
        }
        for (position, symbol) in wanted {
            outputs.push(*position, &mut **symbol);
        }
        let code = Code {
            gate: ROOT,
            codec: code.codec(),
            threshold: code.threshold,
            total: code.capacity,
        };
        self.0.derive(code, symbol_len, inputs, outputs);
        Ok(())
    }
}

/// The length of the symbols, or the rule that they break.
fn check(
    code: PositionCode,
    known: &[(usize, &[u8])],
    wanted: &[(usize, &mut [u8])],
) -> Result<usize, &'static str> {
    fn rises<S>(symbols: &[(usize, S)], capacity: usize) -> bool {
        symbols.is_sorted_by(|a, b| a.0 < b.0) && symbols.last().is_none_or(|it| it.0 < capacity)
    }

    if known.len() != code.threshold {
        return Err("as many symbols must be known as the threshold");
    } else if !rises(known, code.capacity) || !rises(wanted, code.capacity) {
        return Err("positions must rise, and lie below the capacity");
    }
    let is_known = |position| known.binary_search_by_key(&position, |it| it.0).is_ok();
    if wanted.iter().any(|symbol| is_known(symbol.0)) {
        return Err("a wanted position is known already");
    }
    let len = known[0].1.len();
    let mut lens = (known.iter().map(|it| it.1.len())).chain(wanted.iter().map(|it| it.1.len()));
    match lens.all(|other| other == len) && (len.is_multiple_of(2) || !code.is_wide()) {
        true => Ok(len),
        false => Err("symbols must have one length, an even one above 256 positions"),
    }
}

//! Plain Reed-Solomon coding of numbered shards.

mod error;

use std::fmt::{self, Debug};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use gf::Backend;
use gf::wide::WideCode;

use crate::Slot;
use crate::coder::codecs::{Code, Codecs};
use crate::coder::desks::Desks;
use crate::layout::{Codec, MAX_NARROW_SYMBOLS, ROOT};
pub use error::ShardError;

/// Extends data shards with parity shards, so that any as many as the data give back all.
///
/// ```
/// let code = mec::ReedSolomon::new(3, 2)?;
/// let mut shards = vec![b"any".to_vec(), b"3of".to_vec(), b"all".to_vec(), vec![0; 3], vec![0; 3]];
/// code.encode(&mut shards)?;
/// assert!(code.verify(&shards)?);
///
/// let mut shards: Vec<_> = shards.into_iter().map(Some).collect();
/// (shards[0], shards[4]) = (None, None);
/// code.reconstruct(&mut shards)?;
/// assert_eq!(shards[0].as_deref(), Some(&b"any"[..]));
/// # Ok::<(), mec::ShardError>(())
/// ```
///
/// All the shards of one call have the same length. They are the fragments of the
/// [`Layout`](crate::Layout) `data of (...)`, and carry no checksum: a damaged shard that is given
/// as present makes the rebuilt ones wrong. No method writes anything if it fails.
///
/// Threads can share one value, and no call waits for another. Each thread at work has its own
/// scratch memory and the matrices of its last 16 patterns of loss, so that a repeated call
/// allocates nothing. A clone shares those.
#[derive(Clone)]
pub struct ReedSolomon {
    code: Code,
    backend: Arc<dyn Backend>,
    desks: Desks<Codecs>,
}

impl ReedSolomon {
    /// A code with the fastest backend for this CPU.
    ///
    /// Up to 256 shards in all, it gives the bytes of `reed_solomon_erasure::galois_8`. With more it
    /// is [`wide`](Self::wide).
    ///
    /// # Errors
    ///
    /// [`ShardError::Shape`] if a number is 0, or they are too large. Up to
    /// [`Layout::MAX_GATE_SYMBOLS`](crate::Layout::MAX_GATE_SYMBOLS) in all always work.
    pub fn new(data: usize, parity: usize) -> Result<Self, ShardError> {
        let mut coder = Self::wide(data, parity)?;
        if data == 1 {
            coder.code.codec = Codec::Copy;
        } else if coder.code.total <= MAX_NARROW_SYMBOLS {
            coder.code.codec = Codec::Narrow;
        }
        Ok(coder)
    }

    /// The code of `reed-solomon-simd`, over GF(2^16), however few the shards. Their length must be
    /// even. Up to 256 shards its parity is not that of [`new`](Self::new), so choose it only to
    /// keep shards that the other library has written or will read.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn wide(data: usize, parity: usize) -> Result<Self, ShardError> {
        let total = data.checked_add(parity);
        let total = total.filter(|&total| WideCode::new(data, total, 0).is_ok());
        let total = total.ok_or(ShardError::Shape { data, parity })?;
        Ok(Self {
            code: Code {
                gate: ROOT,
                codec: Codec::Wide,
                threshold: data,
                total,
            },
            backend: gf::backend::best(),
            desks: Desks::new(),
        })
    }

    /// The same code with a backend from [`backend`](crate::backend), or of your own.
    #[must_use]
    pub fn with_backend(self, backend: Arc<dyn Backend>) -> Self {
        Self {
            code: self.code,
            backend,
            desks: Desks::new(),
        }
    }

    /// The number of data shards.
    #[must_use]
    pub fn data_shard_count(&self) -> usize {
        self.code.threshold
    }

    /// The number of parity shards.
    #[must_use]
    pub fn parity_shard_count(&self) -> usize {
        self.code.parity()
    }

    /// The number of all shards.
    #[must_use]
    pub fn total_shard_count(&self) -> usize {
        self.code.total
    }

    /// Overwrites the parity shards, which follow the data shards in `shards`.
    ///
    /// # Errors
    ///
    /// The number or a length of the shards is wrong.
    pub fn encode(&self, shards: &mut [impl AsRef<[u8]> + AsMut<[u8]>]) -> Result<(), ShardError> {
        check_count(self.code.total, shards.len())?;
        let (data, parity) = shards.split_at_mut(self.code.threshold);
        self.encode_sep(data, parity)
    }

    /// As [`encode`](Self::encode), with the data shards apart and only read.
    ///
    /// # Errors
    ///
    /// The same.
    pub fn encode_sep(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), ShardError> {
        let Code {
            threshold, total, ..
        } = self.code;
        check_count(threshold, data.len())?;
        let len = self.common_len(lens(data))?;
        self.check_parity(len, parity)?;
        self.with(|codecs| {
            let (mut known, mut wanted) = (codecs.symbols(), codecs.symbols());
            known.extend(0..threshold, data.iter().map(AsRef::as_ref));
            wanted.extend(threshold..total, parity.iter_mut().map(AsMut::as_mut));
            codecs.derive(self.code, len, known, wanted);
        });
        Ok(())
    }

    /// Encodes data shards that arrive one at a time. Shard 0 comes first and overwrites the parity.
    /// Each of the others then adds its part, once, in any order.
    ///
    /// # Errors
    ///
    /// As for [`update`](Self::update).
    pub fn encode_single_sep(
        &self,
        index: usize,
        shard: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), ShardError> {
        check_index(index, self.code.threshold)?;
        self.check_parity(self.common_len(lens(&[shard]))?, parity)?;
        if index == 0 {
            parity.iter_mut().for_each(|shard| shard.as_mut().fill(0));
        }
        let parity = parity.iter_mut().map(AsMut::as_mut);
        self.with(|codecs| codecs.update(self.code, index, (&[], shard), parity));
        Ok(())
    }

    /// Brings the parity up to date when the data shard `index` goes from `old` to `new`. It needs
    /// no other data shard.
    ///
    /// For a small change, pass the same range of `old`, `new` and each parity shard. In a
    /// [wide](Self::wide) code that range must start at a multiple of 64, and end at one or at the
    /// end of the shard. Any other range can make the parity wrong, with no error.
    ///
    /// # Errors
    ///
    /// `index` is no data shard's, or the number or a length of the shards is wrong.
    pub fn update(
        &self,
        index: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), ShardError> {
        check_index(index, self.code.threshold)?;
        let len = self.common_len(lens(&[old]))?;
        check_len(index, len, new.len())?;
        self.check_parity(len, parity)?;
        let parity = parity.iter_mut().map(AsMut::as_mut);
        self.with(|codecs| codecs.update(self.code, index, (old, new), parity));
        Ok(())
    }

    /// Whether the parity shards are those of the data shards.
    ///
    /// It finds any damage to as many shards as there is parity, and does not say where it is.
    ///
    /// # Errors
    ///
    /// The number or a length of the shards is wrong.
    pub fn verify(&self, shards: &[impl AsRef<[u8]>]) -> Result<bool, ShardError> {
        check_count(self.code.total, shards.len())?;
        let len = self.common_len(lens(shards))?;
        Ok(self.with(|codecs| codecs.agrees(self.code, len, shards.iter().map(AsRef::as_ref))))
    }

    /// Rebuilds every missing shard in place. Unless the code is [wide](Self::wide), one pass over
    /// as many shards as the data gives them all, parity included.
    ///
    /// # Errors
    ///
    /// [`ShardError::TooFew`], or the number or a length of the shards is wrong.
    pub fn reconstruct(&self, shards: &mut [impl Slot]) -> Result<(), ShardError> {
        self.fill(shards, |_| true)
    }

    /// As [`reconstruct`](Self::reconstruct), but missing parity is left missing.
    ///
    /// # Errors
    ///
    /// The same.
    pub fn reconstruct_data(&self, shards: &mut [impl Slot]) -> Result<(), ShardError> {
        self.fill(shards, |index| index < self.code.threshold)
    }

    /// As [`reconstruct`](Self::reconstruct), but only those missing shards whose indices are
    /// `wanted`.
    ///
    /// # Errors
    ///
    /// The same, or an index is no shard's.
    pub fn reconstruct_some(
        &self,
        shards: &mut [impl Slot],
        wanted: &[usize],
    ) -> Result<(), ShardError> {
        for &index in wanted {
            check_index(index, self.code.total)?;
        }
        self.fill(shards, |index| wanted.contains(&index))
    }

    fn fill(
        &self,
        slots: &mut [impl Slot],
        wants: impl Fn(usize) -> bool,
    ) -> Result<(), ShardError> {
        check_count(self.code.total, slots.len())?;
        let (needed, mut present) = (self.code.threshold, 0);
        let shards = slots.iter().enumerate();
        let shards = shards.filter_map(|(index, slot)| Some((index, slot.bytes()?.len())));
        let len = self.common_len(shards.inspect(|_| present += 1))?;
        if present < needed {
            return Err(ShardError::TooFew { needed, present });
        }
        for (index, slot) in slots.iter().enumerate() {
            if slot.bytes().is_none()
                && wants(index)
                && let Some(actual) = slot.buffer_len()
            {
                check_len(index, len, actual)?;
            }
        }
        self.with(|codecs| {
            let (mut known, mut wanted) = (codecs.symbols::<&[u8]>(), codecs.symbols());
            for (index, slot) in slots.iter_mut().enumerate() {
                match slot.bytes().is_some() {
                    true if known.len() < needed => known.push(index, slot.buffer(len)),
                    false if wants(index) => wanted.push(index, slot.buffer(len)),
                    _ => {}
                }
            }
            codecs.derive(self.code, len, known, wanted);
        });
        Ok(())
    }

    /// The one length of some shards, each given with its index, if it suits the code.
    fn common_len(
        &self,
        mut lens: impl Iterator<Item = (usize, usize)>,
    ) -> Result<usize, ShardError> {
        let (first, len) = lens.next().unwrap_or_default();
        let odd = lens.by_ref().zip(1..).find(|&((_, it), _)| it != len);
        if let Some(((shard, other), mut for_len)) = odd {
            // A caller may drop the shard that is blamed, so the majority decides.
            let mut for_other = 1;
            for (_, it) in lens {
                for_len += usize::from(it == len);
                for_other += usize::from(it == other);
            }
            let (shard, expected, actual) = match for_len >= for_other {
                true => (shard, len, other),
                false => (first, other, len),
            };
            return Err(ShardError::Length {
                shard,
                expected,
                actual,
            });
        }
        match self.code.codec {
            Codec::Wide if !len.is_multiple_of(2) => Err(ShardError::OddLength(len)),
            _ => Ok(len),
        }
    }

    fn check_parity(&self, len: usize, parity: &mut [impl AsMut<[u8]>]) -> Result<(), ShardError> {
        check_count(self.code.parity(), parity.len())?;
        let mut shards = (self.code.threshold..).zip(parity);
        shards.try_for_each(|(index, shard)| check_len(index, len, shard.as_mut().len()))
    }

    #[inline]
    fn with<T>(&self, work: impl FnOnce(&mut Codecs) -> T) -> T {
        let fresh = || Codecs::new(Arc::clone(&self.backend));
        self.desks.with(&fresh, work)
    }
}

fn lens(shards: &[impl AsRef<[u8]>]) -> impl Iterator<Item = (usize, usize)> {
    shards.iter().map(|shard| shard.as_ref().len()).enumerate()
}

#[inline]
fn check_count(expected: usize, actual: usize) -> Result<(), ShardError> {
    let error = ShardError::Count { expected, actual };
    (expected == actual).then_some(()).ok_or(error)
}

#[inline]
fn check_len(shard: usize, expected: usize, actual: usize) -> Result<(), ShardError> {
    let error = ShardError::Length {
        shard,
        expected,
        actual,
    };
    (expected == actual).then_some(()).ok_or(error)
}

fn check_index(shard: usize, limit: usize) -> Result<(), ShardError> {
    let error = ShardError::Index { shard, limit };
    (shard < limit).then_some(()).ok_or(error)
}

/// Codes are equal if they have the same shape and field, whatever their backends.
impl PartialEq for ReedSolomon {
    fn eq(&self, other: &Self) -> bool {
        self.code == other.code
    }
}

impl Eq for ReedSolomon {}

// Working state that a panic has interrupted is replaced.
impl UnwindSafe for ReedSolomon {}
impl RefUnwindSafe for ReedSolomon {}

impl Debug for ReedSolomon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReedSolomon")
            .field("data", &self.code.threshold)
            .field("parity", &self.code.parity())
            .field("is_wide", &(self.code.codec == Codec::Wide))
            .field("backend", &self.backend.name())
            .finish()
    }
}

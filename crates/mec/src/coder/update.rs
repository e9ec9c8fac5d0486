//! Carries a change of the data down to the fragments.
//!
//! Every code here is linear. So the fragments of the new data are the old fragments plus those of
//! the difference, which is zero in all but a few columns.

use std::ops::Range;

use super::bytes::{add_into, copy_padded};
use super::layered::{Layered, Shape, Sinks};
use crate::layout::{Codec, ROOT, Target};
use crate::{Coder, Error};

/// How many bytes of the difference are held at a time.
const STEP: usize = 64 << 10;

impl Coder {
    /// Brings fragments up to date when the bytes of the data at `offset` go from `old` to `new`.
    ///
    /// It needs no other data, and only those fragments that are to change: a node can update its
    /// own alone. If much of the data changes, encoding it again is quicker.
    ///
    /// ```
    /// let mut coder = mec::Coder::new(&mec::Layout::new(&"2 of (a, b, c)".parse()?)?);
    /// let mut fragments: Vec<_> = coder.encode(b"stripe").into_iter().map(Some).collect();
    ///
    /// coder.update(6, 4, b"p", b"k", &mut fragments)?;
    /// fragments[1] = None;
    /// assert_eq!(coder.decode(6, &fragments)?, b"strike");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::InvalidUpdate`], [`Error::DataTooLong`], or the number or length of the fragments is wrong.
    pub fn update(
        &mut self,
        data_len: usize,
        offset: usize,
        old: &[u8],
        new: &[u8],
        fragments: &mut [Option<impl AsMut<[u8]>>],
    ) -> Result<(), Error> {
        let room = data_len.checked_sub(offset);
        if old.len() != new.len() || room.is_none_or(|room| room < new.len()) {
            let (old_len, new_len) = (old.len(), new.len());
            return Err(Error::InvalidUpdate {
                data_len,
                offset,
                old_len,
                new_len,
            });
        }
        self.check_buffers(data_len, fragments)?;
        let mut lens = self.sizes.fragments.iter();
        let stored = lens.try_fold(1, |sum: usize, &len| sum.checked_add(len));
        stored.ok_or(Error::DataTooLong(data_len))?;
        let shape = Shape {
            tree: self.layout.tree(),
            sizes: &self.sizes,
        };
        let given = fragments.iter_mut().enumerate();
        let given = given.filter_map(|(node, fragment)| Some((node, fragment.as_mut()?.as_mut())));
        self.layered.update(shape, offset, (old, new), given);
        Ok(())
    }
}

impl Layered {
    /// Changes the fragments of the given nodes as the data at `offset` goes from `old` to `new`.
    fn update<'a>(
        &mut self,
        shape: Shape<'_>,
        offset: usize,
        (old, new): (&[u8], &[u8]),
        fragments: impl Iterator<Item = (usize, &'a mut [u8])>,
    ) {
        let mut sinks = self.sinks(shape, fragments);
        let mut scratch = self.codecs.scratch.take_bytes(new.len().min(STEP));
        for (step, (old, new)) in old.chunks(STEP).zip(new.chunks(STEP)).enumerate() {
            let change = &mut scratch[..new.len()];
            change.copy_from_slice(new);
            add_into(old, change);
            self.add(
                shape,
                Target::Gate(ROOT),
                offset + step * STEP,
                change,
                &mut sinks,
            );
        }
        self.codecs.scratch.give_bytes(scratch);
        self.codecs.slices.give(sinks);
    }

    /// Adds `change` to the input of a leaf or gate, at `offset`.
    fn add(
        &mut self,
        shape: Shape<'_>,
        target: Target,
        offset: usize,
        change: &[u8],
        sinks: &mut Sinks<'_>,
    ) {
        let index = match target {
            Target::Leaf(leaf) => {
                let sink = sinks[leaf].iter_mut();
                return sink.for_each(|sink| add_into(change, &mut sink[offset..]));
            }
            Target::Gate(index) => index,
        };
        let (gate, symbol_len) = (&shape.tree.gates[index], shape.sizes.symbols[index]);
        let changed = offset..offset + change.len();
        for child in &gate.children {
            let input = child.first * symbol_len..child.positions().end * symbol_len;
            if let Some((at, part)) = overlap(input, &changed, change) {
                self.add(shape, child.target, at, part, sinks);
            }
        }
        if gate.codec == Codec::Split {
            return;
        }
        for position in changed.start / symbol_len..changed.end.div_ceil(symbol_len) {
            let symbol = position * symbol_len..(position + 1) * symbol_len;
            if let Some((column, part)) = overlap(symbol, &changed, change) {
                self.add_to_parity(shape, (index, position), column, part, sinks);
            }
        }
    }

    /// Adds to a gate's parity what it gains from a change of one symbol, from `column` on.
    fn add_to_parity(
        &mut self,
        shape: Shape<'_>,
        (index, position): (usize, usize),
        column: usize,
        change: &[u8],
        sinks: &mut Sinks<'_>,
    ) {
        let (code, symbol_len) = (shape.code(index), shape.sizes.symbols[index]);
        let changed = column..column + change.len();
        for block in code.blocks(changed.clone(), symbol_len) {
            let len = block.len();
            let mut scratch = self.codecs.scratch.take_bytes((1 + code.parity()) * len);
            let (symbol, gains) = scratch.split_at_mut(len);
            let (at, part) = overlap(block.clone(), &changed, change).unwrap_or_default();
            symbol[..at].fill(0);
            copy_padded(part, &mut symbol[at..]);
            self.codecs.parity_of_one(code, position, symbol, gains);

            let mut gains = gains.chunks(len);
            for child in &shape.tree.gates[index].children {
                let parity = child.first.max(code.threshold)..child.positions().end;
                for (position, gain) in parity.zip(&mut gains) {
                    let offset = (position - child.first) * symbol_len + block.start;
                    self.add(shape, child.target, offset, gain, sinks);
                }
            }
            self.codecs.scratch.give_bytes(scratch);
        }
    }
}

/// The part of `change`, which lies at `changed`, that is within `window`, and its offset there.
fn overlap<'a>(
    window: Range<usize>,
    changed: &Range<usize>,
    change: &'a [u8],
) -> Option<(usize, &'a [u8])> {
    let (start, end) = (window.start.max(changed.start), window.end.min(changed.end));
    (start < end).then(|| {
        (
            start - window.start,
            &change[start - changed.start..end - changed.start],
        )
    })
}

//! Checks, gate by gate, that fragments are an encoding.

use super::bytes::{cut, take_front};
use super::layered::{Layered, Shape};
use crate::layout::{Codec, ROOT, Target};
use crate::{Coder, Error};

impl Coder {
    /// Whether these are the fragments of some data of `data_len` bytes.
    ///
    /// It finds any damage to nodes that the others can do without, and does not say where it is.
    /// A forger can defeat it.
    ///
    /// # Errors
    ///
    /// The number or length of the fragments is wrong.
    pub fn verify(
        &mut self,
        data_len: usize,
        fragments: &[impl AsRef<[u8]>],
    ) -> Result<bool, Error> {
        self.start(data_len, fragments.len())?;
        for (node, fragment) in fragments.iter().enumerate() {
            self.check_len(node, fragment.as_ref().len())?;
        }
        let mut slices = self.layered.codecs.slices.take();
        slices.extend(fragments.iter().map(AsRef::as_ref));
        let shape = Shape {
            tree: self.layout.tree(),
            sizes: &self.sizes,
        };
        let is_sound = self.layered.verify(shape, &slices, ROOT, &mut []);
        self.layered.codecs.slices.give(slices);
        Ok(is_sound)
    }
}

impl Layered {
    /// Whether the fragments below a gate encode some input, with zeros for padding. That input is
    /// written to `output`, as far as it holds it.
    fn verify(
        &mut self,
        shape: Shape<'_>,
        fragments: &[&[u8]],
        index: usize,
        mut output: &mut [u8],
    ) -> bool {
        let (gate, symbol_len) = (&shape.tree.gates[index], shape.sizes.symbols[index]);
        let children = gate.children.iter();
        let inner = children.filter(|child| matches!(child.target, Target::Gate(_)));
        let scratch_len = inner.map(|child| child.count * symbol_len).sum();
        let mut scratch = self.codecs.scratch.take_bytes(scratch_len);
        let mut parts: Vec<&[u8]> = self.codecs.slices.take();

        let mut free = &mut scratch[..];
        let mut is_sound = gate.children.iter().all(|child| {
            let len = child.count * symbol_len;
            let part = match child.target {
                Target::Leaf(leaf) => {
                    &fragments[shape.tree.leaves[leaf].node][shape.sizes.leaves[leaf].clone()]
                }
                Target::Gate(inner) => {
                    let buffer = take_front(&mut free, len);
                    if !self.verify(shape, fragments, inner, buffer) {
                        return false;
                    }
                    buffer
                }
            };
            parts.push(part);

            let input = take_front(&mut output, len);
            input.copy_from_slice(&part[..input.len()]);
            let within = |offset: usize| offset.saturating_sub(child.first * symbol_len).min(len);
            let padding = within(shape.sizes.inputs[index])..within(gate.threshold * symbol_len);
            part[padding].iter().all(|&byte| byte == 0)
        });
        if is_sound && gate.codec != Codec::Split {
            let parts = parts.iter().zip(&gate.children);
            let symbols = parts.flat_map(|(part, child)| cut(part, symbol_len, child.count));
            is_sound = self.codecs.agrees(shape.code(index), symbol_len, symbols);
        }
        self.codecs.slices.give(parts);
        self.codecs.scratch.give_bytes(scratch);
        is_sound
    }
}

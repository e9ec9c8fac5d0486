//! Rebuilds several fragments in one call.

use super::fused::Goal;
use super::{Coder, sources};
use crate::{Error, Slot};

impl Coder {
    /// Rebuilds the fragment of each node that has a buffer among `targets`, sharing the work. The
    /// entries of those nodes in `fragments` are ignored.
    ///
    /// # Errors
    ///
    /// As for [`repair_into`](Self::repair_into). Either list may have the wrong number of entries.
    pub fn repair_many_into(
        &mut self,
        data_len: usize,
        fragments: &[Option<impl AsRef<[u8]>>],
        targets: &mut [Option<impl AsMut<[u8]>>],
    ) -> Result<(), Error> {
        self.start(data_len, fragments.len())?;
        self.check_buffers(data_len, targets)?;
        self.with_nodes(|coder, nodes| {
            nodes.extend((0..targets.len()).filter(|&node| targets[node].is_some()));
            let source = sources(fragments, None);
            let source = |node| source(node).filter(|_| nodes.binary_search(&node).is_err());
            let goal = Goal::Fragments(nodes);
            let route = coder.prepare(data_len, fragments.len(), source, goal)?;
            coder.rebuild(
                route,
                source,
                goal,
                targets.iter_mut().flatten().map(AsMut::as_mut),
            );
            Ok(())
        })
    }

    /// Rebuilds every missing fragment in place.
    ///
    /// ```
    /// let layout = mec::Layout::new(&"2 of (vault, 2 of (a, b, c), 2 of (x, y, z))".parse()?)?;
    /// let mut coder = mec::Coder::new(&layout);
    /// let whole: Vec<_> = coder.encode(b"stripe").into_iter().map(Some).collect();
    ///
    /// let mut fragments = whole.clone();
    /// fragments[..2].fill(None);
    /// coder.reconstruct(6, &mut fragments)?;
    /// assert_eq!(fragments, whole);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`repair_into`](Self::repair_into).
    pub fn reconstruct(
        &mut self,
        data_len: usize,
        fragments: &mut [impl Slot],
    ) -> Result<(), Error> {
        self.fill_slots(data_len, fragments, |_| true)
    }

    /// As [`reconstruct`](Self::reconstruct), but only the fragments that are a
    /// [range of the data](crate::Layout::verbatim_range). Under some layouts those are not all of it, and
    /// only [`decode_into`](Self::decode_into) gives the rest.
    ///
    /// # Errors
    ///
    /// The same.
    pub fn reconstruct_data(
        &mut self,
        data_len: usize,
        fragments: &mut [impl Slot],
    ) -> Result<(), Error> {
        self.fill_slots(data_len, fragments, |is_verbatim| is_verbatim)
    }

    /// Rebuilds the missing fragments that `wants`, which is told whether one is verbatim.
    fn fill_slots(
        &mut self,
        data_len: usize,
        slots: &mut [impl Slot],
        wants: impl Fn(bool) -> bool,
    ) -> Result<(), Error> {
        self.start(data_len, slots.len())?;
        self.with_nodes(|coder, nodes| {
            for (node, slot) in slots.iter().enumerate() {
                if slot.bytes().is_none() && wants(coder.layout.tree().is_verbatim[node]) {
                    slot.buffer_len()
                        .map_or(Ok(()), |len| coder.check_len(node, len))?;
                    nodes.push(node);
                }
            }
            let goal = Goal::Fragments(nodes);
            let route = coder.prepare(data_len, slots.len(), |node| slots[node].bytes(), goal)?;

            let pool = &mut coder.layered.codecs.slices;
            let (mut present, mut targets) = (pool.take::<Option<&[u8]>>(), pool.take());
            for (node, slot) in slots.iter_mut().enumerate() {
                if nodes.get(targets.len()) == Some(&node) {
                    targets.push(slot.buffer(coder.sizes.fragments[node]));
                    present.push(None);
                } else {
                    present.push((*slot).bytes());
                }
            }
            coder.rebuild(route, |node| present[node], goal, targets.drain(..));
            coder.layered.codecs.slices.give(targets);
            coder.layered.codecs.slices.give(present);
            Ok(())
        })
    }

    /// Lends `work` an empty list whose memory is kept.
    fn with_nodes<T>(&mut self, work: impl FnOnce(&mut Self, &mut Vec<usize>) -> T) -> T {
        let mut nodes = std::mem::take(&mut self.spare_nodes);
        nodes.clear();
        let outcome = work(self, &mut nodes);
        self.spare_nodes = nodes;
        outcome
    }
}

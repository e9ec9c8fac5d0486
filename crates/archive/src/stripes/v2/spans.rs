//! Sets of byte offsets.

use std::ops::Range;

/// Ranges that rise and do not touch.
#[derive(Clone, Debug, Default)]
pub(super) struct Spans(Vec<Range<usize>>);

impl Spans {
    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn add(&mut self, range: Range<usize>) {
        if range.is_empty() {
            return;
        }
        let first = self.0.partition_point(|span| span.end < range.start);
        let end = self.0.partition_point(|span| span.start <= range.end);
        let joined = self.0[first..end].iter().fold(range, |range, span| {
            range.start.min(span.start)..range.end.max(span.end)
        });
        self.0.splice(first..end, [joined]);
    }

    pub(super) fn covers(&self, range: Range<usize>) -> bool {
        range.is_empty()
            || (self.within(range.clone()).next())
                .is_some_and(|span| span.start <= range.start && range.end <= span.end)
    }

    /// The spans that overlap `range`, whole.
    pub(super) fn within(&self, range: Range<usize>) -> impl Iterator<Item = &Range<usize>> {
        let first = self.0.partition_point(|span| span.end <= range.start);
        (self.0[first..].iter()).take_while(move |span| span.start < range.end)
    }
}

impl FromIterator<Range<usize>> for Spans {
    fn from_iter<I: IntoIterator<Item = Range<usize>>>(ranges: I) -> Self {
        let mut ranges = Vec::from_iter(ranges);
        ranges.sort_unstable_by_key(|range| range.start);
        let mut spans = Self::default();
        ranges.into_iter().for_each(|range| spans.add(range));
        spans
    }
}

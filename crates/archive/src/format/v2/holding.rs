//! Which positions of which gates one fragment file holds.

use input::{Malformed, Reader};
use mbf::limits::MAX_DEPTH;
use mec::PositionCode;

use crate::format::wire::{number, put_number};

/// The most copies of one gate, which keeps what a holding unfolds to in proportion to its length.
pub(super) const MAX_COPIES: usize = 1024;
/// The most positions of a gate.
pub(super) const MAX_CAPACITY: usize = 1 << 20;

/// Positions of one gate, rising and apart. The file holds their symbols in this order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Holding(pub(crate) Vec<Share>);

/// A run of positions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Share {
    pub(crate) first: usize,
    pub(crate) count: usize,
    /// `None` if the file holds the symbols themselves.
    pub(crate) below: Option<Below>,
}

/// A gate that codes each `group` of consecutive symbols again, and what the file holds of each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Below {
    pub(crate) group: usize,
    pub(crate) code: PositionCode,
    pub(crate) holding: Holding,
}

impl Holding {
    /// The most runs and gates that the holdings of one encoding may unfold to.
    pub(crate) const MAX_PARTS: usize = 1 << 22;

    /// How many bytes it holds of an input to `code`.
    pub(crate) fn len(&self, code: PositionCode, input_len: usize) -> usize {
        let symbol_len = code.symbol_len(input_len);
        let len = |share: &Share| match &share.below {
            None => share.count.saturating_mul(symbol_len),
            Some(below) => (below.holding)
                .len(below.code, below.group.saturating_mul(symbol_len))
                .saturating_mul(share.count / below.group),
        };
        self.0.iter().map(len).fold(0, usize::saturating_add)
    }

    /// How many runs and gates it unfolds to.
    pub(crate) fn parts(&self) -> usize {
        let parts = |share: &Share| match &share.below {
            None => 1,
            Some(below) => {
                (below.holding.parts().saturating_add(1)).saturating_mul(share.count / below.group)
            }
        };
        self.0.iter().map(parts).fold(0, usize::saturating_add)
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        put_number(out, self.0.len());
        for share in &self.0 {
            put_number(out, share.first);
            put_number(out, share.count);
            put_number(out, share.below.as_ref().map_or(0, |below| below.group));
            if let Some(below) = &share.below {
                write_code(out, below.code);
                below.holding.write(out);
            }
        }
    }

    pub(super) fn read(reader: &mut Reader<'_>, root: PositionCode) -> Result<Self, Malformed> {
        Self::read_at(reader, root, 1, 1)
    }

    fn read_at(
        reader: &mut Reader<'_>,
        code: PositionCode,
        depth: usize,
        copies: usize,
    ) -> Result<Self, Malformed> {
        if depth > MAX_DEPTH || copies > MAX_COPIES {
            return Err(reader.malformed("its gates nest too deeply or have too many copies"));
        }
        let (mut shares, mut free) = (Vec::new(), 0);
        for _ in 0..number(reader)? {
            let (first, count, group) = (number(reader)?, number(reader)?, number(reader)?);
            let fits = first >= free
                && (1..=code.capacity().saturating_sub(first)).contains(&count)
                && count.is_multiple_of(group.max(1));
            if !fits {
                return Err(reader.malformed("its positions do not fit their gate"));
            }
            let mut below = None;
            if let Some(groups) = count.checked_div(group) {
                let code = read_code(reader)?;
                let holding = Self::read_at(reader, code, depth + 1, copies * groups)?;
                below = Some(Below {
                    group,
                    code,
                    holding,
                });
            }
            free = first + count;
            shares.push(Share {
                first,
                count,
                below,
            });
        }
        Ok(Self(shares))
    }
}

pub(super) fn write_code(out: &mut Vec<u8>, code: PositionCode) {
    put_number(out, code.threshold());
    put_number(out, code.capacity());
}

pub(super) fn read_code(reader: &mut Reader<'_>) -> Result<PositionCode, Malformed> {
    let code = PositionCode::new(number(reader)?, number(reader)?).ok();
    (code.filter(|code| code.capacity() <= MAX_CAPACITY))
        .ok_or(reader.malformed("no code has such a threshold and capacity"))
}

//! What every kind of stake list is read into.

use mbf::Amount;

/// One row of a stake list.
pub(crate) struct Holder {
    pub(super) name: Option<String>,
    pub(super) group: Option<String>,
    pub(super) stake: Amount,
    pub(super) offset: usize,
}

impl Holder {
    /// Its stake is set later, once the whole column has shown its decimal mark.
    pub(super) fn new(name: Option<String>, group: Option<String>, offset: usize) -> Self {
        Self {
            name,
            group,
            stake: 0.into(),
            offset,
        }
    }
}

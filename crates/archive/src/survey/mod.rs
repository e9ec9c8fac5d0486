//! Finding fragment files, and telling which belong together.

mod editions;
mod files;
mod probe;
mod search;
mod stray;

pub(crate) use editions::{Edition, FragmentFile};
pub use files::{Inventory, StoredFile};
pub use search::{Search, Survey};
pub(crate) use stray::Flaw;
pub use stray::Stray;

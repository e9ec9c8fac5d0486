//! Finding fragment files, and telling which belong together and which version counts.

mod candidate;
mod edition;
mod files;
mod named;
mod origins;
mod rules;
mod search;
mod select;
mod sites;
mod sort;
mod stray;
mod v1;
mod v2;
mod version;

pub(crate) use candidate::{Candidate, identity};
pub(crate) use edition::{Body, Edition, FragmentFile};
pub use files::{Inventory, StoredFile};
pub(crate) use named::Named;
pub(crate) use origins::origins;
pub(crate) use rules::View;
pub(crate) use search::is_fragment;
pub use search::{Search, Survey};
pub(crate) use select::Choice;
pub(crate) use sites::is_absent;
pub(crate) use stray::Flaw;
pub use stray::Stray;
pub use version::{Standing, Version};

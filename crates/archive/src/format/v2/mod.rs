//! Version 2 of the fragment file, as `docs/formats/fragment-file-2.md` lays it out.

mod assign;
mod blocks;
mod encoding;
mod header;
mod holding;
mod label;
mod placement;
mod shape;
mod trailer;

pub(crate) use blocks::{Block, BlockWriter, Grid, SECTOR, Take};
pub(crate) use encoding::Encoding;
pub(crate) use header::{Common, Header, Stamp};
pub(crate) use holding::Holding;
pub(crate) use label::{Claim, Label};
pub(crate) use placement::{Keeps, Placement};
pub(crate) use shape::Shape;
pub(crate) use trailer::{Entry, Seal, Table};

const VERSION: u16 = 2;

//! A second writer and reader of format 2, made from `docs/formats/` alone.

mod code;
mod header;
mod plan;
mod read;
mod wire;
mod write;

pub(crate) use code::{Gate, Share};
pub(crate) use header::Header;
pub(crate) use read::decode;
pub(crate) use wire::{SECTOR, hash};
pub(crate) use write::{Book, Fragment};

//! A second writer and reader of format 2, made from `docs/formats/` alone.

mod code;
mod header;
mod plan;
mod read;
mod wire;
mod write;

pub(crate) use code::{Gate, Share};
pub(crate) use header::{FRONT, Header, TRAILER};
pub(crate) use plan::Plan;
pub(crate) use read::{SEAL_LEN, decode};
pub(crate) use wire::{SECTOR, hash};
pub(crate) use write::{Book, Fragment};

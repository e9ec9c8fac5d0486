#![doc = include_str!("../README.md")]

#[cfg(feature = "text")]
pub mod text;

mod reader;

pub use reader::{Malformed, Reader};

//! Where bytes lie.

pub mod durable;

//! The formats and the jobs, through the public API.

mod content;
mod damage;
mod format;
mod own_store;
mod support;

//! The formats and the jobs, through the public API.

mod book;
mod collusion;
mod content;
mod damage;
mod disks;
mod forgery;
mod format;
mod format2;
mod golden2;
mod model;
mod own_store;
mod reads;
mod replacing;
mod support;
mod unlocked;

//! The public cluster file, each member's private config, and how both come to be.

mod cluster;
mod cluster_file;
mod member;
mod setup;
mod text;

pub use cluster::Cluster;
pub(crate) use cluster::Member;
pub use member::Config;
pub use setup::{Setup, SetupFiles};

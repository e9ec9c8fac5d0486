//! `mec encode`, `decode`, `verify`, `repair`, `ls`, `rm` and `demo`, as a user runs them.

mod absent_sites;
#[cfg(feature = "buckets")]
mod buckets;
mod damage;
mod folders;
#[cfg(feature = "buckets")]
mod from_code;
mod interruption;
mod listing;
mod many_nodes;
mod mistakes;
mod names;
mod one_node;
mod paths;
mod permissions;
mod removal;
mod repair;
mod replacement;
mod rot;
mod round_trip;
#[cfg(feature = "buckets")]
mod s3;
mod salvage;
mod sites;
mod strays;
mod support;
mod verify;
mod versions;

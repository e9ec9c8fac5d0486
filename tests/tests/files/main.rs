//! `mec encode`, `decode`, `verify`, `repair` and `demo`, as a user runs them.

#[cfg(feature = "buckets")]
mod buckets;
mod damage;
#[cfg(feature = "buckets")]
mod from_code;
mod interruption;
mod mistakes;
mod paths;
mod repair;
mod round_trip;
#[cfg(feature = "buckets")]
mod s3;
mod sites;
mod strays;
mod support;
mod verify;

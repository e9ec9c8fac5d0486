//! `mec encode`, `decode`, `verify`, `repair` and `demo`, as a user runs them.

mod damage;
mod interruption;
mod paths;
mod repair;
mod round_trip;
mod sites;
mod strays;
mod support;
mod verify;

//! The frames that a cluster's nodes and clients exchange.

use crate::{Target, golden};

/// The parser is given what follows a frame's length.
const LENGTH_LEN: usize = size_of::<u32>();

pub const FRAMES: Target = Target {
    name: "frames",
    check: |input| {
        if let Some(again) = node::transport::reencode_frame(input) {
            assert_eq!(again, input);
        }
    },
    seeds: || {
        // The first value is the preamble of a stream.
        let frames = golden(include_str!("../../crates/node/tests/golden/frames.txt"));
        frames[1..]
            .iter()
            .map(|frame| frame[LENGTH_LEN..].to_vec())
            .collect()
    },
};

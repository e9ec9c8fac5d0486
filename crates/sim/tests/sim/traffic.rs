//! Traffic and storage, against the targets and the paper's formulas.

use sim::Simulation;
use sim::gavid::Protocol;

use crate::{FOUR, STELLAR, config, sound};

const SIZE: u64 = 4 << 20;

fn per_byte(bytes: u64) -> f64 {
    bytes as f64 / SIZE as f64
}

#[test]
fn lean_sends_little_more_than_it_stores_under_stellars_policy() {
    let report = sound(&Simulation::new(&config(STELLAR, Protocol::Lean), SIZE));
    let sent = per_byte(report.dispersal().bytes);
    assert!((3.5..=3.6).contains(&sent), "{sent}");
    assert!((3.5..3.51).contains(&per_byte(report.bytes_stored())));
    // A minimal kernel is six servers, which hold a sixth each.
    assert_eq!(report.retrieval().messages, 12);
    assert!((1.0..1.01).contains(&per_byte(report.retrieval().bytes)));
}

#[test]
fn a_broadcast_brings_each_node_each_fragment_once() {
    let report = sound(&Simulation::new(
        &config(STELLAR, Protocol::Broadcast),
        SIZE,
    ));
    for &bytes in report.bytes_received() {
        assert!((3.5..=3.7).contains(&per_byte(bytes)), "{bytes}");
    }
}

#[test]
fn gavid_sends_each_fragment_twice_to_each_other_server() {
    let (servers, expansion, size) = (4, 2, 1 << 16);
    for protocol in [Protocol::Gavid, Protocol::GavidH] {
        let traffic = sound(&Simulation::new(&config(FOUR, protocol), size)).dispersal();
        // SEND and DONE for each server, and ECHO and READY for each ordered pair.
        assert_eq!(traffic.messages, 2 * servers + 2 * servers * (servers - 1));
        let fragments = (2 * servers - 1) * expansion * size;
        assert!((fragments..fragments + 256 * traffic.messages).contains(&traffic.bytes));
    }
}

//! Each limit of the simulator, just past its value.

use sim::gavid::{self, Protocol};
use sim::{Adversary, Error, Simulation};

use crate::{FOUR, config, flat};

fn refusal(simulation: Simulation) -> Error {
    simulation.run().unwrap_err()
}

#[test]
fn too_many_servers() {
    let count = Simulation::MAX_SERVERS + 1;
    let config = config(&flat(count - 1, count), Protocol::Lean);
    assert_eq!(
        refusal(Simulation::new(&config, 1)),
        Error::TooManyServers { count }
    );
}

#[test]
fn too_much_data() {
    let config = config(FOUR, Protocol::Lean);
    for size in [Simulation::MAX_CODED_BYTES / 2 + 1, u64::MAX] {
        assert!(matches!(
            refusal(Simulation::new(&config, size)),
            Error::TooMuchData { .. }
        ));
    }
}

#[test]
fn too_much_traffic() {
    // Each of 12 servers holds a quarter, and sends it to each.
    let config = config(&flat(9, 12), Protocol::Broadcast);
    let size = Simulation::MAX_ROUND_BYTES / 36 + 1;
    assert!(matches!(
        refusal(Simulation::new(&config, size)),
        Error::TooMuchTraffic { .. }
    ));
}

#[test]
fn too_many_restarts() {
    let count = Simulation::MAX_RESTARTS + 1;
    let simulation = Simulation::new(&config(FOUR, Protocol::Lean), 1).restarts(count);
    assert_eq!(refusal(simulation), Error::TooManyRestarts { count });
}

#[test]
fn a_server_that_does_not_exist() {
    let simulation = Simulation::new(&config(FOUR, Protocol::Lean), 1);
    let unknown = Error::Protocol(gavid::Error::NoSuchServer { index: 4, count: 4 });
    assert_eq!(refusal(simulation.clone().disperser(4)), unknown);
    assert_eq!(
        refusal(simulation.faulty((4..5).collect(), Adversary::Silent)),
        unknown
    );
}

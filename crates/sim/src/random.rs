//! Policies and runs drawn from a seed.

use fastrand::Rng;
use gavid::mbf::quorum::QuorumSystem;
use gavid::mbf::{Formula, NodeSet};
use gavid::mec::Layout;
use gavid::{Config, Protocol};

use crate::{Adversary, Cheat, Simulation};

const MAX_NODES: usize = 10;

/// A small policy with nested gates, weights and repeated nodes, and a layout for its kernels.
///
/// It finds the sets that the policy tolerates by listing all sets, apart from what the protocols
/// use.
#[derive(Clone, Debug)]
pub struct RandomPolicy {
    configs: Vec<Config>,
    /// The tolerated sets, as bit masks.
    tolerated: Vec<usize>,
}

impl RandomPolicy {
    /// The policy of this seed. It tolerates at least one fault.
    #[must_use]
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        loop {
            if let Some(policy) = Self::draw(&mut rng) {
                return policy;
            }
        }
    }

    fn draw(rng: &mut Rng) -> Option<Self> {
        let mut names = Names {
            next: 0,
            repeats: rng.u8(..3) == 0,
        };
        let policy: Formula = gate(2, &mut names, rng).parse().ok()?;
        let tolerated = tolerated_sets(&policy);
        if tolerated.len() < 2 {
            return None;
        }
        let quorums = QuorumSystem::new(policy).expect("no two quorums are disjoint");
        let layout = if rng.u8(..4) == 0 {
            quorums.kernels().clone()
        } else {
            plan::plan(quorums.kernels())
                .expect("a small policy has a plan")
                .layout()
                .clone()
        };
        let layout = Layout::new(&layout).expect("a small formula is a layout");
        let config = Config::new(quorums, layout, Protocol::Lean).expect("the kernels can decode");
        let configs = Protocol::ALL
            .iter()
            .map(|&protocol| config.with_protocol(protocol));
        Some(Self {
            configs: configs.collect(),
            tolerated,
        })
    }

    /// The policy, with its layout, under one of the protocols.
    #[must_use]
    pub fn config(&self) -> &Config {
        &self.configs[0]
    }

    /// The run of this seed: any protocol, adversary and cheat, and a tolerated faulty set.
    pub fn simulation(&self, seed: u64) -> Simulation {
        let rng = &mut Rng::with_seed(seed);
        let config = pick(&self.configs, rng);
        let servers = config.servers().len();
        let size = if rng.u8(..8) == 0 {
            rng.u64(..3)
        } else {
            rng.u64(..300)
        };
        let candidates = (0..3).map(|_| *pick(&self.tolerated, rng));
        let faulty = candidates.max_by_key(|mask| mask.count_ones()).unwrap_or(0);
        let mut simulation = Simulation::new(config, size)
            .seed(rng.u64(..))
            .faulty(set_of(faulty), *pick(Adversary::ALL, rng))
            .restarts(*pick(&[0, 0, 1, 2, servers], rng));
        if rng.u8(..3) == 0 {
            simulation = simulation.disperser(rng.usize(..servers));
        }
        if rng.bool() {
            simulation = simulation.cheat(*pick(Cheat::ALL, rng));
        }
        if rng.bool() {
            let refusing = rng.usize(..1 << servers) & rng.usize(..);
            simulation = simulation.refusing(set_of(refusing));
        }
        simulation
    }
}

/// Hands out node names: new ones until there are enough, and old ones if nodes may repeat.
struct Names {
    next: usize,
    repeats: bool,
}

impl Names {
    fn draw(&mut self, rng: &mut Rng) -> String {
        if self.next == MAX_NODES || (self.repeats && self.next > 0 && rng.u8(..4) == 0) {
            return format!("n{}", rng.usize(..self.next));
        }
        self.next += 1;
        format!("n{}", self.next - 1)
    }
}

fn gate(depth: usize, names: &mut Names, rng: &mut Rng) -> String {
    let max_weight = *pick(&[1, 1, 4], rng);
    let (mut children, mut total) = (Vec::new(), 0);
    for _ in 0..rng.usize(2..=2 + 2 * depth) {
        let weight = rng.usize(1..=max_weight);
        let nests = depth > 0 && names.next + 2 < MAX_NODES && rng.u8(..4) == 0;
        let child = if nests {
            gate(depth - 1, names, rng)
        } else {
            names.draw(rng)
        };
        children.push(format!("{child}: {weight}"));
        total += weight;
    }
    let threshold = rng.usize(total.div_ceil(2)..=total);
    format!("{threshold} of ({})", children.join(", "))
}

/// The sets that are no kernel and hold no overlap of two quorums, from the definitions.
fn tolerated_sets(policy: &Formula) -> Vec<usize> {
    let all = (1 << policy.nodes().len()) - 1;
    let is_quorum: Vec<bool> = (0..=all)
        .map(|set| policy.evaluate(|n| set >> n & 1 == 1))
        .collect();
    let quorums: Vec<usize> = (0..=all).filter(|&set| is_quorum[set]).collect();
    let holds_overlap = |set: usize| quorums.iter().any(|quorum| is_quorum[all & !quorum | set]);
    (0..=all)
        .filter(|&set| is_quorum[all & !set] && !holds_overlap(set))
        .collect()
}

fn set_of(mask: usize) -> NodeSet {
    (0..MAX_NODES)
        .filter(|node| mask >> node & 1 == 1)
        .collect()
}

fn pick<'a, T>(choices: &'a [T], rng: &mut Rng) -> &'a T {
    &choices[rng.usize(..choices.len())]
}

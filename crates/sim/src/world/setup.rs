//! Casting the roles of a run.

use std::collections::BTreeMap;
use std::rc::Rc;

use fastrand::Rng;
use gavid::{Error, Instance, Peer, Server};

use super::crashes::Disk;
use super::{Honest, Node, World};
use crate::forgery::{self, Dealt};
use crate::judge::Judge;
use crate::liar::{Liar, Plot};
use crate::network::Network;
use crate::{Adversary, Simulation};

/// How many commitments a flooding server votes for.
const FLOOD_FILES: usize = 4;

impl<'a> World<'a> {
    pub(crate) fn new(simulation: &'a Simulation) -> Result<Self, Error> {
        let config = &simulation.config;
        let instance = Instance::new(b"simulated")?;
        let mut rng = Rng::with_seed(simulation.seed.unwrap_or(0));
        let adversaries = adversaries(simulation, &mut rng);
        let cheat = simulation.cheat.or(match simulation.disperser {
            Peer::Server(server) => adversaries.get(server).and_then(|role| (*role)?.cheat()),
            Peer::Client(_) => None,
        });
        let data = forgery::random_bytes(simulation.size as usize, &mut rng);
        let dispersal = forgery::disperse(config, &instance, &data, cheat, &mut rng)?;
        let is_honest: Vec<_> = adversaries.iter().map(|&role| !lies(role)).collect();
        let plot = (cheat.is_some() || is_honest.contains(&false))
            .then(|| plot(simulation, &instance, Dealt::new(&dispersal), &mut rng).map(Rc::new))
            .transpose()?;
        // A liar may replay a SEND, so it is no honest disperser even if it starts as one.
        let disperser_is_honest = cheat.is_none()
            && !matches!(simulation.disperser, Peer::Server(server) if is_honest.get(server) == Some(&false));
        let mut world = Self {
            judge: Judge::new(simulation, is_honest, disperser_is_honest, &data),
            network: Network::new(simulation.seed.map(|_| rng.fork()), adversaries.len()),
            nodes: Vec::new(),
            disperser: dispersal.0,
            readers: BTreeMap::new(),
            is_dispersing: true,
            simulation,
            config,
            instance,
            rng,
            cheat,
            plot,
        };
        for (me, role) in adversaries.into_iter().enumerate() {
            let node = world.node(me, role)?;
            world.nodes.push(node);
        }
        world.deal_crashes();
        Ok(world)
    }

    pub(super) fn new_server(&self, me: usize) -> Result<Server, Error> {
        Server::new(
            self.config,
            self.instance.clone(),
            me,
            self.simulation.disperser,
        )
    }

    fn node(&mut self, me: usize, role: Option<Adversary>) -> Result<Node, Error> {
        let server = self.new_server(me)?;
        Ok(match (role, &self.plot) {
            (Some(adversary), Some(plot)) if lies(role) => {
                let liar = Liar::new(me, adversary, server, Rc::clone(plot), self.rng.fork());
                Node::Liar(Box::new(liar))
            }
            _ => Node::Honest(Box::new(Honest {
                server: Some(server),
                disk: Disk::default(),
                unloads: self.simulation.seed.is_some() && self.rng.bool(),
                crashes_left: role.map_or(0, |_| self.rng.usize(1..=3)),
            })),
        })
    }

    fn deal_crashes(&mut self) {
        let mut honest: Vec<_> = self.nodes.iter_mut().filter_map(Node::honest_mut).collect();
        for _ in 0..self.simulation.restarts {
            if let Some(node) = self.rng.choice(&mut honest) {
                node.crashes_left += 1;
            }
        }
    }
}

fn lies(role: Option<Adversary>) -> bool {
    role.is_some_and(|adversary| adversary != Adversary::Crash)
}

/// What each server does, if it is faulty.
fn adversaries(simulation: &Simulation, rng: &mut Rng) -> Vec<Option<Adversary>> {
    let mut pick = || {
        let mut adversary = simulation.adversary;
        while adversary == Adversary::Mixed {
            adversary = Adversary::ALL[rng.usize(..Adversary::ALL.len())];
        }
        adversary
    };
    let servers = 0..simulation.config.servers().len();
    servers
        .map(|server| simulation.faulty.contains(server).then(&mut pick))
        .collect()
}

fn plot(
    simulation: &Simulation,
    instance: &Instance,
    dealt: Dealt,
    rng: &mut Rng,
) -> Result<Plot, Error> {
    let config = &simulation.config;
    // There is only one empty file, so its rival has one byte.
    let len = simulation.size.max(1).min(config.max_len()) as usize;
    let small = len.min(64);
    let floods = matches!(simulation.adversary, Adversary::Flood | Adversary::Mixed);
    let chaff = (0..if floods { FLOOD_FILES } else { 0 })
        .map(|_| Dealt::random(config, instance, small, rng))
        .collect::<Result<_, _>>()?;
    Ok(Plot {
        config: config.clone(),
        instance: instance.clone(),
        files: [dealt, Dealt::random(config, instance, len, rng)?],
        chaff,
        elsewhere: Dealt::random(config, &Instance::new(b"another")?, small, rng)?,
        favoured: favoured(simulation, rng),
    })
}

/// Half the time any set, and else one that is only just a quorum with the faulty servers: that
/// is where a protocol is closest to the edge.
fn favoured(simulation: &Simulation, rng: &mut Rng) -> Vec<bool> {
    let policy = simulation.config.quorums().policy();
    let mut order: Vec<usize> = (0..policy.nodes().len()).collect();
    if rng.bool() {
        return order.iter().map(|_| rng.bool()).collect();
    }
    rng.shuffle(&mut order);
    let mut favoured = vec![true; order.len()];
    for server in order
        .into_iter()
        .filter(|&server| !simulation.faulty.contains(server))
    {
        favoured[server] = false;
        favoured[server] = !policy.evaluate(|member| favoured[member]);
    }
    favoured
}

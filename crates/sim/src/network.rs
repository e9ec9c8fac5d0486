//! A queue of events in time, and the delays that put them there.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use fastrand::Rng;
use gavid::{Message, Peer};

/// The ticks that an ordinary message may take.
const HOP: u64 = 16;

#[derive(Clone, Debug)]
pub(crate) enum Event {
    Arrival {
        from: Peer,
        to: Peer,
        message: Rc<Message>,
    },
    /// A crashed server comes back.
    Restart(usize),
    /// A server's application approves the proposal.
    Approval(usize),
    /// A client starts to read.
    Read(Peer),
}

#[derive(Debug)]
pub(crate) struct Network {
    events: BTreeMap<u64, VecDeque<Event>>,
    now: u64,
    /// `None` if every message takes one tick.
    weather: Option<Weather>,
}

/// How one run delays messages. Each run draws its own, since no one distribution finds every bug.
#[derive(Debug)]
struct Weather {
    rng: Rng,
    /// How many times longer the messages to each server take.
    slow_to: Vec<u64>,
    /// The same for the messages from it.
    slow_from: Vec<u64>,
    /// One message in this many is held back for long, and one is duplicated.
    rarity: u32,
}

impl Weather {
    fn new(mut rng: Rng, servers: usize) -> Self {
        let rarity = rng.u32(3..30);
        let mut slowness = || -> Vec<u64> {
            let factor = |_| {
                if rng.u32(..rarity) == 0 {
                    rng.u64(2..40)
                } else {
                    1
                }
            };
            (0..servers).map(factor).collect()
        };
        Self {
            slow_to: slowness(),
            slow_from: slowness(),
            rng,
            rarity,
        }
    }

    fn is_rare(&mut self) -> bool {
        self.rng.u32(..self.rarity) == 0
    }

    fn delay(&mut self, from: Peer, to: Peer) -> u64 {
        let factor = |factors: &[u64], peer| match peer {
            Peer::Server(server) => factors[server],
            Peer::Client(_) => 1,
        };
        let link = factor(&self.slow_from, from).max(factor(&self.slow_to, to));
        let held_back = if self.is_rare() { 50 } else { 1 };
        self.rng.u64(1..=HOP * link * held_back)
    }
}

impl Network {
    /// Delivers in order without `rng`.
    pub(crate) fn new(rng: Option<Rng>, servers: usize) -> Self {
        Self {
            events: BTreeMap::new(),
            now: 0,
            weather: rng.map(|rng| Weather::new(rng, servers)),
        }
    }

    pub(crate) fn send(&mut self, from: Peer, to: Peer, message: Rc<Message>) {
        let arrival = Event::Arrival { from, to, message };
        let Some(weather) = &mut self.weather else {
            return self.after(1, arrival);
        };
        let delay = weather.delay(from, to);
        if weather.is_rare() {
            let second_delay = weather.delay(from, to);
            self.after(second_delay, arrival.clone());
        }
        self.after(delay, arrival);
    }

    /// Schedules an event within about the time that a dispersal takes.
    pub(crate) fn soon(&mut self, event: Event) {
        let delay = self
            .weather
            .as_mut()
            .map_or(1, |weather| weather.rng.u64(1..=4 * HOP));
        self.after(delay, event);
    }

    /// Loses each message on its way from or to a server for which `is_lost` says so.
    pub(crate) fn cut(&mut self, server: usize, mut is_lost: impl FnMut() -> bool) {
        let peer = Peer::Server(server);
        for events in self.events.values_mut() {
            events.retain(|event| match event {
                Event::Arrival { from, to, .. } if [*from, *to].contains(&peer) => !is_lost(),
                _ => true,
            });
        }
    }

    pub(crate) fn next(&mut self) -> Option<Event> {
        loop {
            let mut earliest = self.events.first_entry()?;
            self.now = *earliest.key();
            match earliest.get_mut().pop_front() {
                Some(event) => return Some(event),
                None => earliest.remove(),
            };
        }
    }

    fn after(&mut self, delay: u64, event: Event) {
        self.events
            .entry(self.now + delay)
            .or_default()
            .push_back(event);
    }
}

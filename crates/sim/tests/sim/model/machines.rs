//! Everything that one real server or reader can do with the messages that are on offer to it.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::hash::Hash;
use std::sync::Arc;

use gavid::{
    Config, Content, Instance, Kind, Message, Output, Peer, Reader, Server, Share, Target, Votes,
};

pub(super) const DISPERSER: Peer = Peer::Client(0);
const READER: Peer = Peer::Client(1);

pub(super) type Id = usize;

/// Gives equal values one small number.
pub(super) struct Table<T> {
    ids: HashMap<Arc<T>, Id>,
    values: Vec<Arc<T>>,
}

impl<T: Eq + Hash> Table<T> {
    fn new() -> Self {
        Self {
            ids: HashMap::new(),
            values: Vec::new(),
        }
    }

    pub(super) fn id(&mut self, value: T) -> Id {
        *self.ids.entry(Arc::new(value)).or_insert_with_key(|value| {
            self.values.push(Arc::clone(value));
            self.values.len() - 1
        })
    }

    pub(super) fn get(&self, id: Id) -> Arc<T> {
        Arc::clone(&self.values[id])
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Input {
    Message(Peer, Message),
    Approval,
    Restart,
}

/// An input that may come, and whether a fair network must bring it in the end.
pub(super) type Offer = BTreeMap<Id, bool>;

/// What the rest of the world can see of a step.
#[derive(Default, PartialEq, Eq, Hash)]
pub(super) struct Effect {
    pub(super) votes: Vec<Message>,
    pub(super) outputs: Vec<Output>,
    /// What it would tell a reader from now on, if that has changed.
    pub(super) answer: Option<Message>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Machine {
    me: usize,
    server: Server,
    votes: Option<Votes>,
    share: Option<Share>,
}

/// The states that a server can reach without being seen to do anything.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Possibilities {
    pub(super) machines: BTreeSet<Id>,
    /// Each effect that it can have next, with the states that follow.
    pub(super) exits: BTreeMap<Id, BTreeSet<Id>>,
    /// Whether in one of the states every input that must come changes nothing.
    pub(super) can_rest: bool,
}

/// All that readers can end with.
#[derive(Default)]
pub(super) struct Readings {
    pub(super) outputs: HashSet<Output>,
    pub(super) can_be_stuck: bool,
}

/// Runs each step of a real state machine once, and remembers it.
pub(super) struct Machines {
    config: Config,
    instance: Instance,
    pub(super) inputs: Table<Input>,
    pub(super) effects: Table<Effect>,
    pub(super) possibilities: Table<Possibilities>,
    machines: Table<Machine>,
    steps: HashMap<(Id, Id), (Id, Option<Id>)>,
    explored: HashMap<(BTreeSet<Id>, Offer), Id>,
    readings: HashMap<Offer, Arc<Readings>>,
}

impl Machines {
    pub(super) fn new(config: &Config, instance: &Instance) -> Self {
        Self {
            config: config.clone(),
            instance: instance.clone(),
            inputs: Table::new(),
            effects: Table::new(),
            possibilities: Table::new(),
            machines: Table::new(),
            steps: HashMap::new(),
            explored: HashMap::new(),
            readings: HashMap::new(),
        }
    }

    pub(super) fn count(&self) -> usize {
        self.machines.values.len()
    }

    pub(super) fn fresh(&mut self, me: usize) -> Id {
        let server = self.boot(me, None, None);
        self.machines.id(Machine {
            me,
            server,
            votes: None,
            share: None,
        })
    }

    /// The possibilities of a server that is in one of the states `start`.
    pub(super) fn explore(&mut self, start: BTreeSet<Id>, offer: Offer) -> Id {
        let key = (start, offer);
        if let Some(&known) = self.explored.get(&key) {
            return known;
        }
        let mut found = Possibilities {
            machines: key.0.clone(),
            exits: BTreeMap::new(),
            can_rest: false,
        };
        let mut queue: Vec<Id> = key.0.iter().copied().collect();
        while let Some(machine) = queue.pop() {
            let mut rests = true;
            for (&input, &must_come) in &key.1 {
                let (next, effect) = self.step(machine, input);
                rests &= !must_come || (next, effect) == (machine, None);
                if let Some(effect) = effect {
                    found.exits.entry(effect).or_default().insert(next);
                } else if found.machines.insert(next) {
                    queue.push(next);
                }
            }
            found.can_rest |= rests;
        }
        let id = self.possibilities.id(found);
        self.explored.insert(key, id);
        id
    }

    fn step(&mut self, machine: Id, input: Id) -> (Id, Option<Id>) {
        if let Some(&known) = self.steps.get(&(machine, input)) {
            return known;
        }
        let before = self.machines.get(machine);
        let (after, effect) = self.run(&before, &self.inputs.get(input));
        let effect = (effect != Effect::default()).then(|| self.effects.id(effect));
        let next = if after == *before {
            machine
        } else {
            self.machines.id(after)
        };
        self.steps.insert((machine, input), (next, effect));
        (next, effect)
    }

    fn run(&self, before: &Machine, input: &Input) -> (Machine, Effect) {
        let mut after = before.clone();
        let step = match input {
            Input::Message(from, message) => after.server.handle(*from, message.clone()),
            Input::Approval => after.server.approve(),
            Input::Restart => {
                after.server = self.boot(after.me, after.votes.clone(), after.share.clone());
                gavid::Step::default()
            }
        };
        after.votes = step.persist.votes.or(after.votes);
        after.share = step.persist.share.or(after.share);
        let votes = step
            .messages
            .into_iter()
            .filter(|sent| sent.to == Target::OtherServers);
        let outputs = step.outputs.into_iter();
        let answer = (after != *before).then(|| self.answer(&after)).flatten();
        let effect = Effect {
            votes: votes.map(|sent| sent.message).collect(),
            outputs: outputs
                .filter(|output| !matches!(output, Output::Proposed(_)))
                .collect(),
            answer: answer.filter(|answer| Some(answer) != self.answer(before).as_ref()),
        };
        (after, effect)
    }

    fn boot(&self, me: usize, votes: Option<Votes>, share: Option<Share>) -> Server {
        let instance = self.instance.clone();
        match votes {
            Some(votes) => Server::restore(&self.config, instance, me, DISPERSER, votes, share),
            None => Server::new(&self.config, instance, me, DISPERSER),
        }
        .unwrap()
    }

    fn answer(&self, machine: &Machine) -> Option<Message> {
        let request = Message::new(
            &self.config,
            &self.instance,
            Kind::Retrieve,
            Content::Nothing,
        );
        let mut step = machine.server.clone().handle(READER, request.unwrap());
        step.messages.pop().map(|sent| sent.message)
    }

    /// What a reader can end with, in any order of these answers.
    pub(super) fn read(&mut self, answers: Offer) -> Arc<Readings> {
        if let Some(known) = self.readings.get(&answers) {
            return Arc::clone(known);
        }
        let mut readings = Readings::default();
        let mut queue = vec![Reader::new(&self.config, self.instance.clone())];
        let mut seen = Table::new();
        while let Some(reader) = queue.pop() {
            let mut is_stuck = true;
            for (&answer, &must_come) in &answers {
                let Input::Message(from, message) = &*self.inputs.get(answer) else {
                    unreachable!("answers are messages");
                };
                let mut next = reader.clone();
                let output = next.handle(*from, message.clone()).outputs.pop();
                is_stuck &= !must_come || next == reader;
                let known = seen.values.len();
                match output {
                    Some(output) => drop(readings.outputs.insert(output)),
                    None if seen.id(next.clone()) == known => queue.push(next),
                    None => {}
                }
            }
            readings.can_be_stuck |= is_stuck;
        }
        Arc::clone(self.readings.entry(answers).or_insert(Arc::new(readings)))
    }
}

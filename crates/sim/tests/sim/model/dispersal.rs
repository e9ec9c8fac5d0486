//! The model of one dispersal, and its properties.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::{Arc, Mutex, MutexGuard};

use gavid::mbf::NodeSet;
use gavid::{
    Bytes, Config, Content, Disperser, Instance, Kind, Message, Output, Peer, Protocol, mec,
};
use stateright::{Model, Property};

use super::machines::{DISPERSER, Id, Input, Machines, Offer};

const FILES: [&[u8]; 2] = [b"one", b"two"];

/// What the disperser does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dealer {
    /// It sends everyone the first file. Byzantine servers still vote for either.
    Honest,
    TwoFiles,
    FileAndNoCodeword,
}

pub(super) struct Dispersal {
    config: Config,
    instance: Instance,
    byzantine: NodeSet,
    dealer: Dealer,
    /// For each of the two commitments, the SEND to each server.
    sends: [Vec<Message>; 2],
    machines: Mutex<Machines>,
    /// Those of the last state, which each property asks for in turn.
    facts: Mutex<(State, Arc<Facts>)>,
}

/// One honest server, as far as the rest of the world can know it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct View {
    effects: BTreeSet<Id>,
    possibilities: Id,
}

type State = BTreeMap<usize, View>;

impl Dispersal {
    pub(super) fn new(config: &Config, byzantine: NodeSet, dealer: Dealer) -> Self {
        let instance = Instance::new(b"model").unwrap();
        let disperse = |file: &'static [u8]| Disperser::new(config, instance.clone(), file.into());
        let second = if dealer == Dealer::FileAndNoCodeword {
            let mut fragments = mec::encode(config.layout(), FILES[1]);
            *fragments.last_mut().unwrap().last_mut().unwrap() ^= 1;
            let fragments = fragments.into_iter().map(Bytes::from).collect();
            Disperser::from_fragments(config, instance.clone(), FILES[1].len() as u64, fragments)
        } else {
            disperse(FILES[1])
        };
        let sends = [disperse(FILES[0]), second].map(|dispersal| {
            dispersal
                .unwrap()
                .1
                .messages
                .into_iter()
                .map(|sent| sent.message)
                .collect()
        });
        Self {
            machines: Mutex::new(Machines::new(config, &instance)),
            facts: Mutex::default(),
            config: config.clone(),
            instance,
            byzantine,
            dealer,
            sends,
        }
    }

    pub(super) fn server_state_count(&self) -> usize {
        self.machines().count()
    }

    fn machines(&self) -> MutexGuard<'_, Machines> {
        self.machines.lock().unwrap()
    }

    /// Each Byzantine server's message of one kind for each commitment.
    fn lies(&self, kind: Kind) -> impl Iterator<Item = Input> {
        let with_share = kind == Kind::Answer || self.config.protocol().exchanges_fragments();
        let sends = self
            .byzantine
            .iter()
            .flat_map(|liar| self.sends.iter().map(move |s| (liar, &s[liar])));
        sends.map(move |(liar, send)| {
            let content = match send.share().filter(|_| with_share) {
                Some(share) => Content::Share(share.clone()),
                None => Content::Commitment(send.commitment().unwrap()),
            };
            let lie = Message::new(&self.config, &self.instance, kind, content).unwrap();
            Input::Message(Peer::Server(liar), lie)
        })
    }

    /// The inputs that may come to a server in this state.
    fn offer(&self, state: &State, me: usize) -> Offer {
        let mut machines = self.machines();
        let send = |file: usize| Input::Message(DISPERSER, self.sends[file][me].clone());
        let mut inputs = vec![
            (Input::Restart, false),
            (send(0), self.dealer == Dealer::Honest),
        ];
        if self.dealer != Dealer::Honest {
            inputs.push((send(1), false));
        }
        if self.config.protocol() == Protocol::Whole {
            inputs.push((Input::Approval, true));
        }
        inputs.extend(
            self.lies(Kind::Echo)
                .chain(self.lies(Kind::Ready))
                .map(|lie| (lie, false)),
        );
        for (&other, view) in state.iter().filter(|&(&other, _)| other != me) {
            for &effect in &view.effects {
                let votes = machines.effects.get(effect).votes.clone().into_iter();
                inputs.extend(votes.map(|vote| (Input::Message(Peer::Server(other), vote), true)));
            }
        }
        inputs
            .into_iter()
            .map(|(input, must)| (machines.inputs.id(input), must))
            .collect()
    }

    /// Sets each server's possibilities from the states in which it is known to be.
    fn explored(&self, mut state: State, start: impl Fn(usize) -> BTreeSet<Id>) -> State {
        for me in state.keys().copied().collect::<Vec<_>>() {
            let (start, offer) = (start(me), self.offer(&state, me));
            state.get_mut(&me).unwrap().possibilities = self.machines().explore(start, offer);
        }
        state
    }

    fn facts(&self, state: &State) -> Arc<Facts> {
        let mut last = self.facts.lock().unwrap();
        if last.0 != *state {
            *last = (state.clone(), Arc::new(self.gather_facts(state)));
        }
        Arc::clone(&last.1)
    }

    fn gather_facts(&self, state: &State) -> Facts {
        let mut machines = self.machines();
        let mut facts = Facts::default();
        let mut answers: Offer = self
            .lies(Kind::Answer)
            .map(|lie| (machines.inputs.id(lie), false))
            .collect();
        for (&me, view) in state {
            let mut votes = BTreeSet::new();
            for &effect in &view.effects {
                let effect = machines.effects.get(effect);
                votes.extend(
                    effect
                        .votes
                        .iter()
                        .map(|vote| (vote.kind(), vote.commitment())),
                );
                facts.note(me, &effect.outputs);
                if let Some(answer) = effect.answer.clone() {
                    answers.insert(
                        machines.inputs.id(Input::Message(Peer::Server(me), answer)),
                        true,
                    );
                }
            }
            let kinds: BTreeSet<_> = votes.iter().map(|(kind, _)| kind).collect();
            facts.someone_voted_twice |= kinds.len() < votes.len();
        }
        let readings = machines.read(answers);
        facts.results.extend(readings.outputs.iter().cloned());
        facts.reader_can_be_stuck = readings.can_be_stuck;
        facts.can_end = state
            .values()
            .all(|view| machines.possibilities.get(view.possibilities).can_rest);
        facts.all_completed = facts.completed.len() == state.len();
        facts
    }

    /// Whether this is what a reader should get from one of the two commitments.
    fn is_right(&self, result: &Output) -> bool {
        let no_codeword = self.sends[1][0].commitment().unwrap();
        *result == Output::Retrieved(FILES[0].into())
            || match self.dealer {
                Dealer::Honest => false,
                Dealer::TwoFiles => *result == Output::Retrieved(FILES[1].into()),
                Dealer::FileAndNoCodeword => {
                    *result == Output::Invalid(no_codeword)
                        && self.config.protocol() == Protocol::Lean
                }
            }
    }
}

/// What has happened in a state.
#[derive(Default)]
struct Facts {
    completed: BTreeSet<usize>,
    all_completed: bool,
    /// The different outputs with which servers have completed.
    completions: HashSet<Output>,
    /// What servers have delivered and what readers can get, as a reader's output.
    results: HashSet<Output>,
    someone_aborted: bool,
    someone_voted_twice: bool,
    reader_can_be_stuck: bool,
    /// Whether a fair run can end here.
    can_end: bool,
}

impl Facts {
    fn note(&mut self, server: usize, outputs: &[Output]) {
        for output in outputs {
            if let Output::Aborted(_) = output {
                self.someone_aborted = true;
                continue;
            }
            if let Output::Delivered(data) = output {
                self.results.insert(Output::Retrieved(data.clone()));
            }
            self.completed.insert(server);
            self.completions.insert(output.clone());
        }
    }
}

impl Model for Dispersal {
    type State = State;
    /// A server, and the effect that it has.
    type Action = (usize, Id);

    fn init_states(&self) -> Vec<State> {
        let view = View {
            effects: BTreeSet::new(),
            possibilities: 0,
        };
        let honest = self.byzantine.complement(self.config.servers().len());
        let state = honest.iter().map(|me| (me, view.clone())).collect();
        vec![self.explored(state, |me| BTreeSet::from([self.machines().fresh(me)]))]
    }

    fn actions(&self, state: &State, actions: &mut Vec<Self::Action>) {
        for (&me, view) in state {
            let possibilities = self.machines().possibilities.get(view.possibilities);
            actions.extend(possibilities.exits.keys().map(|&effect| (me, effect)));
        }
    }

    fn next_state(&self, state: &State, (actor, effect): Self::Action) -> Option<State> {
        let mut next = state.clone();
        next.get_mut(&actor)?.effects.insert(effect);
        Some(self.explored(next, |me| {
            let before = self.machines().possibilities.get(state[&me].possibilities);
            if me == actor {
                before.exits[&effect].clone()
            } else {
                before.machines.clone()
            }
        }))
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::always("termination", |model: &Self, state| {
                let facts = model.facts(state);
                model.dealer != Dealer::Honest || !facts.can_end || facts.all_completed
            }),
            Property::always("agreement", |model: &Self, state| {
                let facts = model.facts(state);
                let is_split = facts.can_end && !facts.completed.is_empty() && !facts.all_completed;
                facts.completions.len() <= 1 && !is_split
            }),
            Property::always("availability", |model: &Self, state| {
                let facts = model.facts(state);
                !(facts.can_end && facts.all_completed && facts.reader_can_be_stuck)
            }),
            Property::always("correctness", |model: &Self, state| {
                let results = &model.facts(state).results;
                results.len() <= 1 && results.iter().all(|result| model.is_right(result))
            }),
            Property::always("one vote of each kind", |model: &Self, state| {
                !model.facts(state).someone_voted_twice
            }),
            Property::sometimes("all complete", |model: &Self, state| {
                let facts = model.facts(state);
                facts.can_end && facts.all_completed
            }),
            Property::sometimes("data is read", |model: &Self, state| {
                let results = &model.facts(state).results;
                results
                    .iter()
                    .any(|result| matches!(result, Output::Retrieved(_)))
            }),
            Property::sometimes("cheat is seen", |model: &Self, state| {
                let facts = model.facts(state);
                facts.someone_aborted
                    || facts
                        .results
                        .iter()
                        .any(|r| matches!(r, Output::Invalid(_)))
            }),
        ]
    }
}

//! From whatever blocks are left to a stripe.

use mbf::NodeSet;
use mec::PositionCoder;

use super::gather::Gather;
use super::records::{Records, with_label};
use super::sources::Found;
use super::tree::{ROOT, Sizes, Tree};
use super::{Body, Sources, choose};
use crate::format::v2::{Claim, Label};
use crate::stripes::{Loss, Recorder, Stripe, Worker, witness};
use crate::{FaultKind, Options};

/// What is known of one file's record of the current stripe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Unread,
    /// Some blocks of its symbols are bad.
    Partial,
    /// All its symbols have good checksums.
    Whole,
    /// Its symbols pass their proof.
    Proved,
    /// Its checksums are good, but it disagrees with the table or fails its proof.
    False,
}

/// One worker's buffers for recovering stripes.
pub(super) struct Recoverer<'a> {
    sources: &'a Sources<'a>,
    body: &'a Body,
    tree: &'a Tree,
    stripe: u64,
    /// `None` if nothing is left that tells the stripe's hash.
    claim: Option<Claim>,
    states: Vec<State>,
    found: Vec<Found>,
    scratch: Vec<u8>,
    coder: PositionCoder,
    sizes: Sizes,
    gather: Gather,
    records: Option<Records<'a>>,
}

impl Worker for Recoverer<'_> {
    fn turn_to(&mut self, stripe: u64) {
        self.stripe = stripe;
        self.claim = self.body.contents(self.sources.files).claim(stripe);
        self.states.fill(State::Unread);
        if let Some(claim) = self.claim {
            (self.sizes).update(self.tree, self.body.common.coded_len(stripe, claim.len));
        }
    }

    /// Symbols are hashed only if the stripe fails its check.
    fn recover(&mut self) -> Result<&[u8], Loss> {
        let claim = self.claim.ok_or(Loss::Short(NodeSet::new()))?;
        if !self.load_enough(|_, _| Some(vec![ROOT]), None) {
            self.load_all(claim);
        }
        match self.decode(claim, |_, state| state != State::False) {
            Some(true) => {}
            _ => self.recover_warily(claim)?,
        }
        Ok(&self.gather.input(ROOT, &self.sizes)[..claim.len])
    }

    fn rebuild(&mut self) -> Result<(), Loss> {
        self.recover()?;
        let (claim, records) = (self.claim.zip(self.records.as_mut())).ok_or(Loss::Inconsistent)?;
        let input = self.gather.input(ROOT, &self.sizes);
        records.input_of(ROOT, input.len()).copy_from_slice(input);
        let stripe = Stripe {
            index: self.stripe,
            len: claim.len,
            is_last: claim.is_last,
        };
        match records.encode(stripe, claim.entry.hash) == claim.entry.root {
            true => Ok(()),
            false => Err(Loss::Inconsistent),
        }
    }

    fn record(&self, node: usize) -> Vec<&[u8]> {
        (self.records.as_ref()).map_or_else(Vec::new, |records| records.record(node))
    }

    fn is_sound_in(&mut self, file: usize, is_rebuilt: bool) -> bool {
        let Some(claim) = self.claim else {
            return false;
        };
        self.load(file, claim);
        let (found, node) = (&self.found[file], self.sources.files[file].node);
        let is_sound = match self.records.as_ref().filter(|_| is_rebuilt) {
            _ if !found.is_in_place => return false,
            Some(records) => {
                let parts = records.symbols(node).into_iter();
                let rest = { parts }.try_fold(&found.symbols.bytes[..], <[u8]>::strip_prefix);
                rest.is_some() && found.label() == Some(records.label(node))
            }
            None => self.prove(file) == State::Proved,
        };
        if !is_sound {
            self.sources.open.blame(file, FaultKind::Damaged);
        }
        is_sound
    }

    fn rebuild_nearby(&mut self, node: usize) -> Option<Vec<u8>> {
        let claim = self.claim?;
        let near = |tree: &Tree, at_hand: &NodeSet| {
            choose::gates_near(tree, node, at_hand).filter(|gates| !gates.contains(&ROOT))
        };
        // A false helper shows in the result, and the second try does without it.
        for _ in 0..2 {
            if !self.load_enough(near, Some(node)) {
                return None;
            }
            let whole = self.holders(|_, state| matches!(state, State::Whole | State::Proved));
            let gates = near(self.tree, &whole.difference(&[node].into_iter().collect()))?;
            if let Some(record) = self.rebuild_below(&gates, node, claim) {
                return Some(record);
            }
            (0..self.states.len()).for_each(|file| _ = self.prove(file));
        }
        None
    }

    fn proved_record(&mut self, file: usize) -> Option<Vec<u8>> {
        let claim = self.claim?;
        self.load(file, claim);
        (self.prove(file) == State::Proved).then(|| {
            let (found, shape) = (&self.found[file], self.body.shape(file));
            let at = shape.label_at(self.stripe, claim.len);
            with_label(vec![&found.symbols.bytes], &found.label.bytes, at).concat()
        })
    }
}

impl<'a> Recoverer<'a> {
    pub(super) fn new(sources: &'a Sources<'a>, options: &Options) -> Self {
        let (body, files) = (sources.body, sources.files.len());
        Self {
            sources,
            body,
            tree: body.tree(),
            stripe: 0,
            claim: None,
            states: vec![State::Unread; files],
            found: vec![Found::default(); files],
            scratch: Vec::new(),
            coder: PositionCoder::new(options.field_backend()),
            sizes: Sizes::default(),
            gather: Gather::default(),
            records: body.plan().map(|plan| Records::new(plan, options)),
        }
    }

    /// Good checksums hid false bytes, or the good blocks are too few. Proofs sort out the whole
    /// records. The others have none, so each suspect among them is left out in turn.
    fn recover_warily(&mut self, claim: Claim) -> Result<(), Loss> {
        self.load_all(claim);
        let files = 0..self.states.len();
        let is_unproved = |&file: &usize| matches!(self.prove(file), State::Whole | State::Partial);
        let unproved: Vec<usize> = files.clone().filter(is_unproved).collect();
        match self.decode(claim, |_, state| state == State::Proved) {
            Some(true) => return Ok(()),
            Some(false) => return Err(Loss::Inconsistent),
            None => {}
        }
        let suspects = self.sources.suspects(unproved.into_iter());
        for left_out in [NodeSet::new()].into_iter().chain(suspects) {
            let counts = |file, state| state != State::False && !left_out.contains(file);
            match self.decode(claim, counts) {
                Some(true) => return Ok(()),
                None if left_out.is_empty() => break,
                _ => {}
            }
        }
        let sound = files.filter(|&file| self.states[file] == State::Proved);
        Err(Loss::Short(
            sound.map(|file| self.sources.files[file].node).collect(),
        ))
    }

    /// Reads records until the whole ones, but for that of holder `skipped`, rebuild the gates that
    /// `goal` picks. It prefers files that have not failed before, and among those the local ones.
    fn load_enough(
        &mut self,
        goal: impl Fn(&Tree, &NodeSet) -> Option<Vec<usize>>,
        skipped: Option<usize>,
    ) -> bool {
        let (Some(claim), sources) = (self.claim, self.sources) else {
            return false;
        };
        let cost = |file: usize, state: State| match state {
            _ if Some(sources.body.holder(file)) == skipped => None,
            State::Whole | State::Proved => Some(0),
            State::Unread if sources.open.fault(file).is_some() => Some(2),
            State::Unread => Some(usize::from(
                sources.files[file].found.place.store.is_remote(),
            )),
            State::Partial | State::False => None,
        };
        loop {
            let chosen = (0..=2).find_map(|most| {
                let at_hand =
                    self.holders(|file, state| cost(file, state).is_some_and(|it| it <= most));
                choose::holders_for(self.tree, &goal(self.tree, &at_hand)?, &at_hand)
            });
            let Some(mut chosen) = chosen else {
                return false;
            };
            let rank = |file: usize| {
                let state = self.states[file];
                let is_doubtful = !sources.files[file].is_certain;
                Some((
                    state == State::Unread,
                    cost(file, state)?,
                    is_doubtful,
                    file,
                ))
            };
            let mut files: Vec<_> = (0..self.states.len()).filter_map(rank).collect();
            files.sort_unstable();
            let mut is_enough = true;
            for (.., file) in files {
                if chosen.remove(self.body.holder(file)) {
                    is_enough &= matches!(self.load(file, claim), State::Whole | State::Proved);
                }
            }
            if is_enough {
                return true;
            }
        }
    }

    fn holders(&self, counts: impl Fn(usize, State) -> bool) -> NodeSet {
        let files = (0..self.states.len()).filter(|&file| counts(file, self.states[file]));
        files.map(|file| self.body.holder(file)).collect()
    }

    fn load_all(&mut self, claim: Claim) {
        (0..self.states.len()).for_each(|file| _ = self.load(file, claim));
    }

    fn load(&mut self, file: usize, claim: Claim) -> State {
        if self.states[file] == State::Unread {
            let found = &mut self.found[file];
            (self.sources).read(file, (self.stripe, claim.len), found, &mut self.scratch);
            let agrees = |bytes| {
                let label = self.body.shape(file).label(self.stripe, bytes);
                label.is_some_and(|label| label.claim == claim)
            };
            match (found.label().is_none_or(agrees), found.is_whole()) {
                (false, _) => self.refute(file),
                (true, false) => self.states[file] = State::Partial,
                (true, true) => self.states[file] = State::Whole,
            }
        }
        self.states[file]
    }

    /// Checks the proof of a record that is whole and has its label.
    fn prove(&mut self, file: usize) -> State {
        if self.states[file] == State::Whole
            && let Some(label) = self.label(file)
        {
            let shape = self.body.shape(file);
            let hash = shape.hash_symbols([&self.found[file].symbols.bytes[..]]);
            match hash == label.symbols_hash && shape.is_proved(&label) {
                true => self.states[file] = State::Proved,
                false => self.refute(file),
            }
        }
        self.states[file]
    }

    fn refute(&mut self, file: usize) {
        self.states[file] = State::False;
        self.sources.open.blame(file, FaultKind::Damaged);
    }

    /// A file's label of the current stripe, for which no more than its block is read.
    fn label(&self, file: usize) -> Option<Label> {
        match self.states[file] {
            State::Unread => self.sources.label(file, self.stripe, self.claim?.len),
            _ => (self.body.shape(file)).label(self.stripe, self.found[file].label()?),
        }
    }

    /// Whether the records that have been read and count give the right stripe, if they give any.
    fn decode(&mut self, claim: Claim, counts: impl Fn(usize, State) -> bool) -> Option<bool> {
        // An empty stripe takes no bytes to rebuild, but still a set that could have.
        let is_read = |file, state| state != State::Unread && counts(file, state);
        let is_witnessed =
            claim.len > 0 || choose::decodable(self.tree, &self.holders(is_read))[ROOT];
        (self.gather(ROOT, counts) && is_witnessed).then(|| {
            let data = &self.gather.input(ROOT, &self.sizes)[..claim.len];
            let hash = self.body.common.stripe_size.hash(self.stripe, data).ok();
            hash.and_then(|hash| hash.stored(self.stripe == 0 && claim.is_last))
                == Some(claim.entry.hash)
        })
    }

    fn gather(&mut self, gate: usize, counts: impl Fn(usize, State) -> bool) -> bool {
        let mut records = vec![Vec::new(); self.tree.holders.len()];
        for (file, &state) in self.states.iter().enumerate() {
            if state != State::Unread && counts(file, state) {
                records[self.body.holder(file)].push(&self.found[file].symbols);
            }
        }
        (self.gather).run((self.tree, &self.sizes), gate, &records, &mut self.coder)
    }

    /// The record of `node`, from whole records that rebuild the `gates` above all its runs.
    fn rebuild_below(&mut self, gates: &[usize], node: usize, claim: Claim) -> Option<Vec<u8>> {
        let body = self.body;
        for &gate in gates {
            let counts = |file, state| {
                matches!(state, State::Whole | State::Proved) && body.holder(file) != node
            };
            self.gather(gate, counts).then_some(())?;
            let records = self.records.as_mut()?;
            (records.input_of(gate, self.sizes.inputs[ROOT]))
                .copy_from_slice(self.gather.input(gate, &self.sizes));
            records.spread(gate);
        }
        let (records, shapes) = (self.records.as_ref()?, &body.plan()?.encoding.shapes);
        let is_rebuilt = |node: usize| {
            let is_below = |gate| self.tree.ancestors(gate).any(|it| gates.contains(&it));
            self.tree.holders[node].iter().all(|run| is_below(run.gate))
        };
        let hash_of = |node: usize| {
            is_rebuilt(node).then(|| shapes[node].hash_symbols(records.symbols(node)))
        };
        let (shape, symbols_hash) = (&shapes[node], hash_of(node)?);
        let label_from = |file: usize| {
            let (other, theirs) = (self.sources.files[file].node, &shape.committer);
            let hidden = theirs.hidden_from(other, node);
            let hidden: Vec<_> = hidden.map(hash_of).collect::<Option<_>>()?;
            let label = self.label(file)?;
            let leaf = commit::hash_fragment(&label.symbols_hash);
            let hidden = commit::hash_fragments(&hidden);
            let proof = theirs.proof_from_witness(node, &hidden, other, leaf, &label.proof)?;
            let label = Label {
                claim,
                symbols_hash,
                proof,
                ..label
            };
            shape.is_proved(&label).then_some(label)
        };
        // Labels that have been read are free, and that of the nearest node always suffices.
        let nearest = witness(node, shapes.len());
        let mut files: Vec<_> = (0..self.states.len()).collect();
        files.sort_by_key(|&file| {
            let other = self.sources.files[file].node;
            (
                self.states[file] == State::Unread,
                other != nearest,
                other ^ node,
            )
        });
        let label = files.into_iter().find_map(label_from)?.to_bytes();
        let at = shape.label_at(self.stripe, claim.len);
        Some(with_label(records.symbols(node), &label, at).concat())
    }
}

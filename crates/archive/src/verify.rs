//! Finding all damage to a stored file.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::atomic::AtomicU64;

use mbf::NodeSet;
use mbf::access::{self, Budget};
use mec::Layout;

use crate::parallel::{self, Stop, Turns};
use crate::stripes::{Stripes, Worker};
use crate::{Error, StoredFile};

/// The steps of search that the least fatal loss of one file may take.
const MARGIN_BUDGET: u64 = 30_000_000;
/// The most patterns of damage that are kept for that search, the worst first.
const MARGIN_PATTERNS: usize = 256;

/// What [`StoredFile::verify`] found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Health {
    /// An entry for each fragment file and for each node without one, in the layout's order.
    pub fragments: Vec<FragmentHealth>,
    /// The stripes that cannot be rebuilt.
    pub lost_stripes: Vec<Range<u64>>,
    /// Why the first of those cannot.
    pub loss: Option<Error>,
    /// The fewest further nodes whose loss would cost a stripe or the last manifest. It is empty
    /// if the file is lost already, or depends on strays or on the good parts of damaged records.
    pub fatal_loss: Vec<String>,
    /// Whether it is proved that no fewer would do. Only hard layouts leave that open.
    pub fatal_loss_is_least: bool,
}

impl Health {
    /// Whether nothing is missing or damaged.
    #[must_use]
    pub fn is_intact(&self) -> bool {
        self.loss.is_none()
            && self
                .fragments
                .iter()
                .all(|file| file.state == State::Intact)
    }
}

/// The state of one node's fragment file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FragmentHealth {
    /// The node's name.
    pub node: String,
    /// The file's path or URL, unless it is missing.
    pub place: Option<String>,
    /// How it is.
    pub state: State,
    /// The stripes whose records are wrong, cut off or unreadable.
    pub damaged_stripes: Vec<Range<u64>>,
    /// Whether its header, its trailer or its length is wrong.
    pub has_damaged_ends: bool,
    /// The first thing that went wrong in reading it, as the rest of a sentence about the file.
    pub fault: Option<String>,
    node_index: usize,
}

/// How a fragment file is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// Every byte is as it was written.
    Intact,
    /// Some byte is not.
    Damaged,
    /// It was not found.
    Missing,
}

/// The findings of the stripes so far.
#[derive(Default)]
pub(crate) struct Tally {
    /// For each of the file's own fragment files.
    damaged: Vec<Vec<Range<u64>>>,
    lost: Vec<Range<u64>>,
    pub(crate) loss: Option<Error>,
    /// The sets of nodes that are sound in some stripe, by size.
    patterns: BTreeSet<(usize, NodeSet)>,
    has_all_patterns: bool,
}

/// What was found in one stripe.
pub(crate) struct Finding<'a> {
    pub(crate) stripe: u64,
    pub(crate) is_rebuilt: bool,
    /// For each of the file's own fragment files.
    pub(crate) sound: &'a [bool],
}

impl StoredFile<'_> {
    /// Reads every byte of its fragment files, and rebuilds each stripe to be sure that it can.
    #[must_use]
    pub fn verify(&self) -> Health {
        let sources = self.edition.open();
        let (tally, ()) = self.scan(&*sources, (), |(), _, _| {});
        let layout = self.blueprint.layout();
        let (mut fatal_loss, is_least) = match tally.loss {
            Some(_) => (NodeSet::new(), true),
            None => fatal_loss(layout, &tally),
        };
        let sound_ends = self.sound_ends(&*sources);
        // Losing every copy of the manifest is fatal too.
        let ends: Vec<_> = self.own.iter().copied().zip(sound_ends.clone()).collect();
        if let Some(keepers) = sources
            .keepers(&ends)
            .filter(|it| it.len() < fatal_loss.len())
        {
            fatal_loss = keepers;
        }
        Health {
            fragments: self.fragments(&*sources, sound_ends, tally.damaged),
            lost_stripes: tally.lost,
            loss: tally.loss,
            fatal_loss: layout
                .formula()
                .names_of(&fatal_loss)
                .map(str::to_owned)
                .collect(),
            fatal_loss_is_least: is_least,
        }
    }

    /// Reads and rebuilds every stripe, and shows each to `visit` in order, with the worker that
    /// holds it.
    pub(crate) fn scan<T: Send>(
        &self,
        sources: &dyn Stripes,
        state: T,
        visit: impl Fn(&mut T, &Finding<'_>, &mut dyn Worker) + Sync,
    ) -> (Tally, T) {
        let (edition, options) = (self.edition, &self.survey.options);
        let (content, next) = (self.manifest().content(), AtomicU64::new(0));
        let tally = Tally {
            damaged: vec![Vec::new(); self.own.len()],
            has_all_patterns: true,
            ..Tally::default()
        };
        let turns = Turns::new(0, (tally, state));
        let work = || -> Result<(), Stop> {
            let mut worker = sources.worker(options);
            while let Some(stripe) = parallel::claim(&next, content.stripe_count()) {
                worker.turn_to(stripe);
                let loss = worker.rebuild().err();
                let is_rebuilt = loss.is_none();
                let is_sound = |&file: &usize| worker.is_sound_in(file, is_rebuilt);
                let sound: &[bool] = &self.own.iter().map(is_sound).collect::<Vec<_>>();
                turns.take(stripe, |(tally, state)| {
                    let nodes = self.own_files().map(|file| file.node);
                    tally.add(stripe, nodes.zip(sound.iter().copied()));
                    if let Some(loss) = loss {
                        add_stripe(&mut tally.lost, stripe);
                        (tally.loss).get_or_insert_with(|| edition.lost(stripe, &loss));
                    }
                    let finding = Finding {
                        stripe,
                        is_rebuilt,
                        sound,
                    };
                    visit(state, &finding, &mut *worker);
                    Ok(())
                })?;
                options.report(content.stripe_len(stripe));
            }
            Ok(())
        };
        let workers = edition.workers(options, content.stripe_count(), sources);
        parallel::workers(workers, work, || turns.halt()).expect("damage is tallied, not returned");
        let (mut tally, state) = turns.into_inner();
        tally.loss = edition.shortfall().or(tally.loss);
        (tally, state)
    }

    /// For each of its own files, whether all is right in it but perhaps its records.
    pub(crate) fn sound_ends(&self, sources: &dyn Stripes) -> Vec<bool> {
        let trailers = self.blueprint.trailers(self.manifest());
        let threads = (self.edition).workers(&self.survey.options, u64::MAX, sources);
        parallel::map(threads, &self.own, |&file| {
            sources.has_sound_ends(file, &trailers)
        })
    }

    /// The nodes that have no file of their own.
    pub(crate) fn missing_nodes(&self) -> NodeSet {
        let present: NodeSet = self.own_files().map(|file| file.node).collect();
        present.complement(self.blueprint.layout().nodes().len())
    }

    fn fragments(
        &self,
        sources: &dyn Stripes,
        sound_ends: Vec<bool>,
        damaged: Vec<Vec<Range<u64>>>,
    ) -> Vec<FragmentHealth> {
        let (edition, nodes) = (self.edition, self.blueprint.layout().nodes());
        let missing = |node: usize| FragmentHealth {
            node: nodes[node].clone(),
            place: None,
            state: State::Missing,
            damaged_stripes: Vec::new(),
            has_damaged_ends: false,
            fault: None,
            node_index: node,
        };
        let found =
            |((&file, damaged_stripes), has_sound_ends): ((&usize, Vec<_>), bool)| FragmentHealth {
                place: Some(edition.files[file].found.place.to_string()),
                state: match has_sound_ends && damaged_stripes.is_empty() {
                    true => State::Intact,
                    false => State::Damaged,
                },
                damaged_stripes,
                has_damaged_ends: !has_sound_ends,
                fault: sources.files().fault(file).map(ToString::to_string),
                ..missing(edition.files[file].node)
            };
        let found = self.own.iter().zip(damaged).zip(sound_ends).map(found);
        let mut fragments: Vec<_> = found
            .chain(self.missing_nodes().iter().map(missing))
            .collect();
        fragments.sort_by_key(|fragment| fragment.node_index);
        fragments
    }
}

impl Tally {
    /// Adds a stripe, given the node of each fragment file and whether its record is sound.
    fn add(&mut self, stripe: u64, files: impl Iterator<Item = (usize, bool)>) {
        let mut sound = NodeSet::new();
        for ((node, is_sound), damaged) in files.zip(&mut self.damaged) {
            match is_sound {
                true => sound.extend([node]),
                false => add_stripe(damaged, stripe),
            }
        }
        if !self
            .patterns
            .iter()
            .any(|(_, worse)| worse.is_subset(&sound))
        {
            self.patterns.retain(|(_, milder)| !sound.is_subset(milder));
            self.patterns.insert((sound.len(), sound));
        }
        if self.patterns.len() > MARGIN_PATTERNS {
            self.patterns.pop_last();
            self.has_all_patterns = false;
        }
    }
}

fn add_stripe(runs: &mut Vec<Range<u64>>, stripe: u64) {
    match runs.last_mut() {
        Some(run) if run.end == stripe => run.end += 1,
        _ => runs.push(stripe..stripe + 1),
    }
}

/// The fewest sound nodes that, with those already lost in some stripe, meet every access set, and
/// whether that is proved.
fn fatal_loss(layout: &Layout, tally: &Tally) -> (NodeSet, bool) {
    let (blocking, mut budget) = (layout.formula().dual(), Budget::new(MARGIN_BUDGET));
    let losses: Vec<_> = (tally.patterns.iter())
        .map(|(_, sound)| {
            let loss = access::lightest(
                &blocking,
                |node| u32::from(sound.contains(node)),
                &mut budget,
            );
            (loss.set().intersection(sound), loss)
        })
        .collect();
    let least = losses.iter().min_by_key(|(nodes, _)| nodes.len());
    let (nodes, least) = least.expect("every file has a stripe");
    let is_proved = losses
        .iter()
        .all(|(_, loss)| loss.lower_bound() >= least.weight());
    (nodes.clone(), is_proved && tally.has_all_patterns)
}

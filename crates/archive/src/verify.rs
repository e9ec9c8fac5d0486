//! Finding all damage to a stored file.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::atomic::AtomicU64;

use mbf::NodeSet;
use mbf::access::{self, Budget};
use mec::Layout;

use crate::format::Trailers;
use crate::parallel::{self, Stop, Turns};
use crate::stripes::{Records, Recoverer, Sources};
use crate::{Error, StoredFile, decode};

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
    /// if the file is lost already, or depends on strays.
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
    pub(crate) node_index: usize,
    /// Its index in the edition.
    pub(crate) file: Option<usize>,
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
struct Tally {
    /// For each of the file's own fragment files.
    damaged: Vec<Vec<Range<u64>>>,
    lost: Vec<Range<u64>>,
    loss: Option<Error>,
    /// The sets of nodes that are sound in some stripe, by size.
    patterns: BTreeSet<(usize, NodeSet)>,
    has_all_patterns: bool,
}

impl StoredFile<'_> {
    /// Reads every byte of its fragment files, and rebuilds each stripe to be sure that it can.
    #[must_use]
    pub fn verify(&self) -> Health {
        let sources = Sources::open(self.edition);
        let tally = self.tally(&sources);
        let layout = &self.edition.frame.layout;
        let (mut fatal_loss, is_least) = match tally.loss {
            Some(_) => (NodeSet::new(), true),
            None => fatal_loss(layout, &tally),
        };
        let trailers = Trailers::new(&self.edition.frame, &self.edition.manifest);
        let fragments = self.fragments(&sources, &trailers, tally.damaged);
        // Losing every copy of the manifest is fatal too.
        let keeps_manifest = |fragment: &&FragmentHealth| {
            let has_copy =
                |file| !fragment.has_damaged_ends || sources.has_manifest(file, &trailers);
            fragment.file.is_some_and(has_copy)
        };
        let keepers = fragments.iter().filter(keeps_manifest);
        let keepers: NodeSet = keepers.map(|fragment| fragment.node_index).collect();
        if keepers.len() < fatal_loss.len() {
            fatal_loss = keepers;
        }
        Health {
            fragments,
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

    fn tally(&self, sources: &Sources<'_>) -> Tally {
        let (edition, options) = (self.edition, &self.survey.options);
        let (content, next) = (edition.manifest.content(), AtomicU64::new(0));
        let tally = Tally {
            damaged: vec![Vec::new(); self.own.len()],
            has_all_patterns: true,
            ..Tally::default()
        };
        let tally = Turns::new(0, tally);
        let work = || -> Result<(), Stop> {
            let (mut recoverer, mut records) =
                (Recoverer::new(sources, options), Records::default());
            while let Some(stripe) = parallel::claim(&next, content.stripe_count()) {
                let loss = recoverer.rebuild(stripe, &mut records).err();
                let rebuilt = loss.is_none().then_some(&records);
                let sound: Vec<_> = self
                    .own
                    .iter()
                    .map(|&file| recoverer.is_sound_in(file, rebuilt))
                    .collect();
                tally.take(stripe, |tally| {
                    tally.add(stripe, self.own_files().map(|file| file.node).zip(sound));
                    if let Some(loss) = loss {
                        add_stripe(&mut tally.lost, stripe);
                        tally
                            .loss
                            .get_or_insert_with(|| decode::lost(edition, stripe, &loss));
                    }
                    Ok(())
                })?;
                options.report(content.stripe_len(stripe));
            }
            Ok(())
        };
        let workers = options.workers(&edition.frame, content.stripe_count(), sources.is_remote());
        parallel::workers(workers, work, || tally.halt()).expect("damage is tallied, not returned");
        let mut tally = tally.into_inner();
        if !edition.has_enough_nodes() {
            tally.loss = Some(Error::too_few(
                &edition.frame.layout,
                None,
                &edition.nodes(),
            ));
        }
        tally
    }

    fn fragments(
        &self,
        sources: &Sources<'_>,
        trailers: &Trailers<'_>,
        damaged: Vec<Vec<Range<u64>>>,
    ) -> Vec<FragmentHealth> {
        let edition = self.edition;
        let nodes = edition.frame.layout.nodes();
        let missing = |node: usize| FragmentHealth {
            node: nodes[node].clone(),
            place: None,
            state: State::Missing,
            damaged_stripes: Vec::new(),
            has_damaged_ends: false,
            fault: None,
            node_index: node,
            file: None,
        };
        let threads = self
            .survey
            .options
            .workers(&edition.frame, u64::MAX, sources.is_remote());
        let sound_ends = parallel::map(threads, &self.own, |&file| {
            sources.has_sound_ends(file, trailers)
        });
        let found =
            |((&file, damaged_stripes), has_sound_ends): ((&usize, Vec<_>), bool)| FragmentHealth {
                place: Some(edition.files[file].found.place.to_string()),
                state: match has_sound_ends && damaged_stripes.is_empty() {
                    true => State::Intact,
                    false => State::Damaged,
                },
                damaged_stripes,
                has_damaged_ends: !has_sound_ends,
                fault: sources.fault(file).map(ToString::to_string),
                file: Some(file),
                ..missing(edition.files[file].node)
            };
        let mut fragments: Vec<_> = self
            .own
            .iter()
            .zip(damaged)
            .zip(sound_ends)
            .map(found)
            .collect();
        let present: NodeSet = self.own_files().map(|file| file.node).collect();
        fragments.extend(present.complement(nodes.len()).iter().map(missing));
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

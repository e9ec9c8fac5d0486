//! Putting a new version in the place of those that are stored.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::io;
use std::sync::Arc;

use mbf::NodeSet;
use store::{Place, Roots};

use super::{Archiver, Format, Kind, Receipt};
use crate::survey::{Candidate, Flaw, View, identity, is_absent};
use crate::writing::{Input, Job, Slot, Writer, Writers};
use crate::{Error, Manifest, Sites, Survey, folder_names, names, retire};

const COLLISION: &str =
    "another job stored it at the same moment, and neither version may be whole; store it again";

/// Where the new files go.
struct Places {
    slots: Vec<Slot>,
    /// The nodes that cannot be written, and why.
    missing: Vec<(usize, Error)>,
    /// The first place that holds something.
    taken: Option<Place>,
}

impl Archiver {
    pub(super) fn run(
        &self,
        input: Input<'_>,
        kind: Kind,
        sites: &Sites,
    ) -> Result<Receipt, Error> {
        if self.allow_missing && self.format == Format::V1 {
            let why = "format 1 needs every site, since it cannot tell which of two versions is the later";
            return Err(Error::Input(why.to_owned()));
        }
        let mode = self.mode.or(input.mode);
        let (input, name) = (Input { mode, ..input }, input.name);
        let file_name = names::fragment_name(name)?;
        let roots = Arc::new(sites.0.connect(&self.options.cleanup));
        let Places {
            slots,
            mut missing,
            taken,
        } = (self.slots(&file_name, &roots)).map_err(Error::nothing_stored)?;

        let before = Survey::of_places(&roots, &file_name, &self.options);
        let planned = slots.iter().map(|slot| slot.node).collect();
        self.check_reach(&before, &planned)?;
        check_readable(&before, &file_name, &slots)?;
        let blueprint = self.blueprint(&input, kind, next_generation(&before)?)?;
        let job = Job {
            blueprint: &*blueprint,
            options: &self.options,
            makes_do_with: &|nodes| self.makes_do_with(nodes),
        };
        let (writers, manifest) = job.write(slots, input)?;

        // Two jobs that renamed at once could leave too little of either version.
        let old_files = before
            .views()
            .flat_map(View::files)
            .map(|(_, file)| &file.found.place);
        let _locks = writers.lock(old_files).map_err(Error::nothing_stored)?;
        let now = Survey::of_places(&roots, &file_name, &self.options);
        let stored: Vec<View<'_>> = now.views().filter(|view| view.named.is_published).collect();
        if stored.iter().any(|view| is_new(view, &before)) {
            return Err(Error::overtaken("store", name).nothing_stored());
        }
        let ruin = now.ruins_of(&file_name).next().filter(|_| self.overwrite);
        let unknown = (taken.as_ref().filter(|_| stored.is_empty())).or(ruin.map(|it| &it.place));
        self.check_successor(&stored, unknown, &manifest, kind)?;
        let unreached = self.check_reach(&now, &writers.alive())?;
        let doomed = self.replaced_files(&now, &file_name, &writers);
        // Buckets have no lock, so another job may have passed the same check.
        let has_collided = || {
            let after = Survey::of_places(&roots, &file_name, &self.options);
            let mut others = after
                .views()
                .filter(|it| it.edition.id() != Some(manifest.id()));
            others.any(|view| view.named.is_published && is_new(&view, &now))
        };
        let is_remote = writers.iter().any(|it| it.slot.place.store.is_remote());
        let removal = job.publish(&writers, manifest.id(), || {
            match is_remote && has_collided() {
                true => Err(Error::refused("store", name, COLLISION)),
                false => Ok(retire::delete(&[doomed])),
            }
        })??;

        let failure = |writer: &Writer| Some((writer.slot.node, writer.take_failure()?));
        missing.extend(writers.iter().filter_map(failure));
        missing.sort_by_key(|&(node, _)| node);
        let named = |(node, why): (usize, Error)| (self.layout.nodes()[node].clone(), why);
        let missing: Vec<_> = missing.into_iter().map(named).collect();
        let is_other = |node: &String| missing.iter().all(|(name, _)| name != node);
        Ok(Receipt {
            id: manifest.id(),
            file_len: manifest.content().file_len(),
            unreached: unreached.into_iter().filter(is_other).collect(),
            missing,
            undeleted: removal.failures,
            skipped: Vec::new(),
        })
    }

    /// Whether the files of these nodes are enough. Nodes that store nothing are never missing.
    fn makes_do_with(&self, nodes: &NodeSet) -> bool {
        let is_there = |name: &String| {
            self.layout
                .index_of(name)
                .is_none_or(|it| nodes.contains(it))
        };
        let names = self.policy.nodes().iter().enumerate();
        let there = names
            .filter(|(_, name)| is_there(name))
            .map(|(node, _)| node);
        self.allow_missing
            && self.layout.is_sufficient(nodes)
            && self.policy.is_satisfied_by(&there.collect())
    }

    fn slots(&self, file_name: &OsStr, roots: &Roots) -> Result<Places, Error> {
        let nodes = self.layout.nodes();
        let skips_absent = self.allow_missing && !roots.all().flatten().all(is_absent);
        let (mut places, mut missing) = (Vec::new(), Vec::new());
        for (node, folder) in folder_names(nodes).into_iter().enumerate() {
            match roots.of_node(&nodes[node]) {
                Ok(root) if skips_absent && is_absent(root) => {
                    let why = io::Error::other("the folder does not exist");
                    missing.push((node, Error::write(root, why)));
                }
                Ok(root) => places.push((node, root.join(folder).join(file_name))),
                Err(error) if self.allow_missing => missing.push((node, error.into())),
                Err(error) => return Err(error.into()),
            }
        }
        let taken = Job::taken(&places.iter().map(|(_, place)| place).collect::<Vec<_>>());
        let (mut usable, mut first_taken) = (Vec::new(), None);
        for ((node, place), is_taken) in places.into_iter().zip(taken) {
            match is_taken {
                Ok(true) if !self.overwrite => return Err(Error::Exists(place.to_string())),
                Ok(is_taken) => {
                    first_taken = first_taken.or(is_taken.then(|| place.clone()));
                    usable.push((node, place));
                }
                Err(error) => missing.push((node, error)),
            }
        }
        if !missing.is_empty() && !self.makes_do_with(&usable.iter().map(|it| it.0).collect()) {
            return Err(missing.swap_remove(0).1);
        }
        Ok(Places {
            slots: Slot::for_all(usable, self.overwrite, first_taken.is_some()),
            missing,
            taken: first_taken,
        })
    }

    /// The nodes that would keep a replaced version, if the nodes `written` get the new one.
    fn check_reach(&self, survey: &Survey, written: &NodeSet) -> Result<Vec<String>, Error> {
        let views = Vec::from_iter(survey.views().filter(|_| self.overwrite));
        let is_unreached = |name: &str, is_found: bool| match self.layout.index_of(name) {
            Some(node) => !written.contains(node),
            None => !is_found && survey.is_out_of_reach(name),
        };
        retire::check_reach("replace", &views, is_unreached).map_err(Error::nothing_stored)
    }

    /// Whether the new content may come after the `stored` versions, and an `unknown` file.
    fn check_successor(
        &self,
        stored: &[View<'_>],
        unknown: Option<&Place>,
        new: &Manifest,
        kind: Kind,
    ) -> Result<(), Error> {
        let others = stored
            .iter()
            .filter(|view| view.edition.id() != Some(new.id()));
        let other = others.flat_map(|view| view.files()).next();
        match other.map(|(_, file)| &file.found.place).or(unknown) {
            Some(place) if !self.overwrite => Err(Error::Exists(place.to_string())),
            Some(place) if kind == Kind::Stream && new.content().file_len() == 0 => {
                Err(Error::Input(format!(
                    "the input is empty, so {place} and the other fragments stay as they are\n\
                     help: did the program that feeds it fail? To store nothing on purpose, encode an empty file"
                )))
            }
            _ => Ok(()),
        }
    }

    /// The files of the stored versions that the new ones will not take the place of.
    fn replaced_files<'a>(
        &self,
        survey: &'a Survey,
        file_name: &OsStr,
        writers: &Writers,
    ) -> Vec<&'a Candidate> {
        if !self.overwrite {
            return Vec::new();
        }
        let (doomed, _) = retire::files_of(survey, file_name);
        let written = writers.iter().filter(|writer| writer.is_alive());
        let written: HashSet<_> = written.map(|writer| &writer.slot.place).collect();
        // A link or a second site may lead to a new file by another way.
        let aliases: HashSet<_> = written.iter().filter_map(|place| identity(place)).collect();
        let is_old = |file: &&Candidate| {
            file.has_mark()
                && !written.contains(&file.place)
                && identity(&file.place).is_none_or(|it| !aliases.contains(&it))
        };
        doomed.into_iter().flatten().filter(is_old).collect()
    }
}

fn is_new(view: &View<'_>, earlier: &Survey) -> bool {
    !(earlier.editions.iter()).any(|edition| edition.is_same_as(view.edition))
}

/// One more than the highest generation that was found.
fn next_generation(survey: &Survey) -> Result<u64, Error> {
    let next = |view: View<'_>| {
        let next = view
            .edition
            .stamp()
            .map_or(Some(0), |it| it.generation.checked_add(1));
        next.ok_or_else(|| {
            let place = &view.edition.files[0].found.place;
            Error::Input(format!(
                "{place} claims the last generation there is, so no version can follow it; keep a decoded copy, remove the name, and store it again"
            ))
        })
    };
    survey
        .views()
        .try_fold(0, |least, view| Ok(least.max(next(view)?)))
}

/// A version that this release cannot read would stay in the way of the new one.
fn check_readable(survey: &Survey, file_name: &OsStr, slots: &[Slot]) -> Result<(), Error> {
    let newer = survey.unplaced_of(file_name).iter().find(|(file, flaw)| {
        matches!(flaw, Flaw::Newer(_)) && slots.iter().all(|slot| slot.place != file.place)
    });
    newer.map_or(Ok(()), |(file, flaw)| {
        Err(Error::Input(file.stray(flaw.clone()).to_string()))
    })
}

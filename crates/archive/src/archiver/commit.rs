//! Putting a new version in the place of those that are stored.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::io;
use std::sync::Arc;

use mbf::NodeSet;
use store::{Place, Roots};

use super::{Archiver, Kind, Receipt};
use crate::survey::{Candidate, View};
use crate::writing::{Input, Job, Slot, Writer, Writers};
use crate::{Error, Manifest, Sites, Survey, encode, folder_names, names, remove};

/// Nodes that cannot be written, and why.
type Missing = Vec<(usize, Error)>;

impl Archiver {
    pub(super) fn run(
        &self,
        input: Input<'_>,
        kind: Kind,
        sites: &Sites,
    ) -> Result<Receipt, Error> {
        let mode = self.mode.or(input.mode);
        let (input, name) = (Input { mode, ..input }, input.name);
        let file_name = names::fragment_name(name)?;
        let roots = Arc::new(sites.0.connect(&self.options.cleanup));
        let (slots, mut missing) =
            (self.slots(&file_name, &roots)).map_err(Error::nothing_stored)?;

        let before = Survey::of_places(&roots, &file_name, &self.options);
        let planned = slots.iter().map(|slot| slot.node).collect();
        self.check_reach(&before, &planned)?;
        let stamps = before.editions.iter().filter_map(|edition| edition.stamp());
        let blueprint = self.blueprint(&input, kind, stamps.map(|it| it.generation).max())?;
        let job = Job {
            blueprint: &*blueprint,
            options: &self.options,
            makes_do_with: &|nodes| self.makes_do_with(nodes),
        };
        let (writers, manifest) = job.write(slots, input)?;

        // Two jobs that renamed at once could leave too little of either version.
        let _locks = writers.lock(&before.roots).map_err(Error::nothing_stored)?;
        let now = Survey::of_places(&roots, &file_name, &self.options);
        let stored: Vec<View<'_>> = now.views().filter(|view| view.named.is_published).collect();
        let is_new =
            |view: &View<'_>| !before.editions.iter().any(|it| it.is_same_as(view.edition));
        if stored.iter().any(is_new) {
            return Err(Error::overtaken("store", name).nothing_stored());
        }
        self.check_successor(&stored, &manifest, kind)?;
        let unreached = self.check_reach(&now, &writers.alive())?;
        let doomed = self.replaced_files(&now, &stored, &manifest, &writers);
        let removal = job.publish(&writers, manifest.id(), || remove::delete(&doomed))?;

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

    fn slots(&self, file_name: &OsStr, roots: &Roots) -> Result<(Vec<Slot>, Missing), Error> {
        let nodes = self.layout.nodes();
        let is_absent = |root: &Place| {
            let is_folder = !root.store.is_remote() && !root.path.as_os_str().is_empty();
            is_folder
                && root
                    .store
                    .is_taken(&root.path)
                    .is_ok_and(|is_there| !is_there)
        };
        let skips_absent = self.allow_missing && !roots.all().flatten().all(is_absent);
        let (mut places, mut missing) = (Vec::new(), Missing::new());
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
        let (mut usable, mut is_any_taken) = (Vec::new(), false);
        for ((node, place), is_taken) in places.into_iter().zip(taken) {
            match is_taken {
                Ok(true) if !self.overwrite => return Err(Error::Exists(place.to_string())),
                Ok(is_taken) => {
                    is_any_taken |= is_taken;
                    usable.push((node, place));
                }
                Err(error) => missing.push((node, error)),
            }
        }
        if !missing.is_empty() && !self.makes_do_with(&usable.iter().map(|it| it.0).collect()) {
            return Err(missing.swap_remove(0).1);
        }
        Ok((encode::slots(usable, self.overwrite, is_any_taken), missing))
    }

    /// The nodes that would keep a replaced version, if the nodes `written` get the new one.
    fn check_reach(&self, survey: &Survey, written: &NodeSet) -> Result<Vec<String>, Error> {
        let views = Vec::from_iter(survey.views().filter(|_| self.overwrite));
        let is_written = |name: &str| {
            self.layout
                .index_of(name)
                .is_some_and(|it| written.contains(it))
        };
        (survey.check_reach("replace", &views, is_written)).map_err(Error::nothing_stored)
    }

    /// Whether the new content may come after the `stored` versions.
    fn check_successor(
        &self,
        stored: &[View<'_>],
        new: &Manifest,
        kind: Kind,
    ) -> Result<(), Error> {
        let others = stored
            .iter()
            .filter(|view| view.edition.id() != Some(new.id()));
        match others
            .flat_map(|view| view.files())
            .next()
            .map(|(_, file)| &file.found.place)
        {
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

    /// The files of the `stored` versions that the new ones will not take the place of.
    fn replaced_files<'a>(
        &self,
        survey: &'a Survey,
        stored: &[View<'a>],
        new: &Manifest,
        writers: &Writers,
    ) -> Vec<&'a Candidate> {
        // Format 1 writes the same bytes again, so a second path to a new file would look old.
        let differs = |view: &&View<'_>| {
            self.format != super::Format::V1
                || view.edition.stamp().is_some()
                || view.edition.manifest() != Some(new)
        };
        let replaced = stored.iter().filter(|_| self.overwrite).filter(differs);
        let (mut doomed, _) = survey.files_of(&Vec::from_iter(replaced.copied()));
        let written = writers.iter().filter(|writer| writer.is_alive());
        let written: HashSet<_> = written.map(|writer| &writer.slot.place).collect();
        doomed.retain(|file| file.has_mark() && !written.contains(&file.place));
        doomed
    }
}

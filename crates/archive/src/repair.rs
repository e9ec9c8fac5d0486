//! Writing missing and damaged fragment files again.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;

use mbf::NodeSet;
use store::Place;

use crate::format::Trailers;
use crate::parallel::{self, Stop};
use crate::stripes::{Records, Recoverer, Sources};
use crate::survey::FragmentFile;
use crate::writers::{Slot, Writer, Writers};
use crate::{Error, FragmentHealth, Health, State, StoredFile, decode, names};

/// What [`StoredFile::repair`] did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Repair {
    /// The fragment files that it wrote.
    pub written: Vec<String>,
    /// The old and the new place of each stray that lay where a fragment file belongs.
    pub set_aside: Vec<(String, String)>,
    /// Why the file is not whole again, if it is not.
    pub failures: Vec<Error>,
}

impl StoredFile<'_> {
    /// Verifies the file, and writes each missing or damaged fragment file as it first was.
    ///
    /// Intact ones are not touched, and a stray that is in the way is renamed. One site that fails
    /// does not stop the others. Of a file that is lost, those fragments are still restored that
    /// their neighbours in the layout suffice for.
    #[must_use]
    pub fn repair(&self) -> Repair {
        let (health, mut repair) = (self.verify(), Repair::default());
        let mut slots = Vec::new();
        for fragment in self.repairable(&health) {
            match self.slot(fragment) {
                Ok(slot) => slots.push(slot),
                Err(error) => repair.failures.push(error),
            }
        }
        let was_lost = health.loss.is_some();
        repair.failures.extend(health.loss);
        if !slots.is_empty() {
            let result = self.rewrite(slots, was_lost, &mut repair);
            repair.failures.extend(result.err());
        }
        repair
    }

    fn repairable<'h>(&self, health: &'h Health) -> impl Iterator<Item = &'h FragmentHealth> {
        let (layout, present): (_, NodeSet) = (&self.edition.frame.layout, self.edition.nodes());
        health
            .fragments
            .iter()
            .filter(move |fragment| match fragment.state {
                State::Intact => false,
                State::Damaged => true,
                State::Missing => {
                    health.loss.is_none()
                        || layout
                            .nodes_to_repair(fragment.node_index, &present)
                            .is_ok()
                }
            })
    }

    fn slot(&self, fragment: &FragmentHealth) -> Result<Slot, Error> {
        let node = fragment.node_index;
        let place = match fragment.file {
            Some(file) => self.edition.files[file].found.place.clone(),
            None => self
                .root_of(node)?
                .join(&self.edition.folders[node])
                .join(self.name),
        };
        if let Some((rival, _)) = self
            .rivals
            .iter()
            .find(|(_, rival)| rival.found.place == place)
        {
            return Err(Error::Rival {
                place: place.to_string(),
                id: *rival,
            });
        }
        let replaces = fragment
            .file
            .is_some_and(|file| !self.is_shared(&self.edition.files[file]));
        Ok(Slot {
            node,
            place,
            replaces,
        })
    }

    /// Whether another version may need the file, so that it must be set aside and not replaced.
    fn is_shared(&self, file: &FragmentFile) -> bool {
        let all = self
            .survey
            .editions
            .iter()
            .flat_map(|edition| &edition.files);
        !file.is_sealed
            && all
                .filter(|other| other.found.place == file.found.place)
                .count()
                > 1
    }

    /// The node's site, or else the folder that has the node's folder or those of most others.
    fn root_of(&self, node: usize) -> Result<Place, Error> {
        if let Some(sites) = &self.survey.sites {
            let root = sites.of_node(&self.edition.frame.layout.nodes()[node])?;
            return match self.survey.unlisted.contains(root) {
                true => Err(Error::write(
                    root,
                    io::Error::other("it could not be listed"),
                )),
                false => Ok(root.clone()),
            };
        }
        let roots = &self.survey.roots;
        let is_searched = |path: &&Path| roots.iter().any(|root| path.starts_with(&root.path));
        let mut peers = BTreeMap::<&Path, usize>::new();
        for file in self
            .own_files()
            .filter(|file| file.is_in_own_folder(self.edition))
        {
            if let Some(base) = file.found.place.path.ancestors().nth(2).filter(is_searched) {
                *peers.entry(base).or_default() += 1;
            }
        }
        let has_folder = |base: &Path| base.join(&self.edition.folders[node]).is_dir();
        let best = peers
            .into_iter()
            .max_by_key(|&(base, peers)| (has_folder(base), peers));
        let is_a_nodes_folder = |path: PathBuf| {
            let mut folders = self.edition.folders.iter();
            folders.any(|folder| path.ends_with(folder))
        };
        match best {
            Some((base, _)) => Ok(roots[0].at(base)),
            // There the fragment would share the fate of the other node's.
            None if roots[0].path.canonicalize().is_ok_and(is_a_nodes_folder) => {
                Err(Error::Input(format!(
                    "{} is the folder of one node; repair the folder above it",
                    roots[0]
                )))
            }
            None => Ok(roots[0].clone()),
        }
    }

    fn rewrite(&self, slots: Vec<Slot>, was_lost: bool, repair: &mut Repair) -> Result<(), Error> {
        let (frame, manifest) = (&self.edition.frame, &self.edition.manifest);
        let (len, cleanup) = (manifest.content().file_len(), &self.survey.options.cleanup);
        let writers = Writers::start(frame, slots, Some(len), cleanup);
        let losses = self.write_records(&writers)?;
        repair.failures.extend(losses.filter(|_| !was_lost));
        writers.seal(&Trailers::new(frame, manifest));
        let published = cleanup.shield(|| {
            repair
                .set_aside
                .extend(writers.iter().filter_map(make_room));
            writers.publish();
        });
        published.map_err(|error| Error::write("the fragments", error))?;
        writers.settle()?;
        repair
            .failures
            .extend(writers.iter().filter_map(Writer::take_failure));
        let written = writers.iter().filter(|writer| writer.is_alive());
        repair
            .written
            .extend(written.map(|writer| writer.slot.place.to_string()));
        Ok(())
    }

    /// Gives why some stripe could not be rebuilt as a whole, if one could not.
    fn write_records(&self, writers: &Writers) -> Result<Option<Error>, Error> {
        let (edition, options) = (self.edition, &self.survey.options);
        let (sources, content) = (Sources::open(edition), edition.manifest.content());
        let (next, first_loss) = (AtomicU64::new(0), OnceLock::new());
        let work = || -> Result<(), Stop> {
            let (mut recoverer, mut records) =
                (Recoverer::new(&sources, options), Records::default());
            while let Some(stripe) = parallel::claim(&next, content.stripe_count()) {
                let local = recoverer.rebuild(stripe, &mut records).err().map(|loss| {
                    first_loss.get_or_init(|| decode::lost(edition, stripe, &loss));
                    let wanted = |writer: &Writer| writer.is_alive().then_some(writer.slot.node);
                    recoverer.repair_locally(writers.iter().map(wanted))
                });
                let mut is_any_alive = false;
                for (index, writer) in writers.iter().enumerate() {
                    let record = match &local {
                        Some(local) => local[index].as_deref(),
                        None => Some(records.of(writer.slot.node)),
                    };
                    is_any_alive |= writer.append(stripe, record)?;
                }
                if !is_any_alive {
                    break;
                }
                options.report(content.stripe_len(stripe));
            }
            Ok(())
        };
        let workers = options.workers(&edition.frame, content.stripe_count(), sources.is_remote());
        parallel::workers(workers, work, || writers.halt())?;
        Ok(first_loss.into_inner())
    }
}

/// Renames what lies in the place of a missing fragment file, and gives its old and new place.
fn make_room(writer: &Writer) -> Option<(String, String)> {
    let (place, mut moved) = (&writer.slot.place, None);
    writer.step(|_| {
        if !writer.slot.replaces && place.store.is_taken(&place.path)? {
            let aside = place.at(place
                .path
                .with_file_name(names::set_aside_name(place.name())));
            if place.store.is_taken(&aside.path)? {
                return Err(io::ErrorKind::AlreadyExists.into());
            }
            place.store.rename(&place.path, &aside.path)?;
            moved = Some((place.to_string(), aside.to_string()));
        }
        Ok(())
    });
    moved
}

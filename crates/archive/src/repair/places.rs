//! Where a repair puts each fragment file.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use store::Place;

use crate::survey::FragmentFile;
use crate::writing::Slot;
use crate::{Error, StoredFile};

impl StoredFile<'_> {
    /// The slot of a node's damaged `file`, or else of its missing one.
    pub(super) fn slot(&self, node: usize, file: Option<usize>) -> Result<Slot, Error> {
        let file = file.map(|file| &self.edition.files[file]);
        let place = match file {
            Some(file) => file.found.place.clone(),
            None => (self.root_of(node)?.join(&self.edition.folders[node]))
                .join(&self.view.named.file_name),
        };
        for rival in self.rivals.iter().filter(|it| it.named.has_enough_nodes) {
            let is_protected = |&id: &_| !self.is_chosen || id == self.id();
            if let Some(id) = rival.edition.id().filter(is_protected)
                && rival.files().any(|(_, file)| file.found.place == place)
            {
                let place = place.to_string();
                return Err(Error::Rival { place, id });
            }
        }
        Ok(Slot {
            node,
            place,
            replaces: file.is_some_and(|file| !self.is_shared(file)),
        })
    }

    /// Whether another version may need the file, so that it must be set aside and not replaced.
    fn is_shared(&self, file: &FragmentFile) -> bool {
        let mut others = (self.survey.views_of(&self.view.named.file_name))
            .filter(|other| other.index != self.view.index);
        others.any(|other| other.files().any(|it| it.1.found.place == file.found.place))
    }

    /// The node's site, or else the folder that has the node's folder or those of most others.
    fn root_of(&self, node: usize) -> Result<Place, Error> {
        if let Some(sites) = &self.survey.sites {
            let root = sites.of_node(&self.blueprint.layout().nodes()[node])?;
            return match root.store.is_remote() && self.survey.is_unlisted(root) {
                true => Err(Error::write(
                    root,
                    io::Error::other("it could not be listed"),
                )),
                false => Ok(root.clone()),
            };
        }
        let roots = &self.survey.roots;
        let is_searched = |path: &Path| roots.iter().any(|root| path.starts_with(&root.path));
        let mut peers = BTreeMap::<&Path, usize>::new();
        for file in self
            .own_files()
            .filter(|file| file.is_in_own_folder(self.edition))
        {
            let (_, base) = file.found.base();
            if is_searched(base) {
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
}

//! Giving repaired files their names.

use std::io;

use store::Place;

use super::Repair;
use crate::survey::{Candidate, View};
use crate::writing::{Writer, Writers};
use crate::{Error, StoredFile, names};

impl StoredFile<'_> {
    /// Seals and publishes the files. If they leave it whole and its id was given, the versions
    /// that this rules out are set aside.
    pub(super) fn commit(&self, writers: &Writers, is_verified: bool, repair: &mut Repair) {
        writers.seal(&self.blueprint.trailers(self.manifest()));
        let rules_out = is_verified && self.is_chosen && repair.failures.is_empty();
        let rivals = self
            .rivals
            .iter()
            .filter(|it| it.edition.id() != Some(self.id()));
        let files = rivals
            .flat_map(|it| it.files())
            .filter(|it| it.1.is_settled());
        // What needs a newer release is not for this one to rule out.
        let ruins = self.ruins().filter(|ruin| !self.survey.is_newer(ruin));
        let rivals = files.map(|(_, file)| &file.found).chain(ruins);
        let rivals = Vec::from_iter(rivals.filter(|_| rules_out));
        if writers.iter().any(Writer::is_alive) || !rivals.is_empty() {
            let result = self.publish(writers, &rivals, repair);
            if let Err(error) = result {
                repair.failures.push(error);
                return;
            }
        }
        (repair.failures).extend(writers.iter().filter_map(Writer::take_failure));
        let written = writers.iter().filter(|writer| writer.is_alive());
        (repair.written).extend(written.map(|writer| writer.slot.place.to_string()));
    }

    fn publish(
        &self,
        writers: &Writers,
        ruled_out: &[&Candidate],
        repair: &mut Repair,
    ) -> Result<(), Error> {
        // An encode may have put a later version in these places.
        let views = self.survey.views_of(&self.view.named.file_name);
        let views = views.filter(|view| view.shares_places_with(self.view));
        let mut files = views.flat_map(View::files).map(|(_, file)| &file.found);
        let _locks = writers.lock(files.clone().map(|file| &file.place))?;
        if files.any(|file| file.role.is_settled() && file.has_changed()) {
            return Err(Error::overtaken("repair", self.name()));
        }
        let published = self.survey.options.cleanup.shield(|| {
            for writer in writers.iter().filter(|writer| !writer.slot.replaces) {
                writer.require(|| set_aside(&writer.slot.place, repair));
            }
            writers.publish();
            writers.settle()?;
            if !writers.iter().all(Writer::is_alive) {
                return Ok(());
            }
            for file in ruled_out {
                let is_own = (self.edition.files.iter()).any(|it| it.found.place == file.place);
                if !is_own && !file.has_changed() {
                    let place = &file.place;
                    set_aside(place, repair).map_err(|error| Error::write(place, error))?;
                    place.store.settle()?;
                }
            }
            Ok(())
        });
        published.map_err(|error| Error::write("the fragments", error))?
    }
}

/// Renames whatever lies at `place`.
fn set_aside(place: &Place, repair: &mut Repair) -> io::Result<()> {
    if place.store.is_taken(&place.path)? {
        let aside = place.at(place
            .path
            .with_file_name(names::set_aside_name(place.name())));
        if place.store.is_taken(&aside.path)? {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        place.store.rename(&place.path, &aside.path)?;
        repair
            .set_aside
            .push((place.to_string(), aside.to_string()));
    }
    Ok(())
}

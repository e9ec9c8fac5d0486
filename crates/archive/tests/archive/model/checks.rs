//! What must hold whatever has happened.

use std::collections::BTreeMap;

use archive::{Error, FileId, State};
use mec::NodeSet;

use super::world::{Held, Name, World};

impl World {
    /// Checks the name that an event was about, and that the others are as `before`.
    pub(super) fn check(&mut self, name: Name, before: &BTreeMap<Name, Option<Vec<u8>>>) {
        let (held, outcome) = (self.held(name), self.decode(name, None));
        let shown = |it: &Held| {
            format!(
                "{}#{}{}",
                it.site,
                it.edition,
                ["?", ""][usize::from(it.is_sound)]
            )
        };
        let (shown, said) = (
            Vec::from_iter(held.iter().map(shown)),
            outcome.as_ref().map(Vec::len),
        );
        let said = said.map_err(|it| it.to_string().chars().take(60).collect::<String>());
        self.log
            .push(format!("  {name} = {}: {said:?}", shown.join(" ")));
        match &outcome {
            Ok(data) => self.check_given(name, data, &held),
            Err(Error::Ambiguous { .. }) => self.meet("in doubt"),
            Err(Error::NewestLost { .. }) => self.meet("newest lost"),
            Err(_) => {}
        }
        if let Some(due) = self.due(&held) {
            assert!(
                outcome.is_ok_and(|it| it == self.editions[due].data),
                "#{due} was due"
            );
            let mut files = held.iter();
            self.meet_if(
                files.clone().any(|it| !it.is_sound),
                "decoded despite damage",
            );
            self.meet_if(
                files.any(|it| it.edition != due),
                "decoded beside an old version",
            );
        }
        for (&other, data) in before.iter().filter(|it| *it.0 != name) {
            let may_borrow = self.lends_to(name, other) && self.due(&self.held(other)).is_none();
            assert!(
                may_borrow || self.decode(other, None).ok() == *data,
                "{other} changed"
            );
        }
        self.check_verify();
    }

    /// Files of format 1 hold no name, so another name with that content may live on them.
    fn lends_to(&self, lender: Name, other: Name) -> bool {
        let mut nameless = self
            .editions_of(lender)
            .filter(|it| it.1.generation.is_none());
        nameless.any(|(_, lent)| self.editions_of(other).any(|it| it.1.data == lent.data))
    }

    /// Of two versions in format 2, neither is given while the other is whole at other nodes.
    fn check_unrivalled(&self, given: usize, held: &[Held]) {
        let others = Vec::from_iter(held.iter().filter(|it| it.edition != given));
        let Some(first) = others.first() else { return };
        let rival = &self.editions[first.edition];
        if others
            .iter()
            .all(|it| it.edition == first.edition && it.is_sound)
            && rival
                .generation
                .and(self.editions[given].generation)
                .is_some()
            && self.drafts_of(given).is_empty()
            && held.iter().all(|it| it.is_sound)
        {
            let nodes = others
                .iter()
                .filter_map(|it| rival.layout.index_of(&it.site));
            assert!(
                !rival.layout.is_sufficient(&nodes.collect()),
                "#{given} has a rival"
            );
        }
    }

    fn check_given(&mut self, name: Name, data: &[u8], held: &[Held]) {
        let given = self.editions_of(name).find(|it| it.1.data == data);
        let (index, given) = given.expect("the bytes were never stored under this name");
        assert!(
            !given.is_forged || self.is_exposed(name),
            "the forgery #{index} was given"
        );
        for file in held.iter().filter(|it| it.is_sound && !given.is_forged) {
            let other = &self.editions[file.edition];
            let is_successor = match given.generation.zip(other.generation) {
                Some((own, others)) => others > own || other.follows.contains(&index),
                // Format 1 goes by places. An old file that is put back looks like a new one, and
                // so do all files that a killed job had not come to, if it replaced none.
                None => {
                    let is_cut_off = !self.drafts_of(file.edition).is_empty()
                        && given.layout.index_of(&file.site).is_none();
                    other.follows.contains(&index) && !given.has_returned && !is_cut_off
                }
            };
            assert!(
                !is_successor || other.is_forged,
                "#{index} was given beside #{}",
                file.edition
            );
        }
        self.check_unrivalled(index, held);
        self.meet("decoded");
    }

    /// Whether nothing can unmask the liar: no honest site shows a sound file of a real version, or
    /// a repair at such a time has made one of them a witness for the forgery.
    pub(super) fn is_exposed(&self, name: Name) -> bool {
        let is_witness = |it: &Held| it.site != self.liar && it.is_sound;
        self.has_spread(name) || !self.held(name).iter().any(is_witness)
    }

    /// Whether an honest site holds a forgery.
    pub(super) fn has_spread(&self, name: Name) -> bool {
        let is_spread = |it: &Held| it.site != self.liar && self.editions[it.edition].is_forged;
        self.held(name).iter().any(is_spread)
    }

    /// The edition that has enough sound files and no rival, if there is one.
    fn due(&self, held: &[Held]) -> Option<usize> {
        let latest = held.iter().map(|it| it.edition).max()?;
        let sites = |edition: usize, counts: &dyn Fn(&Held) -> bool| -> NodeSet {
            let files = held.iter().filter(|it| it.edition == edition && counts(it));
            files
                .filter_map(|it| self.editions[edition].layout.index_of(&it.site))
                .collect()
        };
        let (edition, sound) = (&self.editions[latest], sites(latest, &|it| it.is_sound));
        let is_harmless = |file: &Held| {
            let other = &self.editions[file.edition];
            let is_older = other.generation.is_some() && other.generation < edition.generation;
            let mut nodes = sites(file.edition, &|_| true);
            nodes.extend(self.drafts_of(file.edition));
            // A file that has lost its headers may be any version's.
            let damaged = held.iter().filter(|it| !it.is_sound);
            nodes.extend(damaged.filter_map(|it| other.layout.index_of(&it.site)));
            let is_blocked = !other.layout.is_sufficient(&nodes);
            file.edition == latest || file.is_sound && is_older && is_blocked && sound.len() >= 2
        };
        let is_enough = edition.layout.is_sufficient(&sound) && !edition.is_forged;
        (is_enough && held.iter().all(is_harmless)).then_some(latest)
    }

    fn check_verify(&mut self) {
        for file in self.disks.survey().inventory(None).files {
            let name = super::world::NAMES
                .into_iter()
                .find(|it| file.name() == *it);
            let (name, health) = (name.expect("an unknown name"), file.verify());
            for fragment in health
                .fragments
                .iter()
                .filter(|it| it.state == State::Intact)
            {
                let node = &*fragment.node;
                assert_eq!(fragment.place, Some(format!("{node}:{node}/{name}.mec")));
                let found = self
                    .identify(name, &self.disks.get(node, name).unwrap())
                    .unwrap();
                let id = FileId::of(&self.editions[found.0].data);
                assert_eq!(
                    (id, found.1),
                    (file.id(), Some(node)),
                    "{name} is not intact"
                );
            }
            if health.is_intact() {
                let nodes = health.fragments.iter().map(|it| &it.node);
                assert!(nodes.eq(file.manifest().layout().nodes()));
            }
            self.meet(if health.is_intact() {
                "intact"
            } else {
                "not intact"
            });
        }
    }

    /// After an encode that succeeded, unless it left an unreadable file, which `replacing` covers.
    pub(super) fn assert_stored(&self, name: Name, data: &[u8]) {
        match self.decode(name, None) {
            Ok(given) => assert!(given == data, "another file than was just stored"),
            Err(Error::Ambiguous { versions, .. })
                if versions.iter().any(|it| it.id().is_none()) =>
            {
                assert!(self.held(name).iter().any(|it| !it.is_sound));
            }
            Err(error) => panic!("what was just stored is not given: {error}"),
        }
    }

    pub(super) fn assert_unharmed(&self, name: Name, before: Option<Vec<u8>>) {
        let after = self.decode(name, None);
        if let Some(before) = before {
            assert!(after.unwrap_or_else(|it| panic!("a job did harm: {it}")) == before);
        }
    }
}

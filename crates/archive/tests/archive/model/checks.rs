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

    /// No version is given while another can be rebuilt from nodes that hold nothing else. What one
    /// site shows in the names of others changes nothing about that.
    fn check_unrivalled(&self, name: Name, given: usize, held: &[Held]) {
        for (index, rival) in self.editions_of(name).filter(|it| it.0 != given) {
            let has_other_draft = |site: &str| {
                self.editions_of(name)
                    .filter(|it| it.0 != index)
                    .any(|(other, it)| {
                        (it.layout.index_of(site))
                            .is_some_and(|node| self.drafts_of(other).contains(&node))
                    })
            };
            let files = held
                .iter()
                .filter(|it| it.edition == index && it.is_sound && !has_other_draft(&it.site));
            let nodes = files.filter_map(|it| rival.layout.index_of(&it.site));
            assert!(
                !rival.layout.is_sufficient(&nodes.collect()),
                "#{given} was given beside all of #{index}"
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
        self.check_unrivalled(name, index, held);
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
        let edition = &self.editions[latest];
        let sound = held.iter().filter(|it| it.edition == latest && it.is_sound);
        let sites = Vec::from_iter(sound.map(|it| &it.site));
        let is_harmless = |file: &Held| {
            let other = &self.editions[file.edition];
            let is_older = match (other.generation, edition.generation) {
                (Some(others), Some(own)) => others < own,
                // Format 1 goes by places.
                (None, Some(_)) => {
                    let mut files = held.iter().filter(|it| it.edition == file.edition);
                    files.all(|it| it.is_sound && edition.layout.index_of(&it.site).is_none())
                        && sites.iter().any(|it| other.layout.index_of(it).is_some())
                }
                (_, None) => false,
            };
            // A file that has lost its headers may be any version's.
            let files = held
                .iter()
                .filter(|it| it.edition == file.edition || it.node.is_none());
            let nodes =
                files.filter_map(|it| other.layout.index_of(it.node.as_ref().unwrap_or(&it.site)));
            let nodes = nodes.chain(self.drafts_of(file.edition));
            let elsewhere = nodes.filter(|&it| !sites.contains(&&other.layout.nodes()[it]));
            let is_blocked = !other.layout.is_sufficient(&elsewhere.collect());
            let is_placed = file.node.is_some() || edition.layout.index_of(&file.site).is_some();
            file.edition == latest || is_placed && is_older && is_blocked && sites.len() >= 2
        };
        let sound: NodeSet = sites
            .iter()
            .filter_map(|it| edition.layout.index_of(it))
            .collect();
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

    /// After an encode that succeeded.
    pub(super) fn assert_stored(&self, name: Name, data: &[u8]) {
        let given = self.decode(name, None);
        let given = given.unwrap_or_else(|it| panic!("what was just stored is not given: {it}"));
        assert!(given == data, "another file than was just stored");
    }

    pub(super) fn assert_unharmed(&self, name: Name, before: Option<Vec<u8>>) {
        let after = self.decode(name, None);
        if let Some(before) = before {
            assert!(after.unwrap_or_else(|it| panic!("a job did harm: {it}")) == before);
        }
    }
}

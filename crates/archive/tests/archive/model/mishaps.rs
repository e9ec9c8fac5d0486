//! What happens to the files behind the jobs' backs.

use mec::NodeSet;

use super::jobs::POLICIES;
use super::world::{Edition, NODES, Name, World};
use crate::book::{Book, Header, hash};
use crate::disks::path;
use crate::support::{layout, random_bytes};

impl World {
    pub(super) fn damage(&mut self, name: Name) {
        let held = self.held(name);
        let Some(site) = self.rng.choice(&held).map(|it| &it.site) else {
            return;
        };
        let Some(mut file) = self.disks.take(site, name) else {
            return;
        };
        let (edition, _) = self.identify(name, &file).unwrap();
        let (kind, at) = (self.rng.usize(..7), self.rng.usize(..=file.len()));
        self.log.push(format!(
            "damage {kind} to {name} at {site}, byte {at} of {}",
            file.len()
        ));
        let range = at..file.len().min(at + self.rng.usize(1..300));
        match kind {
            0 | 1 => return self.meet("site lost a file"),
            2 => file.truncate(at),
            3 => file[range].fill(0),
            4 => drop(file.drain(range)),
            5 => file.insert(at, 0x55),
            _ => file[range].iter_mut().take(1).for_each(|it| *it ^= 4),
        }
        self.damaged.insert((name, hash(&file)), edition);
        self.disks.put(site, name, file);
        self.meet("damaged");
    }

    /// An edition that was stored for real, perhaps long ago.
    fn pick_old(&mut self, name: Name) -> Option<usize> {
        let followed = self.editions_of(name).flat_map(|it| it.1.follows.clone());
        let real = Vec::from_iter(followed.filter(|&it| !self.editions[it].is_forged));
        self.rng.choice(real)
    }

    /// As when a disk is restored from an old image.
    pub(super) fn bring_back(&mut self, name: Name) {
        let Some(index) = self.pick_old(name) else {
            return;
        };
        for _ in 0..self.rng.usize(1..=3) {
            let (site, file) = self.rng.choice(&self.editions[index].files).unwrap();
            self.log.push(format!("#{index} returns at {site}"));
            self.disks.put(site, name, file.clone());
        }
        self.editions[index].has_returned = true;
        self.meet("old fragment returned");
    }

    pub(super) fn lie(&mut self, name: Name) {
        let (index, for_others) = match self.pick_old(name).filter(|_| self.rng.usize(..3) == 0) {
            Some(old) => (old, self.rng.bool()),
            None => (self.forge(name), self.rng.bool()),
        };
        let (edition, liar) = (&mut self.editions[index], self.liar);
        edition.has_returned = true;
        for (node, file) in edition.files.iter().filter(|it| for_others || it.0 == liar) {
            self.disks.0[liar]
                .files
                .insert(path(node, name), file.clone());
        }
        let what = match (edition.is_forged, for_others) {
            (false, _) => "replayed",
            (true, false) => "forged",
            (true, true) => "forged for others",
        };
        self.log
            .push(format!("{liar} shows #{index}, for others: {for_others}"));
        self.meet(what);
    }

    /// An old version returns at enough sites, and the liar shows the current one in their names.
    pub(super) fn cover_up(&mut self, name: Name) {
        let current = self.held(name).iter().map(|it| it.edition).max();
        let (Some(current), Some(old)) = (current, self.pick_old(name)) else {
            return;
        };
        let (edition, mut returned) = (&self.editions[old], NodeSet::default());
        for (node, site) in edition.layout.nodes().iter().enumerate().rev() {
            if site != self.liar && !edition.layout.is_sufficient(&returned) {
                self.disks.put(site, name, edition.files[site].clone());
                returned.insert(node);
            }
        }
        for (node, file) in &self.editions[current].files {
            self.disks.0[self.liar]
                .files
                .insert(path(node, name), file.clone());
        }
        for index in [old, current] {
            self.editions[index].has_returned = true;
        }
        self.log.push(format!(
            "#{old} returns, and {} shows #{current} for others",
            self.liar
        ));
        self.meet_if(old != current, "covered up");
    }

    fn forge(&mut self, name: Name) -> usize {
        let layout = layout(&match self.rng.usize(..3) {
            0 => format!("1 of ({})", self.liar),
            1 => format!("1 of ({})", NODES.join(", ")),
            _ => POLICIES[self.rng.usize(..POLICIES.len())].to_owned(),
        });
        let highest = self
            .editions_of(name)
            .filter_map(|it| it.1.generation)
            .max();
        let generation = highest.unwrap_or(self.clock) + self.rng.u64(..3) * 1000;
        let mut stamp = Header::new(name, 10, generation);
        self.rng.fill(&mut stamp.nonce);
        let data = random_bytes(self.rng.u64(..), 1500);
        let files = Book::new(&stamp, layout.formula(), &layout, &data).files();
        let files = layout.nodes().iter().cloned().zip(files).collect();
        self.add(Edition {
            is_forged: true,
            ..Edition::new(name, &data, &layout, files)
        });
        self.editions.len() - 1
    }
}

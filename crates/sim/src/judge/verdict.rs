//! The guarantees that can be judged only once the network is silent.

use gavid::{Commitment, Kind, Protocol};

use super::{Judge, Record};
use crate::{Guarantee, Outcome, Report};

impl Judge<'_> {
    fn honest(&self) -> impl Iterator<Item = (usize, &Record)> {
        let servers = self.servers.iter().enumerate();
        servers.filter_map(|(server, record)| Some((server, record.as_ref()?)))
    }

    /// The commitment that an honest server told the disperser it had completed.
    fn completed(&self, server: usize) -> Option<Commitment> {
        self.servers[server]
            .as_ref()?
            .said
            .get(&Kind::Done)
            .copied()
    }

    fn first_completion(&self) -> Option<(usize, Commitment)> {
        self.honest()
            .find_map(|(server, _)| Some((server, self.completed(server)?)))
    }

    /// No message of the dispersal is left, and no server has healed yet.
    pub(crate) fn dispersal_ended(&mut self, bytes_stored: u64) {
        self.report.bytes_stored = bytes_stored;
        let outcome = |(server, record): (usize, &Option<Record>)| {
            let record = record
                .as_ref()
                .filter(|_| !self.simulation.faulty.contains(server))?;
            Some(record.outcome.unwrap_or(Outcome::Pending))
        };
        self.report.outcomes = self.servers.iter().enumerate().map(outcome).collect();
        self.check(Guarantee::Termination, Self::termination);
        self.check(Guarantee::Agreement, Self::agreement);
        self.check(Guarantee::Approval, Self::approval);
    }

    pub(crate) fn verdict(mut self) -> Report {
        self.check(Guarantee::Availability, Self::availability);
        self.check(Guarantee::Correctness, Self::correctness);
        self.report
    }

    /// `breach` says how the guarantee was broken, if it was.
    fn check(&mut self, guarantee: Guarantee, breach: fn(&Self) -> Option<String>) {
        if let Some(detail) = breach(self) {
            self.report.violate(guarantee, detail);
        }
    }

    fn is_gated(&self) -> bool {
        self.simulation.config.protocol() == Protocol::Whole
    }

    fn termination(&self) -> Option<String> {
        let is_willing = |server: usize| {
            self.servers[server].is_some()
                && !(self.is_gated() && self.simulation.refusing.contains(server))
        };
        let is_refused = self.honest().any(|(server, _)| !is_willing(server))
            && !self
                .simulation
                .config
                .quorums()
                .policy()
                .evaluate(is_willing);
        if !self.disperser_is_honest || is_refused {
            return None;
        }
        match self
            .honest()
            .find(|&(server, _)| self.completed(server).is_none())
        {
            Some((server, _)) => Some(format!("{} never completed", self.name(server))),
            None => (!self.dispersed).then(|| "the disperser never heard from a quorum".to_owned()),
        }
    }

    fn agreement(&self) -> Option<String> {
        let (first, commitment) = self.first_completion()?;
        let (other, _) = self
            .honest()
            .find(|&(s, _)| self.completed(s) != Some(commitment))?;
        let did = self
            .completed(other)
            .map_or("did not", |_| "completed something else");
        Some(format!(
            "{} completed, and {} {did}",
            self.name(first),
            self.name(other)
        ))
    }

    fn approval(&self) -> Option<String> {
        let (server, _) = self.first_completion().filter(|_| self.is_gated())?;
        let may_have = |server: usize| self.servers[server].as_ref().is_none_or(|r| r.approved);
        let is_approved = self.simulation.config.quorums().policy().evaluate(may_have);
        (!is_approved).then(|| format!("{} completed what no quorum approved", self.name(server)))
    }

    fn availability(&self) -> Option<String> {
        let kernels = self.simulation.config.quorums().kernels();
        let is_due = kernels.evaluate(|server| self.completed(server).is_some());
        let is_stuck = self.readers.values().any(Option::is_none);
        (is_due && is_stuck).then(|| "a kernel completed, and a reader never finished".to_owned())
    }

    fn correctness(&self) -> Option<String> {
        let completed = self.first_completion().map(|(_, commitment)| commitment);
        let is_checked_early = self.simulation.config.protocol().exchanges_fragments();
        let breach = match (self.first_data, self.someone_found_it_invalid) {
            (Some(_), true) => "one reader got data, and another found that there is none",
            (Some((hash, _)), _) if self.disperser_is_honest && hash != self.input => {
                "the data that came back is not the input"
            }
            (Some((_, encoded)), _) if encoded != completed => {
                "the data that came back is not what the servers completed"
            }
            (None, true) if self.disperser_is_honest || is_checked_early => {
                "a reader found that there is no data, where there must be"
            }
            _ => return None,
        };
        Some(breach.to_owned())
    }
}

//! Validators in JSON: `solana validators --output json` and CometBFT's `/validators`.

use super::amounts;
use super::holder::Holder;
use super::rows::Cell;
use crate::error::{Fault, listed, quoted};
use crate::json::{Json, Object};
use crate::note::{Note, count};
use crate::options::{DecimalMark, Options, Setting};

/// The keys under which a chain lists a validator.
pub(crate) struct Chain {
    title: &'static str,
    name: &'static str,
    stake: &'static str,
}

const CHAINS: [Chain; 2] = [
    Chain {
        title: "Solana",
        name: "identityPubkey",
        stake: "activatedStake",
    },
    Chain {
        title: "CometBFT",
        name: "address",
        stake: "voting_power",
    },
];

impl Chain {
    /// The chain that lists a validator in this way.
    pub(crate) fn of(entry: &Object<'_>) -> Option<&'static Self> {
        CHAINS.iter().find(|chain| entry.has(chain.stake))
    }

    /// `answer` is the object around the list, if it has one.
    pub(crate) fn read(
        &self,
        answer: Option<&Object<'_>>,
        entries: &[Json<'_>],
        options: &Options,
        notes: &mut Vec<Note>,
    ) -> Result<Vec<Holder>, Fault> {
        if let Some(answer) = answer {
            check_complete(answer, entries.len())?;
        }
        check_keys(entries, options)?;
        let name = options.name_column.as_deref().unwrap_or(self.name);
        let stake = options.stake_column.as_deref().unwrap_or(self.stake);
        let (mut holders, mut cells, mut delinquent) = (Vec::new(), Vec::new(), 0);
        for entry in entries {
            let (offset, entry) = (entry.offset(), entry.object()?);
            let amount = entry.require(stake)?;
            cells.push(Cell {
                text: amount.text("a stake")?.trim().to_owned().into(),
                offset: amount.offset(),
            });
            let group = options.group_column.as_deref().map(|key| entry.label(key));
            let group = group.transpose()?.flatten();
            holders.push(Holder::new(entry.label(name)?, group, offset));
            delinquent += usize::from(entry.get("delinquent")?.is_some_and(Json::is_true));
        }
        amounts::assign(&mut holders, &cells, DecimalMark::Point)?;
        let aside = match delinquent {
            0 => String::new(),
            _ => format!(" ({delinquent} of them delinquent)"),
        };
        notes.push(Note::info(format!(
            "read {} of {}{aside}, with stakes from {} and names from {}",
            count(holders.len(), "validator"),
            self.title,
            quoted(stake),
            quoted(name)
        )));
        Ok(holders)
    }
}

/// A threshold over one page of the validators would be a threshold over the wrong stake.
fn check_complete(answer: &Object<'_>, listed: usize) -> Result<(), Fault> {
    let paging = answer.get("pagination")?.map(Json::object).transpose()?;
    let Some(total) = paging.as_ref().unwrap_or(answer).get("total")? else {
        return Ok(());
    };
    let expected = total.count()?;
    if expected > listed as u64 {
        return Err(total.fault(format!(
            "this is a partial page, with {listed} of {expected} validators; \
             join the `validators` of all pages in one array"
        )));
    }
    Ok(())
}

/// Refuses a key of the user's that no entry has.
fn check_keys(entries: &[Json<'_>], options: &Options) -> Result<(), Fault> {
    let chosen = [
        (&options.name_column, Setting::NameColumn),
        (&options.stake_column, Setting::StakeColumn),
        (&options.group_column, Setting::GroupColumn),
    ];
    let objects = || entries.iter().filter_map(|entry| entry.object().ok());
    for (key, setting) in chosen {
        if let Some(key) = key
            && !objects().any(|entry| entry.has(key))
            && let Some(first) = objects().next()
        {
            let keys = listed(first.entries().iter().map(|(key, _)| key));
            let message = format!("the validators have no key {}, only {keys}", quoted(key));
            return Err(Fault::new(message).about(setting));
        }
    }
    Ok(())
}

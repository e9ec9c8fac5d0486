//! The quorum set that stellar-core generates from `[[VALIDATORS]]` and `[[HOME_DOMAINS]]`.

use std::collections::{BTreeMap, HashMap};

use super::keys::{Keys, OWN_KEY};
use super::quorum_set::{QuorumSet, majority, two_thirds};
use super::settings::Value;
use crate::error::{Fault, listed, quoted};
use crate::note::Note;

/// From the lowest to the highest. A quality is an index into this list.
const QUALITIES: [&str; 4] = ["LOW", "MEDIUM", "HIGH", "CRITICAL"];
const HIGH: usize = 2;
const CRITICAL: usize = 3;

const VALIDATOR_KEYS: [&str; 6] = [
    "NAME",
    "HOME_DOMAIN",
    "PUBLIC_KEY",
    "QUALITY",
    "ADDRESS",
    "HISTORY",
];

struct Domain {
    quality: usize,
    keys: Vec<String>,
    lacks_history: bool,
}

/// The validators of a config, by home domain.
struct Domains<'a> {
    declared: HashMap<&'a str, usize>,
    used: BTreeMap<&'a str, Domain>,
}

/// The generated set, if the config lists validators or is a lone validator's.
pub(super) fn read<'a>(
    config: Value<'a>,
    keys: &mut Keys<'a>,
    notes: &mut Vec<Note>,
) -> Result<Option<QuorumSet>, Fault> {
    let validators = config.items("VALIDATORS")?;
    if validators.is_empty() && config.get("QUORUM_SET")?.is_some() {
        return Ok(None);
    }
    let mut domains = Domains::declared_in(config)?;
    for entry in validators {
        domains.add_validator(entry, keys)?;
    }
    if config.flag("NODE_IS_VALIDATOR")? {
        domains.add_own_node(config.text("NODE_HOME_DOMAIN")?, notes);
    }
    domains.warn_of_weak_ones(notes);
    Ok(domains.tiers())
}

fn quality(table: Value<'_>) -> Result<Option<usize>, Fault> {
    let Some(value) = table.get("QUALITY")? else {
        return Ok(None);
    };
    let text = value.string()?;
    let quality = QUALITIES.iter().position(|q| q.eq_ignore_ascii_case(text));
    let unknown = || {
        format!(
            "expected CRITICAL, HIGH, MEDIUM or LOW, found {}",
            quoted(text)
        )
    };
    quality.map(Some).ok_or_else(|| value.fault(unknown()))
}

impl<'a> Domains<'a> {
    fn declared_in(config: Value<'a>) -> Result<Self, Fault> {
        let mut declared = HashMap::new();
        for entry in config.items("HOME_DOMAINS")? {
            entry.allow_only(&["HOME_DOMAIN", "QUALITY"])?;
            let name = entry.require("HOME_DOMAIN")?;
            let quality =
                quality(entry)?.ok_or_else(|| entry.fault("this entry has no QUALITY"))?;
            if declared.insert(name, quality).is_some() {
                return Err(entry.fault(format!("the domain {} is listed twice", quoted(name))));
            }
        }
        let used = BTreeMap::new();
        Ok(Self { declared, used })
    }

    fn join(&mut self, domain: &'a str, quality: usize, key: &str) -> &mut Domain {
        let domain = self.used.entry(domain).or_insert(Domain {
            quality,
            keys: Vec::new(),
            lacks_history: false,
        });
        domain.keys.push(key.to_owned());
        domain
    }

    fn add_validator(&mut self, entry: Value<'a>, keys: &mut Keys<'a>) -> Result<(), Fault> {
        entry.allow_only(&VALIDATOR_KEYS)?;
        let key = entry.require("PUBLIC_KEY")?;
        if key.contains(char::is_whitespace) {
            return Err(entry.fault("this entry's PUBLIC_KEY must be a key alone"));
        }
        keys.name(key, entry.require("NAME")?, entry)?;
        let home = entry.require("HOME_DOMAIN")?;
        let fault = |what| entry.fault(format!("this validator of {} {what}", quoted(home)));
        let quality = match (self.declared.get(home), quality(entry)?) {
            (Some(&quality), None) | (None, Some(quality)) => quality,
            (Some(_), Some(_)) => return Err(fault("has a QUALITY, and so has its domain")),
            (None, None) => return Err(fault("has no QUALITY, and its domain is not listed")),
        };
        let domain = self.join(home, quality, key);
        if domain.quality != quality {
            return Err(fault("differs in QUALITY from the others there"));
        }
        domain.lacks_history |= entry.get("HISTORY")?.is_none();
        Ok(())
    }

    fn add_own_node(&mut self, home: Option<&'a str>, notes: &mut Vec<Note>) {
        if let Some((&home, &quality)) = home.and_then(|home| self.declared.get_key_value(home)) {
            self.join(home, quality, OWN_KEY);
        } else {
            notes.push(Note::warning(
                "left out the node itself: it is a validator, but has no NODE_HOME_DOMAIN that \
                 HOME_DOMAINS lists",
            ));
        }
    }

    fn warn_of_weak_ones(&self, notes: &mut Vec<Note>) {
        let weak = self.used.iter().filter(|(_, domain)| {
            domain.quality >= HIGH && (domain.keys.len() < 3 || domain.lacks_history)
        });
        let weak = listed(weak.map(|(name, _)| name));
        if !weak.is_empty() {
            notes.push(Note::warning(format!(
                "stellar-core would refuse {weak}: a HIGH or CRITICAL domain needs three \
                 validators, each with a HISTORY"
            )));
        }
    }

    /// Each tier holds the domains of its quality, and the next lower tier as one more member.
    fn tiers(&self) -> Option<QuorumSet> {
        let mut lower = None;
        for (quality, name) in QUALITIES.iter().enumerate() {
            let domains = self.used.iter().filter(|(_, d)| d.quality == quality);
            let sets = domains.map(|(&home, domain)| QuorumSet {
                label: Some(home.to_owned()),
                threshold: majority(domain.keys.len()),
                validators: domain.keys.clone(),
                inner: Vec::new(),
            });
            let mut inner: Vec<_> = sets.collect();
            if inner.is_empty() {
                continue;
            }
            inner.extend(lower);
            lower = Some(QuorumSet {
                label: Some(format!("{}-quality", name.to_lowercase())),
                threshold: match quality {
                    CRITICAL => inner.len(),
                    _ => two_thirds(inner.len()),
                },
                validators: Vec::new(),
                inner,
            });
        }
        lower.map(QuorumSet::without_wrappers)
    }
}

//! stellar-core configs, which give one node's quorum set.
//!
//! What leaves the set in doubt is an error. What stellar-core would refuse although its meaning
//! is clear, as in many an old or example config, is a warning.

use mbf::Formula;

use super::keys::{Keys, is_key};
use super::quorum_set::{QuorumSet, majority, two_thirds};
use super::settings::{self, Value};
use super::{automatic, explicit};
use crate::error::{Fault, listed};
use crate::limits::MAX_CONFIG_BYTES;
use crate::note::{Note, count};

/// stellar-core's own limits on a quorum set.
const CORE_MAX_KEYS: usize = 1000;
const CORE_MAX_LEVELS: usize = 4;

pub(crate) fn read(text: &str, notes: &mut Vec<Note>) -> Result<Formula, Fault> {
    if text.len() > MAX_CONFIG_BYTES {
        let limit = MAX_CONFIG_BYTES >> 20;
        let message = format!("a stellar-core config may have at most {limit} MiB");
        return Err(Fault::new(message));
    }
    let text = settings::mended(text);
    let document = settings::parse(&text)?;
    let config = Value::root(&document);
    let mut keys = Keys::read(config)?;
    let mut doubts = Vec::new();
    let generated = automatic::read(config, &mut keys, &mut doubts)?;
    let table = config.get("QUORUM_SET")?;
    let written = table.map(|table| explicit::read(table, &mut keys));
    let written = written.transpose()?;

    let named = |set: &QuorumSet| set.named(|key| keys.describe(key));
    let (set, formula, source) = match (&written, &generated) {
        (Some(set), _) => (set, named(set)?.to_formula()?, "its QUORUM_SET"),
        (None, Some(set)) => {
            let formula = named(set)?.sorted().to_formula()?;
            (set, formula, "the quorum set that its VALIDATORS generate")
        }
        (None, None) => {
            let message = "this stellar-core config has neither [QUORUM_SET] nor [[VALIDATORS]]";
            return Err(Fault::new(message));
        }
    };
    let size = count(set.keys().len(), "node");
    let message = format!("read a stellar-core config and took {source}, of {size}");
    notes.push(Note::info(message));
    notes.append(&mut doubts);

    let mut refusals = malformed(set);
    if let Some(written) = &written
        && !config.flag("UNSAFE_QUORUM")?
    {
        refusals.extend(unsafe_because(written, generated.as_ref()));
    }
    let refusals = refusals.iter();
    notes.extend(refusals.map(|why| Note::warning(format!("stellar-core would refuse {why}"))));
    Ok(formula)
}

fn malformed(set: &QuorumSet) -> Vec<String> {
    let keys = set.keys();
    let mut reasons = Vec::new();
    if keys.len() > CORE_MAX_KEYS || set.levels_below() > CORE_MAX_LEVELS {
        reasons.push(format!(
            "more than {CORE_MAX_KEYS} keys, or {CORE_MAX_LEVELS} levels below the root"
        ));
    }
    let odd = listed(keys.iter().filter(|key| !is_key(key)));
    if !odd.is_empty() {
        reasons.push(format!("what is no public key: {odd}"));
    }
    reasons
}

fn unsafe_because(written: &QuorumSet, generated: Option<&QuorumSet>) -> Option<String> {
    let shape = |set: &QuorumSet| set.clone().without_wrappers().unlabelled().sorted();
    let why = if generated.is_some_and(|generated| shape(generated) != shape(written)) {
        "it differs from the set that VALIDATORS generate".to_owned()
    } else if written.threshold < two_thirds(written.size()) {
        "its root needs no more than two thirds of its members".to_owned()
    } else {
        let mut sets = written.sets().into_iter();
        let weak = sets.find(|set| set.threshold < majority(set.size()))?;
        format!("{} of {} is no majority", weak.threshold, weak.size())
    };
    Some(format!("this set without UNSAFE_QUORUM: {why}"))
}

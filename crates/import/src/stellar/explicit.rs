//! A quorum set that a config spells out under `[QUORUM_SET]`.

use super::keys::Keys;
use super::quorum_set::QuorumSet;
use super::settings::Value;
use crate::error::{Fault, quoted};

const DEFAULT_PERCENT: usize = 67;

/// The TOML parser's own limit on nesting bounds the recursion.
pub(super) fn read<'a>(table: Value<'a>, keys: &mut Keys<'a>) -> Result<QuorumSet, Fault> {
    let mut set = QuorumSet::default();
    for entry in table.items("VALIDATORS")? {
        set.validators.push(keys.resolve(entry)?.to_owned());
    }
    for entry in table.entries()? {
        if entry.is_under(&["VALIDATORS", "THRESHOLD_PERCENT"]) {
            continue;
        }
        if !entry.is_table() {
            return Err(entry.fault(format!(
                "{} does not belong in a quorum set, which takes VALIDATORS, THRESHOLD_PERCENT \
                 and inner sets",
                quoted(entry.key())
            )));
        }
        let label = Some(entry.key()).filter(|key| key.contains(char::is_alphabetic));
        set.inner.push(QuorumSet {
            label: label.map(str::to_owned),
            ..read(entry, keys)?
        });
    }
    if set.size() == 0 {
        return Err(table.fault("this quorum set is empty"));
    }
    let percent = table.get("THRESHOLD_PERCENT")?;
    let percent = percent.map_or(Ok(DEFAULT_PERCENT), Value::percent)?;
    set.threshold = (set.size() * percent).div_ceil(100);
    Ok(set)
}

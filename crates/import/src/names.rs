//! When two keys are the same, and distinct names for nodes whose labels repeat.

use std::collections::{HashMap, HashSet};

/// A key or a heading without its case and punctuation: `Voting Power` and `voting_power` agree.
pub(crate) fn folded(key: &str) -> impl Iterator<Item = char> {
    let kept = key.chars().filter(|&c| c.is_alphanumeric() || c == '%');
    kept.flat_map(char::to_lowercase)
}

pub(crate) fn same_key(a: &str, b: &str) -> bool {
    folded(a).eq(folded(b))
}

/// Numbers the second and later uses of a name, as in `Pool`, `Pool (2)`, and says how many it
/// changed. A name that occurs once is never changed.
pub(crate) fn make_distinct(names: &mut [String]) -> usize {
    let mut taken: HashSet<String> = names.iter().cloned().collect();
    if taken.len() == names.len() {
        return 0;
    }
    let mut uses: HashMap<String, usize> = HashMap::new();
    let mut changed = 0;
    for name in names {
        let number = uses.entry(name.clone()).or_default();
        *number += 1;
        if *number == 1 {
            continue;
        }
        while !taken.insert(format!("{name} ({number})")) {
            *number += 1;
        }
        *name = format!("{name} ({number})");
        changed += 1;
    }
    changed
}

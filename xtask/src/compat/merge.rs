//! Several crates' rustdoc JSON as that of one crate.
//!
//! cargo-semver-checks reads one crate at a time, so an item that moves to another crate and stays
//! as a re-export looks removed. Once both are modules of one crate, the tool follows the re-export
//! and holds the item to every rule.

use std::collections::HashMap;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

/// The fields that hold numbers other than the ids of items.
const NOT_IDS: [&str; 3] = ["crate_id", "span", "attrs"];

#[derive(Deserialize, Serialize)]
pub(super) struct Crate {
    root: u64,
    index: HashMap<u64, Value>,
    paths: HashMap<u64, Summary>,
    format_version: u64,
    #[serde(flatten)]
    rest: Map<String, Value>,
}

/// Where an item is defined. The crate's own have a `crate_id` of 0.
#[derive(Clone, Deserialize, Serialize, PartialEq, Eq, Hash)]
struct Summary {
    crate_id: u64,
    path: Vec<String>,
    kind: String,
}

/// One crate named `workspace`, with a public module for each of `crates`.
pub(super) fn as_modules(crates: Vec<Crate>) -> Result<Crate> {
    // Ids are interleaved, and 0 is left for the new root.
    let count = crates.len() as u64;
    let spread = |place: u64, id: u64| 1 + place + id * count;
    let mut homes = HashMap::new();
    for (place, part) in (0..).zip(&crates) {
        let own = part.paths.iter().filter(|(_, item)| item.crate_id == 0);
        homes.extend(own.map(|(&id, item)| (item.clone(), spread(place, id))));
    }

    let first = crates.first().context("the workspace has no library")?;
    let mut root = first.index[&first.root].clone();
    let mut whole = Crate {
        root: 0,
        index: HashMap::new(),
        paths: HashMap::new(),
        format_version: first.format_version,
        rest: first.rest.clone(),
    };
    let mut modules = Vec::new();
    for (place, mut part) in (0..).zip(crates) {
        let mut moved = HashMap::new();
        for (id, item) in part.paths {
            let at_home = Summary {
                crate_id: 0,
                ..item.clone()
            };
            match homes.get(&at_home).filter(|_| item.crate_id != 0) {
                Some(&home) => _ = moved.insert(id, home),
                None => _ = whole.paths.insert(spread(place, id), item),
            }
        }
        let new_id = |id| moved.get(&id).copied().unwrap_or(spread(place, id));
        part.index.retain(|id, _| !moved.contains_key(id));
        for (id, mut item) in part.index {
            renumber(&mut item, &new_id);
            if id == part.root {
                item["inner"]["module"]["is_crate"] = json!(false);
            }
            whole.index.insert(new_id(id), item);
        }
        modules.push(new_id(part.root));
    }
    (root["id"], root["name"]) = (json!(0), json!("workspace"));
    root["inner"]["module"]["items"] = json!(modules);
    whole.index.insert(0, root);
    Ok(whole)
}

fn renumber(value: &mut Value, new_id: &impl Fn(u64) -> u64) {
    match value {
        Value::Array(values) => values.iter_mut().for_each(|it| renumber(it, new_id)),
        Value::Object(fields) => (fields.iter_mut())
            .filter(|(key, _)| !NOT_IDS.contains(&key.as_str()))
            .for_each(|(_, it)| renumber(it, new_id)),
        _ => value
            .as_u64()
            .into_iter()
            .for_each(|id| *value = json!(new_id(id))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A crate whose one item is `inner`, and which knows `new::Share` by the id `share`.
    fn library(name: &str, inner: Value, share: &str) -> Crate {
        let crate_id = if name == "new" { 0 } else { 7 };
        let library = json!({
            "root": 0,
            "format_version": 57,
            "index": {
                "0": { "id": 0, "name": name, "inner": { "module": { "items": [1] } } },
                "1": { "id": 1, "span": { "begin": [1, 1] }, "inner": inner },
            },
            "paths": { share: { "crate_id": crate_id, "path": ["new", "Share"], "kind": "struct" } },
        });
        serde_json::from_str(&library.to_string()).unwrap()
    }

    #[test]
    fn a_re_export_leads_to_the_item_in_the_other_crate() {
        let old = library("old", json!({ "use": { "id": 2 } }), "2");
        let new = library("new", json!({ "struct": "the real one" }), "1");
        let whole = as_modules(vec![old, new]).unwrap();
        let item = |id: &Value| &whole.index[&id.as_u64().unwrap()];
        let first_in = |module: &Value| item(&module["inner"]["module"]["items"][0]);

        let old = first_in(&whole.index[&whole.root]);
        assert_eq!(old["name"], "old");
        let share = item(&first_in(old)["inner"]["use"]["id"]);
        assert_eq!(share["inner"]["struct"], "the real one");
        assert_eq!(share["span"]["begin"], json!([1, 1]));
    }
}

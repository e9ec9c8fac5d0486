//! The keys of one site in a sites file. Messages never show a value, which may be a secret.

use toml::{Table, Value};

/// The keys of one site that have not been asked for yet.
pub(crate) struct Settings {
    table: Table,
    asked: Vec<&'static str>,
}

impl Settings {
    pub(crate) fn new(value: Value) -> Result<Self, String> {
        let given = match value {
            Value::String(_) => Table::from_iter([("url".to_owned(), value)]),
            Value::Table(table) => table,
            _ => return Err("it must be a path or a URL in quotes, or a table".to_owned()),
        };
        let mut table = Table::new();
        for (key, value) in given {
            let key = key.to_lowercase().replace('-', "_");
            if value.is_table() {
                return Err("it holds a table; a name with a dot in it needs quotes".to_owned());
            } else if table.insert(key.clone(), value).is_some() {
                return Err(format!("`{key}` is given twice"));
            }
        }
        let asked = Vec::new();
        Ok(Self { table, asked })
    }

    /// Takes out `key`, whose value `read` accepts if it is `kind`.
    pub(crate) fn take<T>(
        &mut self,
        key: &'static str,
        kind: &str,
        read: impl FnOnce(&Value) -> Option<T>,
    ) -> Result<Option<T>, String> {
        self.asked.push(key);
        let wrong = || format!("`{key}` must be {kind}");
        (self
            .table
            .remove(key)
            .map(|value| read(&value).ok_or_else(wrong)))
        .transpose()
    }

    pub(crate) fn text(&mut self, key: &'static str) -> Result<Option<String>, String> {
        self.take(key, "text in quotes, and not empty", |value| {
            let text = value.as_str().map(str::trim);
            text.filter(|text| !text.is_empty()).map(str::to_owned)
        })
    }

    pub(crate) fn nodes(&mut self, site: &str) -> Result<Vec<String>, String> {
        let nodes = self.take("nodes", "a list of names in quotes", |value| {
            let names = value.as_array()?.iter();
            names.map(|name| name.as_str().map(str::to_owned)).collect()
        })?;
        Ok(nodes.unwrap_or_else(|| vec![site.to_owned()]))
    }

    pub(crate) fn end(&self) -> Result<(), String> {
        self.table.keys().next().map_or(Ok(()), |key| {
            Err(format!(
                "unknown key `{key}`; this site takes {}",
                self.asked.join(", ")
            ))
        })
    }
}

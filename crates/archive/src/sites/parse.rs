//! The sites file. Messages name keys and lines, and never a value, which may be a secret.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use toml::{Table, Value};

use super::{Site, Sites};

/// A line with such a name is not taken for a folder, whose path would be printed.
const SECRET_WORDS: [&str; 4] = ["secret", "password", "token", "access_key"];

pub(super) fn sites(bytes: &[u8], base: &Path) -> Result<Sites, String> {
    if bytes.len() as u64 > Sites::MAX_FILE_LEN {
        return Err(format!(
            "a sites file has at most {} bytes",
            Sites::MAX_FILE_LEN
        ));
    }
    let text = text(bytes)?.replace("\r\n", "\n").replace('\r', "\n");
    let table: Table = text.parse().map_err(|error| not_toml(&text, &error))?;
    let (mut sites, mut nodes) = (Vec::new(), HashMap::new());
    for (name, value) in table {
        let in_site = |why| format!("site {}: {why}", mbf::quote(&name));
        if value.is_str()
            && SECRET_WORDS
                .iter()
                .any(|word| name.to_lowercase().contains(word))
        {
            return Err(in_site(
                "this looks like a credential, and those go in variables".into(),
            ));
        }
        let mut settings = Settings::new(value).map_err(in_site)?;
        for node in settings.nodes(&name).map_err(in_site)? {
            if nodes.insert(node.clone(), sites.len()).is_some() {
                return Err(format!("node {} is given a site twice", mbf::quote(&node)));
            }
        }
        let site = site(settings, base).map_err(in_site)?;
        sites.push((name, site));
    }
    if sites.is_empty() {
        return Err("it names no site; write lines such as nas = \"/mnt/nas\"".to_owned());
    }
    let nodes = Some(nodes);
    Ok(Sites { sites, nodes })
}

/// UTF-8 or UTF-16. A legacy code page is refused, since a wrong guess would name other folders.
fn text(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    let (encoding, mark_len) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    match encoding.decode_without_bom_handling(&bytes[mark_len..]) {
        (text, false) => Ok(text),
        (text, true) => {
            let line = line_at(&text, text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
            Err(format!(
                "line {line} is not {}; save the file as UTF-8",
                encoding.name()
            ))
        }
    }
}

/// The parser's own message would show the line, with any secret in it.
fn not_toml(text: &str, error: &toml::de::Error) -> String {
    let line = line_at(text, error.span().map_or(0, |span| span.start));
    let content = text.lines().nth(line - 1).unwrap_or_default();
    let why = match content.contains(['\u{a0}', '\u{2018}', '\u{2019}', '\u{201c}', '\u{201d}']) {
        true => "it holds a no-break space or a curly quote",
        false => error.message(),
    };
    format!("line {line} is not TOML: {why}")
}

fn line_at(text: &str, offset: usize) -> usize {
    text.bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count()
        + 1
}

fn site(mut settings: Settings, base: &Path) -> Result<Site, String> {
    let location = match (settings.text("path")?, settings.text("url")?) {
        (Some(location), None) | (None, Some(location)) => location,
        _ => return Err("it needs one `path` or one `url`".to_owned()),
    };
    let site = match location.split_once("://") {
        None => Site::Folder(folder(&location, base)),
        Some((scheme, path)) if scheme.eq_ignore_ascii_case("file") => {
            Site::Folder(base.join(path))
        }
        #[cfg(feature = "buckets")]
        Some((scheme, rest)) => {
            let config = crate::store::bucket::Config::new(scheme, rest, &mut settings)?;
            Site::Bucket(Box::new(config))
        }
        #[cfg(not(feature = "buckets"))]
        Some(_) => {
            return Err("this build has no `buckets` feature, and takes only folders".into());
        }
    };
    settings.end().map(|()| site)
}

fn folder(path: &str, base: &Path) -> PathBuf {
    match (path.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => base.join(path),
    }
}

/// The keys of one site that have not been asked for yet.
pub(crate) struct Settings {
    table: Table,
    asked: Vec<&'static str>,
}

impl Settings {
    fn new(value: Value) -> Result<Self, String> {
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

    fn nodes(&mut self, site: &str) -> Result<Vec<String>, String> {
        let nodes = self.take("nodes", "a list of names in quotes", |value| {
            let names = value.as_array()?.iter();
            names.map(|name| name.as_str().map(str::to_owned)).collect()
        })?;
        Ok(nodes.unwrap_or_else(|| vec![site.to_owned()]))
    }

    fn end(&self) -> Result<(), String> {
        self.table.keys().next().map_or(Ok(()), |key| {
            Err(format!(
                "unknown key `{key}`; this site takes {}",
                self.asked.join(", ")
            ))
        })
    }
}

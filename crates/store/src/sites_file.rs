//! The sites file. Messages name keys and lines, and never a value, which may be a secret.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use input::text::{self, line_number};
use toml::Table;

use crate::destination::check_folder;
use crate::error::Error;
use crate::settings::Settings;
use crate::site::Site;
use crate::sites::Sites;

/// A line with such a name is not taken for a folder, whose path would be printed.
const SECRET_WORDS: [&str; 4] = ["secret", "password", "token", "access_key"];

impl Sites {
    /// The longest sites file, in bytes.
    pub const MAX_FILE_LEN: u64 = 4 << 20;

    /// Reads a sites file. Its relative paths start at the folder that holds it.
    ///
    /// # Errors
    /// If it cannot be read or is wrong. The message never repeats a secret from it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, mut bytes) = (path.as_ref(), Vec::new());
        File::open(path)
            .and_then(|file| file.take(Self::MAX_FILE_LEN + 1).read_to_end(&mut bytes))
            .map_err(|error| Error::io("read", path.display(), error))?;
        let base = path.parent().unwrap_or(Path::new(""));
        sites(&bytes, base).map_err(|why| Error::Input(format!("{}: {why}", path.display())))
    }

    /// Reads the content of a sites file whose relative paths start at `base`.
    ///
    /// # Errors
    /// If it is wrong. The message never repeats a secret from it.
    pub fn parse(content: impl AsRef<[u8]>, base: impl AsRef<Path>) -> Result<Self, Error> {
        sites(content.as_ref(), base.as_ref()).map_err(Error::Input)
    }

    /// Whether the file's folders passed [`check_folder`] when it was read. Ask before you write.
    /// Reading needs no check, and a lost site must not stop it.
    ///
    /// # Errors
    /// That of the first site that did not pass.
    pub fn check_folders(&self) -> Result<(), Error> {
        self.mistake.clone().map(Error::Input).map_or(Ok(()), Err)
    }

    /// What to tell the user if the file's encoding was guessed: a wrong guess names other folders.
    #[must_use]
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }
}

fn sites(bytes: &[u8], base: &Path) -> Result<Sites, String> {
    if bytes.len() as u64 > Sites::MAX_FILE_LEN {
        return Err(format!(
            "a sites file has at most {} bytes",
            Sites::MAX_FILE_LEN
        ));
    }
    let decoded = text::decode(bytes).map_err(|error| error.to_string())?;
    let text = decoded.as_str();
    let table: Table = text.parse().map_err(|error| not_toml(text, &error))?;
    let mut sites = Sites::new();
    sites.warning = decoded.warning();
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
            if (sites.nodes.insert(node.clone(), sites.sites.len())).is_some() {
                return Err(format!("node {} is given a site twice", mbf::quote(&node)));
            }
        }
        let (site, mistake) = site(settings, base).map_err(in_site)?;
        sites.mistake = (sites.mistake).or(mistake.map(|why| in_site(why.to_string())));
        sites.sites.push((name, site));
    }
    if sites.sites.is_empty() {
        return Err("it names no site; write lines such as nas = \"/mnt/nas\"".to_owned());
    }
    Ok(sites)
}

/// The parser's own message would show the line, with any secret in it.
fn not_toml(text: &str, error: &toml::de::Error) -> String {
    let line = line_number(text, error.span().map_or(0, |span| span.start));
    let content = text.lines().nth(line - 1).unwrap_or_default();
    let why = match content.contains(['\u{a0}', '\u{2018}', '\u{2019}', '\u{201c}', '\u{201d}']) {
        true => "it holds a no-break space or a curly quote",
        false if content.contains('\\') && content.contains('"') => &format!(
            "{}; a path with backslashes needs single quotes",
            error.message()
        ),
        false => error.message(),
    };
    format!("line {line} is not TOML: {why}")
}

fn site(mut settings: Settings, base: &Path) -> Result<(Site, Option<Error>), String> {
    let location = match (settings.text("path")?, settings.text("url")?) {
        (Some(location), None) | (None, Some(location)) => location,
        _ => return Err("it needs one `path` or one `url`".to_owned()),
    };
    let site = match location.split_once("://") {
        None => match (location.strip_prefix("~/"), std::env::home_dir()) {
            (Some(rest), Some(home)) => folder(rest, &home),
            _ => folder(&location, base),
        },
        Some((scheme, path)) if scheme.eq_ignore_ascii_case("file") => folder(path, base),
        #[cfg(feature = "buckets")]
        Some((scheme, rest)) => {
            let bucket = crate::bucket::Bucket::read(scheme, rest, &mut settings)?;
            (Site::bucket(bucket), None)
        }
        #[cfg(not(feature = "buckets"))]
        Some(_) => {
            return Err("this build has no `buckets` feature, and takes only folders".into());
        }
    };
    settings.end().map(|()| site)
}

/// The folder, and why it should not be made, if there is a reason.
fn folder(path: &str, base: &Path) -> (Site, Option<Error>) {
    (
        Site::folder(base.join(path)),
        check_folder(path, base).err(),
    )
}

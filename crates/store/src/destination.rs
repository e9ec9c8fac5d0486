//! Paths that their writer plainly did not mean as folders of this machine.

use std::path::Path;

use crate::error::Error;

/// Checks a folder that a user has typed, before it is made. A relative `path` starts at `base`.
///
/// ```
/// assert!(store::check_folder("backup/photos", "").is_ok());
/// assert!(store::check_folder("me@nas:/backup", "").is_err());
/// ```
///
/// # Errors
/// If the folder does not exist, and `path` names another machine or holds an unexpanded variable.
/// The message does not repeat the path, which may hold a password.
pub fn check_folder(path: impl AsRef<Path>, base: impl AsRef<Path>) -> Result<(), Error> {
    let path = path.as_ref();
    match mistake(&path.to_string_lossy()) {
        Some(why) if !base.as_ref().join(path).is_dir() => Err(Error::Input(format!(
            "{why}. If a local folder of that very name is meant, make it first, down to its last part"
        ))),
        _ => Ok(()),
    }
}

fn mistake(path: &str) -> Option<&'static str> {
    let first = path.split('/').next().unwrap_or_default();
    if first.len() > 2 && first.ends_with(':') && path[first.len()..].starts_with("//") {
        Some(
            "this is a URL, not a folder; a bucket goes in a sites file, as url = \"s3://bucket/prefix\"",
        )
    } else if names_host(first) || (cfg!(not(windows)) && path.starts_with(r"\\")) {
        Some("this names another machine; mount its disk, and give the folder where it is mounted")
    } else if path.starts_with('~') || has_variable(path) {
        Some("this holds a variable or a ~ that nothing has expanded; write the path out")
    } else {
        None
    }
}

/// Whether a path's first component starts as `scp`, `rsync` and `rclone` name a machine.
fn names_host(first: &str) -> bool {
    let Some((host, rest)) = first.split_once(':') else {
        return false;
    };
    let hours = host.chars().rev().take_while(char::is_ascii_digit).count();
    let minutes = rest.chars().take_while(char::is_ascii_digit).count();
    let is_time = hours >= 2 && minutes == 2 && !host.contains('@');
    let is_drive = cfg!(windows) && host.len() == 1;
    let is_name = |c: char| c.is_alphanumeric() || "@.-_[".contains(c);
    !host.is_empty() && host.chars().all(is_name) && !rest.starts_with(' ') && !is_time && !is_drive
}

/// Whether it holds `$NAME`, `${NAME}`, `$(command)` or `%NAME%`.
fn has_variable(path: &str) -> bool {
    let starts_name = |c: char| c.is_ascii_alphabetic() || c == '_';
    let is_shell = |rest: &str| rest.starts_with(starts_name) || rest.starts_with(['{', '(']);
    // Two characters between percent signs are rather an escape, as in `%C3%A9`.
    let is_name = |name: &str| name.len() > 2 && name.chars().all(starts_name);
    let mut between_percents = path.split('%');
    between_percents.next();
    between_percents.next_back();
    path.split('$').skip(1).any(is_shell) || between_percents.any(is_name)
}

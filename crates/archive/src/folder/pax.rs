//! The pax records that override the fields of a header.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// What has been said of an entry before its header.
#[derive(Default)]
pub(super) struct Overrides {
    pub(super) name: Option<Vec<u8>>,
    pub(super) link: Option<Vec<u8>>,
    pub(super) size: Option<u64>,
    pub(super) modified: Option<SystemTime>,
    /// The name of a sparse file. Its entry has another, for readers that know no holes.
    pub(super) sparse_name: Option<Vec<u8>>,
    /// The length of a sparse file with its holes.
    pub(super) sparse_len: Option<u64>,
    /// Offsets and lengths by turns.
    pub(super) sparse_map: Vec<u64>,
    /// From version 1 on, the map is at the start of the contents.
    pub(super) sparse_version: u64,
}

impl Overrides {
    /// Takes in records of the form `LENGTH KEY=VALUE\n`, unless they are malformed.
    pub(super) fn add(&mut self, mut records: &[u8]) -> Option<()> {
        while records.first().is_some_and(|&byte| byte != 0) {
            let (digits, _) = split(records, b' ')?;
            let (record, rest) = records.split_at_checked(decimal(digits)?.try_into().ok()?)?;
            let (key, value) = split(record.get(digits.len() + 1..)?.strip_suffix(b"\n")?, b'=')?;
            self.set(key, value)?;
            records = rest;
        }
        Some(())
    }

    fn set(&mut self, key: &[u8], value: &[u8]) -> Option<()> {
        match key {
            _ if value.is_empty() => {}
            b"path" => self.name = Some(value.to_vec()),
            b"linkpath" => self.link = Some(value.to_vec()),
            b"size" => self.size = Some(decimal(value)?),
            b"mtime" => self.modified = time(value),
            b"GNU.sparse.name" => self.sparse_name = Some(value.to_vec()),
            b"GNU.sparse.major" => self.sparse_version = decimal(value)?,
            b"GNU.sparse.size" | b"GNU.sparse.realsize" => self.sparse_len = Some(decimal(value)?),
            b"GNU.sparse.map" | b"GNU.sparse.offset" | b"GNU.sparse.numbytes" => {
                for number in value.split(|&byte| byte == b',') {
                    self.sparse_map.push(decimal(number)?);
                }
            }
            _ => {}
        }
        Some(())
    }
}

pub(super) fn decimal(digits: &[u8]) -> Option<u64> {
    str::from_utf8(digits).ok()?.parse().ok()
}

/// The time that lies `distance` from 1970, if this system has it.
pub(super) fn from_epoch(is_before: bool, distance: Duration) -> Option<SystemTime> {
    match is_before {
        true => UNIX_EPOCH.checked_sub(distance),
        false => UNIX_EPOCH.checked_add(distance),
    }
}

fn time(text: &[u8]) -> Option<SystemTime> {
    let unsigned = text.strip_prefix(b"-");
    let digits = unsigned.unwrap_or(text);
    let (seconds, fraction) = split(digits, b'.').unwrap_or((digits, b""));
    let nanos: Vec<u8> = fraction.iter().copied().chain([b'0'; 9]).take(9).collect();
    let distance = Duration::new(decimal(seconds)?, decimal(&nanos)?.try_into().ok()?);
    from_epoch(unsigned.is_some(), distance)
}

fn split(bytes: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let at = memchr::memchr(separator, bytes)?;
    Some((&bytes[..at], &bytes[at + 1..]))
}

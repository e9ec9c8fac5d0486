//! From a folder to a tar stream in GNU's format.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use tar::{EntryType, Header};

use super::{BLOCK, BUFFER_LEN, padding, system};
use crate::Error;
use crate::reading::Unchanging;

/// Writes the contents of `folder`, sorted by name. Sockets, pipes and devices go into `skipped`.
///
/// After an error the stream has no trailer.
pub(crate) fn pack(
    folder: &Path,
    output: impl Write,
    skipped: &mut Vec<PathBuf>,
) -> Result<(), Error> {
    let mut stream = Stream(BufWriter::with_capacity(BUFFER_LEN, output));
    let mut buffer = vec![0; BUFFER_LEN];
    let root = fs::metadata(folder).map_err(unreadable(folder))?;
    let mut pending = children(folder, b"")?;
    stream.header(header(EntryType::Directory, &root), b"./", b"")?;
    while let Some((path, mut name)) = pending.pop() {
        let found = fs::symlink_metadata(&path).map_err(unreadable(&path))?;
        if found.is_dir() {
            name.push(b'/');
            pending.extend(children(&path, &name)?);
            stream.header(header(EntryType::Directory, &found), &name, b"")?;
        } else if found.is_symlink() {
            let target = fs::read_link(&path).map_err(unreadable(&path))?;
            let target = system::to_bytes(target.as_os_str());
            stream.header(header(EntryType::Symlink, &found), &name, &target)?;
        } else if found.is_file() {
            stream.file(&path, &name, &found, &mut buffer)?;
        } else {
            skipped.push(path);
        }
    }
    stream.write(&[0; 2 * BLOCK as usize])?;
    stream.0.flush().map_err(unwritable)
}

/// The path and the stored name of all that is in `folder`, last name first.
fn children(folder: &Path, prefix: &[u8]) -> Result<Vec<(PathBuf, Vec<u8>)>, Error> {
    let mut children = Vec::new();
    for child in fs::read_dir(folder).map_err(unreadable(folder))? {
        let child = child.map_err(unreadable(folder))?;
        let name = [prefix, &system::to_bytes(&child.file_name())].concat();
        children.push((child.path(), name));
    }
    children.sort_unstable_by(|(_, a), (_, b)| b.cmp(a));
    Ok(children)
}

fn header(kind: EntryType, of: &Metadata) -> Header {
    let mut header = blank_header(kind, if of.is_file() { of.len() } else { 0 });
    header.set_mode(system::mode(of));
    // Without its owner, a setuid file that root unpacks with `tar` would become root's.
    let (user, group) = system::owner(of);
    header.set_uid(user.into());
    header.set_gid(group.into());
    let modified = of.modified().unwrap_or(UNIX_EPOCH);
    match modified.duration_since(UNIX_EPOCH) {
        Ok(after) => header.set_mtime(after.as_secs()),
        Err(before) => {
            // GNU's form for a time before 1970, which `set_mtime` cannot write.
            let before = before.duration();
            let seconds = -i128::from(before.as_secs()) - i128::from(before.subsec_nanos() > 0);
            (header.as_old_mut().mtime).copy_from_slice(&seconds.to_be_bytes()[4..]);
        }
    }
    header
}

fn blank_header(kind: EntryType, len: u64) -> Header {
    let mut header = Header::new_gnu();
    header.set_entry_type(kind);
    header.set_size(len);
    header.set_mode(0);
    header.set_uid(0);
    header.set_gid(0);
    header
}

struct Stream<W: Write>(BufWriter<W>);

impl<W: Write> Stream<W> {
    fn file(
        &mut self,
        path: &Path,
        name: &[u8],
        found: &Metadata,
        buffer: &mut [u8],
    ) -> Result<(), Error> {
        let failed = unreadable(path);
        let file = File::open(path).map_err(&failed)?;
        let mut input = Unchanging::new(&file).map_err(&failed)?;
        let opened = input.before.clone();
        if !system::is_same_file(found, &opened) {
            let why = "it was replaced while it was being read";
            return Err(failed(io::Error::other(why)));
        }
        self.header(header(EntryType::Regular, &opened), name, b"")?;
        let mut left = opened.len();
        loop {
            match input.read(buffer) {
                Ok(0) if left == 0 => return self.pad(opened.len()),
                Ok(len) if (1..=left).contains(&(len as u64)) => {
                    self.write(&buffer[..len])?;
                    left -= len as u64;
                }
                Ok(_) => {
                    let why = format!("it does not hold the {} bytes it claims", opened.len());
                    return Err(failed(io::Error::other(why)));
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(failed(error)),
            }
        }
    }

    /// Sets the names as bytes, since the setters of `Header` would tidy them.
    fn header(&mut self, mut header: Header, name: &[u8], link: &[u8]) -> Result<(), Error> {
        let fields = header.as_old_mut();
        self.name(&mut fields.linkname, link, EntryType::GNULongLink)?;
        self.name(&mut fields.name, name, EntryType::GNULongName)?;
        header.set_cksum();
        self.write(header.as_bytes())
    }

    /// Puts what fits of `name` in `field`. A longer one is written as a record of the kind `long`.
    fn name(&mut self, field: &mut [u8], name: &[u8], long: EntryType) -> Result<(), Error> {
        let fits = name.len().min(field.len());
        field[..fits].copy_from_slice(&name[..fits]);
        if fits == name.len() {
            return Ok(());
        }
        let len = name.len() as u64 + 1;
        self.header(blank_header(long, len), b"././@LongLink", b"")?;
        self.write(name)?;
        self.write(b"\0")?;
        self.pad(len)
    }

    fn pad(&mut self, len: u64) -> Result<(), Error> {
        self.write(&[0; BLOCK as usize][..padding(len) as usize])
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.0.write_all(bytes).map_err(unwritable)
    }
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::read(path.display(), error)
}

fn unwritable(error: io::Error) -> Error {
    Error::write("the output", error)
}

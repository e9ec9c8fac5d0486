//! A tar stream as headers and bytes.

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Read};

use tar::Header;

use super::{BLOCK, BUFFER_LEN, padding};
use crate::Error;

/// The input, whose own failures are kept apart from flaws of the stream.
pub(super) struct Blocks<R> {
    input: BufReader<R>,
    position: u64,
    header_at: u64,
}

impl<R: Read> Blocks<R> {
    pub(super) fn new(input: R) -> Self {
        Self {
            input: BufReader::with_capacity(BUFFER_LEN, input),
            position: 0,
            header_at: 0,
        }
    }

    /// The next header. At the trailer it drains the input, and gives `None`.
    pub(super) fn header(&mut self) -> Result<Option<Header>, Error> {
        self.skip(padding(self.position))?;
        self.header_at = self.position;
        let mut header = Header::new_old();
        self.fill(header.as_mut_bytes())?;
        if is_blank(header.as_bytes()) {
            // Disk images start with zeros too, and must not pass for an empty folder.
            let is_rest_blank = self.drain()?;
            return match self.header_at > 0 || is_rest_blank {
                true => Ok(None),
                false => Err(no_tar()),
            };
        }
        match (has_checksum(&header), self.header_at) {
            (true, _) => Ok(Some(header)),
            (false, 0) => Err(no_tar()),
            (false, _) => Err(self.malformed("a header has the wrong checksum")),
        }
    }

    pub(super) fn fill(&mut self, mut bytes: &mut [u8]) -> Result<(), Error> {
        self.pass(bytes.len() as u64, |piece| {
            let (start, rest) = std::mem::take(&mut bytes).split_at_mut(piece.len());
            start.copy_from_slice(piece);
            bytes = rest;
            Ok(())
        })
    }

    pub(super) fn skip(&mut self, len: u64) -> Result<(), Error> {
        self.pass(len, |_| Ok(()))
    }

    /// Hands the next `len` bytes to `take`, piece by piece.
    pub(super) fn pass(
        &mut self,
        mut len: u64,
        mut take: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        while len > 0 {
            let ready = len.min(self.refill()? as u64);
            if ready == 0 {
                return Err(match self.position {
                    ..BLOCK => no_tar(),
                    end => Error::Input(format!("the tar stream is cut short at byte {end}")),
                });
            }
            take(&self.input.buffer()[..ready as usize])?;
            self.input.consume(ready as usize);
            self.position += ready;
            len -= ready;
        }
        Ok(())
    }

    /// A flaw of the last header, or of what belongs to it.
    pub(super) fn malformed(&self, why: impl Display) -> Error {
        let at = self.header_at;
        Error::Input(format!("the tar stream is malformed at byte {at}: {why}"))
    }

    /// Reads to the end, and says whether there were only zeros.
    fn drain(&mut self) -> Result<bool, Error> {
        let mut is_all_blank = true;
        while let len @ 1.. = self.refill()? {
            is_all_blank &= is_blank(self.input.buffer());
            self.input.consume(len);
        }
        Ok(is_all_blank)
    }

    fn refill(&mut self) -> Result<usize, Error> {
        loop {
            match self.input.fill_buf() {
                Ok(bytes) => return Ok(bytes.len()),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::read("the input", error)),
            }
        }
    }
}

pub(super) fn is_blank(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0)
}

/// Some old programs sum the bytes as signed.
fn has_checksum(header: &Header) -> bool {
    let mut blanked = header.clone();
    blanked.as_old_mut().cksum.fill(b' ');
    let bytes = || blanked.as_bytes().iter();
    let unsigned: i64 = bytes().map(|&byte| i64::from(byte)).sum();
    let signed: i64 = bytes().map(|&byte| i64::from(byte.cast_signed())).sum();
    (header.cksum()).is_ok_and(|sum| [unsigned, signed].contains(&sum.into()))
}

fn no_tar() -> Error {
    Error::Input("the data is no tar stream, so it cannot be unpacked".to_owned())
}

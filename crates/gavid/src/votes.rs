//! What a server must remember so that it never contradicts itself.

use commit::Digest;

use crate::fields::{self, put_commitment, read_commitment};
use crate::{Commitment, Error};

const MAGIC: [u8; 4] = *b"MECV";
const VERSION: u8 = 1;
const CHECKSUM_LEN: usize = 8;

/// One server's own votes in one instance. They take at most 128 bytes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Votes {
    /// The hash of the context, the instance's name and the server's.
    pub(crate) owner: Digest,
    pub(crate) echo: Option<Commitment>,
    pub(crate) stage: Stage,
}

/// How far a server has come. Once it names a commitment, it never names another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stage {
    Open,
    Ready(Commitment),
    Completed(Commitment),
    Aborted(Commitment),
}

impl Votes {
    /// The commitment that the server completed, if it has.
    #[must_use]
    pub fn completed(&self) -> Option<Commitment> {
        match self.stage {
            Stage::Completed(commitment) => Some(commitment),
            _ => None,
        }
    }

    /// The commitment that the server found to be no codeword, if it has.
    #[must_use]
    pub fn aborted(&self) -> Option<Commitment> {
        match self.stage {
            Stage::Aborted(commitment) => Some(commitment),
            _ => None,
        }
    }

    /// The commitment of the server's READY.
    pub(crate) fn ready(&self) -> Option<Commitment> {
        match self.stage {
            Stage::Ready(commitment) | Stage::Completed(commitment) => Some(commitment),
            Stage::Open | Stage::Aborted(_) => None,
        }
    }

    /// Their stored form, which has a checksum.
    #[must_use]
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        bytes.push(VERSION);
        bytes.extend(self.owner.as_bytes());
        let stage = match self.stage {
            Stage::Open => (0, None),
            Stage::Ready(commitment) => (1, Some(commitment)),
            Stage::Completed(commitment) => (2, Some(commitment)),
            Stage::Aborted(commitment) => (3, Some(commitment)),
        };
        for (tag, commitment) in [(self.echo.is_some().into(), self.echo), stage] {
            bytes.push(tag);
            if let Some(commitment) = commitment {
                put_commitment(&mut bytes, commitment);
            }
        }
        bytes.extend(checksum(&bytes));
        bytes
    }

    /// Reads their stored form.
    ///
    /// # Errors
    ///
    /// If `bytes` is not what [`to_bytes`](Self::to_bytes) gave.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        fields::read("votes", bytes, (MAGIC, VERSION), |reader| {
            let owner = reader.array()?.into();
            let echo = match reader.u8()? {
                0 => None,
                1 => Some(read_commitment(reader)?),
                _ => return Err(reader.malformed("unknown echo flag")),
            };
            let stage = match reader.u8()? {
                0 => Stage::Open,
                1 => Stage::Ready(read_commitment(reader)?),
                2 => Stage::Completed(read_commitment(reader)?),
                3 => Stage::Aborted(read_commitment(reader)?),
                _ => return Err(reader.malformed("unknown stage")),
            };
            let stored = reader.array()?;
            let wrong_checksum = reader.malformed("wrong checksum");
            reader.finish()?;
            if stored != checksum(&bytes[..bytes.len() - CHECKSUM_LEN]) {
                return Err(wrong_checksum);
            }
            Ok(Self { owner, echo, stage })
        })
    }
}

fn checksum(bytes: &[u8]) -> [u8; CHECKSUM_LEN] {
    let mut checksum = [0; CHECKSUM_LEN];
    checksum.copy_from_slice(&blake3::hash(bytes).as_bytes()[..CHECKSUM_LEN]);
    checksum
}

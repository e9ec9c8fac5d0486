//! Numbers, strings and hashes.

pub(crate) const SECTOR: usize = 4096;

pub(crate) type Hash = [u8; 32];

pub(crate) fn hash(bytes: &[u8]) -> Hash {
    blake3::hash(bytes).into()
}

pub(super) fn number(mut value: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 128 {
        bytes.push(value as u8 | 128);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

pub(super) fn string(bytes: &[u8]) -> Vec<u8> {
    [&number(bytes.len()), bytes].concat()
}

pub(super) fn le32(value: usize) -> [u8; 4] {
    (value as u32).to_le_bytes()
}

pub(super) fn le64(value: usize) -> [u8; 8] {
    (value as u64).to_le_bytes()
}

/// What is left to read. It panics at the end, since it only gets sound files.
pub(super) struct Cursor<'a>(pub(super) &'a [u8]);

impl<'a> Cursor<'a> {
    pub(super) fn take(&mut self, len: usize) -> &'a [u8] {
        self.0.split_off(..len).unwrap()
    }

    pub(super) fn fixed(&mut self, width: usize) -> u64 {
        let bytes = self.take(width).iter().rev();
        bytes.fold(0, |value, &byte| value << 8 | u64::from(byte))
    }

    pub(super) fn number(&mut self) -> usize {
        match self.fixed(1) as usize {
            low @ ..128 => low,
            low => low - 128 + (self.number() << 7),
        }
    }

    pub(super) fn bytes(&mut self) -> Vec<u8> {
        let len = self.number();
        self.take(len).to_vec()
    }

    pub(super) fn string(&mut self) -> String {
        String::from_utf8(self.bytes()).unwrap()
    }
}

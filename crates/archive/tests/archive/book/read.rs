//! From sound fragment files to content, without the placement or the table.

use super::wire::{Cursor, SECTOR, hash};
use super::write::{checksum, starts_with_copy};
use super::{FRONT, Gate, Header};

pub(crate) const SEAL_LEN: usize = 118;

/// The content, if these files are enough.
pub(crate) fn decode(files: &[&[u8]]) -> Option<Vec<u8>> {
    let headers = Vec::from_iter(files.iter().map(|file| Header::read(file)));
    let bodies = Vec::from_iter(files.iter().zip(&headers).map(|(file, it)| body(file, it)));
    let mut bodies = Vec::from_iter(bodies.iter().map(|body| Cursor(body)));
    let mut seal = Cursor(&files.first()?[files[0].len() - SEAL_LEN + 14..]);
    let (file_len, size) = (seal.fixed(8) as usize, 1 << headers[0].stripe_bits);
    let mut data = Vec::new();
    for stripe in 0..file_len.div_ceil(size).max(1) {
        let len = size.min(file_len - data.len());
        let padded = headers[0].padded_len(stripe, len);
        let symbols = |(header, body): (&Header, &mut Cursor<'_>)| {
            let held = header.root.held_len(padded);
            let before = body.take(header.label_offset(stripe, held));
            assert!(
                body.take(label_len(header))
                    .starts_with(&header.encoding_id())
            );
            [body.take(held - before.len()), before].concat()
        };
        let symbols = Vec::from_iter(headers.iter().zip(&mut bodies).map(symbols));
        let parts = headers
            .iter()
            .zip(&symbols)
            .map(|it| (&it.0.root, &it.1[..]));
        data.extend(&Gate::input(&Vec::from_iter(parts), padded)?[..len]);
    }
    assert_eq!(seal.take(32), hash(&data));
    Some(data)
}

fn label_len(header: &Header) -> usize {
    let has_sibling = |height: &usize| ((header.index >> height) ^ 1) << height < header.files;
    121 + 32 * (0..20).filter(has_sibling).count()
}

/// It ends at the first block that is not under the body's seed.
fn body(file: &[u8], header: &Header) -> Vec<u8> {
    let (header_len, [seed, _]) = (header.bytes().len(), header.seeds());
    let front = header_len + usize::from(header.keeps & FRONT) * header.placement_len;
    let copy = [front, header_len].into_iter().find(|&len| len <= 2048);
    let (mut at, mut body) = (front, Vec::new());
    if SECTOR - at % SECTOR < 17 {
        at = at.next_multiple_of(SECTOR);
    }
    loop {
        if at % SECTOR == 0 && starts_with_copy(at / SECTOR) && file[at..].starts_with(b"MEC-FRAG")
        {
            at += copy.unwrap();
        }
        let Some(mut block) = file[at..].strip_prefix(b"\xB2MEC").map(Cursor) else {
            return body;
        };
        let (crc, len) = (block.fixed(4) as u32, block.fixed(8) as usize % SECTOR);
        if crc != checksum(seed, &file[at + 8..][..8 + len]) {
            return body;
        }
        body.extend(block.take(len));
        at += 16 + len;
    }
}

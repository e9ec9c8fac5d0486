//! The byte reader.

use input::{Malformed, Reader};

const RECORD: &[u8] = b"MEC\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x0fabcd";
const FIELD_STARTS: [usize; 6] = [0, 3, 4, 6, 10, 18];

fn read_record(bytes: &[u8]) -> Result<(), Malformed> {
    let mut reader = Reader::new(bytes);
    reader.magic(b"MEC")?;
    assert_eq!(reader.u8()?, 0x01);
    assert_eq!(reader.u16()?, 0x0302);
    assert_eq!(reader.u32()?, 0x0706_0504);
    assert_eq!(reader.u64()?, 0x0f0e_0d0c_0b0a_0908);
    assert_eq!(reader.arrays::<2>(2)?, [*b"ab", *b"cd"]);
    reader.finish()
}

#[test]
fn only_the_whole_record_is_read_and_a_cut_names_its_field() {
    assert_eq!(read_record(RECORD), Ok(()));
    for len in 0..RECORD.len() {
        let start = FIELD_STARTS
            .into_iter()
            .rfind(|&start| start <= len)
            .unwrap();
        let error = read_record(&RECORD[..len]).unwrap_err();
        assert_eq!(
            error.to_string(),
            format!("a field is cut short at byte {start}")
        );
    }
    let error = read_record(&[RECORD, b"!"].concat()).unwrap_err();
    assert_eq!(error.to_string(), "bytes are left over at byte 22");
    let error = read_record(b"MED").unwrap_err();
    assert_eq!(error.to_string(), "wrong magic value at byte 0");
}

#[test]
fn a_huge_length_fails_and_consumes_nothing() {
    let mut reader = Reader::new(RECORD);
    reader.take(3).unwrap();
    assert!(reader.take(usize::MAX).is_err());
    // The length of these wraps round to 0.
    assert!(reader.arrays::<2>(usize::MAX / 2 + 1).is_err());
    assert_eq!((reader.offset(), reader.u8()), (3, Ok(1)));
}

#[test]
fn a_callers_complaint_is_about_the_last_field() {
    let mut reader = Reader::new(RECORD);
    reader.take(4).and_then(|_| reader.u16()).unwrap();
    assert_eq!(
        reader.malformed("too many").to_string(),
        "too many at byte 4"
    );
}

//! The text decoder.

use input::text::{Encoding, decode, decode_even_if_mixed, line_number};

const TEXT: &str = "name,stake\nBoötes,1\n";
const MIXED: &[u8] = b"name\nZ\xc3\xbcrich\nBo\xf6tes\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_text_and_only_a_guess_warns() {
    for line_end in ["\n", "\r\n", "\r"] {
        let plain = TEXT.replace('\n', line_end);
        let latin = plain.chars().map(|c| u8::try_from(c).unwrap()).collect();
        let mut saved = vec![(latin, Encoding::Windows1252)];
        for marks in 0..3 {
            let text = "\u{feff}".repeat(marks) + &plain;
            saved.push((utf16(&text, u16::to_le_bytes), Encoding::Utf16));
            saved.push((utf16(&text, u16::to_be_bytes), Encoding::Utf16));
            saved.push((text.into_bytes(), Encoding::Utf8));
        }
        for (bytes, encoding) in saved {
            let text = decode(&bytes).unwrap();
            assert_eq!((text.as_str(), text.encoding()), (TEXT, encoding));
            let names_line = text
                .warning()
                .map(|why| why.starts_with("line 2 is not UTF-8"));
            assert_eq!(
                names_line,
                (encoding == Encoding::Windows1252).then_some(true)
            );
            assert_eq!(decode_even_if_mixed(&bytes), Ok(text));
        }
    }
    assert_eq!(decode(b"\x80 \x93x\x94").unwrap().as_str(), "€ “x”");
    assert_eq!(decode(b"").unwrap().as_str(), "");
}

#[test]
fn mixed_encodings_are_read_only_on_request_and_with_a_warning() {
    let error = decode(MIXED).unwrap_err();
    assert!(error.to_string().starts_with("line 3 is not UTF-8"));
    let text = decode_even_if_mixed(MIXED).unwrap();
    assert_eq!(text.as_str(), "name\nZÃ¼rich\nBoötes\n");
    assert!(text.warning().is_some());
}

#[test]
fn damage_after_a_mark_is_read_only_on_request_and_named() {
    for (bytes, cause) in [
        (&b"\xff\xfea\0\n\0\x00\xd8"[..], "damaged UTF-16"),
        (b"\xef\xbb\xbfa\n\xf6", "line 2 is not UTF-8"),
    ] {
        assert!(decode(bytes).unwrap_err().to_string().contains(cause));
        let text = decode_even_if_mixed(bytes).unwrap();
        assert_eq!(text.as_str(), "a\n\u{fffd}");
        assert!(text.warning().unwrap().starts_with("line 2 breaks"));
    }
}

#[test]
fn what_is_not_text_is_refused_by_name() {
    for (bytes, cause) in [
        (&b"PK\x03\x04\x14"[..], "save it as CSV"),
        (b"\xd0\xcf\x11\xe0", "save it as CSV"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"\xff\xfe\0\0a\0\0\0", "UTF-32"),
        (b"a\nb\0\0", "line 2 holds a NUL"),
    ] {
        for read in [decode, decode_even_if_mixed] {
            let error = read(bytes).expect_err(cause).to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}

#[test]
fn a_line_is_found_for_any_offset() {
    let lines = (0..6).map(|offset| line_number("ö\nb", offset));
    assert_eq!(Vec::from_iter(lines), [1, 1, 1, 2, 2, 2]);
}

use crate::{FIXTURES, TABLE, read};

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn latin(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

#[test]
fn every_format_reads_alike_however_it_was_saved() {
    for fixture in FIXTURES {
        let expected = read(fixture).has_no_warning().core_form();
        let marked = format!("\u{feff}{fixture}");
        let crlf = fixture.replace('\n', "\r\n");
        let saved = [
            marked.clone().into_bytes(),
            format!("\u{feff}{marked}").into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&crlf, u16::to_le_bytes),
            utf16(fixture, u16::to_be_bytes),
            latin(&crlf),
            fixture.replace('\n', "\r").into_bytes(),
            fixture.replace('\n', " \n\n  \n").into_bytes(),
            fixture.trim_end().into(),
            format!("\n```text\n{fixture}```\n").into_bytes(),
        ];
        for bytes in saved {
            read(bytes).gives(&expected);
        }
    }
}

#[test]
fn a_guessed_code_page_is_reported() {
    read(latin(TABLE)).warns("Windows-1252");
}

#[test]
fn what_is_not_one_text_is_refused_by_name() {
    read(b"name,stake\nZ\xc3\xbcrich,1\nBo\xf6tes,2\n").fails("line 3 is not UTF-8");
    read(b"PK\x03\x04\x14\0\x06\0").fails("save it as CSV");
    read(" \r\n").fails("empty");
}

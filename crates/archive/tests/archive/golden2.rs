//! Files of format 2 as its first writer made them. They must open for ever.

use std::fs;
use std::path::Path;

use archive::store::{Memory, Site};
use archive::{FileId, Options, Search};

/// Each folder, with the length of its content and the nodes that a repair must do without.
const SETS: [(&str, usize, &[&str]); 3] = [
    ("flat", 2500, &["a"]),
    ("nested", 20_000, &["a", "b"]),
    ("wide", 3000, &["b"]),
];

#[test]
fn the_golden_files_open_and_are_repaired_byte_for_byte() {
    for (set, len, lost) in SETS {
        let data: Vec<u8> = (0..len).map(|index| (index % 251) as u8).collect();
        let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/golden/v2")
            .join(set);
        let (memory, mut files) = (Memory::new(), Vec::new());
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let node = path.file_stem().unwrap().to_str().unwrap();
            let file = (format!("{node}/f.mec"), fs::read(&path).unwrap());
            if !lost.contains(&node) {
                memory.insert(&file.0, file.1.clone());
            }
            files.push(file);
        }
        let search = Search::new().sites(Site::store(memory.clone()).into());
        let survey = search.name("f").run(&Options::new()).unwrap();
        let (mut decoder, mut found) = (survey.select(None).unwrap(), Vec::new());
        decoder.decode(&mut found).unwrap();
        assert!(found == data, "{set}");
        assert_eq!(
            (decoder.id(), decoder.mode()),
            (FileId::of(&data), Some(0o640))
        );
        assert!(
            decoder
                .version()
                .date()
                .unwrap()
                .to_string()
                .starts_with("2026-12-24T18")
        );

        let repair = survey.inventory(None).files[0].repair();
        assert_eq!(repair.written.len(), lost.len(), "{set}: {repair:?}");
        for (path, bytes) in files {
            assert!(memory.take(&path) == Some(bytes), "{set}: {path}");
        }
    }
}

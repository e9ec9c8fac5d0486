//! A store of your own, here a table of keys and values, as one site beside two in memory.

use std::collections::HashMap;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use archive::store::{self, Draft, Entry, Intent, Memory, Site, Source, Store};
use archive::{Encoder, Options, Search, Sites};

/// Stands in for the client of a database.
#[derive(Clone, Default)]
struct Table(Arc<Mutex<HashMap<PathBuf, Vec<u8>>>>);

impl Table {
    fn rows(&self) -> MutexGuard<'_, HashMap<PathBuf, Vec<u8>>> {
        self.0.lock().expect("no thread has panicked")
    }

    fn row(&self, key: &Path) -> Box<Row> {
        Box::new(Row {
            table: self.clone(),
            key: key.to_owned(),
            unsaved: Vec::new(),
        })
    }
}

impl Store for Table {
    fn describe(&self, path: &Path) -> String {
        format!("table:{}", path.display())
    }

    fn list(&self, root: &Path) -> Vec<Result<Entry, store::Error>> {
        let rows = self.rows();
        let below = rows.iter().filter(|(key, _)| key.starts_with(root));
        (below.map(|(key, value)| Ok(Entry::new(key, value.len() as u64)))).collect()
    }

    fn is_taken(&self, path: &Path) -> io::Result<bool> {
        Ok(self.rows().contains_key(path))
    }

    fn open(&self, path: &Path) -> Box<dyn Source> {
        self.row(path)
    }

    fn draft(&self, path: &Path, _: &Intent) -> io::Result<Box<dyn Draft>> {
        Ok(self.row(path))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let mut rows = self.rows();
        let value = rows.remove(from).ok_or(ErrorKind::NotFound)?;
        rows.insert(to.to_owned(), value);
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.rows().remove(path).ok_or(ErrorKind::NotFound)?;
        Ok(())
    }
}

/// One key, being read or written.
struct Row {
    table: Table,
    key: PathBuf,
    unsaved: Vec<u8>,
}

impl Source for Row {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let rows = self.table.rows();
        let mut value = io::Cursor::new(rows.get(&self.key).ok_or(ErrorKind::NotFound)?);
        value.set_position(offset);
        value.read_exact(buffer)
    }
}

impl Draft for Row {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.unsaved.extend(bytes);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    fn publish(&mut self) -> io::Result<()> {
        let mut rows = self.table.rows();
        if rows.contains_key(&self.key) {
            return Err(ErrorKind::AlreadyExists.into());
        }
        rows.insert(self.key.clone(), std::mem::take(&mut self.unsaved));
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let table = Table::default();
    let sites = Sites::from(Site::store(Memory::new())).with("db", Site::store(table.clone()));
    let layout = mec::Layout::new(&"2 of (db, left, right)".parse()?)?;
    let id = (Encoder::new(&layout).encode(&b"dear diary"[..], "diary.txt", &sites)?).id();
    table.rows().clear();

    let survey = Search::new().sites(sites).run(&Options::new())?;
    let (mut decoder, mut diary) = (survey.select(Some(id))?, Vec::new());
    decoder.decode(&mut diary)?;
    assert_eq!(diary, b"dear diary");
    for fault in decoder.node_faults() {
        println!("{fault}");
    }

    for file in survey.inventory(Some(id)).files {
        println!("wrote {}", file.repair().written.join(", "));
    }
    assert_eq!(table.rows().len(), 1);
    Ok(())
}

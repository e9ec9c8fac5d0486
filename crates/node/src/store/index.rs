//! Typed tables in a `redb` file, with one open transaction and recovery from damage.

use std::fmt;
use std::io::{self, ErrorKind};
use std::ops::Bound;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use redb::{
    Database, ReadableDatabase, ReadableTable, TableDefinition, TableError, WriteTransaction,
};
use store::durable::sync_folder;

use super::error::{Result, StoreError};
use super::folder::create_folder;
use super::index_file::{FILE, builder, file_id, open_or_replace, unknown_version};
use super::overlay::Overlay;
use super::rows::{HEADER, Header, Objection, Table};
use crate::Error;
use crate::fields::Field;

type RawTable<'t> = redb::Table<'t, &'static [u8], &'static [u8]>;

pub(super) struct Index {
    folder: PathBuf,
    header: Header,
    /// Declared before the database, which must outlive it.
    transaction: Option<WriteTransaction>,
    /// `None` after a failure, since `redb` then refuses all work until it is opened again.
    database: Option<Database>,
    /// The file that is open for writing. Without one, the database is an [`Overlay`].
    file_id: Option<u64>,
    is_dirty: bool,
}

fn failed(error: impl fmt::Display) -> StoreError {
    StoreError::Index(error.to_string())
}

fn decode<T: Field>(row: &[u8]) -> Result<T> {
    T::decode(row).map_err(|_| StoreError::malformed())
}

impl Index {
    pub(super) fn open(folder: &Path, header: Header) -> Result<Self, Error> {
        let mut index = Self {
            folder: folder.to_owned(),
            header,
            transaction: None,
            database: None,
            file_id: None,
            is_dirty: false,
        };
        let shown = folder.display();
        let refuse = |why| Err(Error::invalid(format_args!("the data in {shown} {why}")));
        if let Some(why) = index.inspect() {
            return refuse(why);
        }
        let cannot_open = || Error::io(format!("open the data in {shown}"));
        if let Err(error) = index.open_for_writing() {
            if error.kind() == ErrorKind::ResourceBusy || index.open_for_reading().is_err() {
                return Err(cannot_open()(error));
            }
            tracing::error!(
                "cannot write to {shown}, and will only serve reads until that mends: {error}"
            );
        }
        match index
            .stamp()
            .map_err(io::Error::other)
            .map_err(cannot_open())?
        {
            Some(why) => refuse(why),
            None => Ok(index),
        }
    }

    fn open_for_writing(&mut self) -> io::Result<()> {
        self.close();
        create_folder(&self.folder)?;
        let database = open_or_replace(&self.folder)?;
        sync_folder(&self.folder)?;
        self.file_id = Some(file_id(&self.folder.join(FILE))?);
        self.database = Some(database);
        Ok(())
    }

    fn open_for_reading(&mut self) -> Result {
        let overlay = Overlay::open(&self.folder.join(FILE)).map_err(failed)?;
        self.database = Some(builder().create_with_backend(overlay).map_err(failed)?);
        Ok(())
    }

    /// Says why the file is not ours, and only reads it, since opening for writing changes it.
    /// Damage is no objection.
    fn inspect(&mut self) -> Option<Objection> {
        if let Some(version) = unknown_version(&self.folder) {
            return Some(Objection::FileVersion(version));
        }
        self.close();
        let look = || self.open_for_reading().and_then(|()| self.objection());
        let objection = catch_unwind(AssertUnwindSafe(look));
        self.close();
        objection.ok()?.ok()?
    }

    fn objection(&self) -> Result<Option<Objection>> {
        let database = self
            .database
            .as_ref()
            .ok_or_else(|| failed("it is closed"))?;
        let view = database.begin_read().map_err(failed)?;
        if view.list_tables().map_err(failed)?.next().is_none() {
            return Ok(None);
        }
        let table = match view.open_table(TableDefinition::<&[u8], &[u8]>::new(HEADER.0)) {
            Ok(table) => table,
            Err(TableError::Storage(error)) => return Err(failed(error)),
            // The header is the first thing that we commit, so tables without one are not ours.
            Err(_) => return Ok(Some(Objection::Tables)),
        };
        let row = table.get(&[][..]).map_err(failed)?;
        let header = row.as_ref().map_or(&[][..], |row| row.value());
        Ok(self.header.objection_to(header))
    }

    /// Makes a new index ours, or says why an old one is not.
    fn stamp(&mut self) -> Result<Option<Objection>> {
        let objection = self.objection()?;
        if objection.is_none() && self.get(HEADER, &())?.is_none() {
            self.write_header()?;
        }
        Ok(objection)
    }

    fn write_header(&mut self) -> Result {
        let header = self.header;
        self.put(HEADER, &(), &header)?;
        self.commit()
    }

    pub(super) fn is_writable(&self) -> bool {
        self.file_id.is_some()
    }

    /// Leaves the state of reading only, if the file passes its check or can be replaced, and then
    /// takes a write.
    pub(super) fn recover(&mut self) -> Result {
        if self.is_writable() {
            return Ok(());
        }
        let refuse = |why| Err(failed(format_args!("the data {why}")));
        self.inspect().map_or(Ok(()), refuse)?;
        self.open_for_writing().map_err(failed)?;
        self.stamp()?.map_or_else(|| self.write_header(), refuse)
    }

    fn touch(&mut self) -> Result {
        self.is_dirty = true;
        self.is_writable().then_some(()).ok_or(StoreError::ReadOnly)
    }

    fn table(&mut self, name: &'static str) -> Result<RawTable<'_>> {
        if self.database.is_none() {
            self.open_for_reading()?;
        }
        let transaction = match (&mut self.transaction, &self.database) {
            (Some(transaction), _) => transaction,
            (none, Some(database)) => none.insert(database.begin_write().map_err(failed)?),
            (None, None) => return Err(failed("it is closed")),
        };
        transaction
            .open_table(TableDefinition::new(name))
            .map_err(failed)
    }

    pub(super) fn get<K: Field, V: Field>(
        &mut self,
        table: Table<K, V>,
        key: &K,
    ) -> Result<Option<V>> {
        let table = self.table(table.0)?;
        let row = table.get(&key.encode()[..]).map_err(failed)?;
        row.map(|row| decode(row.value())).transpose()
    }

    pub(super) fn put<K: Field, V: Field>(
        &mut self,
        table: Table<K, V>,
        key: &K,
        value: &V,
    ) -> Result {
        self.table(table.0)?
            .insert(&key.encode()[..], &value.encode()[..])
            .map_err(failed)?;
        self.touch()
    }

    pub(super) fn remove<K: Field, V>(&mut self, table: Table<K, V>, key: &K) -> Result {
        let was_there = self
            .table(table.0)?
            .remove(&key.encode()[..])
            .map_err(failed)?
            .is_some();
        if was_there { self.touch() } else { Ok(()) }
    }

    pub(super) fn remove_range<K: Field, V>(
        &mut self,
        table: Table<K, V>,
        first: &K,
        last: &K,
    ) -> Result {
        let (first, last) = (first.encode(), last.encode());
        self.table(table.0)?
            .retain_in(&first[..]..=&last[..], |_, _| false)
            .map_err(failed)?;
        self.touch()
    }

    /// The first `limit` keys whose encodings sort after `after`.
    pub(super) fn keys<K: Field, V>(
        &mut self,
        table: Table<K, V>,
        after: Option<Vec<u8>>,
        limit: usize,
    ) -> Result<Vec<K>> {
        let table = self.table(table.0)?;
        let start = after.as_deref().map_or(Bound::Unbounded, Bound::Excluded);
        let rows = table.range((start, Bound::Unbounded)).map_err(failed)?;
        rows.take(limit)
            .map(|row| decode(row.map_err(failed)?.0.value()))
            .collect()
    }

    pub(super) fn commit(&mut self) -> Result {
        if !std::mem::take(&mut self.is_dirty) {
            return Ok(());
        }
        if let Some(transaction) = self.transaction.take() {
            transaction.commit().map_err(failed)?;
        }
        self.check_in_place()
    }

    /// A file that has lost its name still takes writes, which no restart would find.
    pub(super) fn check_in_place(&self) -> Result {
        match !self.is_writable() || file_id(&self.folder.join(FILE)).ok() == self.file_id {
            true => Ok(()),
            false => Err(failed("its file was removed")),
        }
    }

    pub(super) fn abort(&mut self) {
        self.transaction = None;
        self.is_dirty = false;
    }

    /// From now on it is only read, until it [recovers](Self::recover).
    pub(super) fn close(&mut self) {
        self.abort();
        self.database = None;
        self.file_id = None;
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index")
            .field("folder", &self.folder)
            .finish_non_exhaustive()
    }
}

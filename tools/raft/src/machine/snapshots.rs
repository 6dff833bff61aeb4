//! The directory of snapshot files.
//!
//! A record in the database names the current file. A file is made durable first and named after,
//! for an install by the transaction that loads it. So a crash leaves at worst a file without a
//! record, which the next open removes.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::marker::PhantomData;
use std::path::{self, Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fingertip::{Database, Snapshot as View, Transaction};
use openraft::{RaftTypeConfig, SnapshotMeta};
use tempfile::NamedTempFile;

use super::format;
use crate::failure::Fallible;
use crate::record::Record;

const SUFFIX: &str = ".raft-snapshot";

pub type Meta<C> = SnapshotMeta<<C as RaftTypeConfig>::NodeId, <C as RaftTypeConfig>::Node>;

#[derive(Debug)]
pub struct Snapshots<C> {
    db: Arc<Database>,
    directory: PathBuf,
    /// Held while the record is used, so that the file that it names is not removed meanwhile.
    naming: Mutex<()>,
    types: PhantomData<C>,
}

impl<C: RaftTypeConfig> Snapshots<C> {
    pub fn open(db: Arc<Database>, directory: &Path) -> Fallible<Self> {
        let snapshots = Self {
            db,
            directory: path::absolute(directory)?,
            naming: Mutex::new(()),
            types: PhantomData,
        };
        let current = snapshots.named()?.map(|(_, path)| path);
        snapshots.in_directory(|directory| {
            fs::create_dir_all(directory)?;
            for entry in fs::read_dir(directory)? {
                let path = entry?.path();
                if path.to_string_lossy().ends_with(SUFFIX) && Some(&path) != current.as_ref() {
                    fs::remove_file(path)?;
                }
            }
            Ok(())
        })?;
        Ok(snapshots)
    }

    /// The current snapshot. If its file is gone there is none, and openraft builds one as it starts.
    pub fn current(&self) -> Fallible<Option<(Meta<C>, File)>> {
        let _naming = self.lock();
        let Some((meta, path)) = self.named()? else {
            return Ok(None);
        };
        self.in_directory(|_| match File::open(path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
            file => Ok(Some((meta, file?))),
        })
    }

    /// A file to receive into. It has no name, so a transfer that is given up leaves nothing.
    pub fn blank(&self) -> Fallible<File> {
        self.in_directory(|directory| Ok(tempfile::tempfile_in(directory)?))
    }

    /// Writes the state in `view` to a file, which becomes current unless a later snapshot is.
    pub fn build(&self, view: &View) -> Fallible<(Meta<C>, File)> {
        let mut meta = Meta::<C> {
            last_log_id: Record::APPLIED.get(view)?,
            last_membership: Record::MEMBERSHIP.get(view)?,
            snapshot_id: "empty".into(),
        };
        // The same entries give the same bytes on every node, so the last one's id names them.
        if let Some(last) = &meta.last_log_id {
            meta.snapshot_id = last.to_string();
        }
        let file = self.create(|file| format::dump(view, &meta.snapshot_id, file))?;
        let _naming = self.lock();
        let file = match self.named()? {
            Some((current, _)) if current.last_log_id > meta.last_log_id => file.into_file(),
            _ => self.commit(self.db.write()?, &meta, file)?,
        };
        Ok((meta, file))
    }

    /// Replaces the state and the current snapshot, in one durable transaction.
    pub fn install(&self, meta: &Meta<C>, mut received: File) -> Fallible<()> {
        let file = self.create(|file| {
            received.rewind()?;
            io::copy(&mut received, file)?;
            Ok(())
        })?;
        drop(received);
        let _naming = self.lock();
        let mut tx = self.db.write()?;
        format::load(&mut tx, &meta.snapshot_id, file.as_file())?;
        Record::APPLIED.set(&mut tx, &meta.last_log_id)?;
        Record::MEMBERSHIP.set(&mut tx, &meta.last_membership)?;
        self.commit(tx, meta, file).map(drop)
    }

    /// A durable file that stands at its start, and is removed if it is dropped.
    fn create(&self, fill: impl FnOnce(&mut File) -> Fallible<()>) -> Fallible<NamedTempFile> {
        self.in_directory(|directory| {
            let mut builder = tempfile::Builder::new();
            let mut file = builder.prefix("").suffix(SUFFIX).tempfile_in(directory)?;
            fill(file.as_file_mut())?;
            file.as_file().sync_all()?;
            File::open(directory)?.sync_all()?;
            file.rewind()?;
            Ok(file)
        })
    }

    /// Commits `tx` with `file` as the current snapshot, and removes the one before.
    fn commit(&self, mut tx: Transaction, meta: &Meta<C>, file: NamedTempFile) -> Fallible<File> {
        let earlier = self.named()?;
        // Kept even if the commit fails, since its outcome may be unknown.
        let (file, path) = file.keep()?;
        let name = path.file_name().map(|name| name.to_string_lossy());
        Record::SNAPSHOT.set(&mut tx, &(meta, name))?;
        tx.commit()?;
        if let Some((_, path)) = earlier {
            // If this fails, the next open tries again.
            let _ = fs::remove_file(path);
        }
        Ok(file)
    }

    fn named(&self) -> Fallible<Option<(Meta<C>, PathBuf)>> {
        let record: Option<(Meta<C>, String)> = Record::SNAPSHOT.get(&self.db.read()?)?;
        Ok(record.map(|(meta, name)| (meta, self.directory.join(name))))
    }

    fn lock(&self) -> MutexGuard<'_, ()> {
        self.naming.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Has a failure of `work` name the directory.
    fn in_directory<T>(&self, work: impl FnOnce(&Path) -> Fallible<T>) -> Fallible<T> {
        let directory = &self.directory;
        work(directory).map_err(|cause| format!("in {}: {cause}", directory.display()).into())
    }
}

//! The directory of snapshot files.
//!
//! A record in the database names the current file. A file is made durable first and named after,
//! for an install by the transaction that loads it. So a crash leaves at worst a file without a
//! record, which the next open removes.

use std::fs::File;
use std::io::{self, Seek};
use std::marker::PhantomData;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fingertip::{Snapshot as View, Transaction};
use openraft::{RaftTypeConfig, SnapshotMeta};

use super::directory::{Directory, NewName};
use super::format;
use crate::failure::Fallible;
use crate::hold::Hold;
use crate::record::Record;

const SUFFIX: &str = ".raft-snapshot";

pub type Meta<C> = SnapshotMeta<<C as RaftTypeConfig>::NodeId, <C as RaftTypeConfig>::Node>;

#[derive(Debug)]
pub struct Snapshots<C> {
    db: Arc<Hold>,
    directory: Directory,
    /// Held while the record is used, so that the file that it names is not removed meanwhile.
    naming: Mutex<()>,
    types: PhantomData<C>,
}

impl<C: RaftTypeConfig> Snapshots<C> {
    pub fn open(db: Arc<Hold>, directory: &Path) -> Fallible<Self> {
        let snapshots = Self {
            db,
            directory: Directory::open(directory)?,
            naming: Mutex::new(()),
            types: PhantomData,
        };
        let current = snapshots.named()?.map(|(_, name)| name.into());
        snapshots.directory.within(|directory| {
            for name in directory.names()? {
                if name.to_string_lossy().ends_with(SUFFIX) && Some(&name) != current.as_ref() {
                    directory.remove(name)?;
                }
            }
            Ok(())
        })?;
        Ok(snapshots)
    }

    /// The current snapshot. If its file is gone there is none, and openraft builds one as it starts.
    pub fn current(&self) -> Fallible<Option<(Meta<C>, File)>> {
        let _naming = self.lock();
        let Some((meta, name)) = self.named()? else {
            return Ok(None);
        };
        self.directory
            .within(|directory| match directory.open_file(&name) {
                Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
                file => Ok(Some((meta, file?))),
            })
    }

    /// A file to receive into. It has no name, so a transfer that is given up leaves nothing.
    pub fn blank(&self) -> Fallible<File> {
        self.directory
            .within(|directory| Ok(directory.create_file(SUFFIX)?.0))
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
        let (file, name) = self.create(|file| format::dump(view, &meta.snapshot_id, file))?;
        let _naming = self.lock();
        if (self.named()?).is_none_or(|(current, _)| current.last_log_id <= meta.last_log_id) {
            self.commit(self.db.write()?, &meta, name)?;
        }
        Ok((meta, file))
    }

    /// Replaces the state and the current snapshot, in one durable transaction.
    pub fn install(&self, meta: &Meta<C>, mut received: File) -> Fallible<()> {
        let (file, name) = self.create(|file| {
            received.rewind()?;
            io::copy(&mut received, file)?;
            Ok(())
        })?;
        drop(received);
        let _naming = self.lock();
        let mut tx = self.db.write()?;
        format::load(&mut tx, &meta.snapshot_id, file)?;
        Record::APPLIED.set(&mut tx, &meta.last_log_id)?;
        Record::MEMBERSHIP.set(&mut tx, &meta.last_membership)?;
        self.commit(tx, meta, name)
    }

    /// A durable file that stands at its start.
    fn create(
        &self,
        fill: impl FnOnce(&mut File) -> Fallible<()>,
    ) -> Fallible<(File, NewName<'_>)> {
        self.directory.within(|directory| {
            let (mut file, name) = directory.create_file(SUFFIX)?;
            fill(&mut file)?;
            file.sync_all()?;
            directory.sync()?;
            file.rewind()?;
            Ok((file, name))
        })
    }

    /// Commits `tx` with the file `name` as the current snapshot, and removes the one before.
    fn commit(&self, mut tx: Transaction, meta: &Meta<C>, name: NewName<'_>) -> Fallible<()> {
        let earlier = self.named()?;
        // Kept even if the commit fails, since its outcome may be unknown.
        Record::SNAPSHOT.set(&mut tx, &(meta, name.keep()))?;
        tx.commit()?;
        if let Some((_, name)) = earlier {
            // If this fails, the next open tries again.
            let _ = self.directory.remove(name);
        }
        Ok(())
    }

    fn named(&self) -> Fallible<Option<(Meta<C>, String)>> {
        Record::SNAPSHOT.get(&self.db.read()?)
    }

    fn lock(&self) -> MutexGuard<'_, ()> {
        self.naming.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

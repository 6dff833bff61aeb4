//! The key-value state machine, as openraft drives it.

mod command;
mod directory;
mod format;
mod snapshots;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use fingertip::{Database, Snapshot as View};
use openraft::storage::RaftStateMachine;
use openraft::{
    Entry, EntryPayload, ErrorSubject, LogId, LogIdOptionExt, RaftSnapshotBuilder, RaftTypeConfig,
    Snapshot, SnapshotMeta, StorageError, StoredMembership,
};
use tokio::fs::File;
use tokio::sync::watch;

use crate::failure::{Fallible, Report, off_runtime};
use crate::hold::Hold;
use crate::log::{LogStore, Progress, PurgeGate};
use crate::record::Record;
pub use command::{Command, DATA, Outcome};
use snapshots::{Meta, Snapshots};

/// The two halves of a node's storage.
type Halves<C> = (LogStore<C>, StateMachine<C>);

/// The log and the key-value state machine in `db`, to be given to `Raft::new` together.
///
/// `snapshots` is a directory for this node alone, and is created if it is absent. Like opening
/// the database, this call waits for the disk, so make it outside the runtime or in
/// `spawn_blocking`.
pub fn open<C: RaftTypeConfig>(
    db: Arc<Database>,
    snapshots: impl AsRef<Path>,
) -> Result<Halves<C>, StorageError<C::NodeId>> {
    open_halves(Hold::new(db), snapshots.as_ref()).reading(ErrorSubject::Store)
}

fn open_halves<C: RaftTypeConfig>(db: Arc<Hold>, snapshots: &Path) -> Fallible<Halves<C>> {
    let applied: Option<LogId<C::NodeId>> = Record::APPLIED.get(&db.read()?)?;
    let (progress, gate) = PurgeGate::new(applied.index());
    let machine = StateMachine {
        snapshots: Arc::new(Snapshots::open(db.clone(), snapshots)?),
        db: db.clone(),
        progress,
    };
    Ok((LogStore::behind(db, gate), machine))
}

/// A state machine that applies [`Command`]s to the table [`DATA`], from [`open`].
///
/// Entries are applied in one durable transaction with the id of the last, and so is a snapshot.
/// A network of your own must receive a snapshot into the file from `begin_receiving_snapshot`.
pub struct StateMachine<C> {
    db: Arc<Hold>,
    snapshots: Arc<Snapshots<C>>,
    progress: watch::Sender<Progress>,
}

impl<C> StateMachine<C> {
    fn note_applied(&self, index: Option<u64>) {
        (self.progress).send_modify(|progress| progress.applied = index.or(progress.applied));
    }
}

/// The commit is synced although the log could redo it. A leader that restarts keeps its term, and
/// would answer reads from a state that had lost acknowledged writes.
fn apply_all<C>(db: &Database, entries: Vec<Entry<C>>) -> Fallible<Vec<Outcome>>
where
    C: RaftTypeConfig<D = Command>,
{
    let mut tx = db.write()?;
    if let Some(last) = entries.last() {
        Record::APPLIED.set(&mut tx, &last.log_id)?;
    }
    let mut outcomes = Vec::with_capacity(entries.len());
    for entry in entries {
        outcomes.push(match entry.payload {
            EntryPayload::Blank => Outcome::Unchanged,
            EntryPayload::Normal(command) => command.run(&mut tx)?,
            EntryPayload::Membership(members) => {
                let stored = StoredMembership::new(Some(entry.log_id), members);
                Record::MEMBERSHIP.set(&mut tx, &stored)?;
                Outcome::Unchanged
            }
        });
    }
    tx.commit()?;
    Ok(outcomes)
}

fn to_send<C>((meta, file): (Meta<C>, std::fs::File)) -> Snapshot<C>
where
    C: RaftTypeConfig<SnapshotData = File>,
{
    let snapshot = Box::new(File::from_std(file));
    Snapshot { meta, snapshot }
}

impl<C> RaftStateMachine<C> for StateMachine<C>
where
    C: RaftTypeConfig<D = Command, R = Outcome, Entry = Entry<C>, SnapshotData = File>,
{
    type SnapshotBuilder = SnapshotBuilder<C>;

    async fn applied_state(
        &mut self,
    ) -> Result<
        (
            Option<LogId<C::NodeId>>,
            StoredMembership<C::NodeId, C::Node>,
        ),
        StorageError<C::NodeId>,
    > {
        let db = self.db.clone();
        let read = off_runtime(move || {
            let view = db.read()?;
            Ok((Record::APPLIED.get(&view)?, Record::MEMBERSHIP.get(&view)?))
        });
        read.await.reading(ErrorSubject::StateMachine)
    }

    async fn apply<I>(&mut self, entries: I) -> Result<Vec<Outcome>, StorageError<C::NodeId>>
    where
        I: IntoIterator<Item = Entry<C>> + Send,
        I::IntoIter: Send,
    {
        let (db, entries) = (self.db.clone(), Vec::from_iter(entries));
        let last = entries.last().map(|entry| entry.log_id.index);
        let write = off_runtime(move || apply_all(&db, entries));
        let outcomes = write.await.writing(ErrorSubject::StateMachine)?;
        self.note_applied(last);
        Ok(outcomes)
    }

    async fn get_snapshot_builder(&mut self) -> SnapshotBuilder<C> {
        SnapshotBuilder {
            view: self.db.read().map_err(|cause| cause.to_string()),
            snapshots: self.snapshots.clone(),
        }
    }

    async fn begin_receiving_snapshot(&mut self) -> Result<Box<File>, StorageError<C::NodeId>> {
        (self.progress).send_modify(|progress| progress.has_received = true);
        let snapshots = self.snapshots.clone();
        let create = off_runtime(move || snapshots.blank());
        let file = create.await.writing(ErrorSubject::Snapshot(None))?;
        Ok(Box::new(File::from_std(file)))
    }

    async fn install_snapshot(
        &mut self,
        meta: &SnapshotMeta<C::NodeId, C::Node>,
        snapshot: Box<File>,
    ) -> Result<(), StorageError<C::NodeId>> {
        let (snapshots, owned_meta) = (self.snapshots.clone(), meta.clone());
        let received = snapshot.into_std().await;
        let install = off_runtime(move || snapshots.install(&owned_meta, received));
        (install.await).writing(ErrorSubject::Snapshot(Some(meta.signature())))?;
        self.note_applied(meta.last_log_id.index());
        Ok(())
    }

    async fn get_current_snapshot(
        &mut self,
    ) -> Result<Option<Snapshot<C>>, StorageError<C::NodeId>> {
        let snapshots = self.snapshots.clone();
        let read = off_runtime(move || Ok(snapshots.current()?.map(to_send)));
        read.await.reading(ErrorSubject::Snapshot(None))
    }
}

impl<C> fmt::Debug for StateMachine<C> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = out.debug_struct("StateMachine");
        out.field("db", &**self.db).finish_non_exhaustive()
    }
}

/// Writes a [`StateMachine`], as it was when this was made, to a file while entries are applied.
#[derive(Debug)]
pub struct SnapshotBuilder<C> {
    /// openraft lets only the build fail, so a failure to take the view waits here.
    /// It comes first, to be dropped while `snapshots` still keeps the database open.
    view: Result<View, String>,
    snapshots: Arc<Snapshots<C>>,
}

impl<C: RaftTypeConfig> SnapshotBuilder<C> {
    fn write(&self) -> Fallible<(Meta<C>, std::fs::File)> {
        self.snapshots
            .build(self.view.as_ref().map_err(String::as_str)?)
    }
}

impl<C: RaftTypeConfig<SnapshotData = File>> RaftSnapshotBuilder<C> for SnapshotBuilder<C> {
    async fn build_snapshot(&mut self) -> Result<Snapshot<C>, StorageError<C::NodeId>> {
        let builder = Self {
            view: self.view.clone(),
            snapshots: self.snapshots.clone(),
        };
        let build = off_runtime(move || builder.write().map(to_send));
        build.await.writing(ErrorSubject::Snapshot(None))
    }
}

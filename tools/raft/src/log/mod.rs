//! The log store: entries in a tail table by index, and the vote and the log's marks beside them.

mod gate;
mod writer;

use std::fmt::{self, Debug};
use std::io;
use std::marker::PhantomData;
use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use fingertip::{Database, Finger, Snapshot, TailTable, Transaction};
use openraft::ErrorSubject::{self, Logs};
use openraft::storage::{LogFlushed, RaftLogStorage};
use openraft::{LogId, LogState, RaftLogId, RaftLogReader, RaftTypeConfig, StorageError, Vote};

use crate::failure::{Fallible, Report, off_runtime};
use crate::hold::Hold;
use crate::record::{Record, decode, encode};
pub(crate) use gate::{Progress, PurgeGate};
use writer::Writer;

const ENTRIES: TailTable<u64, &[u8]> = TailTable::new("raft.log");

/// A read for replication ends with the entry that brings it to this many bytes.
const REPLICATION_BYTES: usize = 1 << 20;
/// An append of up to this many bytes is copied in less time than a blocking thread takes to start on it.
const SMALL_APPEND: usize = 64 << 10;

/// A Raft log for any application's types, and its own reader.
///
/// A vote, an append, a truncation and a purge are readable and durable when their calls return. The
/// committed id becomes durable with the next of these. After one write fails, all later ones do.
///
/// Clones share the log, and their writes happen in the order in which they are first polled.
/// A write whose future is dropped happens whole or not at all. The database closes only once it
/// has ended.
#[derive(Clone)]
pub struct LogStore<C> {
    writer: Writer,
    db: Arc<Hold>,
    gate: PurgeGate,
    /// Where this clone last read. Each follower has a clone, and asks for what comes next.
    finger: Finger,
    types: PhantomData<C>,
}

impl<C: RaftTypeConfig> LogStore<C> {
    /// The log in `db`, for use with a state machine of your own. A database holds one log, in
    /// tables whose names begin with `raft.`.
    pub fn new(db: Arc<Database>) -> Result<Self, StorageError<C::NodeId>> {
        Ok(Self::behind(Hold::new(db), PurgeGate::new(None).1))
    }

    /// Ends once the storage has let go of the database: this log, its clones, and the state
    /// machine from the same [`open`](crate::open) with its builders are all dropped, and their
    /// work is over. If nothing else had the database, it is closed by then.
    ///
    /// Take this before the log goes to `Raft::new`, and await it before you open the database
    /// again. [The crate's documentation](crate#stopping-and-reopening) has an example.
    pub fn released(&self) -> impl Future<Output = ()> + Send + use<C> {
        self.db.released()
    }

    pub(crate) fn behind(db: Arc<Hold>, gate: PurgeGate) -> Self {
        Self {
            writer: Writer::new(db.clone()),
            db,
            gate,
            finger: Finger::new(),
            types: PhantomData,
        }
    }

    async fn push(&self, entries: impl IntoIterator<Item = C::Entry>) -> Fallible<()> {
        let row = |entry: C::Entry| Ok((entry.get_log_id().index, encode(&entry)?));
        let rows: Fallible<Vec<_>> = entries.into_iter().map(row).collect();
        let bytes: usize = rows.iter().flatten().map(|(_, entry)| entry.len()).sum();
        let push = move |tx: &mut Transaction| {
            let mut log = tx.tail(ENTRIES)?;
            rows?.into_iter().try_for_each(|(index, entry)| {
                let refusal = |cause| format!("cannot append log entry {index}: {cause}").into();
                log.push(index, &entry).map_err(refusal)
            })
        };
        match bytes <= SMALL_APPEND {
            true => self.writer.write_in_task(push).await,
            false => (self.writer.write_off_runtime(Transaction::commit, push)).await,
        }
    }

    /// Reads from one view, so a truncation or a purge is seen whole or not at all.
    async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Snapshot) -> Fallible<T> + Send + 'static,
    ) -> Fallible<T> {
        // Taken here, as it never waits. A reader that queued for a thread first could be overtaken
        // by the truncation that follows its leader's fall.
        let reading = Reading {
            view: self.db.read()?,
            _db: self.db.clone(),
        };
        off_runtime(move || reading.run(read)).await
    }

    async fn entries(
        &mut self,
        bounds: (Bound<u64>, Bound<u64>),
        byte_limit: usize,
    ) -> Result<Vec<C::Entry>, StorageError<C::NodeId>> {
        let mut finger = self.finger;
        let read = self.read(move |view| {
            let (mut entries, mut bytes) = (Vec::new(), 0);
            for row in view.tail(ENTRIES)?.range_near(&mut finger, bounds) {
                let row = row?;
                entries.push(decode_entry::<C>(row)?);
                bytes += row.1.len();
                if bytes >= byte_limit {
                    break;
                }
            }
            Ok((entries, finger))
        });
        let (entries, finger) = read.await.reading(Logs)?;
        self.finger = finger;
        Ok(entries)
    }
}

/// A view that cannot be the last to let go of the database, wherever it is dropped.
struct Reading {
    view: Snapshot,
    _db: Arc<Hold>,
}

impl Reading {
    fn run<T>(self, read: impl FnOnce(&Snapshot) -> T) -> T {
        read(&self.view)
    }
}

fn decode_entry<C: RaftTypeConfig>((index, bytes): (u64, &[u8])) -> Fallible<C::Entry> {
    decode(bytes, format_args!("log entry {index}"))
}

impl<C: RaftTypeConfig> RaftLogReader<C> for LogStore<C> {
    async fn try_get_log_entries<R: RangeBounds<u64> + Clone + Debug + Send>(
        &mut self,
        range: R,
    ) -> Result<Vec<C::Entry>, StorageError<C::NodeId>> {
        let bounds = (range.start_bound().cloned(), range.end_bound().cloned());
        self.entries(bounds, usize::MAX).await
    }

    async fn limited_get_log_entries(
        &mut self,
        start: u64,
        end: u64,
    ) -> Result<Vec<C::Entry>, StorageError<C::NodeId>> {
        let bounds = (Bound::Included(start), Bound::Excluded(end));
        let mut entries = self.entries(bounds, REPLICATION_BYTES).await?;
        // openraft sends these as the successors of `start - 1`, so none may follow a gap.
        let indexes = entries.iter().map(|entry| entry.get_log_id().index);
        let in_order = indexes
            .zip(start..end)
            .take_while(|(found, due)| found == due);
        entries.truncate(in_order.count());
        if entries.is_empty() && start < end {
            return Err(format!("the log lacks entry {start}").into()).reading(Logs);
        }
        Ok(entries)
    }
}

impl<C: RaftTypeConfig> RaftLogStorage<C> for LogStore<C> {
    type LogReader = Self;

    async fn get_log_state(&mut self) -> Result<LogState<C>, StorageError<C::NodeId>> {
        let read = self.read(|view| {
            let purged: Option<LogId<C::NodeId>> = Record::PURGED.get(view)?;
            let last_log_id = match view.tail(ENTRIES)?.last()? {
                Some(row) => Some(decode_entry::<C>(row)?.get_log_id().clone()),
                None => purged.clone(),
            };
            Ok(LogState {
                last_purged_log_id: purged,
                last_log_id,
            })
        });
        read.await.reading(Logs)
    }

    async fn get_log_reader(&mut self) -> Self {
        self.clone()
    }

    async fn save_vote(&mut self, vote: &Vote<C::NodeId>) -> Result<(), StorageError<C::NodeId>> {
        let write = self.writer.write_in_task(|tx| Record::VOTE.set(tx, vote));
        write.await.writing(ErrorSubject::Vote)
    }

    async fn read_vote(&mut self) -> Result<Option<Vote<C::NodeId>>, StorageError<C::NodeId>> {
        let read = self.read(|view| Record::VOTE.get(view));
        read.await.reading(ErrorSubject::Vote)
    }

    async fn save_committed(
        &mut self,
        committed: Option<LogId<C::NodeId>>,
    ) -> Result<(), StorageError<C::NodeId>> {
        let save = move |tx: &mut Transaction| Record::COMMITTED.set(tx, &committed);
        let write = (self.writer).write_off_runtime(Transaction::commit_unsynced, save);
        write.await.writing(Logs)
    }

    async fn read_committed(
        &mut self,
    ) -> Result<Option<LogId<C::NodeId>>, StorageError<C::NodeId>> {
        let read = self.read(|view| Record::COMMITTED.get(view));
        read.await.reading(Logs)
    }

    async fn append<I>(
        &mut self,
        entries: I,
        callback: LogFlushed<C>,
    ) -> Result<(), StorageError<C::NodeId>>
    where
        I: IntoIterator<Item = C::Entry> + Send,
        I::IntoIter: Send,
    {
        // openraft waits for the callback as soon as this returns, so returning sooner gains nothing.
        let written = self.push(entries).await;
        let verdict = written.as_ref().map_err(ToString::to_string);
        callback.log_io_completed(verdict.copied().map_err(io::Error::other));
        written.writing(Logs)
    }

    async fn truncate(&mut self, from: LogId<C::NodeId>) -> Result<(), StorageError<C::NodeId>> {
        let write = (self.writer).write_off_runtime(Transaction::commit, move |tx| {
            tx.tail(ENTRIES)?.truncate_from(from.index)?;
            Ok(())
        });
        write.await.writing(Logs)
    }

    async fn purge(&mut self, upto: LogId<C::NodeId>) -> Result<(), StorageError<C::NodeId>> {
        self.gate.pass(upto.index).await.writing(Logs)?;
        let write = (self.writer).write_off_runtime(Transaction::commit, move |tx| {
            (tx.tail(ENTRIES)?).trim_before(upto.index.saturating_add(1))?;
            let purged: Option<LogId<C::NodeId>> = Record::PURGED.get_within(tx)?;
            if purged.is_some_and(|purged| purged.index > upto.index) {
                return Ok(());
            }
            Record::PURGED.set(tx, &upto)
        });
        write.await.writing(Logs)
    }
}

impl<C> Debug for LogStore<C> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = out.debug_struct("LogStore");
        out.field("db", &**self.db).finish_non_exhaustive()
    }
}

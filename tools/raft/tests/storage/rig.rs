//! A node's storage that can be opened again and again, and short ways to make entries.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use fingertip::unstable::disk::sim::Survival;
use fingertip::unstable::{OptionsExt, SimDisk};
use fingertip::{Database, Options};
use fingertip_raft::{Command, DATA, LogStore, Outcome, StateMachine};
use openraft::storage::RaftStateMachine;
use openraft::{CommittedLeaderId, Entry, EntryPayload, LogId, RaftSnapshotBuilder, SnapshotMeta};
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

openraft::declare_raft_types!(
    pub Types: D = Command, R = Outcome, Node = (), SnapshotData = tokio::fs::File
);

pub type Meta = SnapshotMeta<u64, ()>;

pub fn id(term: u64, index: u64) -> LogId<u64> {
    LogId::new(CommittedLeaderId::new(term, 1), index)
}

pub fn entry(log_id: LogId<u64>, command: Command) -> Entry<Types> {
    let payload = EntryPayload::Normal(command);
    Entry { log_id, payload }
}

pub fn put(key: impl Into<Vec<u8>>, value: impl Into<Vec<u8>>) -> Command {
    let (key, value) = (key.into(), value.into());
    Command::Put { key, value }
}

/// Each puts its term under its index.
pub fn entries(term: u64, indexes: Range<u64>) -> Vec<Entry<Types>> {
    let make = |index: u64| entry(id(term, index), put(index.to_be_bytes(), term.to_string()));
    indexes.map(make).collect()
}

/// The snapshot files are always on the real disk.
pub struct Rig {
    pub disk: SimDisk,
    directory: TempDir,
}

impl Rig {
    /// By default a power cut loses all that is unsynced.
    pub fn new(seed: u64) -> Result<Self> {
        let (disk, directory) = (SimDisk::new(seed), tempfile::tempdir()?);
        disk.set_survival(Survival::Nothing);
        Ok(Self { disk, directory })
    }

    /// Starts a new process on the simulated disk.
    pub fn boot(&self) -> Result<Node> {
        self.disk.restart();
        let options = Options::new().file_system(self.disk.file_system());
        self.open(options.manual_checkpoints().log_limit(64 << 10).seed(1))
    }

    pub fn open(&self, options: Options) -> Result<Node> {
        #[allow(unsafe_code)]
        // SAFETY: the directory is private, and only Fingertip changes the file.
        let db = Arc::new(unsafe { options.open(self.path("node.ftp")) }?);
        let (log, machine) = fingertip_raft::open(db.clone(), self.path("files"))?;
        Ok(Node { db, log, machine })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn snapshot_files(&self) -> Result<Vec<PathBuf>> {
        let files = std::fs::read_dir(self.path("files"))?;
        files.map(|file| Ok(file?.path())).collect()
    }
}

pub struct Node {
    pub db: Arc<Database>,
    pub log: LogStore<Types>,
    pub machine: StateMachine<Types>,
}

/// All that the state machine holds.
#[derive(Debug, PartialEq)]
pub struct State {
    pub applied: Option<LogId<u64>>,
    pub rows: Vec<(Vec<u8>, Vec<u8>)>,
    pub snapshot: Option<(Meta, Vec<u8>)>,
}

impl Node {
    pub async fn state(&mut self) -> Result<State> {
        let mut snapshot = None;
        if let Some(mut current) = self.machine.get_current_snapshot().await? {
            let mut bytes = Vec::new();
            current.snapshot.read_to_end(&mut bytes).await?;
            snapshot = Some((current.meta, bytes));
        }
        let view = self.db.read()?;
        let rows = view.table(DATA)?.iter();
        let rows = rows.map(|row| row.map(|(key, value)| (key.to_vec(), value.to_vec())));
        Ok(State {
            rows: rows.collect::<Result<_, _>>()?,
            applied: self.machine.applied_state().await?.0,
            snapshot,
        })
    }

    /// Applies `entries`, and gives a snapshot of the result.
    pub async fn snapshot_after(&mut self, entries: Vec<Entry<Types>>) -> Result<(Meta, Vec<u8>)> {
        self.machine.apply(entries).await?;
        let mut builder = self.machine.get_snapshot_builder().await;
        builder.build_snapshot().await?;
        self.state().await?.snapshot.context("no snapshot")
    }

    pub async fn install(&mut self, meta: &Meta, bytes: &[u8]) -> Result<()> {
        let mut file = self.machine.begin_receiving_snapshot().await?;
        file.write_all(bytes).await?;
        Ok(self.machine.install_snapshot(meta, file).await?)
    }
}

pub fn assert_fails<T>(result: Result<T, impl ToString>, words: &str) {
    let message = result.err().expect("a failure").to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

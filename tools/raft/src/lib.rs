//! [Fingertip](fingertip) as the storage of an [`openraft`] 0.9 cluster.
//!
//! [`open`] gives a log store and a key-value state machine in one database. For a state machine
//! of your own, use [`LogStore::new`] alone. Both need a Tokio runtime. Its worker threads wait
//! for no write and no sync, unless the database's memory budget is used up.
//!
//! ```
//! use std::sync::Arc;
//!
//! use fingertip::Database;
//! use fingertip_raft::{Command, DATA, Outcome};
//!
//! openraft::declare_raft_types!(
//!     Types: D = Command, R = Outcome, SnapshotData = tokio::fs::File
//! );
//!
//! # let snapshots = tempfile::tempdir()?;
//! let db = Arc::new(Database::temporary()?);
//! let (log, machine) = fingertip_raft::open::<Types>(db.clone(), &snapshots)?;
//! // Give both to `Raft::new`, and write with `Raft::client_write`.
//!
//! // After `Raft::ensure_linearizable`, this read is linearizable.
//! assert_eq!(db.read()?.table(DATA)?.get(b"colour")?, None);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Transactions of your own
//!
//! The log and the state machine need the database's one write lock. So a task that holds a
//! [`Transaction`](fingertip::Transaction) while it awaits `client_write`, or any other call that
//! needs the node to store something, **waits for itself for ever**. Await nothing between
//! `write_async` and `commit_async`. Snapshots may be held freely.
//!
//! ```
//! # use std::sync::Arc;
//! # use fingertip::{Database, Table};
//! # use fingertip_raft::{Command, Outcome};
//! # openraft::declare_raft_types!(
//! #     Types: D = Command, R = Outcome, SnapshotData = tokio::fs::File
//! # );
//! /// This node's own, and not replicated.
//! const SENT: Table<u64, &str> = Table::new("sent");
//!
//! async fn paint(raft: &openraft::Raft<Types>, db: Arc<Database>) -> anyhow::Result<()> {
//!     let put = Command::Put { key: b"colour".into(), value: b"blue".into() };
//!     let index = raft.client_write(put).await?.log_id.index;
//!     let mut tx = db.write_async().await?;
//!     tx.table(SENT)?.insert(index, "colour")?;
//!     Ok(tx.commit_async().await?)
//! }
//! ```
//!
//! # Stopping and reopening
//!
//! Closing a database waits for the disk. So if the storage is the last to have it and is dropped
//! within a runtime, it closes on a blocking thread, and an open that comes sooner waits for that.
//! openraft's tasks may keep the storage for a while after `Raft::shutdown`, and until they drop it
//! an open gives [`Locked`](fingertip::Error::Locked). Await [`LogStore::released`] to be past both.
//! Outside a runtime, the drop itself closes the database.
//!
//! ```
//! # use std::sync::Arc;
//! # use fingertip::Database;
//! # use fingertip_raft::LogStore;
//! # openraft::declare_raft_types!(Types: SnapshotData = tokio::fs::File);
//! # let dir = tempfile::tempdir()?;
//! # let path = dir.path().join("node.ftp");
//! # let runtime = tokio::runtime::Builder::new_current_thread().build()?;
//! // SAFETY: only Fingertip changes this file while it is open.
//! let log = LogStore::<Types>::new(Arc::new(unsafe { Database::open(&path)? }))?;
//! let released = log.released();
//! runtime.block_on(async {
//!     drop(log); // Or give it to `Raft::new`, and later shut that down and drop it.
//!     released.await;
//! });
//! // SAFETY: as above.
//! let db = unsafe { Database::open(&path)? };
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![allow(clippy::result_large_err, reason = "openraft chooses the error type")]

mod failure;
mod hold;
mod log;
mod machine;
mod record;

pub use log::LogStore;
pub use machine::{Command, DATA, Outcome, SnapshotBuilder, StateMachine, open};

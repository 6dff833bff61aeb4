//! [Fingertip](fingertip) as the storage of an [`openraft`] 0.9 cluster.
//!
//! [`open`] gives a log store and a key-value state machine in one database. For a state machine
//! of your own, use [`LogStore::new`] alone. Both need a Tokio runtime, and keep the disk off its
//! worker threads.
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
#![allow(clippy::result_large_err, reason = "openraft chooses the error type")]

mod failure;
mod log;
mod machine;
mod record;

pub use log::LogStore;
pub use machine::{Command, DATA, Outcome, SnapshotBuilder, StateMachine, open};

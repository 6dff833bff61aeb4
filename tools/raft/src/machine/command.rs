//! The replicated table, and the changes that can be made to it.

use fingertip::{Error, Table, Transaction};
use serde::{Deserialize, Serialize};

/// The replicated keys and values. Read it from the database, and change it only through Raft.
pub const DATA: Table<&[u8], &[u8]> = Table::new("raft.data");

/// A change to [`DATA`]: the type `D` of a Raft configuration.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Command {
    /// Sets the value of a key.
    Put {
        /// Up to [`MAX_KEY_LEN`](fingertip::MAX_KEY_LEN) bytes.
        #[serde(with = "serde_bytes")]
        key: Vec<u8>,
        /// The whole log entry must fit in [`MAX_VALUE_LEN`](fingertip::MAX_VALUE_LEN) bytes.
        #[serde(with = "serde_bytes")]
        value: Vec<u8>,
    },
    /// Removes a key.
    Delete {
        /// The key, which need not be there.
        #[serde(with = "serde_bytes")]
        key: Vec<u8>,
    },
}

/// What a log entry did: the type `R` of a Raft configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Outcome {
    /// The key was new.
    Inserted,
    /// The key had a value, and has the new one.
    Replaced,
    /// The key was there, and is gone.
    Removed,
    /// The key to delete was not there, or the entry held no command.
    Unchanged,
    /// The key to put is too long, so nothing changed.
    KeyTooLarge,
}

impl Command {
    pub(super) fn run(&self, tx: &mut Transaction) -> fingertip::Result<Outcome> {
        let mut data = tx.table(DATA)?;
        Ok(match self {
            Self::Put { key, value } => match data.insert(key, value) {
                Ok(true) => Outcome::Inserted,
                Ok(false) => Outcome::Replaced,
                // The entry is committed, so an error would stop every node at every start.
                Err(Error::KeyTooLarge { .. }) => Outcome::KeyTooLarge,
                Err(failure) => return Err(failure),
            },
            Self::Delete { key } => match data.remove(key)? {
                true => Outcome::Removed,
                false => Outcome::Unchanged,
            },
        })
    }
}

//! How openraft's values are stored: as MessagePack, and the single ones by name in one table.

use fingertip::{Snapshot, Table, Transaction};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::failure::Fallible;

const RECORDS: Table<&str, &[u8]> = Table::new("raft.records");

/// Fields keep their names, so that an application can add to its types.
pub fn encode(value: &impl Serialize) -> Fallible<Vec<u8>> {
    Ok(rmp_serde::to_vec_named(value)?)
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8], what: impl std::fmt::Display) -> Fallible<T> {
    rmp_serde::from_slice(bytes).map_err(|cause| format!("cannot decode {what}: {cause}").into())
}

/// The name of a value of which a node has one.
#[derive(Clone, Copy)]
pub struct Record(&'static str);

impl Record {
    pub const VOTE: Self = Self("vote");
    pub const COMMITTED: Self = Self("committed");
    pub const PURGED: Self = Self("purged");
    pub const APPLIED: Self = Self("applied");
    pub const MEMBERSHIP: Self = Self("membership");
    pub const SNAPSHOT: Self = Self("snapshot");

    /// The value, or its type's default if it was never set.
    pub fn get<T: DeserializeOwned + Default>(self, view: &Snapshot) -> Fallible<T> {
        self.value_of(view.table(RECORDS)?.get(self.0)?)
    }

    /// The same, with the changes of `tx` so far.
    pub fn get_within<T: DeserializeOwned + Default>(self, tx: &Transaction) -> Fallible<T> {
        self.value_of(tx.read_table(RECORDS)?.get(self.0)?)
    }

    fn value_of<T: DeserializeOwned + Default>(self, stored: Option<&[u8]>) -> Fallible<T> {
        match stored {
            Some(bytes) => decode(bytes, format_args!("the record {:?}", self.0)),
            None => Ok(T::default()),
        }
    }

    pub fn set(self, tx: &mut Transaction, value: &impl Serialize) -> Fallible<()> {
        tx.table(RECORDS)?.insert(self.0, &encode(value)?)?;
        Ok(())
    }
}

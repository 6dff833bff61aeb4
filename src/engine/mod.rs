//! Ties the index to the log and the pager: opening and recovery, commits, checkpoints and closing.

mod background;
mod catalog;
mod checkpointer;
mod compact;
mod copy;
mod entry;
mod files;
mod follower;
mod handle;
mod on_panic;
mod open;
mod overtaken;
mod published;
mod schema;
mod settings;
mod shared_map;
mod state;
mod store;
mod transaction;
mod turn;

pub use catalog::Catalog;
pub use copy::{create_whole, write_copy};
pub use handle::Engine;
pub use published::{Lease, SHARDS, shard};
pub use schema::{Schema, TypeInfo};
pub use settings::Settings;
pub use state::State;
pub use transaction::{Durability, Txn};
#[cfg(feature = "unstable")]
pub use {
    catalog::Definition,
    entry::{Entries, Entry},
    files::{open_data_file, open_log},
    overtaken::retry_while_overtaken,
    store::Store,
};

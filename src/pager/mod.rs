//! Pages with stable ids. A page table maps each id to a frame in memory or to a place in the file.
//!
//! [`Version`] is one immutable state of that table, and [`Edit`] builds the next one.
//! [`Stored`] is the table as a checkpoint left it in the file, and [`Flush`] writes the next one.
//! The pager does not know what pages mean.

mod arena;
mod data_file;
mod edit;
mod flush;
mod frames;
mod free_ids;
mod free_space;
mod header;
mod locks;
mod manifest;
mod next_slab;
mod page;
mod placer;
mod pool;
mod read_ahead;
#[cfg(feature = "unstable")]
mod remains;
mod slack;
mod slide;
mod spilled;
mod stored;
mod table;
mod version;

pub use arena::Memory;
pub use data_file::{DataFile, Flaw};
pub use edit::{Edit, extent_charge};
pub use flush::{Flush, Phase, Scope};
pub use free_ids::FreeIds;
pub use header::{Header, HeaderCopies, LogAnchor};
pub use locks::{Held, ReaderLock, lock_writer};
pub use manifest::{FreeRun, StoredEntry};
pub use page::{PAGE_SIZE, Page, PageId, Place, Run};
pub use placer::{Placement, Placer};
pub use slide::Round;
pub use stored::Stored;
pub use version::{Pages, Version};
#[cfg(feature = "unstable")]
pub use {
    header::{BadHeader, FORMAT_VERSION},
    page::{CHUNK_LEN, EXTENT_PREFIX, Object},
    remains::{Recogniser, Relic, Remains},
};

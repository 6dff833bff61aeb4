//! Changed pages, and the page table that leads to them. Read the files in this order:
//!
//! | File | Holds |
//! |---|---|
//! | `block` | Frames and chunks |
//! | `next_slab` | Getting memory ready ahead of its use |
//! | `pool` | Blocks of one size |
//! | `arena` | The blocks of one lineage, and when each is freed |
//! | `page_table` | From ids to addresses |

pub(super) mod arena;
pub(super) mod block;
mod next_slab;
pub(super) mod page_table;
pub(super) mod pool;

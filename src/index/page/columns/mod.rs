//! The layout for fixed widths: a summary of the keys, a column of keys and a column of values.
//!
//! The summary holds the first key of each group, so a search of keys that fit a word is two vector
//! comparisons, whatever the fill. A bucket may pack either column (`packing.rs`), and then ends with
//! the windows.
//!
//! Read in this order: `layout`, `unpack`, `search`, `change`.

mod change;
mod layout;
mod search;
mod unpack;

pub use layout::{Columns, Sketch, header};
pub use search::{ColumnSearch, Pass};
pub use unpack::{Numbers, Strand, Unpacker};

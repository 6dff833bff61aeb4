//! The layouts of a tree's pages and node bodies. Everything here works on plain bytes.
//!
//! Readers give wrong data rather than panic if the bytes make no sense, and writers give a
//! [`Misfit`]. Pages from the file have passed `validate` by then.
//!
//! Read in this order. Each file uses only those before it.
//!
//! 1. `access`, `bytes`, `search_key` and `rank`: safe reads, the key being sought, and ties between heads.
//! 2. `header`, `view`, `fences`, `cell`, `fill` and `blank`: what every page has.
//! 3. `packing`, then `columns`, `slotted` and `front_coded`: the three layouts of a sorted page.
//! 4. `sorted` and `change`: reading and changing a sorted page of any layout.
//! 5. `body` and `large`: the nodes with too many children for one page.
//! 6. `layout` and `validate`: which layout a new page gets, and whether a stored one is sound.

mod access;
mod blank;
mod body;
mod bytes;
mod cell;
mod change;
mod columns;
mod fences;
mod fill;
mod front_coded;
mod header;
mod large;
mod layout;
mod packing;
mod rank;
mod search_key;
mod slotted;
mod sorted;
mod validate;
mod view;

pub use access::Misfit;
pub use body::{Body, BodyPlan, MAX_SUFFIX_WIDTH};
pub use bytes::Bytes;
pub use cell::Cell;
pub use change::{append, can_splice, gather, insert, remove, repacked, replace, splice};
pub(crate) use columns::{ColumnSearch, Pass};
pub use columns::{Numbers, Sketch, Strand};
pub use fences::{Fences, Side};
pub use fill::Fill;
pub use header::{Direction, Kind, PageHeader};
pub use large::{LargeNode, Piece, Source};
pub(crate) use packing::largest;
pub use packing::{Column, Packing, Window};
pub use rank::Rank;
pub(crate) use rank::{Heads, NO_HINT, break_tie};
pub(crate) use search_key::{SearchKey, Word};
pub use sorted::{KnownTypes, MAX_INLINE};
pub use validate::validate;
pub use view::TreePage;

//! The sizes that all three structures share.

/// The most keys that a body holds.
pub const MAX_KEYS: usize = 65_536;

/// The keys that one vector comparison covers. A body this small needs no search structure.
pub(super) const WINDOW: usize = 16;

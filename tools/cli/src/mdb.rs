//! What the reader and the writer of LMDB's dump format agree on.
//!
//! A dump is sections of `name=value` lines, `HEADER=END`, pairs of key and value lines, and
//! `DATA=END`. LMDB ignores the fields that it does not know, so ours carry what it cannot say.

/// Ends a section's fields.
pub const HEADER_END: &str = "HEADER=END";
/// Ends a section's entries.
pub const DATA_END: &str = "DATA=END";

/// The table's name, where `database` cannot hold it. This and the type names are in print form.
pub const NAME: &str = "fingertip_name";
/// `tail` for a tail table.
pub const KIND: &str = "fingertip_kind";
/// The stored name of the key type, and unless it is built in, its width or `any`.
pub const KEY_TYPE: [&str; 2] = ["fingertip_key", "fingertip_key_width"];
/// The same for the value type.
pub const VALUE_TYPE: [&str; 2] = ["fingertip_value", "fingertip_value_width"];
/// How many sections follow this one, so that a dump that is cut between two is noticed.
pub const FOLLOWING: &str = "fingertip_following";

/// The types of `integerkey` keys, with their widths.
pub const INTEGER_KEYS: [(&str, usize); 2] = [("u64", 8), ("u32", 4)];

/// Turns an `integerkey` key, which is in the machine's byte order, into our big-endian one, or back.
pub fn swap_integer_key(key: &mut [u8]) {
    if cfg!(target_endian = "little") {
        key.reverse();
    }
}

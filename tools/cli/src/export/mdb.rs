//! Writes LMDB's dump format, which `mdb_load` and `load` both read.

use std::io::{self, Write};
use std::ops::RangeInclusive;

use fingertip::{Snapshot, TableInfo, TableKind};
use indicatif::ProgressBar;

use super::for_each_entry;
use crate::failure::Result;
use crate::mdb::{
    DATA_END, FOLLOWING, HEADER_END, INTEGER_KEYS, KEY_TYPE, KIND, NAME, VALUE_TYPE,
    swap_integer_key,
};
use crate::spelling::{Type, push_hex};
use crate::table::{self, Shape};

/// The lengths of key that LMDB takes, as it is usually built.
pub const LMDB_KEY_LENS: RangeInclusive<usize> = 1..=511;

/// A dump to write.
pub struct Dump<'a> {
    /// The tables, in order.
    pub tables: &'a [TableInfo],
    /// Leaves out the name, so that the one table becomes LMDB's unnamed database.
    pub is_unnamed: bool,
    /// The size of the data file, from which LMDB's need for space is estimated.
    pub file_len: u64,
}

impl Dump<'_> {
    /// Writes every section. Returns how many keys have a length that LMDB refuses.
    pub fn write(
        &self,
        snapshot: &Snapshot,
        bar: &ProgressBar,
        out: &mut impl Write,
    ) -> Result<u64> {
        if self.tables.is_empty() {
            // No output at all would look like a dump that failed.
            self.write_lmdb_fields(None, out)?;
            writeln!(out, "{HEADER_END}\n{DATA_END}")?;
        }
        let mut misfits = 0;
        let (mut native, mut digits) = (Vec::new(), Vec::new());
        for (index, table) in self.tables.iter().enumerate() {
            let has_integer_keys = self.write_header(table, self.tables.len() - index - 1, out)?;
            for_each_entry(&table::reader(snapshot, table), bar, |key, value| {
                misfits += u64::from(!LMDB_KEY_LENS.contains(&key.len()));
                key.clone_into(&mut native);
                if has_integer_keys {
                    swap_integer_key(&mut native);
                }
                write_item(&native, &mut digits, out)?;
                Ok(write_item(value, &mut digits, out)?)
            })?;
            writeln!(out, "{DATA_END}")?;
        }
        Ok(misfits)
    }

    fn write_lmdb_fields(&self, name: Option<&str>, out: &mut impl Write) -> io::Result<()> {
        // Generous, since a map that is too large costs nothing and one that is too small fails.
        let entries: u64 = self.tables.iter().map(|table| table.len).sum();
        let map_size = (4 * self.file_len + 64 * entries + (1 << 30)).next_multiple_of(1 << 20);
        writeln!(out, "VERSION=3\nformat=bytevalue")?;
        if let Some(name) = name {
            writeln!(out, "database={name}")?;
        }
        writeln!(out, "type=btree\nmapsize={map_size}\nmaxreaders=126")
    }

    /// Returns whether the keys are to be written as LMDB's integers. `mdb_load` warns of each of
    /// our own fields, so those that `load` can do without are left out.
    fn write_header(
        &self,
        table: &TableInfo,
        following: usize,
        out: &mut impl Write,
    ) -> Result<bool> {
        let (name, shape) = (&table.name, Shape::of(table));
        let is_plain = !name.is_empty() && !name.contains(char::is_control);
        let lmdb_name = match is_plain {
            true => name.clone(),
            false => format!("{name:?}"),
        };
        self.write_lmdb_fields((!self.is_unnamed).then_some(&lmdb_name), out)?;
        let is_key = |(name, width)| shape.key.name() == name && shape.key.width() == Some(width);
        let has_integer_keys = INTEGER_KEYS.into_iter().any(is_key);
        if has_integer_keys {
            writeln!(out, "integerkey=1")?;
        }
        if !is_plain && !self.is_unnamed {
            writeln!(out, "{NAME}={}", printed(name))?;
        }
        if shape.kind == TableKind::Tail {
            writeln!(out, "{KIND}=tail")?;
        }
        if !has_integer_keys || table.len == 0 {
            write_type(KEY_TYPE, &shape.key, out)?;
        }
        write_type(VALUE_TYPE, &shape.value, out)?;
        if following > 0 {
            writeln!(out, "{FOLLOWING}={following}")?;
        }
        writeln!(out, "{HEADER_END}")?;
        Ok(has_integer_keys)
    }
}

fn write_type([name, width]: [&str; 2], of: &Type, out: &mut impl Write) -> io::Result<()> {
    let is_built_in = Type::built_in(of.name()).as_ref() == Some(of);
    if !is_built_in || of.name() != "bytes" {
        writeln!(out, "{name}={}", printed(of.name()))?;
    }
    match of.width() {
        _ if is_built_in => Ok(()),
        Some(bytes) => writeln!(out, "{width}={bytes}"),
        None => writeln!(out, "{width}=any"),
    }
}

/// `text` in LMDB's print form.
fn printed(text: &str) -> String {
    let print = |byte| match byte {
        b'\\' => r"\\".into(),
        b' '..=b'~' => char::from(byte).into(),
        _ => format!(r"\{byte:02x}"),
    };
    text.bytes().map(print).collect()
}

fn write_item(bytes: &[u8], digits: &mut Vec<u8>, out: &mut impl Write) -> io::Result<()> {
    out.write_all(b" ")?;
    for piece in bytes.chunks(32 << 10) {
        digits.clear();
        push_hex(piece, digits);
        out.write_all(digits)?;
    }
    out.write_all(b"\n")
}

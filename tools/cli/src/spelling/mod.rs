//! Keys and values as text: spells stored bytes by their type's name, and parses them back.

mod escape;
mod parse;
#[cfg(test)]
mod tests;
pub mod time;
mod types;
mod write;

pub use escape::{escape, escaped, excerpt, push_hex, push_unhex};
pub use types::Type;
pub use write::Style;

/// The options that change how keys and values are spelled.
#[derive(Clone, Copy, Default, clap::Args)]
pub struct Notation {
    /// Read and print bytes as hex; in a table without bytes, strings
    #[arg(long)]
    pub hex: bool,

    /// Print 64-bit integer keys as RFC 3339 times, from nanoseconds since 1970
    #[arg(long)]
    pub time: bool,
}

impl Notation {
    /// For verbs that only read keys and values, where times need no option.
    pub fn hex_if(hex: bool) -> Self {
        Self { hex, time: false }
    }

    /// Answers in times if one of the keys on the command line is given as a time.
    #[must_use]
    pub fn following<'a>(mut self, key: &Type, given: impl IntoIterator<Item = &'a [u8]>) -> Self {
        self.time |= key.holds_time() && given.into_iter().any(time::starts_with_date);
        self
    }
}

/// Which of the types that could be text are spelled in hex.
#[derive(Clone, Copy, PartialEq)]
enum Hex {
    Neither,
    Bytes,
    Strings,
}

/// One type, and how to spell it.
pub struct Spelling {
    of: Type,
    hex: Hex,
    time: bool,
}

/// How one table's keys and values are spelled.
pub struct Spellings {
    /// For keys.
    pub key: Spelling,
    /// For values.
    pub value: Spelling,
}

impl Spellings {
    /// The spellings for a table with these types.
    pub fn new(key: &Type, value: &Type, notation: Notation) -> Self {
        let hex = match notation.hex {
            false => Hex::Neither,
            true if key.is_binary() || value.is_binary() => Hex::Bytes,
            true => Hex::Strings,
        };
        let spelling = |of: &Type, time| Spelling {
            of: of.clone(),
            hex,
            time,
        };
        Self {
            key: spelling(key, notation.time),
            value: spelling(value, false),
        }
    }

    /// Appends the line that `scan` prints: key, tab, value.
    pub fn push_line(&self, key: &[u8], value: &[u8], out: &mut Vec<u8>) {
        self.key.push_shown(key, out);
        out.push(b'\t');
        self.value.push_shown(value, out);
        out.push(b'\n');
    }
}

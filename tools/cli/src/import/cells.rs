//! Turns a row's two cells of text into an entry of the table's types.

use super::{Entry, Settings};
use crate::failure::{Failure, Result};
use crate::spelling::{Notation, Spellings, excerpt, time};
use crate::table::Shape;

pub struct Cells {
    spellings: Spellings,
    keys_are_times: bool,
    assume_utc: bool,
}

impl Cells {
    pub fn new(shape: &Shape, settings: &Settings) -> Self {
        Self {
            spellings: shape.spellings(Notation::hex_if(settings.hex)),
            keys_are_times: settings.types.has_time_keys(),
            assume_utc: settings.utc && shape.key.is_integer(),
        }
    }

    pub fn encode(&self, line: u64, key: &[u8], value: &[u8], entry: &mut Entry) -> Result<()> {
        entry.line = line;
        self.encode_key(key, &mut entry.key)
            .map_err(|failure| failure.within("key").at_line(line))?;
        (self.spellings.value.parse_into(value, &mut entry.value))
            .map_err(|failure| failure.within("value").at_line(line))
    }

    pub fn encode_key(&self, text: &[u8], out: &mut Vec<u8>) -> Result<()> {
        if self.keys_are_times {
            check_is_time(text)?;
        }
        let trimmed = text.trim_ascii();
        if self.assume_utc && str::from_utf8(trimmed).is_ok_and(time::lacks_offset) {
            return (self.spellings.key).parse_into(&[trimmed, b"Z"].concat(), out);
        }
        self.spellings.key.parse_into(text, out)
    }
}

/// Lets through times, and the nanoseconds that `dump` writes for them. A shorter number is more
/// likely to be seconds, milliseconds or `20240131` than a moment early in 1970.
fn check_is_time(text: &[u8]) -> Result<()> {
    const LEAST_NANOSECONDS: u64 = 10_u64.pow(16);
    if time::starts_with_date(text) {
        return Ok(());
    }
    let hint = match String::from_utf8_lossy(text).trim().parse::<i64>() {
        Ok(number) if number == 0 || number.unsigned_abs() >= LEAST_NANOSECONDS => return Ok(()),
        Ok(_) => "the unit of a number cannot be told; --key-type i64 stores it as it is",
        Err(_) => "write times like 2024-01-31T09:30:00Z",
    };
    Err(Failure::bad_input(format!("{} is not an RFC 3339 time", excerpt(text))).hint(hint))
}

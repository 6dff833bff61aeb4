//! Reads the fields at the top of a section, and refuses the tables that we cannot hold.

use std::io::BufRead;

use fingertip::TableKind;

use super::scanner::{Form, NOT_A_DUMP, Scanner, cut_off};
use crate::failure::{Failure, Result};
use crate::mdb::{FOLLOWING, HEADER_END, KEY_TYPE, KIND, NAME, VALUE_TYPE};
use crate::spelling::{Type, excerpt};
use crate::table::Wanted;

#[derive(Default)]
pub struct Header {
    pub name: Option<String>,
    pub form: Form,
    pub has_integer_keys: bool,
    /// How many sections follow, at least.
    pub following: usize,
    kind: Option<TableKind>,
    key: StoredType,
    value: StoredType,
    /// The flags that are set and that we cannot honour, with the line of the first.
    refused: Option<(u64, Vec<&'static str>)>,
}

#[derive(Default)]
struct StoredType {
    name: Option<String>,
    /// `Some(None)` for a type that is said to have any width.
    width: Option<Option<usize>>,
}

/// LMDB's flags for several values under one key, and for keys that sort from their last byte.
const REFUSED_FLAGS: [&str; 6] = [
    "duplicates",
    "dupsort",
    "dupfixed",
    "integerdup",
    "reversedup",
    "reversekey",
];

impl Header {
    /// The next section's header, or `None` at the end of the input. A failure names its line.
    pub fn read(scanner: &mut Scanner<impl BufRead>) -> Result<Option<Self>> {
        let header = Self::read_fields(scanner).map_err(|failure| failure.at_line(scanner.line))?;
        let Some((line, flags)) = header.as_ref().and_then(|header| header.refused.clone()) else {
            return Ok(header);
        };
        let table = match header.and_then(|header| header.name) {
            Some(name) => format!("table {name:?}"),
            None => "the unnamed table".into(),
        };
        let reason = match flags[..] {
            ["reversekey"] => "keys here sort from their first byte",
            _ => "a key here has only one value, so dupsort tables cannot be held",
        };
        let message = format!("{table} has the flags {}: {reason}", flags.join(", "));
        let hint = "load the other tables one at a time, from `mdb_dump -s NAME`";
        Err(Failure::bad_input(message).hint(hint).at_line(line))
    }

    fn read_fields(scanner: &mut Scanner<impl BufRead>) -> Result<Option<Self>> {
        let mut header = None;
        loop {
            let number = scanner.line + 1;
            match (scanner.header_line()?, &header) {
                (None, None) => return Ok(None),
                (None, Some(_)) => return Err(cut_off()),
                (Some([]), None) => {}
                (Some(line), _) if line == HEADER_END.as_bytes() => {
                    return Ok(Some(header.unwrap_or_default()));
                }
                (Some(line), _) => header.get_or_insert_with(Self::default).set(line, number)?,
            }
        }
    }

    fn set(&mut self, line: &[u8], number: u64) -> Result<()> {
        let unexpected = |expected: &str| {
            Failure::bad_input(format!("expected {expected}, but found {}", excerpt(line)))
        };
        let text = str::from_utf8(line)
            .ok()
            .filter(|text| !text.starts_with(' '));
        let (field, value) = (text.and_then(|text| text.split_once('=')))
            .filter(|(field, _)| *field != "DATA")
            .ok_or_else(|| unexpected("a header line, name=value in UTF-8").hint(NOT_A_DUMP))?;
        let count = || value.parse::<usize>().map_err(|_| unexpected("a number"));
        let width = || (value != "any").then(count).transpose();
        let printed = || {
            let mut bytes = Vec::new();
            Form::Print.decode(value.as_bytes(), true, &mut bytes)?;
            String::from_utf8(bytes).map_err(|_| unexpected("a name in UTF-8"))
        };
        match (field, value) {
            ("VERSION", "1" | "2" | "3") | ("type", "btree") => {}
            ("VERSION", _) => return Err(unexpected("VERSION=3")),
            ("type", _) => return Err(unexpected("type=btree")),
            ("format", "bytevalue") => self.form = Form::ByteValue,
            ("format", "print") => self.form = Form::Print,
            ("format", _) => return Err(unexpected("format=bytevalue or format=print")),
            ("database", _) => drop(self.name.get_or_insert_with(|| value.to_owned())),
            ("integerkey", _) => self.has_integer_keys = value != "0",
            (NAME, _) => self.name = Some(printed()?),
            (KIND, "tail") => self.kind = Some(TableKind::Tail),
            (KIND, _) => return Err(unexpected("a kind of table that this release knows")),
            (FOLLOWING, _) => self.following = count()?,
            _ if field == KEY_TYPE[0] => self.key.name = Some(printed()?),
            _ if field == KEY_TYPE[1] => self.key.width = Some(width()?),
            _ if field == VALUE_TYPE[0] => self.value.name = Some(printed()?),
            _ if field == VALUE_TYPE[1] => self.value.width = Some(width()?),
            // libmdbx also writes the flags that are not set.
            (_, "0") => {}
            _ => {
                if let Some(flag) = REFUSED_FLAGS.into_iter().find(|flag| *flag == field) {
                    let (_, flags) = self.refused.get_or_insert((number, Vec::new()));
                    flags.retain(|seen| *seen != flag);
                    flags.push(flag);
                }
            }
        }
        Ok(())
    }

    /// What our own fields say about the table.
    pub fn wanted(&self) -> Wanted {
        Wanted {
            kind: self.kind,
            key: self.key.get(),
            value: self.value.get(),
        }
    }
}

impl StoredType {
    /// A built-in type's width goes without saying.
    fn get(&self) -> Option<Type> {
        let name = self.name.as_deref()?;
        let width = self.width.unwrap_or_else(|| Type::built_in(name)?.width());
        Some(Type::stored(name, width))
    }
}

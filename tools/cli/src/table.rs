//! Chooses a table, and reads and writes it without knowing its types at compile time.

use std::fmt;

use fingertip::unstable::{self, Schema, TypeInfo};
use fingertip::{
    Snapshot, TableInfo, TableKind, TableReader, TableWriter, TailWriter, Transaction,
};

use crate::failure::{Failure, Result};
use crate::spelling::{Notation, Spellings, Type};

/// The table that `load` and `put` create when none is named.
pub const DEFAULT_NAME: &str = "main";

/// Keys and values as they are stored.
type Raw = &'static [u8];

/// A table of either kind, read as stored bytes.
pub type Reader<'a> = TableReader<'a, Raw, Raw>;

/// The `--table` option.
#[derive(clap::Args)]
pub struct Choice {
    /// The table; may be left out when the file has only one
    #[arg(short, long = "table", value_name = "NAME")]
    pub table: Option<String>,
}

impl Choice {
    /// The table that was named, or else the only one. `None` if none was named and there is none.
    pub fn among(&self, mut tables: Vec<TableInfo>) -> Result<Option<TableInfo>> {
        let message = match &self.table {
            None if tables.len() <= 1 => return Ok(tables.pop()),
            None => format!("the database has {} tables", tables.len()),
            Some(name) => match tables.iter().position(|table| table.name == *name) {
                Some(found) => return Ok(Some(tables.swap_remove(found))),
                None => format!("there is no table {name:?}"),
            },
        };
        let hint = match listed(tables.iter().map(|table| &table.name)) {
            names if names.is_empty() => "the database is empty; `load` creates a table".into(),
            names => format!("choose with --table, from {names}"),
        };
        Err(Failure::bad_input(message).hint(hint))
    }
}

/// The first few names, quoted, for a message.
pub fn listed(names: impl ExactSizeIterator<Item = impl AsRef<[u8]>>) -> String {
    const SHOWN: usize = 20;
    let more = if names.len() > SHOWN { ", ..." } else { "" };
    let quoted = |name: &[u8]| crate::spelling::excerpt(name);
    let shown: Vec<_> = names.take(SHOWN).map(|n| quoted(n.as_ref())).collect();
    shown.join(", ") + more
}

/// A table's kind and types.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    /// Ordinary or tail.
    pub kind: TableKind,
    /// The type of the keys.
    pub key: Type,
    /// The type of the values.
    pub value: Type,
}

impl Shape {
    /// The shape of an existing table.
    pub fn of(table: &TableInfo) -> Self {
        Self {
            kind: table.kind,
            key: Type::stored(&table.key_type, table.key_width),
            value: Type::stored(&table.value_type, table.value_width),
        }
    }

    /// The shape of the table `name`, if it exists.
    pub fn find(tables: &[TableInfo], name: &str) -> Option<Self> {
        tables.iter().find(|table| table.name == name).map(Self::of)
    }

    /// How its keys and values are spelled.
    pub fn spellings(&self, notation: Notation) -> Spellings {
        Spellings::new(&self.key, &self.value, notation)
    }

    fn schema(&self) -> Schema {
        let info = |of: &Type| TypeInfo {
            name: of.name().to_owned(),
            width: of.width(),
        };
        Schema {
            kind: self.kind,
            key: info(&self.key),
            value: info(&self.value),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.kind {
            TableKind::Tail => "TailTable",
            _ => "Table",
        };
        write!(f, "{kind}<{}, {}>", self.key, self.value)
    }
}

/// What the user or a dump says about a table's shape. The rest is left open.
#[derive(Clone, Default)]
pub struct Wanted {
    /// Ordinary or tail.
    pub kind: Option<TableKind>,
    /// The type of the keys.
    pub key: Option<Type>,
    /// The type of the values.
    pub value: Option<Type>,
}

impl Wanted {
    /// Fills what is open from the existing table, which must agree with the rest, or for a new
    /// table from `defaults`, a key type and a value type.
    pub fn settle(self, name: &str, existing: Option<Shape>, defaults: [&str; 2]) -> Result<Shape> {
        let [key, value] = defaults.map(|name| Type::built_in(name).expect("a built-in type"));
        let base = existing.clone().unwrap_or(Shape {
            kind: TableKind::Ordinary,
            key,
            value,
        });
        let shape = Shape {
            kind: self.kind.unwrap_or(base.kind),
            key: self.key.unwrap_or(base.key),
            value: self.value.unwrap_or(base.value),
        };
        match existing {
            Some(existing) if existing != shape => Err(Failure::bad_input(format!(
                "table {name:?} is a {existing}, not a {shape}"
            ))
            .hint("name a new table with --table; a table's kind and types never change")),
            _ => Ok(shape),
        }
    }
}

/// Opens a table that `snapshot` lists.
pub fn reader<'a>(snapshot: &'a Snapshot, table: &TableInfo) -> Reader<'a> {
    unstable::raw_reader(snapshot, &table.name).expect("a snapshot has the tables that it lists")
}

/// A table of either kind, written as stored bytes.
pub enum Writer<'a> {
    /// Takes any key.
    Ordinary(TableWriter<'a, Raw, Raw>),
    /// Takes keys above its last.
    Tail(TailWriter<'a, Raw, Raw>),
}

impl<'a> Writer<'a> {
    /// Opens the table, and creates it if it is absent.
    pub fn open(tx: &'a mut Transaction, name: &str, shape: &Shape) -> Result<Self> {
        let schema = shape.schema();
        Ok(match shape.kind {
            TableKind::Tail => Self::Tail(unstable::raw_tail(tx, name, &schema)?),
            _ => Self::Ordinary(unstable::raw_table(tx, name, &schema)?),
        })
    }

    /// Stores an entry. True if the key is new.
    pub fn put(&mut self, key: &[u8], value: &[u8]) -> Result<bool> {
        Ok(match self {
            Self::Ordinary(table) => table.insert(key, value)?,
            Self::Tail(table) => table.push(key, value).map(|()| true)?,
        })
    }

    /// Removes an entry. True if it was there.
    pub fn remove(&mut self, key: &[u8]) -> Result<bool> {
        let table = match self {
            Self::Ordinary(table) => return Ok(table.remove(key)?),
            Self::Tail(table) => table,
        };
        if !table.contains_key(key)? {
            return Ok(false);
        }
        if table.last()?.is_some_and(|(last, _)| last == key) {
            return Ok(table.pop()?);
        }
        let front = table.iter().take(2).collect::<Result<Vec<_>, _>>()?;
        match front[..] {
            [(first, _), (second, _)] if first == key => {
                let second = second.to_vec();
                Ok(table.trim_before(&second)? == 1)
            }
            _ => Err(Failure::bad_input(
                "only the first and the last key of a tail table can be deleted",
            )),
        }
    }
}

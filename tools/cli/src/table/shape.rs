//! A table's kind and types: as they are stored, and as the user asks for them.

use std::fmt;

use fingertip::unstable::{Schema, TypeInfo};
use fingertip::{TableInfo, TableKind};

use crate::failure::{Failure, Result};
use crate::spelling::{Notation, Spellings, Type};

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

    /// The shape that a catalog or a log stores as `schema`.
    pub fn stored(schema: &Schema<impl AsRef<str>>) -> Self {
        let [key, value] =
            [&schema.key, &schema.value].map(|of| Type::stored(of.name.as_ref(), of.width));
        Self {
            kind: schema.kind,
            key,
            value,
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

    pub(super) fn schema(&self) -> Schema {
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

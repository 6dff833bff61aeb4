//! Which table a verb works on.

use fingertip::TableInfo;

use crate::failure::{Failure, Result};
use crate::output::listed;

/// The table that `load` and `put` create when none is named.
pub const DEFAULT_NAME: &str = "main";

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

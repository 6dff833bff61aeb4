//! The arguments that the verbs on one key share.

use std::ffi::OsString;
use std::path::PathBuf;

use fingertip::TableInfo;

use crate::failure::{Failure, Result, Status};
use crate::spelling::excerpt;
use crate::table::Choice;

#[derive(clap::Args)]
pub struct Target {
    /// The database
    pub db: PathBuf,

    /// The key, as its table's type spells it
    #[arg(allow_negative_numbers = true)]
    key: OsString,

    #[command(flatten)]
    pub table: Choice,
}

impl Target {
    /// The key as it was typed.
    pub fn key(&self) -> &[u8] {
        self.key.as_encoded_bytes()
    }

    /// The table to look in. A database with no tables does not have the key.
    pub fn table_among(&self, tables: Vec<TableInfo>) -> Result<TableInfo> {
        self.table.among(tables)?.ok_or_else(|| self.not_found(""))
    }

    /// `relation` is empty, or such as `at or below `.
    pub fn not_found(&self, relation: &str) -> Failure {
        let message = format!("no key {relation}{} was found", excerpt(self.key()));
        Failure::new(Status::NotFound, message)
    }
}

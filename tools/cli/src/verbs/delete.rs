//! `delete`: removes one entry.

use std::ffi::OsString;
use std::path::PathBuf;

use super::not_found;
use crate::failure::Result;
use crate::open;
use crate::spelling::Notation;
use crate::table::{Choice, Shape, Writer};

/// Remove a key, durably
///
/// A tail table gives up only its first or its last key.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fingertip delete shop.ftp 42 --table prices
  fingertip delete blobs.ftp 00ff --hex")]
pub struct Args {
    /// The database
    db: PathBuf,

    /// The key, as its table's type spells it
    #[arg(allow_negative_numbers = true)]
    key: OsString,

    #[command(flatten)]
    table: Choice,

    /// Bytes are given as hex; in a table without bytes, strings are
    #[arg(long)]
    hex: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let text = args.key.as_encoded_bytes();
    let db = open::writable(&args.db)?;
    open::commit(&db, |tx| {
        let table = args.table.among(tx.tables())?;
        let table = table.ok_or_else(|| not_found("", text))?;
        let shape = Shape::of(&table);
        let key = (shape.spellings(Notation::hex_if(args.hex)).key).parse(text)?;
        let was_there = Writer::open(tx, &table.name, &shape)?.remove(&key)?;
        was_there.then_some(()).ok_or_else(|| not_found("", text))
    })?;
    open::close(db)
}

//! `delete`: removes one entry.

use super::target::Target;
use crate::failure::Result;
use crate::open;
use crate::spelling::Notation;
use crate::table::{Shape, Writer};

/// Remove a key, durably
///
/// A tail table gives up only its first or its last key.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fingertip delete shop.ftp 42 --table prices
  fingertip delete blobs.ftp 00ff --hex")]
pub struct Args {
    #[command(flatten)]
    target: Target,

    /// Bytes are given as hex; in a table without bytes, strings are
    #[arg(long)]
    hex: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let target = &args.target;
    let db = open::writable(&target.db)?;
    open::commit(&db, |tx| {
        let table = target.table_among(tx.tables())?;
        let shape = Shape::of(&table);
        let key = (shape.spellings(Notation::hex_if(args.hex)).key).parse(target.key())?;
        let was_there = Writer::open(tx, &table.name, &shape)?.remove(&key)?;
        was_there.then_some(()).ok_or_else(|| target.not_found(""))
    })?;
    open::close(db)
}

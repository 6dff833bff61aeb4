//! Following the log for as long as its commits are whole.

use std::collections::BTreeMap;

use super::steps::Stepper;
use crate::engine::{Entries, Entry, Schema, TypeInfo};
use crate::index::TableId;
use crate::wal::{LogReader, Stop};

/// The name and the schema of each table that is known.
pub(super) type Names = BTreeMap<TableId, (String, Schema)>;

/// Applies the log's commits, and counts them in `commit`. The error is why some may be left.
pub(super) fn replay(
    mut log: LogReader,
    stepper: &mut Stepper<'_>,
    names: &mut Names,
    commit: &mut u64,
) -> Result<(), Box<dyn std::error::Error>> {
    while let Some(record) = log.next_record()? {
        // Decoding ends at the first fault, so no part of a bad record is applied.
        if Entries(record.payload).last() != Some(Ok(Entry::Commit(*commit + 1))) {
            return Err("the log's next record does not decode as the next commit".into());
        }
        apply(Entries(record.payload).flatten(), stepper, names);
        *commit += 1;
    }
    log.verify_end()?;
    match log.stop() {
        Stop::CleanEnd => Ok(()),
        torn => Err(format!("at the log's end, {torn}, from a crash or from damage").into()),
    }
}

fn apply<'a>(
    entries: impl Iterator<Item = Entry<'a>>,
    stepper: &mut Stepper<'_>,
    names: &mut Names,
) {
    let mut selected = TableId::default();
    for entry in entries {
        match entry {
            Entry::Select(table) => selected = table,
            Entry::Step(step) => {
                let shape = names.get(&selected).map(|(_, schema)| schema.shape());
                stepper.apply(selected, &shape.unwrap_or_default(), &step);
            }
            Entry::Create {
                name,
                table,
                schema,
            } => {
                let [key, value] = [schema.key, schema.value].map(|info| TypeInfo {
                    name: info.name.to_owned(),
                    width: info.width,
                });
                let kind = schema.kind;
                names.insert(table, (name.to_owned(), Schema { kind, key, value }));
            }
            Entry::Drop { name } => names.retain(|_, (known, _)| known != name),
            Entry::Rename { from, to } => {
                for (name, _) in names.values_mut().filter(|(name, _)| name == from) {
                    to.clone_into(name);
                }
            }
            Entry::Commit(_) => {}
        }
    }
}

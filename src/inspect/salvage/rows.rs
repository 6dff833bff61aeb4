//! Copying one table's chains to the new database, and noting the gaps between them.

use std::borrow::Cow;
use std::cmp::Reverse;

use super::buckets::{Buckets, low, view};
use super::report::{KeyRange, SalvagedTable};
use crate::engine::{Schema, Txn, TypeInfo};
use crate::error::Fallible;
use crate::index::page::{Cell, validate};
use crate::index::{TableId, TableKind};
use crate::pager::Relic;

/// Creates the table that `report` names, and fills it and the report from the table `source`.
pub(super) fn copy(
    buckets: &Buckets,
    source: TableId,
    txn: &mut Txn,
    report: &mut SalvagedTable,
) -> Fallible<()> {
    let [key, value] = [&report.schema.key, &report.schema.value].map(|info| TypeInfo {
        name: info.name.as_str(),
        width: info.width,
    });
    let kind = report.schema.kind;
    txn.open_table(&report.name, &Schema { kind, key, value })?;
    // Only old copies of pages overlap. Of two chains that start together, the younger wins.
    let heads = buckets.heads_of(source);
    let mut heads: Vec<_> = heads
        .map(|head| (low(&head).to_vec(), Reverse(head.birth), view(&head).id()))
        .collect();
    heads.sort_unstable();
    let chains = heads.into_iter().flat_map(|(_, _, head)| {
        std::iter::successors(buckets.get(source, head), |bucket| buckets.after(bucket))
    });
    // The first key that no bucket has covered yet.
    let mut next = Vec::new();
    for bucket in chains {
        let high = view(&bucket).high();
        if high.is_some_and(|high| high <= &next[..]) || !fits(&bucket, &report.schema) {
            continue;
        }
        if &next[..] < low(&bucket) {
            KeyRange::append(&mut report.lost, &next, Some(low(&bucket)));
            next = low(&bucket).to_vec();
        }
        if bucket.birth.is_none() {
            KeyRange::append(&mut report.unchecked, &next, high);
        }
        copy_rows(buckets, &bucket, &next, txn, report)?;
        match high {
            Some(high) => next = high.to_vec(),
            None => return Ok(()),
        }
    }
    KeyRange::append(&mut report.lost, &next, None);
    Ok(())
}

fn has_width(info: &TypeInfo, bytes: &[u8]) -> bool {
    info.width.is_none_or(|width| width == bytes.len())
}

/// Whether a bucket is still sound after the log's steps, and its keys suit the table.
fn fits(bucket: &Relic, schema: &Schema) -> bool {
    let page = view(bucket);
    validate(page.id(), page.0).is_ok()
        && (0..page.count()).all(|slot| has_width(&schema.key, page.key(slot)))
}

fn copy_rows(
    buckets: &Buckets,
    bucket: &Relic,
    from: &[u8],
    txn: &mut Txn,
    report: &mut SalvagedTable,
) -> Fallible<()> {
    let page = view(bucket);
    for slot in (0..page.count()).skip_while(|&slot| page.key(slot) < from) {
        let key = page.key(slot);
        let value = match page.cell(slot) {
            Cell::Inline(bytes) => Some(Cow::Borrowed(bytes)),
            Cell::Extent(id) => buckets.value(id).map(Cow::Owned),
        };
        let Some(value) = value.filter(|value| has_width(&report.schema.value, value)) else {
            report.lost_values.push(key.to_vec());
            continue;
        };
        let cell = txn.admit_value(key, &value)?;
        txn.write(|writer| match report.schema.kind {
            TableKind::Ordinary => writer.put(None, key, cell).map(drop),
            TableKind::Tail => writer.push(key, cell),
        })?;
        report.rows += 1;
    }
    Ok(())
}

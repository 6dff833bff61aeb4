//! Joins two tables on their keys. Each side skips ahead to the other's key by a finger search,
//! so the cost follows the number of skips and their lengths, not the size of the tables.
//!
//! Run it with `cargo run --example merge_join`.

use std::cmp::Ordering;

use fingertip::{Database, Result, Snapshot, Table};

/// Both are keyed by the order's number.
const ORDERS: Table<u64, u32> = Table::new("order totals");
const REFUNDS: Table<u64, &str> = Table::new("refund reasons");

/// The number, total and reason of each order that is in both tables. The reasons are not copied.
fn refunded_orders(snapshot: &Snapshot) -> Result<Vec<(u64, u32, &str)>> {
    // A cursor carries a finger: `seek` searches from where it stands.
    let mut orders = snapshot.table(ORDERS)?.cursor();
    let mut refunds = snapshot.table(REFUNDS)?.cursor();
    let (mut order, mut refund) = (orders.next()?, refunds.next()?);
    let mut joined = Vec::new();
    while let (Some((ordered, total)), Some((refunded, reason))) = (order, refund) {
        match ordered.cmp(&refunded) {
            Ordering::Less => order = orders.seek(refunded)?,
            Ordering::Greater => refund = refunds.seek(ordered)?,
            Ordering::Equal => {
                joined.push((ordered, total, reason));
                (order, refund) = (orders.next()?, refunds.next()?);
            }
        }
    }
    Ok(joined)
}

fn main() -> Result<()> {
    let total = |number: u64| (number % 9000) as u32 + 100;
    let reason = |number: u64| ["late", "broken", "unwanted"][number as usize % 3];

    let db = Database::temporary()?;
    let mut tx = db.write()?;
    for number in (0..200_000).step_by(2) {
        tx.table(ORDERS)?.insert(number, total(number))?;
    }
    for number in (0..300_000).step_by(97) {
        tx.table(REFUNDS)?.insert(number, reason(number))?;
    }
    tx.commit()?;

    let snapshot = db.read()?;
    let joined = refunded_orders(&snapshot)?;
    let in_both = (0..200_000).step_by(2 * 97);
    let expected: Vec<_> = in_both.map(|n| (n, total(n), reason(n))).collect();
    assert_eq!(joined, expected);
    println!("{} orders were refunded", joined.len());
    Ok(())
}

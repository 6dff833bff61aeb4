//! The worst adversary for a player who only rebalances the most critical bucket. The benchmarks use it too.

use fingertip::unstable::tree_of;
use fingertip::{Result, Table, Transaction};

/// Feeds all buckets evenly, abandons each one that is rebalanced, and gives the keys that it inserted.
/// The table was loaded in order with the first multiples of `gap`, which is above 1,000.
pub fn feed(tx: &mut Transaction, table: Table<u64, u64>, gap: u64) -> Result<Vec<u64>> {
    let entries_around = |tx: &Transaction, key: u64| -> Result<u64> {
        let spot = tree_of(&tx.read_table(table)?).find(&key.to_be_bytes())?;
        Ok(spot.bucket.count() as u64)
    };
    let (packed, loaded) = (entries_around(tx, 0)?, tx.read_table(table)?.len());
    let middles = (packed / 2..loaded - packed).step_by(packed as usize);
    let mut fed: Vec<u64> = middles.map(|rank| rank * gap).collect();
    let (mut keys, mut round) = (Vec::new(), 0);
    while !fed.is_empty() {
        for middle in std::mem::take(&mut fed) {
            if entries_around(tx, middle)? == packed + round {
                // Scattered, so that the inserts are no streak.
                let key = middle + 1 + (round * 7919) % 1000;
                tx.table(table)?.insert(key, key)?;
                keys.push(key);
                fed.push(middle);
            }
        }
        round += 1;
    }
    Ok(keys)
}

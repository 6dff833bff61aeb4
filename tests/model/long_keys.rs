//! Nodes that hold only two or three separators, of very different lengths.

use std::collections::BTreeSet;

use fingertip::{MAX_KEY_LEN, Table};
use rand::prelude::*;

use crate::common::{TestDb, TestResult, assert_sound, real, tiny};

const KEYS: Table<&[u8], ()> = Table::new("keys");

/// Mostly zeros, so that neighbours part at any depth, and often only in length.
fn key(rng: &mut SmallRng) -> Vec<u8> {
    let mut key = vec![0; [MAX_KEY_LEN, rng.random_range(1..MAX_KEY_LEN)][rng.random_range(0..2)]];
    let len = key.len();
    key[0] = rng.random_range(0..40);
    key[[len - 1, rng.random_range(0..len)][rng.random_range(0..2)]] = rng.random();
    key
}

#[test]
fn a_bucket_is_rebalanced_also_when_it_is_an_only_child() -> TestResult {
    for (seed, options) in [real(), tiny()].into_iter().enumerate() {
        let (db, rng) = (
            TestDb::new(options),
            &mut SmallRng::seed_from_u64(seed as u64),
        );
        let model: BTreeSet<_> = (0..3000).map(|_| key(rng)).collect();
        let mut keys = Vec::from_iter(model.iter().cloned());
        keys.shuffle(rng);
        let mut tx = db.write()?;
        for key in &keys {
            assert!(tx.table(KEYS)?.insert(key, ())?);
        }
        for sought in (0..3000).map(|_| key(rng)) {
            let found = tx.read_table(KEYS)?.ceiling(&sought)?;
            let expected = model.range(sought.clone()..).next();
            assert_eq!(found, expected.map(|key| (&key[..], ())));
        }
        tx.commit_unsynced()?;
        keys.shuffle(rng);
        for keys in keys.chunks(100) {
            let mut tx = db.write()?;
            for key in keys {
                assert!(tx.table(KEYS)?.remove(key)?);
            }
            tx.commit_unsynced()?;
            assert_sound(&db);
        }
    }
    Ok(())
}

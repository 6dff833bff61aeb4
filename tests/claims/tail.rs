//! Tail tables: full buckets, constant work at a block's edge, and a queue that stays small.

use fingertip::unstable::{bucket_fullness, counters, tree_of};
use fingertip::{TableKind, TailTable};

use crate::common::{TestDb, TestResult, real, tiny};
use crate::{GAP, TAIL, loaded};

#[test]
fn every_bucket_but_the_last_is_full() -> TestResult {
    let db = loaded(real(), TableKind::Tail, 200_000)?;
    let buckets = bucket_fullness(&db.read()?.tail(TAIL)?)?;
    assert!(
        buckets
            .iter()
            .rev()
            .skip(1)
            .all(|&fullness| fullness == 2.0)
    );
    assert!(db.file_size() <= 200_000 * 175 / 10, "{}", db.file_size());
    Ok(())
}

#[test]
fn push_and_pop_alternate_in_constant_work_at_the_edge_of_every_block() -> TestResult {
    // A bucket, the pending list of a block, and blocks at each height.
    let edges = [
        (real(), 244),
        (real(), 244 * 16),
        (real(), 244 * 256),
        (real(), 244 * 256 * 16),
        (tiny(), 12 * 4 * 4 * 8),
    ];
    for (options, len) in edges {
        let db = loaded(options, TableKind::Tail, len)?;
        let mut tx = db.write()?;
        let mut table = tx.tail(TAIL)?;
        for _ in 0..1000 {
            table.push(len * GAP, 0)?;
            assert!(table.pop()?);
        }
        let counters = counters(&tx);
        assert_eq!(counters.tail_cuts, 1000);
        assert!(
            counters.most_pages_changed <= 24 && counters.rebuilds_begun <= 4,
            "{len}: {counters:?}"
        );
        assert!(counters.rebuild_work < 2000, "{len}: {counters:?}");
        tx.commit_unsynced()?;
    }
    Ok(())
}

#[test]
fn a_queue_stays_the_size_of_its_contents() -> TestResult {
    const QUEUE: TailTable<u64, &[u8]> = TailTable::new("queue");
    for options in [real(), tiny()] {
        let db = TestDb::new(options);
        let mut sizes = Vec::new();
        for round in 0..400 {
            let mut tx = db.write()?;
            let mut queue = tx.tail(QUEUE)?;
            for key in round * 1000..(round + 1) * 1000 {
                queue.push(key, &[7; 5000][..if key % 100 == 0 { 5000 } else { 50 }])?;
            }
            queue.trim_before(round.saturating_sub(2) * 1000)?;
            let ids = tree_of(&tx.read_tail(QUEUE)?).pages.id_limit();
            tx.commit_unsynced()?;
            if round % 10 == 9 {
                db.checkpoint()?;
                sizes.push((db.file_size(), u64::from(ids)));
            }
        }
        let (early, late) = (sizes[4], sizes[39]);
        assert!(
            late.0 <= early.0 * 5 / 4 && late.1 <= early.1 * 5 / 4,
            "{sizes:?}"
        );
    }
    Ok(())
}

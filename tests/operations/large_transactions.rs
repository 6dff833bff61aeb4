//! Spilling costs by what is moved out, not by the size of the transaction so far.

use fingertip::Table;
use fingertip::unstable::OptionsExt;

use crate::MIB;
use crate::common::{TestDb, TestResult, real};

const ROWS: Table<u64, &[u8]> = Table::new("rows");

/// The chunks of the page table that one transaction of `bytes` searches for frames to spill.
fn chunks_searched(bytes: u64, len: usize) -> TestResult<u64> {
    let db = TestDb::new(real().memory_budget(MIB as usize).manual_checkpoints());
    let (mut tx, value) = (db.write()?, vec![7; len]);
    for key in 0..bytes / len as u64 {
        tx.table(ROWS)?.insert(key, &value)?;
    }
    tx.commit()?;
    Ok(db.counters().chunks_searched_to_spill)
}

fn spilling_is_linear(bytes: u64) -> TestResult {
    for len in [1000, 3000] {
        let (one, ten) = (
            chunks_searched(bytes / 10, len)?,
            chunks_searched(bytes, len)?,
        );
        println!("values of {len} bytes: {one} chunks, and {ten} for ten times as many");
        // The first budget is not spilled, which favours the smaller one.
        assert!(one > 0 && ten <= 15 * one);
    }
    Ok(())
}

#[test]
fn spilling_ten_times_as_much_takes_ten_times_the_work() -> TestResult {
    spilling_is_linear(60 * MIB)
}

#[test]
#[ignore = "writes gigabytes"]
fn spilling_a_thousand_budgets_is_linear() -> TestResult {
    spilling_is_linear(1024 * MIB)
}

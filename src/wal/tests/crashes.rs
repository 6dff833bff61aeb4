//! Seeded runs of commits and checkpoints, with a fault at every call and then a power cut.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::disk::SyncPurpose;

const LIMIT: u64 = 20_000;

/// What a data file would say about the log, and what its user has been told.
struct Model {
    checkpoint: u64,
    from: LogPosition,
    /// The payloads from `from` on, with any whose outcome is unknown.
    appended: Vec<Vec<u8>>,
    /// How many of them were acknowledged as durable.
    durable: usize,
}

fn work(writer: &LogWriter, model: &mut Model, rng: &mut SmallRng) -> Result<()> {
    // Checkpoints cover a position from some commits ago, as when they run in the background.
    let mut covered = writer.position();
    for _ in 0..40 {
        let payload = vec![rng.random(); rng.random_range(0..3000)];
        while !writer.has_room(payload.len()) || rng.random_ratio(1, 12) {
            writer.stamp(model.checkpoint + 1)?;
            let count = (covered.sequence - model.from.sequence) as usize;
            model.appended.drain(..count);
            model.durable = model.durable.saturating_sub(count);
            (model.checkpoint, model.from) = (model.checkpoint + 1, covered);
            writer.release(covered);
            covered = writer.position();
        }
        model.appended.push(payload.clone());
        writer.append(&mut record(&payload))?;
        assert!(writer.used() <= LIMIT && writer.file_size() <= LIMIT + 4096);
        if rng.random_ratio(1, 3) {
            writer.sync()?;
            model.durable = model.appended.len();
        }
    }
    Ok(())
}

/// Runs until the end or the first error, cuts the power, and tells whether recovery is right.
fn recovers(disk: &SimDisk, seed: u64) -> bool {
    let Ok(writer) = create(disk, ID, LIMIT) else {
        return disk.counts().failures > 0;
    };
    let mut model = Model {
        checkpoint: 1,
        from: LogPosition::START,
        appended: Vec::new(),
        durable: 0,
    };
    let outcome = work(&writer, &mut model, &mut SmallRng::seed_from_u64(seed));
    assert_eq!(outcome.is_err(), disk.counts().failures > 0);
    disk.cut_power();
    disk.restart();
    open(disk, ID, model.checkpoint, model.from)
        .and_then(|mut reader| drain(&mut reader))
        .is_ok_and(|found| found.len() >= model.durable && model.appended.starts_with(&found))
}

/// The first seed, fault and call after which recovery goes wrong.
fn first_loss(ignored: Option<SyncPurpose>) -> Option<(u64, Fault, u64)> {
    for seed in 0..6 {
        let undisturbed = SimDisk::new(seed);
        assert!(recovers(&undisturbed, seed));
        for fault in Fault::ALL {
            for call in 0..undisturbed.counts().calls {
                let disk = SimDisk::new(seed << 32 | call);
                disk.ignore_syncs(ignored);
                disk.inject(call, fault);
                if !recovers(&disk, seed) {
                    return Some((seed, fault, call));
                }
            }
        }
    }
    None
}

#[test]
fn no_fault_at_any_call_loses_a_synced_record() {
    assert_eq!(first_loss(None), None);
}

#[test]
fn each_of_the_logs_syncs_is_needed() {
    use SyncPurpose::{Commit, Directory, LogStamp, NewLog};
    for purpose in [Commit, NewLog, LogStamp, Directory] {
        assert!(first_loss(Some(purpose)).is_some(), "{purpose:?}");
    }
}

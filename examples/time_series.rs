//! A time series that keeps one day of readings, and answers "what was the reading at time t?".
//!
//! Run it with `cargo run --example time_series`.

use fingertip::{Database, Error, Finger, Result, TailTable};

/// Temperatures by the second at which they were read. Rows come and go only at the ends.
const READINGS: TailTable<u64, f32> = TailTable::new("readings");

const INTERVAL: u64 = 10;
const HOUR: u64 = 3600;
const RETENTION: u64 = 24 * HOUR;

fn sensor(time: u64) -> f32 {
    15.0 + (time % 997) as f32 / 100.0
}

/// Appends the hour that ends at `now` and drops what has expired, as one durable change.
fn record_hour(db: &Database, now: u64) -> Result<()> {
    let mut tx = db.write()?;
    let mut readings = tx.tail(READINGS)?;
    for time in (now - HOUR..now).step_by(INTERVAL as usize) {
        readings.push(time, sensor(time))?;
    }
    readings.trim_before(now.saturating_sub(RETENTION))?;
    tx.commit()
}

fn main() -> Result<()> {
    let db = Database::temporary()?;
    let now = 72 * HOUR;
    for hour in 1..=now / HOUR {
        record_hour(&db, hour * HOUR)?;
    }

    // A reading that arrives late is refused, and changes nothing.
    let late = db.write()?.tail(READINGS)?.push(now - HOUR, 0.0);
    assert!(matches!(late, Err(Error::OutOfOrder)));

    let snapshot = db.read()?;
    let readings = snapshot.tail(READINGS)?;
    let oldest = now - RETENTION;
    assert_eq!(readings.len(), RETENTION / INTERVAL);
    assert_eq!(readings.floor(oldest - 1)?, None);

    // The reading in force at a time is the last one at or before it. These times are close
    // together, so each search starts where the one before ended.
    let mut finger = Finger::new();
    for time in (oldest..now).step_by(7) {
        let taken = time - time % INTERVAL;
        let in_force = readings.floor_near(&mut finger, time)?;
        assert_eq!(in_force, Some((taken, sensor(taken))));
    }

    let mut peak = f32::MIN;
    for row in readings.range(now - HOUR..) {
        let (_, degrees) = row?;
        peak = peak.max(degrees);
    }
    println!(
        "{} readings kept; the last hour's peak is {peak:.2}",
        readings.len()
    );
    Ok(())
}

//! Space is reused once it is released, and never before.

use super::*;

/// Takes 128 bytes with its header.
fn payload(n: u8) -> [u8; 104] {
    [n; 104]
}

/// A ring of 512 bytes that four records fill, and the position after each.
fn full_log() -> Result<(Log, Vec<LogPosition>)> {
    let log = Log::new(512)?;
    let ends = (0..4).map(|n| log.commit(&payload(n)));
    let ends = ends.collect::<Result<_>>()?;
    Ok((log, ends))
}

#[test]
fn a_full_ring_refuses_a_record() -> Result<()> {
    let (log, _) = full_log()?;
    assert_eq!(log.writer.used(), 512);
    assert!(!log.writer.has_room(0) && !log.writer.has_room(usize::MAX));
    assert!(matches!(log.append(b""), Err(Error::NoSpace { .. })));
    assert_eq!(log.replay(LogPosition::START)?.len(), 4);
    Ok(())
}

#[test]
fn a_record_turns_to_the_start_and_stops_at_the_tail() -> Result<()> {
    let (log, ends) = full_log()?;
    log.writer.release(ends[1]);
    assert!(log.writer.has_room(232) && !log.writer.has_room(233));
    log.append(&payload(4))?;
    log.append(&payload(5))?;
    assert!(!log.writer.has_room(0));
    assert_eq!(log.replay(ends[1])?, [2, 3, 4, 5].map(payload));
    assert_eq!(log.bytes().len(), 4096 + 512);
    Ok(())
}

#[test]
fn releasing_up_to_the_turn_keeps_the_records_at_the_start() -> Result<()> {
    let (log, ends) = full_log()?;
    log.writer.release(ends[0]);
    log.append(&payload(4))?;
    log.writer.release(ends[3]);
    log.writer.release(ends[3]);
    log.writer.release(ends[0]);
    assert_eq!(log.writer.used(), 128);
    assert!(log.writer.has_room(360) && !log.writer.has_room(361));
    assert_eq!(log.replay(ends[3])?, [payload(4)]);
    Ok(())
}

#[test]
fn a_released_ring_starts_over_and_nothing_old_replays() -> Result<()> {
    let log = Log::new(1 << 20)?;
    for n in 0..10 {
        log.commit(&payload(n))?;
    }
    let from = log.writer.position();
    log.writer.release(from);
    assert_eq!(log.writer.used(), 0);
    assert_eq!(log.commit(&payload(10))?.offset, RING_START + 128);
    assert_eq!(log.replay(from)?, [payload(10)]);
    Ok(())
}

#[test]
fn an_empty_ring_has_room_for_half_its_limit() -> Result<()> {
    for limit in (0..200).chain([1 << 32, 1 << 40]) {
        assert!(Log::new(limit)?.writer.has_room(limit as usize / 2));
    }
    assert!(Log::new(u64::MAX)?.writer.has_room(1 << 39));
    Ok(())
}

#[test]
fn a_new_generation_replays_nothing_of_the_old() -> Result<()> {
    let (log, _) = full_log()?;
    let old = log.bytes();
    let id = LogId {
        generation: 77,
        ..ID
    };
    create(&log.disk, id, 512)?;
    log.edit(|bytes| bytes[4096..].copy_from_slice(&old[4096..]));
    assert!(drain(&mut open(&log.disk, id, 1, LogPosition::START)?)?.is_empty());
    Ok(())
}

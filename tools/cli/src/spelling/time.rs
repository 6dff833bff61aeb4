//! RFC 3339 times as nanoseconds since 1970-01-01T00:00:00Z.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::excerpt;
use crate::failure::{Failure, Result};

const DATE_LEN: usize = "2024-01-31".len();

/// Whether `text` is meant as a time. It may still be a wrong one.
pub fn starts_with_date(text: &[u8]) -> bool {
    matches!(
        text.trim_ascii(),
        [b'0'..=b'9', _, _, _, b'-', _, _, b'-', ..]
    )
}

/// Whether `text` has a time of day, and lacks only the offset that would make it an instant.
pub fn lacks_offset(text: &str) -> bool {
    text.len() > DATE_LEN && text.parse::<Timestamp>().is_err() && text.parse::<DateTime>().is_ok()
}

/// Parses a time with an offset, or a bare date, which stands for its midnight in UTC.
pub(super) fn parse(text: &str) -> Result<i128> {
    let parsed = match text.len() {
        DATE_LEN => text.parse().and_then(|date| Offset::UTC.to_timestamp(date)),
        _ => text.parse(),
    };
    parsed.map(Timestamp::as_nanosecond).map_err(|cause| {
        let shown = excerpt(text.as_bytes());
        if lacks_offset(text) {
            Failure::bad_input(format!("the time {shown} has no offset or time zone"))
                .hint("add Z or an offset such as +01:00; `load --utc` takes such times as UTC")
        } else {
            let cause = excerpt_of_cause(&cause);
            Failure::bad_input(format!("{shown} is not an RFC 3339 time: {cause}"))
        }
    })
}

/// The parser's message may quote all of its input.
fn excerpt_of_cause(cause: &jiff::Error) -> String {
    cause.to_string().chars().take(200).collect()
}

/// Spells the time in UTC. Every 64-bit count of nanoseconds is in range.
pub(super) fn spell(nanoseconds: i128) -> String {
    Timestamp::from_nanosecond(nanoseconds)
        .map_or_else(|_| nanoseconds.to_string(), |time| time.to_string())
}

//! `jiff::Timestamp`: whole seconds since 1970, rounded down, and the nanoseconds past them.

use std::borrow::Cow;

use jiff::Timestamp;

use super::traits::{Key, Leading, Value, exactly, invalid};
use crate::Result;
use crate::index::Fields;
use crate::index::page::Numbers;

const NANOS_PER_SECOND: i32 = 1_000_000_000;

type Parts = (i64, u32);
const WIDTH: usize = size_of::<i64>() + size_of::<u32>();

impl Value for Timestamp {
    type Ref<'a> = Timestamp;
    const WIDTH: Option<usize> = Some(WIDTH);

    #[inline]
    fn type_name() -> Cow<'static, str> {
        Cow::Borrowed("timestamp")
    }

    #[inline]
    fn encode(value: Self::Ref<'_>) -> Result<impl AsRef<[u8]>> {
        // Before 1970, jiff rounds the seconds up and gives a negative fraction.
        let nanos = value.subsec_nanosecond();
        let seconds = value.as_second() - i64::from(nanos < 0);
        Parts::encode((seconds, nanos.rem_euclid(NANOS_PER_SECOND).unsigned_abs()))
    }

    #[inline]
    fn decode(bytes: &[u8]) -> Result<Timestamp> {
        from_parts(Parts::decode(&exactly::<Self, WIDTH>(bytes)?)?)
    }

    const PACKED_FIELDS: Fields = Parts::PACKED_FIELDS;

    #[inline]
    fn from_packed_fields<'a>(fields: &mut impl Numbers) -> Result<Self::Ref<'a>> {
        from_parts(Parts::from_packed_fields(fields)?)
    }
}

#[inline]
fn from_parts((seconds, nanos): Parts) -> Result<Timestamp> {
    match i32::try_from(nanos) {
        Ok(nanos @ ..NANOS_PER_SECOND) => {
            Timestamp::new(seconds, nanos).map_err(invalid::<Timestamp>)
        }
        _ => Err(invalid::<Timestamp>("its fraction is a second or more")),
    }
}

impl Key for Timestamp {}
impl Leading for Timestamp {}

//! Integers, floats, `bool` and `()`: the types of fixed width that are read by value.

use std::borrow::Cow;

use super::traits::{Key, Leading, Value, exactly, invalid};
use crate::Result;

/// Implements [`Value`] and [`Leading`] from a conversion to `[u8; $width]` and one back.
macro_rules! scalar {
    ($type:ty, $width:expr, $to_bytes:expr, $from_bytes:expr) => {
        impl Value for $type {
            type Ref<'a> = $type;
            const WIDTH: Option<usize> = Some($width);

            #[inline]
            fn type_name() -> Cow<'static, str> {
                Cow::Borrowed(stringify!($type))
            }

            #[inline]
            fn encode(value: Self::Ref<'_>) -> Result<impl AsRef<[u8]>> {
                let bytes: [u8; $width] = $to_bytes(value);
                Ok(bytes)
            }

            #[inline]
            fn decode(bytes: &[u8]) -> Result<$type> {
                $from_bytes(exactly::<Self, { $width }>(bytes)?)
            }
        }

        impl Leading for $type {}
    };
}

/// Big-endian, as a `$stored`. XOR with `MIN` flips the sign bit, if there is one, which puts the
/// negative numbers first.
macro_rules! integers {
    ($($type:ty as $stored:ty),*) => {$(
        scalar!(
            $type,
            size_of::<$stored>(),
            |value| (value as $stored ^ <$stored>::MIN).to_be_bytes(),
            |bytes| <$type>::try_from(<$stored>::from_be_bytes(bytes) ^ <$stored>::MIN)
                .map_err(invalid::<$type>)
        );

        impl Key for $type {}
    )*};
}

integers!(u8 as u8, u16 as u16, u32 as u32, u64 as u64, u128 as u128);
integers!(i8 as i8, i16 as i16, i32 as i32, i64 as i64, i128 as i128);
// Eight bytes on every machine, so that files move between machines.
integers!(usize as u64, isize as i64);

scalar!(f32, 4, f32::to_be_bytes, |b| Ok(f32::from_be_bytes(b)));
scalar!(f64, 8, f64::to_be_bytes, |b| Ok(f64::from_be_bytes(b)));
scalar!((), 0, |()| [], |[]: [u8; 0]| Ok(()));
scalar!(bool, 1, |value| [u8::from(value)], bool_from_byte);

#[inline]
fn bool_from_byte([byte]: [u8; 1]) -> Result<bool> {
    match byte {
        0 => Ok(false),
        1 => Ok(true),
        _ => Err(invalid::<bool>(format_args!(
            "expected 0 or 1, found {byte}"
        ))),
    }
}

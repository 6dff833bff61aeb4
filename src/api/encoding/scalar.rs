//! Numbers, `bool`, `char`, `()` and UUIDs: the types of fixed width that are read by value.

use std::borrow::Cow;
use std::marker::PhantomData;

use super::traits::{Key, Leading, Value, exactly, invalid};
use crate::Result;
use crate::index::Fields;
use crate::index::page::Numbers;

/// Implements [`Value`] and [`Leading`] from a conversion to `[u8; $width]` and one back.
macro_rules! scalar {
    ($type:ty, $width:expr, $to_bytes:expr, $from_bytes:expr) => {
        scalar!($type => $type, stringify!($type), $width, $to_bytes, $from_bytes);
    };
    ($type:ty => $ref:ty, $name:expr, $width:expr, $to_bytes:expr, $from_bytes:expr) => {
        impl Value for $type {
            type Ref<'a> = $ref;
            const WIDTH: Option<usize> = Some($width);

            #[inline]
            fn type_name() -> Cow<'static, str> {
                Cow::Borrowed($name)
            }

            #[inline]
            fn encode(value: Self::Ref<'_>) -> Result<impl AsRef<[u8]>> {
                let bytes: [u8; $width] = $to_bytes(value);
                Ok(bytes)
            }

            #[inline]
            fn decode(bytes: &[u8]) -> Result<$ref> {
                $from_bytes(exactly::<Self, { $width }>(bytes)?)
            }

            const PACKED_FIELDS: Fields = Fields::of_integer($width);

            #[inline(always)]
            fn from_packed_fields<'a>(fields: &mut impl Numbers) -> Result<Self::Ref<'a>> {
                Self::decode(&fields.integer::<{ $width }>())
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
scalar!(char, 4, |c| u32::from(c).to_be_bytes(), char_from_bytes);

impl Key for () {}
impl Key for bool {}
impl Key for char {}

#[cfg(feature = "uuid")]
scalar!(uuid::Uuid => uuid::Uuid, "uuid", 16, uuid::Uuid::into_bytes, |b| Ok(Self::from_bytes(b)));
#[cfg(feature = "uuid")]
impl Key for uuid::Uuid {}

/// A float as a key: `Ordered<f32>` or `Ordered<f64>`. Calls take and give the plain float.
///
/// The order is that of [`f64::total_cmp`]. So `-0.0` and `0.0` are two keys, and a NaN sorts
/// beyond the infinity of its sign.
///
/// ```
/// use fingertip::{Database, Ordered, Table};
///
/// const BY_DEGREES: Table<Ordered<f64>, &str> = Table::new("by degrees");
///
/// let db = Database::temporary()?;
/// let mut tx = db.write()?;
/// let mut places = tx.table(BY_DEGREES)?;
/// places.insert(21.5, "hall")?;
/// places.insert(-18.0, "freezer")?;
/// assert_eq!(places.floor(0.0)?, Some((-18.0, "freezer")));
/// # Ok::<(), fingertip::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Ordered<F>(PhantomData<F>);

/// Flipping the sign bit puts the negative numbers first. Their other bits grow as the numbers
/// fall, so those are flipped too.
macro_rules! ordered {
    ($($float:ty as $bits:ty, $name:literal);*) => {$(
        const _: () = {
            const SIGN: $bits = 1 << (<$bits>::BITS - 1);
            scalar!(
                Ordered<$float> => $float,
                $name,
                size_of::<$bits>(),
                |value: $float| {
                    let bits = value.to_bits();
                    (if bits & SIGN == 0 { bits ^ SIGN } else { !bits }).to_be_bytes()
                },
                |bytes| {
                    let bits = <$bits>::from_be_bytes(bytes);
                    Ok(<$float>::from_bits(if bits & SIGN == 0 { !bits } else { bits ^ SIGN }))
                }
            );
        };

        impl Key for Ordered<$float> {}
    )*};
}

ordered!(f32 as u32, "Ordered<f32>"; f64 as u64, "Ordered<f64>");

#[inline]
fn char_from_bytes(bytes: [u8; 4]) -> Result<char> {
    let code = u32::from_be_bytes(bytes);
    char::from_u32(code)
        .ok_or_else(|| invalid::<char>(format_args!("{code:#x} is not a Unicode scalar value")))
}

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

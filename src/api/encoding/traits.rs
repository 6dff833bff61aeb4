//! What a type provides to be a value, a key, or an early element of a tuple.

use std::borrow::Cow;

use super::joined::{Joined, Unread};
use crate::index::Fields;
use crate::index::page::Numbers;
use crate::{Error, Result};

/// A type that a table can store.
///
/// It is implemented for the integers, the floats, `bool`, `char`, `()`, `&str`, `&[u8]`, `[u8; N]`,
/// [`Escaped`](crate::Escaped) and [`Ordered`](crate::Ordered), and for options and tuples of up to
/// 12 of any such types. The features `json`, `postcard`, `uuid` and `jiff` add `Json<T>`,
/// `Postcard<T>`, `uuid::Uuid` and `jiff::Timestamp`.
///
/// No unsafe code trusts an implementation: a faulty one gives errors or wrong values, and cannot
/// damage a database.
///
/// # Your own type
///
/// ```
/// use std::borrow::Cow;
/// use std::net::Ipv4Addr;
/// use fingertip::{Key, Leading, Result, Value};
///
/// #[derive(Debug, PartialEq)]
/// struct Host(Ipv4Addr);
///
/// impl Value for Host {
///     type Ref<'a> = Host;
///     const WIDTH: Option<usize> = Some(4);
///
///     fn type_name() -> Cow<'static, str> {
///         "myapp::Host".into()
///     }
///
///     fn encode(value: Self::Ref<'_>) -> Result<impl AsRef<[u8]>> {
///         Ok(value.0.octets())
///     }
///
///     fn decode(bytes: &[u8]) -> Result<Host> {
///         let octets = <[u8; 4]>::try_from(bytes)
///             .map_err(|cause| fingertip::Error::encoding(Self::type_name(), cause))?;
///         Ok(Host(octets.into()))
///     }
/// }
///
/// impl Key for Host {} // The octets sort as the addresses do.
/// impl Leading for Host {} // It may come first in a tuple.
///
/// let bytes = <(Host, u16)>::encode((Host(Ipv4Addr::LOCALHOST), 80))?;
/// assert_eq!(bytes.as_ref(), [127, 0, 0, 1, 0, 80]);
/// assert!(Host::decode(&[1, 2]).is_err());
/// # Ok::<(), fingertip::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "a table cannot store `{Self}`",
    note = "tables take borrowed forms: `&str` for `String`, and `&[u8]` for `Vec<u8>`",
    note = "for a serde type, use `Json<T>` or `Postcard<T>`, with the feature `json` or `postcard`"
)]
pub trait Value {
    /// The form that calls take and reads return. It may borrow from the stored bytes.
    type Ref<'a>;

    /// The length of every encoding, if they all have the same. Such types are stored more densely.
    const WIDTH: Option<usize>;

    /// The name that is stored with a table, and compared whenever the table is opened.
    /// It stands for the encoding, so keep it for as long as the encoding stays the same.
    fn type_name() -> Cow<'static, str>;

    /// The bytes to store. Report a value that has none with [`Error::encoding`].
    fn encode(value: Self::Ref<'_>) -> Result<impl AsRef<[u8]>>;

    /// The value that `bytes` encode. Any bytes may arrive here: report wrong ones with
    /// [`Error::encoding`], and do not panic.
    fn decode(bytes: &[u8]) -> Result<Self::Ref<'_>>;

    // Only built-in types replace these two: other crates cannot name their types. They agree with
    // `engine/type_fields.rs`.

    #[doc(hidden)]
    const PACKED_FIELDS: Fields = Fields::OPAQUE;

    #[doc(hidden)]
    fn from_packed_fields<'a>(_: &mut impl Numbers) -> Result<Self::Ref<'a>> {
        Err(invalid::<Self>("it has no fields"))
    }
}

/// A [`Value`] whose encoded bytes sort as its values do, so that it can be a table's key.
///
/// ```
/// fn key<K: fingertip::Key>() {}
/// key::<(i32, &str, [u8; 16], &[u8])>();
/// key::<(Option<(char, bool)>, fingertip::Ordered<f64>)>();
/// ```
///
/// Floats have no total order, so without [`Ordered`](crate::Ordered) they are not keys, alone or
/// in a tuple:
///
/// ```compile_fail,E0277
/// fn key<K: fingertip::Key>() {}
/// key::<f64>();
/// ```
///
/// ```compile_fail,E0277
/// fn key<K: fingertip::Key>() {}
/// key::<(u64, f32)>();
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a key",
    note = "keys are integers, `bool`, `char`, strings, bytes, and options and tuples of keys",
    note = "for a float, use `Ordered<f32>` or `Ordered<f64>`"
)]
pub trait Key: Value {}

/// A [`Value`] that may stand before the last place of a tuple.
///
/// A reader must be able to tell where such an element ends. If the type has a
/// [`WIDTH`](Value::WIDTH), that tells. Otherwise a zero byte follows the element, and an element
/// that holds a zero byte is refused. Zero bytes are too common in `&[u8]` for that, so it only
/// comes last, and [`Escaped`](crate::Escaped) stands in for it elsewhere. An option or a tuple may
/// lead if all that it holds may.
///
/// ```
/// fn value<V: fingertip::Value>() {}
/// value::<(u64, &[u8])>();
/// value::<((u64, &str), Option<fingertip::Escaped>, u64)>();
/// ```
///
/// ```compile_fail,E0277
/// fn value<V: fingertip::Value>() {}
/// value::<(&[u8], u64)>();
/// ```
///
/// ```compile_fail,E0277
/// fn value<V: fingertip::Value>() {}
/// value::<((u64, Option<&[u8]>), u64)>();
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` can only be the last element of a tuple",
    note = "for bytes in an earlier place, use `Escaped` or `[u8; N]`"
)]
pub trait Leading: Value {
    // Only tuples and options replace these two: other crates cannot name their arguments.

    #[doc(hidden)]
    #[inline]
    fn push_leading_form(value: Self::Ref<'_>, joined: &mut Joined) -> Result<()> {
        joined.push_delimited::<Self>(value)
    }

    #[doc(hidden)]
    #[inline]
    fn take_leading_form<'a>(rest: &mut Unread<'a>) -> Result<Self::Ref<'a>> {
        rest.take_delimited::<Self>()
    }
}

/// The bytes of a `V`, which must number exactly `N`.
#[inline]
pub(super) fn exactly<V: Value, const N: usize>(bytes: &[u8]) -> Result<[u8; N]> {
    match bytes.try_into() {
        Ok(array) => Ok(array),
        Err(_) => Err(wrong_width::<V>(N, bytes.len())),
    }
}

#[cold]
#[inline(never)]
pub(super) fn wrong_width<V: Value + ?Sized>(expected: usize, found: usize) -> Error {
    invalid::<V>(format_args!("expected {expected} bytes, found {found}"))
}

/// Out of line, so that callers inline only the path that succeeds.
#[cold]
#[inline(never)]
pub(super) fn invalid<V: Value + ?Sized>(cause: impl std::fmt::Display) -> Error {
    Error::encoding(V::type_name(), cause)
}

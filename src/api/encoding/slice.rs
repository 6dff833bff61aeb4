//! Strings, byte slices and byte arrays, which are stored as they are.

use std::borrow::Cow;

use super::traits::{Key, Leading, Value, exactly, invalid};
use crate::Result;

impl Value for &str {
    type Ref<'a> = &'a str;
    const WIDTH: Option<usize> = None;

    #[inline]
    fn type_name() -> Cow<'static, str> {
        Cow::Borrowed("str")
    }

    #[inline]
    fn encode(value: Self::Ref<'_>) -> Result<impl AsRef<[u8]>> {
        Ok(value.as_bytes())
    }

    #[inline]
    fn decode(bytes: &[u8]) -> Result<&str> {
        str::from_utf8(bytes).map_err(invalid::<Self>)
    }
}

impl Key for &str {}
impl Leading for &str {}

impl Value for &[u8] {
    type Ref<'a> = &'a [u8];
    const WIDTH: Option<usize> = None;

    #[inline]
    fn type_name() -> Cow<'static, str> {
        Cow::Borrowed("bytes")
    }

    #[inline]
    fn encode(value: Self::Ref<'_>) -> Result<impl AsRef<[u8]>> {
        Ok(value)
    }

    #[inline]
    fn decode(bytes: &[u8]) -> Result<&[u8]> {
        Ok(bytes)
    }
}

impl Key for &[u8] {}

impl<const N: usize> Value for [u8; N] {
    type Ref<'a> = [u8; N];
    const WIDTH: Option<usize> = Some(N);

    fn type_name() -> Cow<'static, str> {
        Cow::Owned(format!("[u8; {N}]"))
    }

    #[inline]
    fn encode(value: Self::Ref<'_>) -> Result<impl AsRef<[u8]>> {
        Ok(value)
    }

    #[inline]
    fn decode(bytes: &[u8]) -> Result<[u8; N]> {
        exactly::<Self, N>(bytes)
    }
}

impl<const N: usize> Key for [u8; N] {}
impl<const N: usize> Leading for [u8; N] {}

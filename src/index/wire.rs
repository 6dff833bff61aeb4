//! The little-endian fields that steps and the catalog are written in.

use crate::pager::PageId;

/// Why bytes do not decode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadStep {
    /// A field runs past the end, or has an impossible value.
    #[error("a field is cut short or impossible")]
    Malformed,
    /// A later release wrote it.
    #[error("{what} {code}")]
    Unknown {
        /// What the code stands for, such as "step kind".
        what: &'static str,
        /// The code.
        code: u8,
    },
}

/// Appends fields.
pub struct Encoder<'a>(pub &'a mut Vec<u8>);

impl Encoder<'_> {
    /// Bytes whose length the reader knows.
    #[inline(always)]
    pub fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        match <[u8; 8]>::try_from(bytes) {
            // The commonest length, which then needs no call to `memcpy`.
            Ok(word) => self.0.extend_from_slice(&word),
            Err(_) => self.0.extend_from_slice(bytes),
        }
        self
    }

    /// One byte.
    #[inline]
    pub fn u8(&mut self, value: u8) -> &mut Self {
        self.raw(&[value])
    }

    /// A slot or a short length, in two bytes.
    #[inline]
    pub fn u16(&mut self, value: usize) -> &mut Self {
        debug_assert!(u16::try_from(value).is_ok());
        self.raw(&(value as u16).to_le_bytes())
    }

    /// Four bytes.
    #[inline]
    pub fn u32(&mut self, value: u32) -> &mut Self {
        self.raw(&value.to_le_bytes())
    }

    /// Eight bytes.
    #[inline]
    pub fn u64(&mut self, value: u64) -> &mut Self {
        self.raw(&value.to_le_bytes())
    }

    /// A page id.
    #[inline]
    pub fn id(&mut self, id: PageId) -> &mut Self {
        self.u32(id.0)
    }

    /// A code, a page id, a slot and a short length. Most steps start so, and one append is quicker than four.
    #[inline(always)]
    pub(super) fn at_slot(&mut self, code: u8, page: PageId, slot: usize, len: usize) -> &mut Self {
        debug_assert!(u16::try_from(slot | len).is_ok());
        let fields = u64::from(page.0) | u64::from(slot as u16) << 32 | u64::from(len as u16) << 48;
        let mut bytes = [code; 9];
        bytes[1..].copy_from_slice(&fields.to_le_bytes());
        self.raw(&bytes)
    }

    /// Two bytes of length, then the bytes.
    #[inline]
    pub fn short(&mut self, bytes: &[u8]) -> &mut Self {
        self.u16(bytes.len()).raw(bytes)
    }

    /// Four bytes of length, then the bytes.
    pub fn long(&mut self, bytes: &[u8]) -> &mut Self {
        self.u32(bytes.len() as u32).raw(bytes)
    }
}

/// Reads what [`Encoder`] wrote, with methods of the same names.
pub struct Decoder<'a>(pub &'a [u8]);

#[allow(missing_docs, reason = "each mirrors a method of Encoder")]
impl<'a> Decoder<'a> {
    #[inline]
    fn array<const N: usize>(&mut self) -> Result<[u8; N], BadStep> {
        let (array, rest) = self.0.split_first_chunk().ok_or(BadStep::Malformed)?;
        self.0 = rest;
        Ok(*array)
    }

    #[inline]
    fn raw(&mut self, len: usize) -> Result<&'a [u8], BadStep> {
        self.0.split_off(..len).ok_or(BadStep::Malformed)
    }

    #[inline]
    pub fn u8(&mut self) -> Result<u8, BadStep> {
        self.array().map(u8::from_le_bytes)
    }

    #[inline]
    pub fn u16(&mut self) -> Result<usize, BadStep> {
        self.array().map(u16::from_le_bytes).map(usize::from)
    }

    #[inline]
    pub fn u32(&mut self) -> Result<u32, BadStep> {
        self.array().map(u32::from_le_bytes)
    }

    #[inline]
    pub fn u64(&mut self) -> Result<u64, BadStep> {
        self.array().map(u64::from_le_bytes)
    }

    #[inline]
    pub fn id(&mut self) -> Result<PageId, BadStep> {
        self.u32().map(PageId)
    }

    #[inline]
    pub fn short(&mut self) -> Result<&'a [u8], BadStep> {
        self.u16().and_then(|len| self.raw(len))
    }

    pub fn long(&mut self) -> Result<&'a [u8], BadStep> {
        self.u32().and_then(|len| self.raw(len as usize))
    }

    /// A short field that holds UTF-8.
    pub fn text(&mut self) -> Result<&'a str, BadStep> {
        str::from_utf8(self.short()?).map_err(|_| BadStep::Malformed)
    }
}

//! The vector operations that searches are written in, and the choice of instruction set.
//!
//! A search is written once, generic over [`Lanes`], and wrapped in a [`Kernel`]. [`Cpu::run`]
//! then makes one call into a function compiled for the instruction set, with the whole kernel
//! inlined under it. So a default build uses AVX-512 or AVX2 wherever it finds them.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;

#[cfg(target_arch = "x86_64")]
use {avx2::Avx2, avx512::Avx512};

pub use portable::Portable;

/// The operations of one instruction set. A value proves that this CPU has the set.
///
/// No `count` method branches on the data, so the processor can overlap successive searches.
pub trait Lanes: Copy {
    /// Whether sixteen words take only a few instructions.
    const IS_WIDE: bool = false;

    /// How many of the first `len` (at most 16) little-endian words are `<= x`.
    /// Lanes past `len` may hold anything.
    fn count_le(self, words: &[u8; 128], len: usize, x: u64) -> usize;

    /// [`count_le`](Self::count_le) for words stored big-endian.
    fn count_le_big_endian(self, words: &[u8; 128], len: usize, x: u64) -> usize;

    /// [`count_le`](Self::count_le) for all 16 words when they are in order, which spares a CPU
    /// without vectors most of the comparisons. At most 16, in order or not.
    #[inline(always)]
    fn count_le_sorted(self, words: &[u8; 128], x: u64) -> usize {
        self.count_le(words, 16, x)
    }

    /// How many of 16 little-endian words come before the first that is `>= x`.
    #[inline(always)]
    fn leading_below(self, words: &[u8; 128], x: u64) -> usize {
        let words = words.as_chunks().0.iter();
        words
            .take_while(|&&word| u64::from_le_bytes(word) < x)
            .count()
    }

    /// Bit `n` is set if little-endian word `n` equals `x` once it is shifted right by `shift`.
    #[inline(always)]
    fn matching(self, words: &[u8; 128], shift: u32, x: u64) -> u16 {
        let words = words.as_chunks().0.iter().enumerate();
        words.fold(0, |bits, (lane, &word)| {
            bits | u16::from(u64::from_le_bytes(word) >> shift == x) << lane
        })
    }

    /// The length of the common prefix of two keys.
    #[inline(always)]
    fn common_prefix(self, left: &[u8], right: &[u8]) -> usize {
        super::common_prefix(left, right)
    }

    /// The order of two keys.
    #[inline(always)]
    fn compare(self, left: &[u8], right: &[u8]) -> Ordering {
        super::compare(left, right, 0)
    }

    /// How many of 16 little-endian `u16` are `< x`.
    fn count_lt_16(self, shorts: &[u8; 32], x: u16) -> usize;

    /// How many of 32 little-endian `u16` are `< x`.
    #[inline(always)]
    fn count_lt_32(self, shorts: &[u8; 64], x: u16) -> usize {
        let halves = shorts.as_chunks().0;
        self.count_lt_16(&halves[0], x) + self.count_lt_16(&halves[1], x)
    }

    /// The bits of `x` at the lowest 16 set bits of `mask`, packed together (PEXT).
    fn extract_bits(self, x: u64, mask: u64) -> u16;
}

/// A computation to be compiled once for each instruction set.
pub trait Kernel {
    /// What it returns.
    type Output;

    /// Does the work. Mark this, and every function between it and a [`Lanes`] method,
    /// `#[inline(always)]`: a function or closure left out of line is compiled without the
    /// instruction set, and makes a call for each vector instruction.
    fn run<L: Lanes>(self, lanes: L) -> Self::Output;
}

/// Writes a function whose body is compiled once for each instruction set, in this crate.
/// It takes a [`Cpu`] in place of the lanes, which are named before the semicolon.
macro_rules! compiled {
    ($(#[$doc:meta])* $visibility:vis fn $name:ident<$($life:lifetime),*>($lanes:ident; $($argument:ident: $type:ty),* $(,)?) -> $output:ty $body:block) => {
        $(#[$doc])*
        #[inline(never)]
        $visibility fn $name<$($life),*>(cpu: $crate::search::Cpu, $($argument: $type),*) -> $output {
            struct Call<$($life),*>($($type),*);

            impl<$($life),*> $crate::search::Kernel for Call<$($life),*> {
                type Output = $output;

                #[inline(always)]
                fn run<L: $crate::search::Lanes>(self, $lanes: L) -> $output {
                    let Self($($argument),*) = self;
                    $body
                }
            }

            cpu.run(Call($($argument),*))
        }
    };
}

pub(crate) use compiled;

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cpu(InstructionSet);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum InstructionSet {
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    Portable(Portable),
}

const _: () = assert!(size_of::<Cpu>() <= 1);

impl Cpu {
    const PORTABLE: Self = Self(InstructionSet::Portable(Portable));

    /// The fastest instruction set of this CPU.
    pub fn best() -> Self {
        Self::available().next().unwrap_or(Self::PORTABLE)
    }

    /// Every instruction set of this CPU, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(InstructionSet::Avx512).map(Self),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(InstructionSet::Avx2).map(Self),
            Some(Self::PORTABLE),
        ]
        .into_iter()
        .flatten()
    }

    /// `"avx512"`, `"avx2"` or `"portable"`.
    #[cfg(any(test, feature = "unstable"))]
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2(_) => "avx2",
            InstructionSet::Portable(_) => "portable",
        }
    }

    /// Runs `kernel` with this instruction set, at the cost of one function call.
    #[inline(always)]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512(lanes) => lanes.run(kernel),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2(lanes) => lanes.run(kernel),
            InstructionSet::Portable(lanes) => lanes.run(kernel),
        }
    }
}

/// The bytes in a cache line.
pub const LINE: usize = 64;

/// Hints that `bytes[offset]` will soon be read. Harmless when `offset` is out of range.
#[inline(always)]
#[allow(unsafe_code)]
pub fn prefetch(bytes: &[u8], offset: usize) {
    let address = bytes.as_ptr().wrapping_add(offset);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE, and a prefetch never faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(all(target_arch = "aarch64", not(miri)))]
    // SAFETY: a prefetch never faults, whatever the address, and changes no register or memory.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _unused_on_other_targets = address;
}

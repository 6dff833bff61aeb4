//! Every instruction set against naive code.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;

/// Random words, most of them beside a value where signed or narrow comparisons go wrong.
fn awkward_word(rng: &mut SmallRng) -> u64 {
    let edges = [0, 1 << 15, 1 << 31, 1 << 32, 1 << 63, rng.random()];
    let edge: u64 = edges[rng.random_range(0..edges.len())];
    edge.wrapping_add_signed(rng.random_range(-2..=2))
}

fn on_every_cpu(kernel: impl Kernel<Output = ()> + Copy) {
    Cpu::available().for_each(|cpu| cpu.run(kernel));
}

#[test]
fn word_counts_match_a_naive_count() {
    #[derive(Clone, Copy)]
    struct Check;
    impl Kernel for Check {
        type Output = ();
        fn run<L: Lanes>(self, lanes: L) {
            let rng = &mut SmallRng::seed_from_u64(1);
            for len in (0..=16).cycle().take(5_000) {
                let words = [(); 16].map(|()| awkward_word(rng));
                let x = awkward_word(rng);
                let expected = words[..len].iter().filter(|&&word| word <= x).count();
                let little = zerocopy::transmute!(words.map(u64::to_le_bytes));
                let big = zerocopy::transmute!(words.map(u64::to_be_bytes));
                assert_eq!(lanes.count_le(&little, len, x), expected);
                assert_eq!(lanes.count_le_big_endian(&big, len, x), expected);
            }
        }
    }
    on_every_cpu(Check);
}

#[test]
fn the_best_cpu_comes_first_and_the_portable_one_last() {
    let names: Vec<_> = Cpu::available().map(Cpu::name).collect();
    assert!(["avx512", "avx2", "portable"].ends_with(&names));
    assert_eq!(Cpu::best().name(), names[0]);
}

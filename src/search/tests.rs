//! One suite for every kind of body, on every instruction set, against binary search.

use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::shapes::{self, Shape};
use super::*;

const KINDS: [NodeSearch; 3] = [
    NodeSearch::BeameFich,
    NodeSearch::Fusion,
    NodeSearch::Vector,
];

/// Both sides of each size at which a structure changes.
const SIZES: [usize; 22] = [
    0, 1, 2, 15, 16, 17, 18, 32, 33, 100, 255, 256, 257, 272, 1_000, 2_048, 4_096, 4_097, 4_112,
    20_000, 65_535, 65_536,
];

#[derive(Clone)]
pub(super) struct Body {
    column: Vec<u8>,
    pub index: Vec<u8>,
    work: usize,
}

impl Body {
    /// Builds in steps of `budget`, and holds the builder to all its bounds.
    pub fn build(kind: NodeSearch, keys: &[u64], budget: usize) -> Self {
        let (n, column) = (keys.len(), shapes::column(keys));
        let mut builder = Builder::new(kind, n);
        let mut work = 0;
        while builder.finished().is_none() {
            let units = builder.advance(&column, budget);
            assert!(
                units >= budget || builder.finished().is_some(),
                "stopped at {units} units"
            );
            assert!(
                units.saturating_sub(budget) < Builder::MAX_OVERSHOOT,
                "{units} units"
            );
            work += units;
            assert!(work <= max_work(n), "{kind}: {work} units for {n} keys");
        }
        assert_eq!(builder.advance(&column, budget), 0);
        let index = builder.finished().expect("the loop ended").to_vec();
        assert!(
            index.len() <= max_index_len(n),
            "{kind}: {} bytes for {n} keys",
            index.len()
        );
        assert!(
            work >= index.len() / 8,
            "bytes were written without being counted"
        );
        Self {
            column,
            index,
            work,
        }
    }

    fn whole(kind: NodeSearch, keys: &[u64]) -> Self {
        Self::build(kind, keys, usize::MAX)
    }

    fn rank(&self, cpu: Cpu, x: u64) -> Option<usize> {
        struct Rank<'a>(&'a Body, u64);
        impl Kernel for Rank<'_> {
            type Output = Option<usize>;
            #[inline(always)]
            fn run<L: Lanes>(self, lanes: L) -> Option<usize> {
                rank(lanes, &self.0.column, &self.0.index, self.1)
            }
        }
        cpu.run(Rank(self, x))
    }

    pub fn check_ranks(&self, keys: &[u64], case: &str) {
        let cpus: Vec<Cpu> = Cpu::available().collect();
        for x in targets(keys, 300) {
            let expected = keys.partition_point(|&key| key <= x);
            for &cpu in &cpus {
                assert_eq!(
                    self.rank(cpu, x),
                    Some(expected),
                    "{case}, {}, x = {x:#x}",
                    cpu.name()
                );
            }
        }
    }

    fn check_harmless(&self, targets: &[u64]) {
        for cpu in Cpu::available() {
            for &x in targets {
                assert!(self.rank(cpu, x).unwrap_or(0) <= self.column.len() / 8);
            }
        }
        assert_eq!(self.fact("index bytes"), self.index.len() as u64);
    }

    fn fact(&self, name: &str) -> u64 {
        let facts = describe(&self.column, &self.index);
        facts.iter().find(|fact| fact.0 == name).expect(name).1
    }

    fn most_probes(&self, keys: &[u64]) -> usize {
        let counts = targets(keys, 200)
            .into_iter()
            .map(|x| probes(&self.column, &self.index, x));
        counts.max().unwrap_or(0)
    }
}

/// Values at, beside, one bit from and between about `samples` of the keys, and the extremes.
fn targets(keys: &[u64], samples: usize) -> Vec<u64> {
    let rng = &mut SmallRng::seed_from_u64(7);
    let mut targets = shapes::queries(keys, samples, 7);
    targets.extend([0, 1, 1 << 63, u64::MAX - 1, u64::MAX]);
    for &key in keys
        .iter()
        .step_by((keys.len() / samples) | 1)
        .chain(keys.last())
    {
        let flipped = key ^ 1 << rng.random_range(0..64);
        targets.extend([key, key.wrapping_sub(1), key.wrapping_add(1), flipped]);
    }
    targets
}

fn each_case(sizes: &[usize], mut check: impl FnMut(NodeSearch, &[u64], &str)) {
    for shape in Shape::ALL {
        for &n in sizes {
            let keys = shape.keys(n, n as u64);
            for kind in KINDS {
                check(kind, &keys, &format!("{kind}, {n} {shape} keys"));
            }
        }
    }
}

#[test]
fn ranks_match_binary_search_within_the_probe_bounds() {
    each_case(&SIZES, |kind, keys, case| {
        let body = Body::whole(kind, keys);
        assert_eq!(kind_of(&body.index), Ok(kind), "{case}");
        body.check_ranks(keys, case);
        let bound = match kind {
            NodeSearch::BeameFich if keys.len() < 4_112 => 9,
            NodeSearch::BeameFich => 17,
            NodeSearch::Fusion => 9,
            NodeSearch::Vector => 5,
        };
        assert!(body.most_probes(keys) <= bound, "{case}");
    });
}

/// Clusters within clusters, at random scales and at both ends of the key space.
fn random_clusters(n: usize, base: u64, bits: u32, rng: &mut SmallRng) -> Vec<u64> {
    let mut keys = Vec::new();
    while keys.len() < n {
        let size = rng
            .random_range(1..=n - keys.len())
            .div_ceil(1 << rng.random_range(0..6));
        let low = [0, u64::MAX, rng.random(), rng.random()][rng.random_range(0..4)];
        let anchor = base ^ low.unbounded_shr(64 - bits);
        match bits.checked_sub(rng.random_range(1..40)) {
            Some(bits) if size > 1 => keys.extend(random_clusters(size, anchor, bits, rng)),
            _ => keys.resize(keys.len() + size, anchor),
        }
    }
    keys
}

#[test]
fn ranks_match_binary_search_on_random_clusters() {
    let rng = &mut SmallRng::seed_from_u64(3);
    for round in 0..150 {
        let n = rng.random_range(0..=MAX_KEYS) >> (round % 10);
        let mut keys = random_clusters(n, 0, 64, rng);
        keys.sort_unstable();
        for kind in KINDS {
            Body::whole(kind, &keys).check_ranks(&keys, &format!("{kind}, round {round}"));
        }
    }
}

#[test]
fn a_heavy_node_with_every_label_finds_each_one() {
    // The outlier makes the path of the other keys their value, so they part only at the last depth.
    let keys: Vec<u64> = (0..65_535).chain([u64::MAX]).collect();
    let body = Body::whole(NodeSearch::BeameFich, &keys);
    assert_eq!(body.fact("heavy nodes"), 4);
    let cpu = Cpu::best();
    for x in 0..66_000 {
        assert_eq!(body.rank(cpu, x), Some(65_535.min(x as usize + 1)));
    }
}

#[test]
fn the_shapes_reach_every_part_of_beame_fich() {
    let build = |shape: Shape, n| {
        let keys = shape.keys(n, 1);
        let body = Body::whole(NodeSearch::BeameFich, &keys);
        (body.most_probes(&keys), body)
    };
    let (probes, even) = build(Shape::Dense, MAX_KEYS);
    assert_eq!(
        (
            probes,
            even.fact("tabulated blocks"),
            even.fact("summaries")
        ),
        (3, 1, 0)
    );
    let (_, small) = build(Shape::Seventeens, 255);
    assert_eq!(small.fact("heavy nodes"), 46);
    let (probes, nested) = build(Shape::Nested, MAX_KEYS);
    assert_eq!((nested.fact("rounds"), nested.fact("blocks")), (2, 255));
    assert!(probes >= 14 && nested.fact("heavy nodes") > 2 * 254);
    let (_, mixed) = build(Shape::Clustered, MAX_KEYS);
    assert!((1..mixed.fact("blocks")).contains(&mixed.fact("tabulated blocks")));
}

#[test]
fn a_build_in_tiny_steps_equals_a_build_in_one() {
    each_case(&[0, 16, 17, 255, 3_000, MAX_KEYS], |kind, keys, case| {
        let (whole, steps) = (Body::whole(kind, keys), Body::build(kind, keys, 1));
        assert!(
            whole.index == steps.index && whole.work == steps.work,
            "{case}"
        );
    });
}

#[test]
fn keys_out_of_order_build_within_the_bounds() {
    let rng = &mut SmallRng::seed_from_u64(4);
    each_case(&[17, 300, 10_000], |kind, keys, _| {
        let targets = targets(keys, 10);
        let mut keys = keys.to_vec();
        for disorder in 0..3 {
            match disorder {
                0 => keys.chunks_mut(40).for_each(<[u64]>::reverse),
                1 => keys.reverse(),
                _ => keys.shuffle(rng),
            }
            Body::build(kind, &keys, 5).check_harmless(&targets);
        }
    });
}

#[test]
fn a_damaged_index_gives_none_or_a_rank_in_range() {
    let rng = &mut SmallRng::seed_from_u64(5);
    each_case(&[3, 17, 300, 10_000], |kind, keys, _| {
        let (sound, targets) = (Body::whole(kind, keys), targets(keys, 5));
        for round in 0..40 {
            let mut body = sound.clone();
            let at = rng.random_range(1..body.index.len());
            match round % 4 {
                0 => body.index.truncate(at),
                1 => body.index[at % 48] = rng.random(),
                2 => body.index[at..].fill([0, 0xff][round / 4 % 2]),
                _ => rng.fill(&mut body.index[at..]),
            }
            body.check_harmless(&targets);
        }
    });
}

#[test]
fn an_unknown_kind_is_named_and_not_searched() {
    let mut body = Body::whole(NodeSearch::Vector, &Shape::Uniform.keys(100, 1));
    body.index[0] = 200;
    assert_eq!(kind_of(&body.index), Err(200));
    assert_eq!(kind_of(&[]), Err(0));
    assert_eq!(body.rank(Cpu::best(), 5), None);
}

#[test]
fn a_builder_can_move_between_threads() {
    let column = shapes::column(&Shape::Text.keys(1_000, 1));
    let mut builder = Builder::new(NodeSearch::BeameFich, 1_000);
    builder.advance(&column, 100);
    let finish = move || {
        builder.advance(&column, usize::MAX);
        builder.finished().is_some()
    };
    assert!(std::thread::spawn(finish).join().expect("no panic"));
}

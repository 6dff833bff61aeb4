//! What a body looks like and what a search in it costs, for tools, benchmarks and tests.

use std::cell::Cell;

use super::kind::{NodeSearch, kind_of};
use super::lanes::Portable;
use super::limits::WINDOW;
use super::query::Probes;
use super::rank::counted_rank;
use super::{beame_fich, tree};

impl Probes for &Cell<usize> {
    fn count(self) {
        self.update(|probes| probes + 1);
    }
}

/// The dependent memory accesses that [`rank`](super::rank()) makes for `x`. Loads that can be
/// issued together count once.
pub fn probes(keys: &[u8], index: &[u8], x: u64) -> usize {
    let probes = Cell::new(0);
    counted_rank(Portable, keys, index, x, &probes);
    probes.get()
}

/// Named facts about a body. Those that a damaged index does not yield are left out.
pub fn describe(keys: &[u8], index: &[u8]) -> Vec<(&'static str, u64)> {
    let n = keys.len() / 8;
    let mut facts = vec![("keys", n), ("index bytes", index.len())];
    match kind_of(index) {
        Err(code) => facts.push(("unknown kind", code.into())),
        Ok(_) if n <= WINDOW => {}
        Ok(NodeSearch::BeameFich) => {
            facts.extend(beame_fich::describe(n, index).into_iter().flatten())
        }
        Ok(NodeSearch::Fusion | NodeSearch::Vector) => {
            let levels = tree::LEVELS
                .into_iter()
                .filter(|&shift| tree::has_level(n, shift));
            let nodes = levels.clone().map(|shift| tree::nodes_in_level(n, shift));
            facts.extend([("levels", levels.count() + 1), ("inner nodes", nodes.sum())]);
        }
    }
    facts
        .into_iter()
        .map(|(name, value)| (name, value as u64))
        .collect()
}

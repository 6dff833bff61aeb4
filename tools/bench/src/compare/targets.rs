//! The figures that Fingertip means to reach.

use std::fmt::{self, Display};

use crate::engines::Engine::{self, Fjall, Lmdb, Redb};

#[derive(Clone, Copy)]
pub enum Target {
    /// At least so many times a peer's speed.
    Speed(f64, Engine),
    /// At most so many times a peer's size.
    Size(f64, Engine),
    AtMost(f64),
    AtLeast(f64),
}

use Target::{AtLeast, AtMost, Size, Speed};

impl Target {
    /// Whether `ours` meets it, or `None` if it needs a peer that did not run.
    pub fn is_met(self, ours: f64, figure_of: impl Fn(Engine) -> Option<f64>) -> Option<bool> {
        Some(match self {
            Speed(times, peer) => figure_of(peer)? >= times * ours,
            Size(times, peer) => ours <= times * figure_of(peer)?,
            AtMost(limit) => ours <= limit,
            AtLeast(limit) => ours >= limit,
        })
    }
}

impl Display for Target {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Speed(times, peer) => write!(formatter, "{times}× {peer}"),
            Size(times, peer) => write!(formatter, "≤ {times} of {peer}"),
            AtMost(limit) => write!(formatter, "≤ {limit}"),
            AtLeast(limit) => write!(formatter, "≥ {limit}"),
        }
    }
}

/// Gives the targets for a figure, by its name.
pub type Targets = fn(&str) -> &'static [Target];

pub fn integers(figure: &str) -> &'static [Target] {
    match figure {
        "get" => &[Speed(3.5, Lmdb)],
        "finger-get-8" | "finger-get-64" => &[Speed(4.0, Lmdb)],
        "finger-get-1024" | "scan-all" | "commit-unsynced-p99.9" => &[Speed(3.0, Lmdb)],
        "finger-get-16384" | "finger-get-262144" => &[Speed(2.5, Lmdb)],
        "load-random" => &[Speed(1.6, Lmdb)],
        "load-sorted" | "load-tail" => &[Speed(1.0, Lmdb)],
        "finger-insert" | "finger-remove" => &[Speed(2.0, Lmdb)],
        "commit-batch" => &[Speed(5.0, Lmdb), Speed(0.8, Fjall)],
        "commit-unsynced" => &[Speed(3.5, Lmdb), Speed(0.8, Fjall)],
        "commit-durable" => &[Speed(1.7, Lmdb), Speed(0.8, Fjall)],
        "size-random" => &[AtMost(30.0)],
        "size-sorted" => &[AtMost(19.5)],
        "size-tail" => &[AtMost(17.5)],
        "threads" | "threads-own-snapshot" => &[AtLeast(1.8)],
        _ => &[],
    }
}

pub fn byte_keys(figure: &str) -> &'static [Target] {
    match figure {
        "get" => &[Speed(1.5, Lmdb), Speed(1.0, Redb)],
        "finger-get-64" => &[Speed(2.0, Lmdb), Speed(1.0, Redb)],
        "size" => &[Size(1.1, Lmdb)],
        "load" | "scan-10" | "scan-all" | "commit-batch" | "commit-durable" | "commit-unsynced"
        | "remove-half" => &[Speed(1.0, Lmdb), Speed(1.0, Redb)],
        _ => &[],
    }
}

pub fn none(_figure: &str) -> &'static [Target] {
    &[]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_is_met_missed_or_unjudged() {
        let peers = |engine| (engine == Lmdb).then_some(100.0);
        assert_eq!(Speed(4.0, Lmdb).is_met(25.0, peers), Some(true));
        assert_eq!(Speed(4.0, Lmdb).is_met(26.0, peers), Some(false));
        assert_eq!(Size(1.1, Lmdb).is_met(109.0, peers), Some(true));
        assert_eq!(Size(1.1, Lmdb).is_met(111.0, peers), Some(false));
        assert_eq!(Speed(1.0, Redb).is_met(1.0, peers), None);
    }
}

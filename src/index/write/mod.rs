//! The writer: decides on each step, logs it, and applies it.
//!
//! Nothing that it remembers is stored or trusted. After an abort or a crash it makes other
//! decisions, and they are as valid.

mod builders;
mod counters;
mod cut;
mod journal;
mod mend;
mod nodes;
mod pebble;
mod range;
mod rebuild;
mod relieve;
mod tail;
mod update;

use rand::SeedableRng;
use rand::rngs::SmallRng;

pub use counters::Counters;
pub use journal::Journal;
pub use pebble::Player;

use self::builders::Builders;
use self::pebble::Game;
use super::apply::{Target, apply};
use super::finger::Finger;
use super::step::Step;
use super::tree::Tree;
use crate::error::Fallible;
use crate::pager::{Edit, FreeIds, PageId};
use crate::search::NodeSearch;

/// What the writer keeps from one transaction to the next, for all tables.
pub struct WriteContext {
    /// The open transaction's steps.
    pub journal: Journal,
    /// What has been done since the database was opened.
    pub counters: Counters,
    ids: FreeIds,
    builders: Builders,
    rng: SmallRng,
    node_search: NodeSearch,
    player: Player,
}

impl WriteContext {
    /// A transaction whose steps pass `journal_limit` bytes stops recording them.
    pub fn new(journal_limit: usize, seed: u64, node_search: NodeSearch, player: Player) -> Self {
        Self {
            journal: Journal::new(journal_limit),
            counters: Counters::default(),
            ids: FreeIds::default(),
            builders: Builders::default(),
            rng: SmallRng::seed_from_u64(seed),
            node_search,
            player,
        }
    }

    /// An id for a new page or extent.
    pub fn new_id(&mut self, edit: &mut Edit) -> Fallible<PageId> {
        self.ids.next(edit)
    }

    /// Ends the transaction, whose edit is about to commit.
    pub fn commit(&mut self, edit: &mut Edit) {
        self.ids.commit(edit);
        self.builders.commit();
        self.journal.clear();
    }

    /// Ends the transaction, whose edit is dropped.
    pub fn abort(&mut self) {
        self.ids.abort();
        self.builders.abort();
        self.journal.clear();
    }
}

/// What the writer keeps from one transaction to the next, for one table.
pub struct TableHints {
    /// Where the last update without a finger of its own ended.
    finger: Finger,
    game: Game,
}

impl TableHints {
    /// The memory for a table that has not been written since the database was opened.
    pub fn new(context: &mut WriteContext) -> Self {
        Self {
            finger: Finger::new(),
            game: Game::new(&mut context.rng),
        }
    }
}

/// Changes one tree. After an error the transaction can only abort.
pub struct Writer<'a> {
    /// The tree.
    pub target: Target<'a>,
    /// What is kept for all tables.
    pub context: &'a mut WriteContext,
    /// What is kept for this one.
    pub hints: &'a mut TableHints,
}

impl Writer<'_> {
    #[inline(always)]
    fn tree(&self) -> Tree<'_> {
        self.target.tree()
    }

    fn new_id(&mut self) -> Fallible<PageId> {
        self.context.new_id(self.target.edit)
    }

    /// Logs a step and applies it. Inlined, so that the steps of every update skip the dispatch.
    #[inline(always)]
    fn perform_inline(&mut self, step: Step<'_>) -> Fallible<()> {
        self.context.journal.record(self.target.state.table, &step);
        apply(&mut self.target, &step)
    }

    fn perform(&mut self, step: Step<'_>) -> Fallible<()> {
        self.context.counters.count(&step);
        self.perform_inline(step)
    }

    /// Starts the tree of a new table.
    pub fn plant(&mut self) -> Fallible<()> {
        let root = self.new_id()?;
        self.perform(Step::Plant { root })
    }

    /// Frees the tree of a table that is being dropped.
    pub fn fell(&mut self) -> Fallible<()> {
        for node in self.target.state.busy.into_iter().filter_map(PageId::some) {
            if let Some(draft) = self.tree().large_node(node)?.draft() {
                self.context.builders.spend(draft);
            }
        }
        self.perform(Step::Fell)
    }
}

//! Writes one heavy node in steps: splits its keys into children by their next character, and
//! notes which children need more than a position.

use std::ops::Range;

use zerocopy::FromZeros;
use zerocopy::little_endian::U16;

use super::layout::*;
use crate::search::output::Output;

/// The most samples that one step writes.
const SAMPLES_PER_STEP: usize = 128;

/// A node of the trie, with the positions of the keys below it.
pub struct Subtree {
    pub tag: u64,
    pub depth: usize,
    pub keys: Range<usize>,
}

/// What the nodes written so far leave for later.
#[derive(Default)]
pub struct Leftovers {
    /// Heavy children in the current block.
    pub heavy_nodes: Vec<Subtree>,
    /// Light children that are too large for the base case.
    pub large_children: Vec<Range<usize>>,
    /// The most keys that a search can have left to compare.
    pub most_keys_left: usize,
}

pub struct NodeBuilder {
    subtree: Subtree,
    max_light: usize,
    next_key: usize,
    /// The path and the position of the first key in the child being scanned.
    child: Option<(u64, usize)>,
    groups_offset: usize,
    group: Group,
    group_len: usize,
    samples: Vec<U16>,
    directory: Directory,
    directory_len: usize,
    /// The offset of the node's record, once all its groups are written.
    record: Option<usize>,
}

impl NodeBuilder {
    pub fn start(subtree: Subtree, max_light: usize, output: &Output) -> Box<Self> {
        Box::new(Self {
            max_light,
            next_key: subtree.keys.start,
            child: None,
            groups_offset: output.end(),
            group: Group::new_zeroed(),
            group_len: 0,
            samples: Vec::with_capacity(subtree.keys.len() / GROUP_LEN + 2 * GROUP_LEN),
            directory: Directory::new_zeroed(),
            directory_len: 0,
            record: None,
            subtree,
        })
    }

    pub fn subtree(&self) -> &Subtree {
        &self.subtree
    }

    /// Returns the offset of the node's record when the node is finished.
    pub fn step(
        &mut self,
        block: &Block,
        leftovers: &mut Leftovers,
        output: &mut Output,
    ) -> Option<usize> {
        if self.next_key < self.subtree.keys.end {
            self.scan_key(block, leftovers, output);
            return None;
        }
        let Some(record) = self.record else {
            self.end_child(leftovers);
            self.record = Some(self.push_record(output));
            return None;
        };
        let written = (output.end() - record - size_of::<HeavyNode>()) / 2;
        let rest = &self.samples[written..];
        output.push(&rest[..rest.len().min(SAMPLES_PER_STEP)]);
        (rest.len() <= SAMPLES_PER_STEP).then_some(record)
    }

    fn scan_key(&mut self, block: &Block, leftovers: &mut Leftovers, output: &mut Output) {
        let path = block.path(output.key(self.next_key));
        let label = character(path, self.subtree.tag);
        if self
            .child
            .is_none_or(|(first, _)| character(first, self.subtree.tag) != label)
        {
            self.end_child(leftovers);
            self.child = Some((path, self.next_key));
            self.add_label(label, output);
        }
        self.next_key += 1;
    }

    fn end_child(&mut self, leftovers: &mut Leftovers) {
        let Some((path, start)) = self.child else {
            return;
        };
        let keys = start..self.next_key;
        let depth = self.subtree.depth + 1;
        if depth > LAST_DEPTH {
            // The child's keys are equal, so its start is the answer however many they are.
        } else if keys.len() > self.max_light {
            leftovers.heavy_nodes.push(Subtree {
                tag: tag(path, depth),
                depth,
                keys,
            });
        } else if keys.len() > BASE_CASE {
            leftovers.large_children.push(keys);
        } else {
            leftovers.most_keys_left = leftovers.most_keys_left.max(keys.len());
        }
    }

    /// Adds a child that starts at the next key, and writes the group if that fills it.
    fn add_label(&mut self, label: u16, output: &mut Output) {
        self.group.labels[self.group_len] = label.into();
        self.group.starts[self.group_len] = stored_position(self.next_key);
        self.group_len = (self.group_len + 1) % GROUP_LEN;
        if self.group_len == 0 {
            output.push(&self.group);
            let reached = self
                .directory_len
                .max(usize::from(label >> DIRECTORY_SHIFT) + 1);
            self.directory[self.directory_len..reached].fill((self.samples.len() as u16).into());
            self.directory_len = reached;
            self.samples.push(label.into());
        }
    }

    fn push_record(&mut self, output: &mut Output) -> usize {
        // At least one label past the last child, for the searches that pass them all.
        for _ in self.group_len..GROUP_LEN {
            self.add_label(u16::MAX, output);
        }
        let groups = self.samples.len();
        let directory = if groups > GROUP_LEN {
            output.push(&self.directory)
        } else {
            0
        };
        // A comparison may start at any sample, and whatever follows starts on a word.
        self.samples
            .resize((groups + GROUP_LEN - 1).next_multiple_of(4), U16::MAX_VALUE);
        output.push(&HeavyNode {
            tag: self.subtree.tag.into(),
            groups: (self.groups_offset as u32).into(),
            directory: (directory as u32).into(),
        })
    }
}

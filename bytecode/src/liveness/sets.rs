//! Sets of registers that share their structure, so that a huge function can keep one at every jump.
//!
//! A set is a trie of fixed height in an arena. Nodes made since the last [`Sets::freeze`] belong to
//! the one set that is being edited, and change in place. All others never change.

use crate::Register;
use rustc_hash::FxHashMap;

const FAN: usize = 8;
const LEAF_BITS: usize = FAN * 32;

/// An inner node's children, or a leaf's bits.
type Node = [u32; FAN];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Set(u32);

impl Set {
    /// The first node is all zeros, which makes it empty at every height.
    pub const EMPTY: Set = Set(0);
}

#[derive(Debug)]
pub(super) struct Sets {
    nodes: Vec<Node>,
    frozen: usize,
    height: u32,
    /// The unions of inner nodes so far, since many branches join the same two sets.
    unions: FxHashMap<(u32, u32), u32>,
}

/// How many registers lie under a node of this height.
fn width(height: u32) -> usize {
    LEAF_BITS * FAN.pow(height)
}

/// Which word of a node leads to `bit`.
fn slot(bit: usize, height: u32) -> usize {
    (bit >> (5 + 3 * height)) % FAN
}

impl Sets {
    pub fn new(registers: usize) -> Sets {
        let mut height = 0;
        while width(height) < registers {
            height += 1;
        }
        Sets { nodes: vec![[0; FAN]], frozen: 1, height, unions: FxHashMap::default() }
    }

    /// The memory in use, in nodes.
    pub fn node_count(&self) -> usize {
        self.nodes.len() + self.unions.len()
    }

    /// Protects every set made so far from later edits.
    pub fn freeze(&mut self) {
        self.frozen = self.nodes.len();
    }

    pub fn contains(&self, set: Set, register: Register) -> bool {
        let bit = usize::from(register);
        let word =
            (0..=self.height).rev().fold(set.0, |node, height| self.nodes[node as usize][slot(bit, height)]);
        word >> (bit % 32) & 1 == 1
    }

    /// `set` with or without `register`. It is used up, unless it is frozen.
    pub fn with(&mut self, set: Set, register: Register, present: bool) -> Set {
        if self.contains(set, register) == present {
            return set;
        }
        Set(self.toggle(set.0, self.height, register.into()))
    }

    fn toggle(&mut self, id: u32, height: u32, bit: usize) -> u32 {
        let mut node = self.nodes[id as usize];
        let word = &mut node[slot(bit, height)];
        *word = if height == 0 { *word ^ 1 << (bit % 32) } else { self.toggle(*word, height - 1, bit) };
        if (id as usize) < self.frozen {
            return self.add(node);
        }
        self.nodes[id as usize] = node;
        id
    }

    fn add(&mut self, node: Node) -> u32 {
        self.nodes.push(node);
        self.nodes.len() as u32 - 1
    }

    /// The result is `left` itself if `right` adds nothing to it. All three are then frozen.
    pub fn union(&mut self, left: Set, right: Set) -> Set {
        let union = Set(self.merge(left.0, right.0, self.height));
        self.freeze();
        union
    }

    fn merge(&mut self, left: u32, right: u32, height: u32) -> u32 {
        if left == right || right == 0 {
            return left;
        }
        if height > 0
            && let Some(&known) = self.unions.get(&(left, right))
        {
            return known;
        }
        let ours = self.nodes[left as usize];
        let theirs = self.nodes[right as usize];
        let merged: Node = std::array::from_fn(|slot| match height {
            0 => ours[slot] | theirs[slot],
            _ => self.merge(ours[slot], theirs[slot], height - 1),
        });
        let union = match merged {
            _ if merged == ours => left,
            _ if merged == theirs => right,
            _ => self.add(merged),
        };
        if height > 0 {
            self.unions.insert((left, right), union);
        }
        union
    }

    /// The members, in order.
    pub fn members(&self, set: Set) -> Vec<Register> {
        let mut members = Vec::new();
        self.collect(set.0, self.height, 0, &mut members);
        members
    }

    fn collect(&self, id: u32, height: u32, first: usize, members: &mut Vec<Register>) {
        for (slot, &word) in self.nodes[id as usize].iter().enumerate().filter(|(_, word)| **word != 0) {
            if height > 0 {
                self.collect(word, height - 1, first + slot * width(height - 1), members);
                continue;
            }
            let mut bits = word;
            while bits != 0 {
                members.push((first + slot * 32 + bits.trailing_zeros() as usize).into());
                bits &= bits - 1;
            }
        }
    }
}

//! The compiler's own SSA form.
//!
//! Most nodes are pinned in a block. *Floating* ones (constants, boxes, views and frame states) are in
//! none and cost nothing until a pinned node uses them, so a known tag never exists at run time.
//!
//! Invariant: `order` lists each block after its dominators, a loop's blocks are consecutive in it, and
//! a branch's targets have no other predecessor. Until `drop_guards`, what is only safe after a test has that
//! test among its inputs, by way of [`Op::Guarded`]. `verify.rs` checks all this.

mod dominators;
mod op;
mod print;
mod simplify;
mod slow;
mod verify;

pub use dominators::Dominators;
pub use op::{Member, Op, Type};
pub use slow::{CastSource, SlowOperation};

use crate::vectors::VectorLoop;
use kafkavm_bytecode::{FloatOperation, FunctionId, IntOperation, Pc, Register, Relation, Table, id};
use kafkavm_runtime::heap::Immortal;
use kafkavm_runtime::{Cast, Selector, Slot, Tag};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::rc::Rc;

id!(pub NodeId);
id!(pub BlockId);
id!(pub PlaceId);

pub type Inputs = SmallVec<[NodeId; 4]>;

#[derive(Clone, Debug)]
pub struct Node {
    pub op: Op,
    pub ty: Type,
    pub inputs: Inputs,
    /// For call traces.
    pub place: Option<PlaceId>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    Jump(BlockId),
    Branch {
        condition: NodeId,
        yes: BlockId,
        no: BlockId,
    },
    /// The value is held in this slot.
    Return(NodeId, Slot),
    /// The block's last node is a call that does not come back.
    TailCall,
    /// Leaves for the interpreter at this checkpoint.
    Exit(NodeId),
}

impl End {
    pub fn input(&mut self) -> Option<&mut NodeId> {
        match self {
            End::Branch { condition: input, .. } | End::Return(input, _) | End::Exit(input) => Some(input),
            End::Jump(_) | End::TailCall => None,
        }
    }

    pub fn successors(self) -> impl Iterator<Item = BlockId> {
        let successors = match self {
            End::Jump(target) => [Some(target), None],
            End::Branch { yes, no, .. } => [Some(yes), Some(no)],
            _ => [None, None],
        };
        successors.into_iter().flatten()
    }
}

#[derive(Clone, Debug)]
pub struct Block {
    /// Each has one input for each predecessor.
    pub phis: Vec<NodeId>,
    pub body: Vec<NodeId>,
    pub end: End,
    /// A loop's header has two: the block before the loop, and the loop's last block.
    pub predecessors: SmallVec<[BlockId; 2]>,
    pub cold: bool,
    /// Whether it is the better of a branch's two targets to fall through to.
    pub likely: bool,
    pub is_loop: bool,
    /// For a loop that guards may be hoisted out of, the checkpoint before it.
    pub hoist_to: Option<NodeId>,
}

/// A call in progress, within the one that it is inlined in.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub function: FunctionId,
    pub pc: Pc,
    pub outer: Option<PlaceId>,
}

/// A cast that waits for a result: one that is known, or that of a wrapper's method.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Awaiting<V> {
    Known(Cast),
    ResultOf { wrapper: V, method: Selector },
}

/// A state's inputs are the state below if `has_parent`, the wrappers that `waiting` mentions, and then
/// the registers' values; or, where there is no `place`, the value that was returned.
#[derive(Clone, Debug)]
pub struct FrameInfo {
    pub has_parent: bool,
    pub waiting: Vec<(Awaiting<()>, bool)>,
    pub slot: Slot,
    pub place: Option<(FunctionId, Pc)>,
    pub registers: Vec<Register>,
}

#[derive(Clone, Copy, Debug)]
pub enum Target {
    Function(FunctionId),
    /// Whatever the row at this address has for the receiver's class, which may be the generic site.
    Dispatch {
        row: usize,
        site: u32,
    },
    Generic {
        site: u32,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct CallInfo {
    pub target: Target,
    /// Then its payload is passed as a pointer, and its tag through the context.
    pub receiver_is_any: bool,
    /// A cast that waits in a frame of its own, and how its outcome is held.
    pub waiting: Option<(Cast, Slot)>,
    /// Whether the last input is the checkpoint of a handler.
    pub is_handled: bool,
    /// Whether the last of the others is no argument, but a cast to merge into that frame.
    pub has_inner_cast: bool,
    pub tail: bool,
    /// Whether the callee may return a pointer with no tag of its own, though the call gives an `any`.
    pub tags_result: bool,
}

impl CallInfo {
    /// An ordinary call.
    pub fn to(target: Target) -> CallInfo {
        CallInfo {
            target,
            receiver_is_any: false,
            waiting: None,
            is_handled: false,
            has_inner_cast: false,
            tail: false,
            tags_result: false,
        }
    }
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Table<NodeId, Node>,
    pub blocks: Table<BlockId, Block>,
    pub order: Vec<BlockId>,
    pub places: Table<PlaceId, Place>,
    pub frames: Vec<FrameInfo>,
    pub calls: Vec<CallInfo>,
    /// Each has a byte for every base class, or for a run of shapes. Its last stands for all others.
    pub tables: Vec<Rc<[u8]>>,
    /// The slots of the arguments.
    pub parameters: Vec<Slot>,
    /// By their headers. They are found last of all.
    pub vector_loops: FxHashMap<BlockId, VectorLoop>,
    /// Set once nothing moves any more, and nodes no longer name their guards.
    pub guards_are_dropped: bool,
    /// For each node, itself or what has replaced it.
    forwards: Table<NodeId, NodeId>,
    floating: FxHashMap<(Op, Type, Inputs), NodeId>,
}

impl std::ops::Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id]
    }
}

impl Graph {
    /// A node that is in no block yet.
    pub fn add(&mut self, op: Op, ty: Type, inputs: &[NodeId]) -> NodeId {
        self.forwards.push(self.nodes.next_id());
        self.nodes.push(Node { op, ty, inputs: inputs.into(), place: None })
    }

    /// Appends a node to a block, unless it simplifies to one that exists.
    pub fn append(&mut self, block: BlockId, op: Op, ty: Type, inputs: &[NodeId]) -> NodeId {
        use IntOperation::{Add, And, Multiply, Or, Xor};
        // With constants on the right, one pattern finds them, and they become the instruction's operand.
        if let (
            Op::Int(Add | Multiply | And | Or | Xor)
            | Op::Float(FloatOperation::Add | FloatOperation::Multiply)
            | Op::Compare(Relation::Equal),
            &[left, right],
        ) = (op, inputs)
            && self.bits(left).is_some()
            && self.bits(right).is_none()
        {
            return self.append(block, op, ty, &[right, left]);
        }
        // A tag is safe to read anywhere, and all tests of one value should share it.
        if op == Op::TagOf && self[inputs[0]].op == Op::Guarded {
            return self.append(block, op, ty, &[self.unguarded(inputs[0])]);
        }
        self.simplify(op, ty, inputs).unwrap_or_else(|| {
            let node = self.add(op, ty, inputs);
            self.blocks[block].body.push(node);
            node
        })
    }

    pub fn add_phi(&mut self, block: BlockId, ty: Type, inputs: &[NodeId]) -> NodeId {
        let phi = self.add(Op::Phi, ty, inputs);
        self.blocks[block].phis.push(phi);
        phi
    }

    pub fn add_block(&mut self) -> BlockId {
        self.blocks.push(Block {
            phis: Vec::new(),
            body: Vec::new(),
            end: End::TailCall,
            predecessors: SmallVec::new(),
            cold: false,
            likely: false,
            is_loop: false,
            hoist_to: None,
        })
    }

    pub fn end_block(&mut self, block: BlockId, end: End) {
        self.blocks[block].end = end;
        end.successors().for_each(|successor| self.blocks[successor].predecessors.push(block));
    }

    fn float(&mut self, op: Op, ty: Type, inputs: &[NodeId]) -> NodeId {
        let key = (op, ty, Inputs::from(inputs));
        self.floating.get(&key).copied().unwrap_or_else(|| {
            let node = self.add(op, ty, inputs);
            *self.floating.entry(key).or_insert(node)
        })
    }

    pub fn constant(&mut self, ty: Type, bits: u64) -> NodeId {
        self.float(Op::Constant(bits), ty, &[])
    }

    pub fn word(&mut self, bits: u64) -> NodeId {
        self.constant(Type::Word, bits)
    }

    pub fn object(&mut self, object: Immortal) -> NodeId {
        self.float(Op::Object(object), Type::Pointer, &[])
    }

    /// The index of a table, which must outlive the code.
    pub fn table(&mut self, table: Rc<[u8]>) -> u32 {
        let known = self.tables.iter().position(|known| Rc::ptr_eq(known, &table));
        known.unwrap_or_else(|| {
            self.tables.push(table);
            self.tables.len() - 1
        }) as u32
    }

    pub fn boxed(&mut self, tag: Tag, payload: NodeId) -> NodeId {
        self.float(Op::Box(tag), Type::Any, &[payload])
    }

    pub fn wrapped(&mut self, shape: Tag, payload: NodeId, labels: NodeId) -> NodeId {
        match self.bits(labels) {
            Some(tag) => self.boxed(Tag(tag), payload),
            None => self.float(Op::Wrapped(shape), Type::Any, &[payload, labels]),
        }
    }

    /// The same value as `original`, now that its tag is known.
    pub fn refined(&mut self, tag: Tag, payload: NodeId, original: NodeId) -> NodeId {
        match self[original].op {
            Op::Box(known) if known == tag => original,
            _ => self.float(Op::Box(tag), Type::Any, &[payload, original]),
        }
    }

    pub fn bits(&self, node: NodeId) -> Option<u64> {
        if let Op::Constant(bits) = self[node].op { Some(bits) } else { None }
    }

    pub fn known_object(&self, node: NodeId) -> Option<Immortal> {
        if let Op::Object(object) = self[node].op { Some(object) } else { None }
    }

    pub fn known_tag(&self, node: NodeId) -> Option<Tag> {
        if let Op::Box(tag) = self[node].op { Some(tag) } else { None }
    }

    /// The shape of a value that is known to have a wrapper.
    pub fn wrapper_shape(&self, node: NodeId) -> Option<Tag> {
        let (Op::Box(tag) | Op::Wrapped(tag)) = self[node].op else { return None };
        tag.is_wrapper().then(|| tag.shape())
    }

    /// The tag that all these values are known to have.
    pub fn common_tag(&self, values: &[NodeId]) -> Option<Tag> {
        self.known_tag(*values.first()?)
            .filter(|&tag| values.iter().all(|&value| self.known_tag(value) == Some(tag)))
    }

    /// A value without the guards that it names. It is only for comparing, and for uses that need none.
    pub fn unguarded(&self, mut node: NodeId) -> NodeId {
        while self[node].op == Op::Guarded {
            node = self[node].inputs[0];
        }
        node
    }

    /// A value as it was before a guard showed its tag.
    pub fn original(&self, node: NodeId) -> NodeId {
        if let (Op::Box(_), &[_, original]) = (self[node].op, &self[node].inputs[..]) {
            original
        } else {
            node
        }
    }

    /// The inputs that a node needs at run time.
    pub fn used_inputs(&self, node: NodeId) -> &[NodeId] {
        let Node { op, inputs, .. } = &self[node];
        if matches!(op, Op::Box(_)) { &inputs[..1] } else { inputs }
    }

    /// Makes every use of `node` one of `by`. Passes see that through [`Graph::current`].
    pub fn replace(&mut self, node: NodeId, by: NodeId) {
        self.forwards[node] = by;
    }

    /// What stands for `node` after the replacements so far.
    pub fn current(&mut self, mut node: NodeId) -> NodeId {
        while self.forwards[node] != node {
            node = self.forwards[node];
        }
        let current = match (self[node].op, &self[node].inputs[..]) {
            (Op::View, &[pointer]) => {
                let pointer = self.current(pointer);
                self.view(pointer)
            }
            (Op::Box(tag), &[payload]) => {
                let payload = self.current(payload);
                self.boxed(tag, payload)
            }
            (Op::Box(tag), &[payload, original]) => {
                let payload = self.current(payload);
                let original = self.current(original);
                self.refined(tag, payload, original)
            }
            (Op::Wrapped(shape), &[payload, labels]) => {
                let payload = self.current(payload);
                let labels = self.current(labels);
                self.wrapped(shape, payload, labels)
            }
            _ => node,
        };
        self.forwards[node] = current;
        current
    }

    pub fn update_inputs(&mut self, node: NodeId) {
        for index in 0..self[node].inputs.len() {
            self.nodes[node].inputs[index] = self.current(self[node].inputs[index]);
        }
    }

    /// Brings every input up to date with the replacements.
    pub fn settle(&mut self) {
        for node in self.nodes.ids() {
            if self.forwards[node] == node && !matches!(self[node].op, Op::Box(_) | Op::Wrapped(_) | Op::View)
            {
                self.update_inputs(node);
            }
        }
        for block in self.order.clone() {
            let mut end = self.blocks[block].end;
            end.input().into_iter().for_each(|input| *input = self.current(*input));
            self.blocks[block].end = end;
        }
    }

    /// Every pinned node but the phis, in order.
    pub fn pinned(&self) -> impl Iterator<Item = NodeId> {
        self.order.iter().flat_map(|&block| self.blocks[block].body.iter().copied())
    }

    /// How many loops each block can go on to another turn of.
    pub fn loop_depths(&self) -> Table<BlockId, u32> {
        let mut depths: Table<BlockId, u32> = self.blocks.ids().map(|_| 0).collect();
        for position in 0..self.order.len() {
            let blocks = self.loop_at(position);
            let mut repeating = rustc_hash::FxHashSet::from_iter(blocks.last().copied());
            let mut pending = Vec::from_iter(blocks.last().copied());
            while let Some(block) = pending.pop() {
                depths[block] += 1;
                let earlier = self.blocks[block].predecessors.iter().filter(|_| block != blocks[0]);
                pending.extend(earlier.filter(|&&earlier| repeating.insert(earlier)));
            }
        }
        depths
    }

    /// The blocks of the loop that starts at this place in the order.
    pub fn loop_at(&self, position: usize) -> &[BlockId] {
        let rest = &self.order[position..];
        let header = &self.blocks[self.order[position]];
        let last = header.predecessors.get(1).filter(|_| header.is_loop);
        last.and_then(|last| rest.iter().position(|block| block == last)).map_or(&[], |last| &rest[..=last])
    }
}

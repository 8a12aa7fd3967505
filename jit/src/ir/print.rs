//! The graph as text, for `--print-ir`.

use super::{End, Graph, NodeId, Op, Target, Type};
use kafkavm_runtime::{Planner, Tag};
use std::fmt::Write;

impl Graph {
    pub fn print(&self, planner: &Planner) -> String {
        let printer = Printer { graph: self, planner };
        let mut text = String::new();
        for &id in &self.order {
            let block = &self.blocks[id];
            let marks = [(block.is_loop, " loop"), (block.cold, " cold")]
                .map(|(is, mark)| if is { mark } else { "" });
            let _ = writeln!(text, "b{}:{}", id.0, marks.concat());
            for &node in block.phis.iter().chain(&block.body) {
                let _ = writeln!(text, "    {}", printer.definition(node));
            }
            let _ = match block.end {
                End::Jump(target)
                    if self.vector_loops.get(&target).is_some_and(|it| !it.blocks.contains(&id)) =>
                {
                    writeln!(text, "    jump b{} after vectors", target.0)
                }
                End::Jump(target) => writeln!(text, "    jump b{}", target.0),
                End::Branch { condition, yes, no } => {
                    writeln!(text, "    branch {}, b{}, b{}", printer.operand(condition), yes.0, no.0)
                }
                End::Return(value, _) => writeln!(text, "    return {}", printer.operand(value)),
                End::TailCall => Ok(()),
                End::Exit(checkpoint) => writeln!(text, "    exit v{}", checkpoint.0),
            };
        }
        text
    }
}

struct Printer<'a> {
    graph: &'a Graph,
    planner: &'a Planner,
}

impl Printer<'_> {
    fn class(&self, tag: Tag) -> String {
        let class = &self.planner.classes[tag];
        let name = match class.kind {
            kafkavm_bytecode::Kind::Object => self.planner.classes.name(class.base).to_owned(),
            _ => self.planner.types.show(class.ty),
        };
        if tag.is_wrapper() { format!("wrapped {name}") } else { name }
    }

    fn list(&self, nodes: &[NodeId]) -> String {
        nodes.iter().map(|&node| self.operand(node)).collect::<Vec<_>>().join(", ")
    }

    fn operand(&self, id: NodeId) -> String {
        let node = &self.graph[id];
        let inputs = self.graph.used_inputs(id);
        match (node.op, node.ty) {
            (Op::Constant(bits), Type::Float) => format!("{:?}", f64::from_bits(bits)),
            (Op::Object(_), _) => "constant".to_owned(),
            (Op::Constant(bits), _) => (bits as i64).to_string(),
            (Op::Box(tag), _) => format!("<{}> {}", self.class(tag), self.list(inputs)),
            (Op::Wrapped(shape), _) => {
                format!(
                    "<{} with {}> {}",
                    self.class(shape),
                    self.operand(inputs[1]),
                    self.operand(inputs[0])
                )
            }
            (Op::Deferred(_), _) => format!("deferred({})", self.list(inputs)),
            (Op::View, _) => format!("view {}", self.list(inputs)),
            (Op::VirtualState, _) => format!("{} = {{{}}}", self.operand(inputs[0]), self.list(&inputs[1..])),
            (Op::State(frame), _) => match self.graph.frames[frame as usize].place {
                Some((function, pc)) => {
                    format!("{}@{pc}[{}]", self.planner.program.functions[function].name, self.list(inputs))
                }
                None => format!("returning[{}]", self.list(inputs)),
            },
            _ => format!("v{}", id.0),
        }
    }

    /// Whether other nodes may refer to this one, which has no value.
    fn is_named(&self, op: Op) -> bool {
        matches!(op, Op::Checkpoint(_))
            || !self.graph.guards_are_dropped && matches!(op, Op::Guard(_) | Op::Assume(_))
    }

    fn definition(&self, id: NodeId) -> String {
        let node = &self.graph[id];
        let name = match node.op {
            Op::Int(operation) => format!("{operation:?}"),
            Op::Float(operation) => format!("{operation:?}"),
            Op::Unary(operation) => format!("{operation:?}"),
            Op::Math(function) => function.name.to_owned(),
            Op::Compare(relation) => format!("{relation:?}"),
            Op::LoadField(member) => format!("LoadField {}", member.index),
            Op::StoreField(member) => format!("StoreField {}", member.index),
            Op::Allocate(tag) => format!("Allocate {}", self.class(tag)),
            Op::Assume(expected) => if expected { "Assume" } else { "Assume not" }.to_owned(),
            Op::Guard(expected) => if expected { "Guard" } else { "Guard not" }.to_owned(),
            Op::Call(call) => {
                let call = self.graph.calls[call as usize];
                let target = match call.target {
                    Target::Function(function) => &self.planner.program.functions[function].name,
                    Target::Dispatch { .. } => "by class",
                    Target::Generic { .. } => "generic",
                };
                format!(
                    "{}Call {target}{}",
                    if call.tail { "Tail" } else { "" },
                    call.waiting.map_or("", |_| " waiting")
                )
            }
            Op::Slow(operation) => format!("Slow {operation:?}"),
            op => format!("{op:?}").split([' ', '(']).next().unwrap_or_default().to_owned(),
        };
        let operands = self.list(&node.inputs);
        match node.ty {
            Type::Void if !self.is_named(node.op) => format!("{name} ({operands})"),
            Type::Void => format!("v{} = {name} ({operands})", id.0),
            ty => format!("v{}: {ty:?} = {name} ({operands})", id.0),
        }
    }
}

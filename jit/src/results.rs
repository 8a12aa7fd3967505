//! Finds the functions whose results always have one primitive tag, though their type is `any`.

use kafkavm_bytecode::{Callee, FunctionId, Instruction, Name, Program, TypeId};
use kafkavm_runtime::{Planner, Slot, Tag};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most functions that one answer may depend on.
const MOST_VISITS: usize = 32;

#[derive(Default)]
pub struct Results {
    tags: FxHashMap<FunctionId, Option<Tag>>,
    methods: FxHashMap<(Name, usize), Vec<FunctionId>>,
}

impl Results {
    pub fn of(program: &Program) -> Results {
        let mut results = Results::default();
        for method in
            program.classes.items().iter().flat_map(|class| class.methods.iter().chain(&class.adapters))
        {
            let arity = program.functions[method.function].parameters as usize;
            results.methods.entry((method.name, arity)).or_default().push(method.function);
        }
        results
    }

    pub fn tag(&mut self, planner: &Planner, function: FunctionId) -> Option<Tag> {
        let tag = self.tags.get(&function).copied().unwrap_or_else(|| self.search(planner, function));
        *self.tags.entry(function).or_insert(tag)
    }

    pub fn forget(&mut self, function: FunctionId) {
        self.tags.remove(&function);
    }

    /// Follows results back through calls. No wrapper on the way changes a primitive.
    fn search(&self, planner: &Planner, start: FunctionId) -> Option<Tag> {
        let primitive = |ty: TypeId| match planner.slot(ty) {
            Slot::Any | Slot::Pointer => (ty == TypeId::STRING).then_some(Tag::STRING),
            slot => Some(slot.tag()),
        };
        let mut visited = FxHashSet::default();
        let mut pending = vec![start];
        let mut tags = FxHashSet::default();
        while let Some(id) = pending.pop() {
            let function = &planner.program.functions[id];
            if !visited.insert(id) {
                continue;
            } else if visited.len() > MOST_VISITS {
                return None;
            } else if function.result != TypeId::ANY {
                tags.insert(primitive(function.result)?);
                continue;
            }
            let targets: FxHashSet<_> = function.code.iter().filter_map(Instruction::target).collect();
            for (pc, instruction) in function.code.iter().enumerate() {
                let Instruction::Return { from } = *instruction else { continue };
                let last = function.code[..pc]
                    .last()
                    .filter(|last| last.written() == Some(from) && !targets.contains(&(pc as u32)));
                match last? {
                    Instruction::Constant { value, .. } => tags.extend([primitive(value.ty()?)?]),
                    Instruction::Cast { source, .. } => tags.extend([primitive(*source)?]),
                    Instruction::Call { callee: Callee::Direct(callee), .. } => pending.push(*callee),
                    Instruction::Call { callee: Callee::Method { name, .. }, arguments, .. } => {
                        pending.extend(self.methods.get(&(*name, arguments.len()))?);
                    }
                    _ => return None,
                }
            }
        }
        tags.iter().next().copied().filter(|_| tags.len() == 1)
    }
}

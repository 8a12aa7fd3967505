//! What the compiler knows about the whole program, and the tables that compiled code reads.
//!
//! A table is indexed by base class, and has one more entry that stands for every wrapper class.

use crate::bridge::{Bridge, Bridges};

use crate::ir::CastSource;
use crate::results::Results;
use kafkavm_bytecode::{Access, FunctionId, Instruction, Name, Pc, Primitive, TypeId};
use kafkavm_runtime::{CastCache, Planner, Slot, Tag};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// What inlining needs to know about a function.
#[derive(Clone, Copy)]
pub struct Summary {
    /// Without the instructions that erasing types adds or removes, so that all configurations inline alike.
    pub size: usize,
    pub has_loop: bool,
    pub is_leaf: bool,
    /// Whether it has a tail call that can recur.
    pub recurs: bool,
}

pub struct Tables {
    /// Where each function starts now. One more entry is the generic call's stub.
    pub entries: Box<[usize]>,
    pub base_classes: u64,
    pub results: Results,
    assigned_fields: FxHashSet<(Tag, u32)>,
    summaries: FxHashMap<FunctionId, Summary>,
    pub bridges: Bridges,
    rows: FxHashMap<(Name, TypeId), Box<[usize]>>,
    fits: FxHashMap<TypeId, Rc<[u8]>>,
    sets: FxHashMap<Vec<Tag>, Rc<[u8]>>,

    cache_sites: FxHashMap<CastSource, u32>,
}

impl Tables {
    pub fn new(planner: &Planner, entries: Box<[usize]>) -> Tables {
        let mut assigned_fields = FxHashSet::default();
        for function in planner.program.functions.items() {
            for instruction in &function.code {
                if let Instruction::SetField { object, field, .. } = *instruction {
                    assigned_fields.insert((
                        planner.classes.of_record(&planner.types, function.registers[object]),
                        field,
                    ));
                }
            }
        }

        let base_classes = planner.classes.bases().len() as u64;
        Tables {
            entries,
            base_classes,
            results: Results::of(&planner.program),
            bridges: Bridges::default(),
            assigned_fields,
            summaries: FxHashMap::default(),
            rows: FxHashMap::default(),
            fits: FxHashMap::default(),
            sets: FxHashMap::default(),
            cache_sites: FxHashMap::default(),
        }
    }

    pub fn is_assigned(&self, class: Tag, field: u32) -> bool {
        self.assigned_fields.contains(&(class, field))
    }

    pub fn summary(&mut self, planner: &mut Planner, id: FunctionId) -> Summary {
        *self.summaries.entry(id).or_insert_with(|| {
            let program = planner.program.clone();
            let code = &program.functions[id].code;
            let counts = |instruction: &&Instruction| match instruction {
                Instruction::Primitive { primitive, .. } => {
                    ![Primitive::Condition, Primitive::Count].contains(primitive)
                }
                _ => !matches!(
                    instruction,
                    Instruction::Cast { .. } | Instruction::Move { .. } | Instruction::Constant { .. }
                ),
            };
            Summary {
                size: code.iter().filter(counts).count().max(code.len() / 8),
                has_loop: code.iter().any(|instruction| matches!(instruction, Instruction::Loop { .. })),
                is_leaf: !code.iter().any(|instruction| matches!(instruction, Instruction::Call { .. })),
                recurs: (0..code.len() as Pc).any(|pc| planner.tail_call(id, pc).is_some()),
            }
        })
    }

    /// For each class, the address of the entry of its method that needs no cast for this signature.
    pub fn row(&mut self, planner: &mut Planner, name: Name, signature: TypeId) -> usize {
        let entry = |index: usize| &raw const self.entries[index] as usize;
        let generic = entry(self.entries.len() - 1);
        let row = self.rows.entry((name, signature)).or_insert_with(|| {
            let entries = planner.classes.bases().map(|tag| {
                let Some(lookup) = planner.lookup(tag, name, signature, Access::Static) else {
                    return generic;
                };
                let function = planner.classes[tag].methods[lookup.method].function;
                if !lookup.bridged {
                    return entry(function.into());
                }
                let slots = [Slot::Pointer].into_iter().chain(planner.parameter_slots(signature)).collect();
                self.bridges.entry(Bridge { method: function, slots })
            });
            entries.chain([generic]).collect()
        });
        row.as_ptr() as usize
    }

    /// For each class, whether its values have the type `target`.
    pub fn fits(&mut self, planner: &mut Planner, target: TypeId) -> Rc<[u8]> {
        let fits = |tag| u8::from(planner.fits(tag, target));
        let classes = (0..self.base_classes).map(Tag);
        self.fits.entry(target).or_insert_with(|| classes.map(fits).chain([0]).collect()).clone()
    }

    /// For each class, whether it is one of these base classes.
    pub fn among(&mut self, mut classes: Vec<Tag>) -> Rc<[u8]> {
        classes.sort_unstable_by_key(|class| class.0);
        let table = |classes: &Vec<Tag>| {
            (0..=self.base_classes).map(|index| classes.contains(&Tag(index)).into()).collect()
        };
        self.sets.entry(classes).or_insert_with_key(table).clone()
    }

    /// The number under which the cast cache keeps this part of a wrapper, unless numbers have run out.
    pub fn cache_site(&mut self, source: CastSource) -> Option<u32> {
        let next = self.cache_sites.len() as u32;
        Some(*self.cache_sites.entry(source).or_insert(next)).filter(|&site| site < CastCache::SITES)
    }
}

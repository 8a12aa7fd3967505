//! What the compiler knows about the whole program, and the tables that compiled code reads.
//!
//! A table is indexed by base class, and has one more entry that stands for every wrapper class.

use crate::bridge::{Bridge, Bridges};

use crate::results::Results;
use kafkavm_bytecode::{
    Access, Flow, Function, FunctionId, Instruction, Kind, Mode, Name, Pc, Primitive, TypeId,
};
use kafkavm_runtime::{Cast, ClassTable, Lookup, Passage, Planner, Selector, Slot, Tag};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::rc::Rc;

/// The instructions that test a tuple's length, and take a part of a shorter one, around a `GetField` of an `any`.
const AROUND_DYNAMIC_PART: usize = 5;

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

/// Whom a row of methods serves.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Receivers {
    /// Bare values, whose methods need no cast.
    Bare,
    /// The same for a static call, which may take an adapter.
    Typed,
    /// The same for a static call that looks at the effective type.
    Monotonic,
    /// Values that were taken out of a wrapper, which has converted the arguments.
    Unwrapped,
}

impl Receivers {
    pub fn of(access: Access) -> Receivers {
        match access {
            Access::Static => Receivers::Typed,
            Access::Dynamic(..) => Receivers::Bare,
            Access::Monotonic { .. } => Receivers::Monotonic,
        }
    }

    /// One that stands for all their calls. Whether a call needs casts does not depend on its label.
    fn access(self, planner: &Planner, signature: TypeId) -> Access {
        let site = planner.program.host_label;
        match self {
            Receivers::Bare => Access::Dynamic(Mode::Guarded, site),
            Receivers::Typed | Receivers::Unwrapped => Access::Static,
            Receivers::Monotonic => Access::Monotonic { seen: signature, site },
        }
    }
}

pub struct Tables {
    /// The classes of arrays and boxes.
    pub arrays: Rc<[Tag]>,
    /// Where each function starts now. One more entry is the generic call's stub.
    pub entries: Box<[usize]>,
    pub base_classes: u64,
    pub results: Results,
    /// Whether anything can tell a tuple from a copy of it.
    pub tuples_have_identity: bool,
    assigned_fields: FxHashSet<(Tag, u32)>,
    summaries: FxHashMap<FunctionId, Summary>,
    pub bridges: Bridges,
    rows: FxHashMap<(Name, TypeId, Receivers), Box<[usize]>>,
    need_wrappers: FxHashMap<(Name, TypeId, Receivers), Rc<[u8]>>,
    item_slots: FxHashMap<Vec<Tag>, Rc<[u8]>>,
    fits: FxHashMap<TypeId, Rc<[u8]>>,
    sets: FxHashMap<Vec<Tag>, Rc<[u8]>>,
    kinds: Option<Rc<[u8]>>,
    passing: FxHashMap<TypeId, Rc<[Tag]>>,
    equalities: Option<Rc<[u8]>>,
    part_counts: Option<Rc<[u8]>>,
    places_of_parts: FxHashMap<u32, Rc<[Vec<Tag>]>>,
}

impl Tables {
    pub fn new(planner: &Planner, entries: Box<[usize]>, standalone: bool) -> Tables {
        let functions = planner.program.functions.items().iter();
        let assigned_fields = functions.flat_map(|function| assigned_by(planner, function)).collect();
        let base_classes = planner.classes.bases().len() as u64;
        Tables {
            entries,
            base_classes,
            results: Results::of(&planner.program),
            tuples_have_identity: !planner.types.has_value_tuples()
                && (!standalone || !planner.program.hosts.is_empty() || compares_tuples(planner)),
            passing: FxHashMap::default(),
            equalities: None,
            kinds: None,
            part_counts: None,
            places_of_parts: FxHashMap::default(),
            arrays: planner
                .classes
                .bases()
                .filter(|&tag| matches!(planner.classes[tag].kind, Kind::Array | Kind::Ref))
                .collect(),
            bridges: Bridges::default(),
            assigned_fields,
            summaries: FxHashMap::default(),
            rows: FxHashMap::default(),
            need_wrappers: FxHashMap::default(),
            item_slots: FxHashMap::default(),
            fits: FxHashMap::default(),
            sets: FxHashMap::default(),
        }
    }

    pub fn renew(&mut self, planner: &Planner, function: FunctionId) {
        self.assigned_fields.extend(assigned_by(planner, &planner.program.functions[function]));
        self.summaries.remove(&function);
        self.results.forget(function);
    }

    pub fn is_assigned(&self, class: Tag, field: u32) -> bool {
        self.assigned_fields.contains(&(class, field))
    }

    pub fn summary(&mut self, planner: &mut Planner, id: FunctionId) -> Summary {
        *self.summaries.entry(id).or_insert_with(|| {
            let program = planner.program.clone();
            let Function { code, registers, .. } = &program.functions[id];
            let is_dynamic_part = |it: &&Instruction| match **it {
                Instruction::GetField { object, .. } => registers[object] == TypeId::ANY,
                _ => false,
            };
            let around_parts = AROUND_DYNAMIC_PART * code.iter().filter(is_dynamic_part).count();
            let work = code.iter().filter(|instruction| makes_code(instruction)).count();
            Summary {
                size: work.saturating_sub(around_parts).max(code.len() / 8),
                has_loop: code.iter().any(|instruction| matches!(instruction, Instruction::Loop { .. })),
                is_leaf: !code.iter().any(|instruction| matches!(instruction, Instruction::Call { .. })),
                recurs: (0..code.len() as Pc).any(|pc| planner.tail_call(id, pc).is_some()),
            }
        })
    }

    /// For each class, the address of the entry of its method for this signature.
    pub fn row(
        &mut self,
        planner: &mut Planner,
        name: Name,
        signature: TypeId,
        receivers: Receivers,
    ) -> usize {
        let entry = |index: usize| &raw const self.entries[index] as usize;
        let access = receivers.access(planner, signature);
        let generic = entry(self.entries.len() - 1);
        let row = self.rows.entry((name, signature, receivers)).or_insert_with(|| {
            let entries = planner.classes.bases().map(|tag| {
                let is_callable = match receivers {
                    Receivers::Bare | Receivers::Typed | Receivers::Monotonic => {
                        match planner.lookup(tag, name, signature, access) {
                            Some(Lookup { adapter: Some(adapter), .. }) => return entry(adapter.into()),
                            found => found.is_some_and(|it| it.opening == Cast::IDENTITY),
                        }
                    }
                    Receivers::Unwrapped => !planner.proofs.is_unwrapped(tag),
                };
                let Some(method) =
                    planner.method(tag, Selector::Named(name, signature)).filter(|_| is_callable)
                else {
                    return generic;
                };
                if planner.parameter_slots(method.signature).eq(planner.parameter_slots(signature)) {
                    return entry(method.function.into());
                }
                // No argument could pass the wrapper's cast, and a bridge would take an int for a pointer.
                if planner.parameters_clash(method.signature, signature) {
                    return generic;
                }
                let slots = [Slot::Pointer].into_iter().chain(planner.parameter_slots(signature)).collect();
                self.bridges.entry(Bridge { method: method.function, slots })
            });
            entries.chain([generic]).collect()
        });
        row.as_ptr() as usize
    }

    /// For each class, whether a guarded or monotonic call of this method goes through a wrapper, or makes one.
    pub fn needs_wrapper(
        &mut self,
        planner: &mut Planner,
        name: Name,
        signature: TypeId,
        receivers: Receivers,
    ) -> Rc<[u8]> {
        let access = receivers.access(planner, signature);
        let table = self.need_wrappers.entry((name, signature, receivers)).or_insert_with(|| {
            let bases = planner.classes.bases().map(|tag| {
                let has_method = planner.method(tag, Selector::Named(name, signature)).is_some();
                u8::from(has_method && !planner.is_direct(tag, name, signature, access))
            });
            bases.chain([1]).collect()
        });
        table.clone()
    }

    /// For each of these classes of array, [`Passage::item_code`] of its slot. Every other class has zero.
    pub fn item_slots(&mut self, classes: &ClassTable, arrays: Vec<Tag>) -> Rc<[u8]> {
        let table = self.item_slots.entry(arrays).or_insert_with_key(|arrays| {
            let mut table = vec![0; self.base_classes as usize + 1];
            for &class in arrays {
                table[class.0 as usize] = classes.item_slot(class).map_or(0, Passage::item_code);
            }
            table.into()
        });
        table.clone()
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
            (0..=self.base_classes)
                .map(|index| classes.binary_search_by_key(&index, |class| class.0).is_ok().into())
                .collect()
        };
        self.sets.entry(classes).or_insert_with_key(table).clone()
    }

    /// For each tag from the first of these wrapper shapes, which are in order, whether it is one of them.
    pub fn among_from_first(&mut self, shapes: Vec<Tag>) -> Rc<[u8]> {
        let table = |shapes: &Vec<Tag>| {
            (shapes[0].0..=shapes[shapes.len() - 1].0 + 1)
                .map(|index| shapes.contains(&Tag(index)).into())
                .collect()
        };
        self.sets.entry(shapes).or_insert_with_key(table).clone()
    }

    /// The base classes that pass `Is` for this type.
    pub fn passing(&mut self, classes: &ClassTable, ty: TypeId) -> Rc<[Tag]> {
        let passing = || classes.bases().filter(|&class| classes.is(class, ty)).collect();
        self.passing.entry(ty).or_insert_with(passing).clone()
    }

    /// In [`Tables::equalities`], from here on values that have the same entry must still have their parts compared.
    pub const WITH_PARTS: u8 = 1 << 7;

    /// For each class, how `==` treats it: zero if by identity. Cases get numbers while those last.
    pub fn equalities(&mut self, classes: &ClassTable) -> Rc<[u8]> {
        let mut numbers = FxHashMap::default();
        let entry = |class| match classes.case(class) {
            Some(case) => {
                let next = u8::try_from(numbers.len() + 1).ok().filter(|&next| next < Tables::WITH_PARTS);
                let parts = if classes.layout(class).fields().is_empty() { 0 } else { Tables::WITH_PARTS };
                *numbers.entry(case).or_insert(next.map_or(u8::MAX, |next| next | parts))
            }
            None if classes.compares_by_parts(class) => u8::MAX,
            None => 0,
        };
        self.equalities.get_or_insert_with(|| classes.bases().map(entry).chain([0]).collect()).clone()
    }

    /// For each class, the number of its kind. Wrappers have many kinds, so look under them first.
    pub fn kinds(&mut self, classes: &ClassTable) -> Rc<[u8]> {
        let kinds = classes.bases().map(|class| classes[class].kind).chain([Kind::Object]);
        self.kinds.get_or_insert_with(|| kinds.map(|kind| kind as u8).collect()).clone()
    }

    /// For each class, how many parts its values have, unless that does not fit in a byte.
    pub fn part_counts(&mut self, classes: &ClassTable) -> Option<Rc<[u8]>> {
        if self.part_counts.is_none() {
            let counts = classes.bases().map(|class| classes.parts(class).len()).chain([0]);
            self.part_counts = counts.map(|count| u8::try_from(count).ok()).collect();
        }
        self.part_counts.clone()
    }

    /// The classes of tuple that have this part, in groups that hold it in the same place and slot.
    pub fn places_of_part(&mut self, classes: &ClassTable, index: u32) -> Rc<[Vec<Tag>]> {
        let groups = self.places_of_parts.entry(index).or_insert_with(|| {
            let mut groups = BTreeMap::<_, Vec<_>>::new();
            // A type whose tuples share another's class has a class too, which no value has.
            for class in classes.bases() {
                if let Some(part) = classes
                    .parts(class)
                    .get(index as usize)
                    .filter(|_| classes.of_sequence(classes[class].ty) == class)
                {
                    groups.entry((part.offset, part.slot as u8)).or_default().push(class);
                }
            }
            groups.into_values().collect()
        });
        groups.clone()
    }
}

fn assigned_by(planner: &Planner, function: &Function) -> impl Iterator<Item = (Tag, u32)> {
    function.code.iter().filter_map(|instruction| match *instruction {
        Instruction::SetField { object, field, .. } => {
            Some((planner.classes.of_record(&planner.types, function.registers[object]), field))
        }
        _ => None,
    })
}

fn compares_tuples(planner: &Planner) -> bool {
    let admits_tuples = |ty| planner.types.kind(ty).is_none_or(|kind| kind == Kind::Tuple);
    planner.program.functions.items().iter().any(|function| {
        function.code.iter().any(|instruction| {
            matches!(instruction, Instruction::Primitive { primitive, operands, .. }
                if primitive.flow() == Flow::Identity && operands.iter().all(|&it| admits_tuples(function.registers[it])))
        })
    })
}

/// Checks do not count, so that a function has the same size typed and erased.
fn makes_code(instruction: &Instruction) -> bool {
    !matches!(
        instruction,
        Instruction::Primitive { primitive: Primitive::Condition | Primitive::Count, .. }
            | Instruction::Cast { .. }
            | Instruction::Move { .. }
            | Instruction::Constant { .. }
    )
}

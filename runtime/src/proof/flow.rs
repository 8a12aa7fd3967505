//! Follows values through calls, fields and items.
//!
//! A member of a set is the tag of a primitive or a class, or past those the place where an array, a box or
//! a tuple is made. Each function and each field has one set for all its uses.

use super::conditions::Property;
use super::members::Members;
use super::sets::{SetId, Sets};
use super::views::Views;
use super::{Origin, Subject};
use crate::planner::adapters::{Adapters, Choice};
use crate::{Slot, Tag};
use kafkavm_bytecode::{
    ClassId, FunctionId, GlobalId, LabelId, MethodType, Name, Pc, Register, Role, Type, TypeId,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// Past this many receivers, a call joins the others of its name and signature, so that the work does not
/// grow with the calls times the classes.
const MOST_RECEIVERS: usize = 32;

/// What happens to the members of a set.
#[derive(Clone, Copy)]
pub enum Use {
    Into(SetId),
    /// Those that pass a cast to this type go on.
    Passing(TypeId, SetId),
    /// Those that have this property go on, or if not `true` all the others.
    Having(Property, bool, SetId),
    /// If the first tag is among them, the set gains the second.
    Gives(Tag, Tag, SetId),
    /// If the tag is among them, the first set flows into the second.
    Opens(Tag, SetId, SetId),
    /// Once this set, which is the first, has any member, the second flows into the third.
    Admits(SetId, SetId, SetId),
    /// They are the receivers of the call with this index.
    Call(usize),
    /// This part of each goes to the set. An array's items are its one part.
    Read(u32, SetId),
    /// The set is stored in each.
    Store(SetId),
    /// A behavioral cast gives them this type.
    Viewed(TypeId),
    /// `==` may tell whether a tuple among them was rebuilt.
    Compared,
}

/// A parameter or an item. A wrapper checks what is `offered` to it, and what passes is `held`.
#[derive(Clone, Copy)]
pub struct CheckedSlot {
    pub offered: SetId,
    pub held: SetId,
}

pub struct Interface {
    pub parameters: Vec<CheckedSlot>,
    pub result: SetId,
}

/// The arrays, boxes or tuples that one instruction makes.
pub struct Sequence {
    pub tag: Tag,
    /// The instruction, unless a built-in function or the host makes them.
    pub place: Option<(FunctionId, Pc)>,
    pub parts: Vec<CheckedSlot>,
}

pub struct Call {
    pub name: Name,
    pub signature: TypeId,
    pub is_static: bool,
    /// The receiver is first.
    pub arguments: Vec<SetId>,
    pub result: SetId,
    pub reach: Reach,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// It has had this many receivers.
    Own(usize),
    /// It passes further receivers to the set of those that a shared call has.
    Joined(SetId),
    Shared,
}

/// A cast instruction, or the cast that a guarded operation applies to its receiver.
pub struct CastSite {
    pub instruction: Option<(FunctionId, Pc)>,
    pub label: Option<LabelId>,
    pub values: SetId,
    pub target: TypeId,
    /// Whether the cast is from a nominal type, and leaves its values bare whatever their classes.
    pub stays_bare: bool,
}

pub struct Analysis<'a> {
    pub subject: Subject<'a>,
    /// Whether the casts are behavioral.
    pub wraps: bool,
    pub has_tuples: bool,
    pub sets: Sets<Use>,
    pub views: Views,
    pub casts: Vec<CastSite>,
    /// Each method call, load and store, with its receivers. One that is typed as an array's has its items' slot.
    pub accesses: Vec<((FunctionId, Pc), SetId, Option<Slot>)>,
    /// Whether a result is held as a pointer by the function that returns it, and as an `any` by its taker.
    pub tags_results: bool,
    pub narrowed: FxHashMap<(FunctionId, Pc), Register>,
    /// Each `Is`, with its operands and its type.
    pub tests: Vec<((FunctionId, Pc), SetId, TypeId)>,
    /// Those whose types leave their tags open, with their values.
    pub origins: Vec<(Origin, SetId)>,
    /// All that the host can hold, if it does more than run the program.
    pub host: Option<SetId>,
    /// What `Fail` can be given.
    thrown: Option<SetId>,
    adapters: Adapters,
    sequences: Vec<Sequence>,
    calls: Vec<Call>,
    shared_calls: FxHashMap<(Name, TypeId, bool), usize>,
    interfaces: FxHashMap<FunctionId, Rc<Interface>>,
    pub fields: FxHashMap<(ClassId, u32), SetId>,
    globals: FxHashMap<GlobalId, SetId>,
    reached: FxHashSet<FunctionId>,
    unread: Vec<FunctionId>,
}

impl<'a> Analysis<'a> {
    pub fn new(subject: Subject<'a>, wraps: bool, steps: usize) -> Analysis<'a> {
        Analysis {
            subject,
            wraps,
            sets: Sets::new(steps),
            views: Views::new(subject.program.twins),
            casts: Vec::new(),
            accesses: Vec::new(),
            tags_results: false,
            narrowed: FxHashMap::default(),
            tests: Vec::new(),
            origins: Vec::new(),
            host: None,
            thrown: None,
            adapters: Adapters::default(),
            sequences: Vec::new(),
            calls: Vec::new(),
            shared_calls: FxHashMap::default(),
            interfaces: FxHashMap::default(),
            fields: FxHashMap::default(),
            globals: FxHashMap::default(),
            reached: FxHashSet::default(),
            unread: Vec::new(),
            has_tuples: subject.types.all().items().iter().any(|ty| matches!(ty, Type::Tuple(_))),
        }
    }

    /// Makes the sets complete, unless the steps run out.
    pub fn solve(&mut self) -> Option<()> {
        self.reach(self.subject.program.main);
        if let Some(initializer) = self.subject.program.initializer {
            self.reach(initializer);
        }
        loop {
            while let Some(function) = self.unread.pop() {
                self.read_function(function)?;
            }
            let Some((uses, members)) = self.sets.next() else { break };
            for by in uses {
                self.sets.spend_on(&members)?;
                self.apply(by, &members)?;
            }
        }
        (!self.views.subtyping.gave_up()).then_some(())
    }

    pub fn first_sequence(&self) -> u32 {
        self.subject.classes.bases().len() as u32
    }

    pub fn sequence(&self, member: u32) -> Option<&Sequence> {
        self.sequences.get(member.checked_sub(self.first_sequence())? as usize)
    }

    pub fn tag(&self, member: u32) -> Tag {
        self.sequence(member).map_or(Tag(member.into()), |sequence| sequence.tag)
    }

    pub fn all_members(&self) -> std::ops::Range<u32> {
        0..self.first_sequence() + self.sequences.len() as u32
    }

    pub fn of_tag(&mut self, tag: Tag) -> SetId {
        self.sets.constant(tag.index())
    }

    /// A set for something of this type, which may say all that it can hold.
    pub fn of_type(&mut self, ty: TypeId) -> SetId {
        match self.subject.classes.only_tag(ty) {
            Some(tag) => self.of_tag(tag),
            None => self.sets.empty(),
        }
    }

    pub fn flow(&mut self, from: SetId, to: SetId) {
        if from != to && self.sets.only(to).is_none() {
            self.sets.watch(from, Use::Into(to));
        }
    }

    /// All of `values` if `gate` has any member, and else none.
    pub fn gated(&mut self, values: SetId, gate: SetId) -> SetId {
        if self.sets.only(values).is_some() {
            return values;
        }
        let admitted = self.sets.empty();
        self.sets.watch(gate, Use::Admits(gate, values, admitted));
        admitted
    }

    /// Those of `values` that pass a cast to `target`.
    pub fn passing(&mut self, values: SetId, target: TypeId) -> SetId {
        if target == TypeId::ANY {
            return values;
        }
        let passing = self.of_type(target);
        if self.sets.only(passing).is_none() {
            self.sets.watch(values, Use::Passing(target, passing));
        }
        passing
    }

    fn checked_slot(&mut self, ty: TypeId) -> CheckedSlot {
        let offered = self.sets.empty();
        let held = self.passing(offered, ty);
        // By way of a nominal type, a value can have a type that it would not pass a cast to.
        let types = self.subject.types;
        if types.has_nominal_types()
            && !types.is_nominal(ty)
            && let Some(kind) = types.kind(ty)
            && self.sets.only(held).is_none()
        {
            self.sets.watch(offered, Use::Having(Property::Kind(kind), true, held));
        }
        CheckedSlot { offered, held }
    }

    /// What a handler can find that `Fail` was given. Raising an error again passes on what it was given at first.
    pub fn thrown(&mut self) -> SetId {
        self.thrown.unwrap_or_else(|| {
            let null = self.of_tag(Tag::NULL);
            let thrown = self.sets.empty();
            self.flow(null, thrown);
            for (id, class) in self.subject.program.classes.iter() {
                if class.role == Role::Error && !class.fields.is_empty() {
                    let caught = self.field(id, 0);
                    self.sets.watch(caught, Use::Read(2, thrown));
                }
            }
            *self.thrown.insert(thrown)
        })
    }

    pub fn field(&mut self, class: ClassId, index: u32) -> SetId {
        self.fields.get(&(class, index)).copied().unwrap_or_else(|| {
            let set = self.of_type(self.subject.program.classes[class].fields[index as usize].ty);
            *self.fields.entry((class, index)).or_insert(set)
        })
    }

    pub fn global(&mut self, global: GlobalId) -> SetId {
        *self.globals.entry(global).or_insert_with(|| self.sets.empty())
    }

    /// The set of what one instruction makes. An array or a box may have any number of `items`.
    pub fn new_sequence(&mut self, ty: TypeId, items: &[SetId], place: Option<(FunctionId, Pc)>) -> SetId {
        let subject = self.subject;
        let parts: Vec<_> = match &subject.types[ty] {
            Type::Tuple(parts) => parts.iter().map(|&part| self.checked_slot(part)).collect(),
            _ => subject.types.element(ty).into_iter().map(|element| self.checked_slot(element)).collect(),
        };
        items.iter().zip(parts.iter().cycle()).for_each(|(&item, part)| self.flow(item, part.held));
        let member = self.all_members().end;
        self.sequences.push(Sequence { tag: subject.classes.of_sequence(ty), place, parts });
        self.sets.constant(member)
    }

    pub fn interface(&mut self, id: FunctionId) -> Rc<Interface> {
        self.interfaces.get(&id).cloned().unwrap_or_else(|| {
            let function = &self.subject.program.functions[id];
            let types = &function.registers.items()[..function.parameters as usize];
            let parameters = types.iter().map(|&ty| self.checked_slot(ty)).collect();
            let interface = Interface { parameters, result: self.of_type(function.result) };
            self.interfaces.entry(id).or_insert(Rc::new(interface)).clone()
        })
    }

    /// Notes that a function can be called.
    pub fn reach(&mut self, function: FunctionId) -> Rc<Interface> {
        self.unread.extend(self.reached.insert(function).then_some(function));
        self.interface(function)
    }

    pub fn add_call(&mut self, call: Call) -> usize {
        self.sets.watch(call.arguments[0], Use::Call(self.calls.len()));
        self.calls.push(call);
        self.calls.len() - 1
    }

    fn apply(&mut self, by: Use, members: &Members) -> Option<()> {
        match by {
            Use::Into(to) => self.sets.add(to, members),
            Use::Passing(target, to) => {
                let passing = self.members_passing(members, target)?;
                self.sets.add(to, &passing);
            }
            Use::Gives(operand, result, to) if members.contains(operand.index()) => {
                self.sets.add(to, &Members::from_iter([result.index()]));
            }
            Use::Opens(class, from, to) if members.contains(class.index()) => self.flow(from, to),
            Use::Admits(gate, from, to) if self.sets.members(gate) == members => self.flow(from, to),
            Use::Gives(..) | Use::Opens(..) | Use::Admits(..) => {}
            Use::Having(property, has_it, to) => {
                let going_on = self.members_having(members, property, has_it)?;
                self.sets.add(to, &going_on);
            }
            Use::Call(call) => self.call(call, members)?,
            Use::Read(part, to) => {
                self.parts(members, part)?.into_iter().for_each(|it| self.flow(it.held, to))
            }
            Use::Store(from) => {
                self.parts(members, 0)?.into_iter().for_each(|it| self.flow(from, it.offered))
            }
            Use::Compared => {
                self.sets.spend(members.len() / 8)?;
                let tuples: Vec<_> =
                    members.iter().filter(|&it| self.tuple_length(self.tag(it)).is_some()).collect();
                tuples.into_iter().for_each(|tuple| self.views.wrapped.insert(tuple));
            }
            Use::Viewed(ty) => {
                self.members_passing(members, ty)?.iter().try_for_each(|member| self.view(member, ty))?;
            }
        }
        Some(())
    }

    pub fn members_having(&mut self, members: &Members, property: Property, has_it: bool) -> Option<Members> {
        let classes = self.subject.classes;
        let has = |tag| match property {
            Property::Kind(kind) => classes[tag].kind == kind,
            Property::Is(ty) => classes.is(tag, ty),
        };
        let methods = if let Property::Is(ty) = property { self.subject.types.methods(ty).len() } else { 0 };
        self.sets.spend(members.len() * (1 + methods) / 8)?;
        Some(members.iter().filter(|&it| has(self.tag(it)) == has_it).collect())
    }

    fn parts(&mut self, members: &Members, part: u32) -> Option<Vec<CheckedSlot>> {
        self.sets.spend(members.len())?;
        Some(members.iter().filter_map(|it| self.sequence(it)?.parts.get(part as usize).copied()).collect())
    }

    fn call(&mut self, index: usize, receivers: &Members) -> Option<()> {
        if let Reach::Own(count) = self.calls[index].reach {
            let count = count + receivers.len();
            self.calls[index].reach =
                if count > MOST_RECEIVERS { self.join(index) } else { Reach::Own(count) };
        }
        let Call { name, signature, is_static, ref arguments, result, reach } = self.calls[index];
        if let Reach::Joined(shared) = reach {
            self.sets.add(shared, receivers);
            return Some(());
        }
        let subject = self.subject;
        let arguments = arguments.clone();
        let takes_any = subject.types.signature(signature).is_some_and(|it| it.result == TypeId::ANY);
        for receiver in receivers.iter() {
            self.sets.spend(1)?;
            let class = &subject.classes[self.tag(receiver)];
            // Where casts wrap, a method need not have the call's own signature: its wrapper would have.
            let method =
                subject.classes.method_for(class, name, signature).filter(|&(_, fits)| fits || self.wraps);
            let mut own = method.map(|(place, _)| class.methods[place].function);
            let mut adapter = None;
            if is_static {
                let wanted = MethodType { name, signature };
                let choice = self.adapters.choose(
                    subject.program,
                    subject.types,
                    &mut self.views.subtyping,
                    class.base,
                    wanted,
                );
                if let Choice::Adapter(chosen) = choice {
                    adapter = Some(chosen.function);
                    own = own.filter(|_| self.wraps);
                }
            }
            for function in own.into_iter().chain(adapter) {
                let callee = self.reach(function);
                arguments
                    .iter()
                    .zip(&callee.parameters)
                    .skip(1)
                    .for_each(|(&from, to)| self.flow(from, to.offered));
                self.flow(callee.result, result);
                let slot = subject.slot(subject.program.functions[function].result);
                self.tags_results |= takes_any && slot == Slot::Pointer;
            }
        }
        Some(())
    }

    fn join(&mut self, index: usize) -> Reach {
        let Call { name, signature, is_static, ref arguments, result, .. } = self.calls[index];
        let own = arguments.clone();
        let shared = self.shared_calls.get(&(name, signature, is_static)).copied().unwrap_or_else(|| {
            let arguments = own.iter().map(|_| self.sets.empty()).collect();
            let result = self.sets.empty();
            let shared =
                self.add_call(Call { name, signature, is_static, arguments, result, reach: Reach::Shared });
            *self.shared_calls.entry((name, signature, is_static)).or_insert(shared)
        });
        let arguments = self.calls[shared].arguments.clone();
        own.into_iter().zip(&arguments).skip(1).for_each(|(from, &to)| self.flow(from, to));
        self.flow(self.calls[shared].result, result);
        Reach::Joined(arguments[0])
    }

    pub fn of_class(&mut self, class: ClassId) -> SetId {
        self.of_tag(Tag::of_class(class))
    }
}

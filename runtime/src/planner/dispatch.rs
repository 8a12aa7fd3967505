//! How each class answers a method call, a load or a store, static or dynamic.

use super::adapters::Choice;
use super::{Planner, members};
use crate::{Cast, Fault, Slot, Tag, Value};
use kafkavm_bytecode::{
    Access, CastKind, Code, Diagnostic, FunctionId, Kind, MethodType, Mode, Name, TypeId,
};

/// How one class answers a call.
#[derive(Clone, Copy, Debug)]
pub struct Lookup {
    /// The cast that a guarded call first applies to the receiver.
    pub opening: Cast,
    /// The method's place in the class, before that cast and after it.
    pub method: usize,
    /// Whether the method holds an argument in another way than the call does, with no wrapper between them.
    pub bridged: bool,
    /// What a static call of a bare value takes in place of any method.
    pub adapter: Option<FunctionId>,
}

impl Lookup {
    fn of(method: usize) -> Lookup {
        Lookup { opening: Cast::IDENTITY, method, bridged: false, adapter: None }
    }
}

/// How one class answers a load or a store.
#[derive(Clone, Copy, Debug)]
pub struct Indexing {
    /// The cast that a guarded access first applies to the array.
    pub opening: Cast,
    /// The cast that an unguarded dynamic store first applies to the item.
    pub check: Cast,
}

impl Planner {
    fn parameters(&self, signature: TypeId) -> impl Iterator<Item = TypeId> {
        self.types.signature(signature).into_iter().flat_map(|it| it.parameters.iter().copied())
    }

    /// How compiled code passes the parameters of a function type.
    pub fn parameter_slots(&self, signature: TypeId) -> impl Iterator<Item = Slot> {
        self.parameters(signature).map(|ty| self.wide_slot(ty))
    }

    fn differing_slots(&self, left: TypeId, right: TypeId) -> impl Iterator<Item = [Slot; 2]> {
        let pairs = self.parameters(left).zip(self.parameters(right));
        pairs.map(|(left, right)| [self.slot(left), self.slot(right)]).filter(|[left, right]| left != right)
    }

    /// Whether two function types have a parameter that no argument can fit in both.
    pub fn parameters_clash(&self, left: TypeId, right: TypeId) -> bool {
        self.differing_slots(left, right).any(|slots| !slots.contains(&Slot::Any))
    }

    pub fn lookup(&mut self, tag: Tag, name: Name, signature: TypeId, access: Access) -> Option<Lookup> {
        if !matches!(access, Access::Dynamic(..)) {
            let wanted = MethodType { name, signature };
            let is_checked = access != Access::Static && self.is_monotonic(tag);
            let class = if is_checked { self.classes[tag].base } else { tag };
            match self.adapters.choose(&self.program, &self.types, &mut self.subtyping, class, wanted) {
                Choice::Adapter(adapter) => {
                    return Some(Lookup { adapter: Some(adapter.function), ..Lookup::of(0) });
                }
                Choice::Nothing if !is_checked => return None,
                Choice::Own | Choice::Nothing => {}
            }
        }
        self.lookup_own(tag, name, signature, access)
    }

    /// Whether a call takes a method of this class with no cast, of the receiver or of anything else.
    pub fn is_direct(&mut self, tag: Tag, name: Name, signature: TypeId, access: Access) -> bool {
        self.lookup_own(tag, name, signature, access).is_some_and(|it| it.opening == Cast::IDENTITY)
    }

    /// As [`Planner::lookup`], blind to adapters.
    pub fn lookup_own(&mut self, tag: Tag, name: Name, signature: TypeId, access: Access) -> Option<Lookup> {
        if self.refines() && access != Access::Static && self.is_monotonic(tag) {
            return self.lookup_monotonic(tag, MethodType { name, signature }, access);
        }
        let class = &self.classes[tag];
        let is_cast_anew = self.policy.forgets()
            && name == Name::CALL
            && matches!(access, Access::Dynamic(Mode::Guarded, _));
        let (method, fits) = self.classes.method_for(class, name, signature)?;
        if self.proofs.is_unwrapped(tag) {
            let own = class.methods[method].signature;
            let bridged = self.differing_slots(own, signature).next().is_some();
            // With a clash, the call never reaches this class.
            return (!self.parameters_clash(own, signature))
                .then_some(Lookup { bridged, ..Lookup::of(method) });
        } else if fits && !is_cast_anew {
            return Some(Lookup::of(method));
        }
        let Access::Dynamic(Mode::Guarded, site) = access else { return None };
        let label = self.label(Some(site));
        let opening = match class.kind {
            Kind::Function => self.behavioral(TypeId::ANY, self.composer.ground(signature), label),
            _ => self.opening(label),
        };
        Some(Lookup { opening, ..Lookup::of(method) })
    }

    #[cold]
    pub(crate) fn no_method(&self, receiver: Value, name: Name, arity: usize) -> Fault {
        let class = &self.classes[receiver.bare().tag()];
        let found = self.classes.describe(receiver);
        let text = &self.types[name];
        let arguments = format!("{arity} argument{}", if arity == 1 { "" } else { "s" });
        if name == Name::CALL {
            return Diagnostic::new(Code::Method, format!("{found} cannot be called with {arguments}"));
        }
        let methods = if class.kind == Kind::Object { &class.methods[..] } else { &[] };
        let Some(method) = methods.iter().find(|method| method.name == name) else {
            return self.no_member(receiver, text);
        };
        let note = format!("its method `{text}` is `{}`", self.types.show(method.signature));
        Diagnostic::new(
            Code::Method,
            format!("{found} has no untyped method `{text}` that takes {arguments}"),
        )
        .note(note)
    }

    /// For a method, a getter or a setter of a name that the receiver does not have at all.
    #[cold]
    pub fn no_member(&self, receiver: Value, name: &str) -> Fault {
        let class = &self.classes[receiver.bare().tag()];
        let member = members::describe(name);
        if class.kind == Kind::Null {
            let used = if members::field(name).is_some() { "used" } else { "called" };
            return Diagnostic::new(Code::Null, format!("the {member} was {used} on null"));
        }
        let message = format!("{} has no {member}", self.classes.describe(receiver));
        Diagnostic::new(Code::Method, message).maybe_help(members::hint(&self.types, class, name))
    }

    pub fn indexing(&mut self, tag: Tag, access: Access) -> Option<Indexing> {
        let kind = self.classes[tag].kind;
        let ty = self.classes[tag].ty;
        let mut indexing = Indexing { opening: Cast::IDENTITY, check: Cast::IDENTITY };
        let element = self.types.element(ty)?;
        let (mode, seen, site) = match access {
            Access::Static => return Some(indexing),
            Access::Monotonic { seen, site } => (None, seen, site),
            Access::Dynamic(mode, site) => {
                (kind == Kind::Array).then_some((Some(mode), TypeId::ANY, site))?
            }
        };
        let label = self.label(Some(site));
        if self.refines() && self.is_monotonic(tag) {
            return Some(Indexing { opening: self.opening_for_use(tag, 0, seen, label), ..indexing });
        }
        let Some(mode) = mode else { return Some(indexing) };
        let is_cast_anew = self.policy.forgets() && mode == Mode::Guarded;
        match mode {
            _ if element == TypeId::ANY && !is_cast_anew || self.proofs.is_unwrapped(tag) => {}
            Mode::Guarded => indexing.opening = self.behavioral(TypeId::ANY, self.composer.ground(ty), label),
            Mode::Plain | Mode::Checked => {
                indexing.check = self.compile_cast(CastKind::Structural, TypeId::ANY, element, label);
            }
        }
        Some(indexing)
    }
}

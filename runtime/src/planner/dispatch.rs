//! How each class answers a method call, a load or a store, static or dynamic.

use super::Planner;
use crate::{Cast, Fault, Slot, Tag, Value};
use kafkavm_bytecode::{Access, CastKind, Code, Diagnostic, Kind, Mode, Name, TypeId, names};

/// How one class answers a call.
#[derive(Clone, Copy, Debug)]
pub struct Lookup {
    /// The cast that a guarded call first applies to the receiver.
    pub opening: Cast,
    /// The method's place in the class, before that cast and after it.
    pub method: usize,
    /// Whether the method holds an argument in another way than the call does, with no wrapper between them.
    pub bridged: bool,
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
    /// How the parameters of a function type are held.
    pub fn parameter_slots(&self, signature: TypeId) -> impl Iterator<Item = Slot> {
        self.types.signature(signature).into_iter().flat_map(|it| &it.parameters).map(|&ty| self.slot(ty))
    }

    pub fn lookup(&mut self, tag: Tag, name: Name, signature: TypeId, access: Access) -> Option<Lookup> {
        let class = &self.classes[tag];
        let (method, fits) = self.classes.method_for(class, name, signature)?;
        if self.proofs.is_unwrapped(tag) {
            let slots =
                self.parameter_slots(class.methods[method].signature).zip(self.parameter_slots(signature));
            let mut bridged = false;
            for (own, passed) in slots.filter(|(own, passed)| own != passed) {
                // If neither side is `any`, no argument can fit both, so the call never reaches this class.
                (own == Slot::Any || passed == Slot::Any).then_some(())?;
                bridged = true;
            }
            return Some(Lookup { opening: Cast::IDENTITY, method, bridged });
        } else if fits {
            return Some(Lookup { opening: Cast::IDENTITY, method, bridged: false });
        }
        let Access::Dynamic(Mode::Guarded, site) = access else { return None };
        let label = self.label(Some(site));
        let opening = match class.kind {
            Kind::Function => self.behavioral(TypeId::ANY, self.composer.ground(signature), label),
            _ => self.opening(label),
        };
        Some(Lookup { opening, method, bridged: false })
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
        if class.kind == Kind::Null {
            return Diagnostic::new(Code::Null, format!("the method `{text}` was called on null"));
        }
        let methods = if class.kind == Kind::Object { &class.methods[..] } else { &[] };
        let fault = |message| Diagnostic::new(Code::Method, message);
        if let Some(method) = methods.iter().find(|method| method.name == name) {
            let note = format!("its method `{text}` is `{}`", self.types.show(method.signature));
            return fault(format!("{found} has no untyped method `{text}` that takes {arguments}"))
                .note(note);
        }
        let offered = methods.iter().map(|method| &self.types[method.name]);
        fault(format!("{found} has no method `{text}`")).maybe_help(names::hint(text, offered))
    }

    pub fn indexing(&mut self, tag: Tag, access: Access) -> Option<Indexing> {
        let kind = self.classes[tag].kind;
        let ty = self.classes[tag].ty;
        let mut indexing = Indexing { opening: Cast::IDENTITY, check: Cast::IDENTITY };
        let Access::Dynamic(mode, site) = access else {
            return matches!(kind, Kind::Array | Kind::Ref).then_some(indexing);
        };
        let element = self.types.element(ty).filter(|_| kind == Kind::Array)?;
        let label = self.label(Some(site));
        match mode {
            _ if element == TypeId::ANY || self.proofs.is_unwrapped(tag) => {}
            Mode::Guarded => indexing.opening = self.behavioral(TypeId::ANY, self.composer.ground(ty), label),
            Mode::Plain | Mode::Checked => {
                indexing.check = self.compile_cast(CastKind::Structural, TypeId::ANY, element, label);
            }
        }
        Some(indexing)
    }
}

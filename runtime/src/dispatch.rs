//! The meaning of method calls, loads and stores, static and dynamic, through any wrappers.

use crate::heap::{Items, Layout};
use crate::{Cast, Class, Fault, Runtime, Slot, Tag, Value};
use kafkavm_bytecode::{Access, CastKind, Code, Diagnostic, FunctionId, Kind, Mode, Name, TypeId, names};
use smallvec::SmallVec;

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

/// A call whose arguments have been through the receiver's wrappers.
pub struct Invocation {
    pub function: FunctionId,
    /// The casts that wait for the result, in the order in which they apply.
    pub results: SmallVec<[Cast; 2]>,
    /// Whether a guarded call had to cast the receiver first.
    pub opened: bool,
    /// See [`Lookup::bridged`].
    pub bridged: bool,
}

impl Invocation {
    #[inline]
    pub fn of(function: FunctionId, results: SmallVec<[Cast; 2]>) -> Invocation {
        Invocation { function, results, opened: false, bridged: false }
    }
}

impl Runtime {
    /// The place of the method that a call names, and whether it is untyped just if the call is.
    pub(crate) fn method_for(&self, class: &Class, name: Name, signature: TypeId) -> Option<(usize, bool)> {
        if class.kind != if name == Name::CALL { Kind::Function } else { Kind::Object } {
            return None;
        }
        let ground = self.composer.ground(signature);
        let untyped = |ty| self.types.signature(ty).is_some_and(|signature| signature.is_untyped());
        let mut overloads =
            class.named(name).filter(|&at| self.composer.ground(class.methods[at].signature) == ground);
        let fitting =
            overloads.clone().find(|&at| untyped(class.methods[at].signature) == untyped(signature));
        fitting.or_else(|| overloads.next()).map(|place| (place, fitting.is_some()))
    }

    /// How the parameters of a function type are held.
    pub fn parameter_slots(&self, signature: TypeId) -> impl Iterator<Item = Slot> {
        self.types.signature(signature).into_iter().flat_map(|it| &it.parameters).map(|&ty| self.slot(ty))
    }

    pub fn lookup(&mut self, tag: Tag, name: Name, signature: TypeId, access: Access) -> Option<Lookup> {
        let class = &self.classes[tag];
        let (method, fits) = self.method_for(class, name, signature)?;
        if self.proofs.is_unwrapped(tag) {
            let slots =
                self.parameter_slots(class.methods[method].signature).zip(self.parameter_slots(signature));
            let mut bridged = false;
            for (own, passed) in slots.filter(|(own, passed)| own != passed) {
                // No value has both of two such types, so no call that is made is answered by this class.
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

    /// Prepares a call of a method of `arguments[0]`, which it replaces by the bare receiver.
    pub fn invocation(
        &mut self,
        arguments: &mut [Value],
        name: Name,
        signature: TypeId,
        access: Access,
    ) -> Result<Invocation, Fault> {
        let Some(Lookup { opening, method, bridged }) =
            self.lookup(arguments[0].tag(), name, signature, access)
        else {
            return Err(self.no_method(arguments[0], name, arguments.len() - 1));
        };
        if opening != Cast::IDENTITY {
            arguments[0] = self.cast(arguments[0], opening)?;
        }
        Ok(Invocation {
            opened: opening != Cast::IDENTITY,
            bridged,
            ..self.invocation_at(arguments, method)?
        })
    }

    /// As [`Runtime::invocation`], for a method that has been looked up and needs no opening.
    pub fn invocation_at(&mut self, arguments: &mut [Value], method: usize) -> Result<Invocation, Fault> {
        let receiver = arguments[0];
        // The first argument goes through all the wrappers before the second starts.
        for (index, argument) in arguments[1..].iter_mut().enumerate() {
            *argument = self.cast_inward(receiver, method, index, *argument)?;
        }
        let results = self.outward_casts(receiver, method);
        arguments[0] = receiver.bare();
        Ok(Invocation::of(self.classes[arguments[0].tag()].methods[method].function, results))
    }

    fn cast_inward(
        &mut self,
        mut holder: Value,
        method: usize,
        index: usize,
        mut value: Value,
    ) -> Result<Value, Fault> {
        while let Some(inner) = holder.wrapped() {
            match self.classes[holder.tag()].methods[method].arguments.get(index) {
                None | Some(&Cast::IDENTITY) => {}
                Some(&cast) => value = self.cast(value, cast)?,
            }
            holder = inner;
        }
        Ok(value)
    }

    fn outward_casts(&mut self, mut holder: Value, method: usize) -> SmallVec<[Cast; 2]> {
        let mut casts = SmallVec::new();
        while let Some(inner) = holder.wrapped() {
            if self.options.profile {
                self.count_use(holder.tag());
            }
            casts.extend(
                Some(self.classes[holder.tag()].methods[method].result)
                    .filter(|&cast| cast != Cast::IDENTITY),
            );
            holder = inner;
        }
        casts.reverse();
        casts
    }

    #[cold]
    fn no_method(&self, receiver: Value, name: Name, arity: usize) -> Fault {
        let (class, found, text) =
            (&self.classes[receiver.bare().tag()], self.classes.describe(receiver), &self.types[name]);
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
        let (kind, ty) = (self.classes[tag].kind, self.classes[tag].ty);
        let mut indexing = Indexing { opening: Cast::IDENTITY, check: Cast::IDENTITY };
        let Access::Dynamic(mode, site) = access else { return Some(indexing) };
        let (element, label) =
            (self.types.element(ty).filter(|_| kind == Kind::Array)?, self.label(Some(site)));
        match mode {
            _ if element == TypeId::ANY || self.proofs.is_unwrapped(tag) => {}
            Mode::Guarded => indexing.opening = self.behavioral(TypeId::ANY, self.composer.ground(ty), label),
            Mode::Plain | Mode::Checked => {
                indexing.check = self.compile_cast(CastKind::Structural, TypeId::ANY, element, label);
            }
        }
        Some(indexing)
    }

    /// Checks the kind and the bounds, and opens the array. Gives it, and the check for a stored item.
    fn place(&mut self, array: Value, index: i64, access: Access) -> Result<(Value, Items, Cast), Fault> {
        let (Some(Indexing { opening, check }), Some(items)) =
            (self.indexing(array.tag(), access), self.classes.items(array))
        else {
            return Err(Diagnostic::new(
                Code::Operand,
                format!("{} cannot be indexed", self.classes.describe(array)),
            ));
        };
        let length = items.length();
        if index as u64 >= length as u64 {
            let an_array = self.types.notation().a_kind(Kind::Array);
            return Err(Diagnostic::new(
                Code::Bounds,
                format!("index {index} is outside {an_array} of length {length}"),
            ));
        }
        Ok((if opening == Cast::IDENTITY { array } else { self.cast(array, opening)? }, items, check))
    }

    pub fn load(&mut self, array: Value, index: i64, access: Access) -> Result<Value, Fault> {
        let (array, items, _) = self.place(array, index, access)?;
        let item = items.get(index as usize).expect("`place` checked the bounds");
        self.outward_casts(array, 0).into_iter().try_fold(item, |item, cast| self.cast(item, cast))
    }

    /// # Safety
    /// For a static access, `item` must have the element type that `array` is seen at.
    pub unsafe fn store(
        &mut self,
        array: Value,
        index: i64,
        mut item: Value,
        access: Access,
    ) -> Result<(), Fault> {
        let (array, items, check) = self.place(array, index, access)?;
        if check != Cast::IDENTITY {
            item = self.cast(item, check)?;
        }
        if self.options.profile {
            self.outward_casts(array, 0);
        }
        item = self.cast_inward(array, 0, 0, item)?;
        // SAFETY: `place` checked the kind and the bounds, and the casts led to the bare element type.
        unsafe { self.heap.set_item(items, index as usize, item) };
        Ok(())
    }

    /// `new [T](length, item)`.
    ///
    /// # Safety
    /// `tag` must be an array class, and `item` have its element type.
    pub unsafe fn new_filled(&mut self, tag: Tag, length: i64, item: Value) -> Result<Value, Fault> {
        let &Layout::Items(slot) = self.classes.layout(tag) else { unreachable!("an array class has items") };
        let Ok(length) = usize::try_from(length) else {
            let an_array = self.types.notation().a_kind(Kind::Array);
            return Err(Diagnostic::new(Code::Bounds, format!("{an_array} cannot have length {length}")));
        };
        let item = self.heap.hold(item, slot);
        // SAFETY: the caller's contract.
        unsafe { self.heap.new_array(tag, slot, length, |_| item) }
    }
}

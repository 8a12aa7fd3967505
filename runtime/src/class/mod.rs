//! The class table. It starts with a class for each kind of value in the program, and behavioral casts
//! add wrapper classes to it. Those are weak: a major collection frees the ones that are not in use.

mod describe;
mod roles;
mod shallow;
mod variants;

pub(crate) use shallow::{Mismatch, Reason};

use crate::coercion::{Composer, Layer};
use crate::heap::{Field, Items, Layout, Loan};
use crate::interner::Interner;
use crate::{Cast, Slot, Tag, Value};
use kafkavm_bytecode::{
    ClassId, FunctionId, Instruction, Kind, LabelId, Name, Program, Role, Subtyping, Table, Type, TypeId,
    Types,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Class {
    pub kind: Kind,
    /// The class of the bare value.
    pub base: Tag,
    /// The type that its values have now. An object's is that of its base: its methods tell the rest.
    pub ty: TypeId,
    /// Sorted by name, at the same places as in the base class. An array has one, for its items.
    pub methods: Box<[Method]>,
    /// Where eager checking may find a conflict, the casts that an object's methods were folded from. In a monotonic
    /// state, each method's effective type, with the cast that last changed it.
    pub(crate) layers: Box<[Layer]>,
    /// The index of this class without its labels, if it has any.
    pub(crate) shape: Option<u32>,
    /// When profiling, the cast that made this wrapper.
    pub(crate) origin: Option<LabelId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Method {
    pub name: Name,
    /// What callers see.
    pub signature: TypeId,
    pub function: FunctionId,
    /// What a wrapper does to the arguments, or to a stored item. Empty if it does nothing at all.
    pub arguments: Box<[Cast]>,
    /// What it does to the result, or to a loaded item.
    pub result: Cast,
}

impl Method {
    fn bare(name: Name, signature: TypeId, function: FunctionId) -> Method {
        Method { name, signature, function, arguments: Box::new([]), result: Cast::IDENTITY }
    }

    pub fn is_guarded(&self) -> bool {
        !self.arguments.is_empty() || self.result != Cast::IDENTITY
    }

    pub(crate) fn guard(&mut self, arguments: Box<[Cast]>, result: Cast) {
        let idle = result == Cast::IDENTITY && arguments.iter().all(|&cast| cast == Cast::IDENTITY);
        (self.arguments, self.result) = (if idle { Box::new([]) } else { arguments }, result);
    }

    pub(crate) fn casts(&self) -> impl Iterator<Item = Cast> {
        self.arguments.iter().copied().chain([self.result])
    }
}

impl Class {
    /// The places of the methods with this name.
    pub fn named(&self, name: Name) -> std::ops::Range<usize> {
        let start = self.methods.partition_point(|method| method.name < name);
        start..start + self.methods[start..].iter().take_while(|method| method.name == name).count()
    }

    pub(crate) fn is_overloaded(&self) -> bool {
        self.methods.windows(2).any(|pair| pair[0].name == pair[1].name)
    }

    fn bytes(&self) -> usize {
        176 + size_of_val(&*self.layers)
            + self.methods.iter().map(|method| 64 + 4 * method.arguments.len()).sum::<usize>()
    }
}

pub struct ClassTable {
    types: Rc<Types>,
    /// See [`Composer::ground`].
    grounds: Rc<Table<TypeId, TypeId>>,
    /// The type `[any]`.
    pub untyped_array: TypeId,
    names: Table<ClassId, String>,
    roles: roles::Roles,
    /// The types that each class admits, if it admits any.
    admitted: FxHashMap<Tag, Box<[TypeId]>>,
    /// The type of what a handler receives, if the program has one.
    caught: Option<TypeId>,
    bases: Vec<Rc<Class>>,
    layouts: Vec<Layout>,
    /// The classes of arrays, boxes and tuples.
    sequences: FxHashMap<TypeId, Tag>,
    /// The classes that stand for all tuples of their length.
    shared_by_tuples: FxHashSet<Tag>,
    wrappers: Interner<Class>,
    variants: variants::Variants,
    wrapper_bytes: usize,
    /// How many wrapper classes casts have generated, not counting their shapes.
    pub generated: u64,
}

pub(crate) fn caught_type() -> Type {
    Type::Tuple([TypeId::ANY; Instruction::CAUGHT_PARTS].into())
}

impl ClassTable {
    pub(crate) fn new(program: &Program, composer: &Composer, untyped_array: TypeId) -> ClassTable {
        let types = composer.types();
        let mut table = ClassTable {
            types: types.clone(),
            grounds: composer.grounds().clone(),
            untyped_array,
            names: Table::default(),
            roles: roles::Roles::default(),
            admitted: FxHashMap::default(),
            caught: None,
            bases: Vec::new(),
            layouts: Vec::new(),
            sequences: FxHashMap::default(),
            shared_by_tuples: FxHashSet::default(),
            wrappers: Interner::default(),
            variants: Default::default(),
            wrapper_bytes: 0,
            generated: 0,
        };
        let scalars = [
            TypeId::UNIT,
            TypeId::UNIT,
            TypeId::UNIT,
            TypeId::BOOL,
            TypeId::INT,
            TypeId::FLOAT,
            TypeId::CHAR,
        ];
        for ty in scalars.into_iter().chain([TypeId::NULL]) {
            table.add(types, ty, Vec::new(), Layout::with_fields([]));
        }
        table.add(types, TypeId::STRING, Vec::new(), Layout::String);
        table.add(types, TypeId::NEVER, Vec::new(), Layout::with_fields([Slot::Int]));
        table.add(types, TypeId::NEVER, Vec::new(), Layout::Items(Slot::Bool));
        table.add_program(program, composer);
        table
    }

    /// Adds the program's classes and the types of sequence that have no entry yet.
    pub(crate) fn add_program(&mut self, program: &Program, composer: &Composer) {
        let types = composer.types();
        (self.types, self.grounds) = (types.clone(), composer.grounds().clone());
        self.names = program.classes.items().iter().map(|class| class.name.clone()).collect();
        self.roles = roles::Roles::of(program, types);
        let admitting = program.classes.iter().filter(|(_, class)| !class.admits.is_empty());
        self.admitted = admitting.map(|(id, class)| (Tag::of_class(id), class.admits[..].into())).collect();
        for class in program.classes.items().iter().skip(self.bases.len() - Tag::FIRST_CLASS as usize) {
            let methods = class.methods.iter().map(|it| Method::bare(it.name, it.signature, it.function));
            let layout = match class.role {
                Role::Host => self.layout(Tag::HOST).clone(),
                Role::Ints | Role::Floats | Role::Bytes => Loan::layout(),
                _ => Layout::with_fields(class.fields.iter().map(|field| Slot::of(types, field.ty))),
            };
            self.add(types, class.ty, methods.collect(), layout);
        }
        for (id, ty) in types.all().iter() {
            let (methods, layout) = match ty {
                _ if self.sequences.contains_key(&id) => continue,
                _ if let Some(element) = types.element(id) => (
                    vec![Method::bare(Name::CALL, id, program.main)],
                    Layout::Items(Slot::of(types, element)),
                ),
                Type::Tuple(parts) => {
                    (vec![], Layout::with_fields(parts.iter().map(|&part| Slot::of(types, part))))
                }
                _ => continue,
            };
            let tag = self.add(types, id, methods, layout);
            self.sequences.insert(id, tag);
        }
        self.caught = types.find(&caught_type());
    }

    /// The type of what a handler receives.
    pub fn caught_type(&self) -> TypeId {
        self.caught.expect("a program with handlers has that type")
    }

    fn add(&mut self, types: &Types, ty: TypeId, mut methods: Vec<Method>, layout: Layout) -> Tag {
        methods.sort_by_key(|method| method.name);
        let base = Tag(self.bases.len() as u64);
        let kind = types.kind(ty).unwrap_or(Kind::Object);
        self.bases.push(Rc::new(Class {
            kind,
            base,
            ty,
            methods: methods.into(),
            layers: Box::new([]),
            shape: None,
            origin: None,
        }));
        self.layouts.push(layout);
        base
    }

    /// The class of an array, box or tuple type.
    pub fn of_sequence(&self, ty: TypeId) -> Tag {
        self.sequences[&ty]
    }

    /// A class with the fields of an instance type or a tuple type.
    pub fn of_record(&self, types: &Types, ty: TypeId) -> Tag {
        if let Type::Instance { class, .. } = types[ty] { Tag::of_class(class) } else { self.of_sequence(ty) }
    }

    /// Adds another class for the arrays or boxes of one type.
    ///
    /// # Safety
    /// Every item that any of its values will have must fit the slot.
    pub(crate) unsafe fn add_twin(&mut self, class: Tag, slot: Slot) {
        let base = Tag(self.bases.len() as u64);
        self.bases.push(Rc::new(Class { base, ..Class::clone(&self[class]) }));
        self.layouts.push(Layout::Items(slot));
    }

    /// Has a class hold these fields in other slots.
    ///
    /// # Safety
    /// It may have no instance yet, and every value that those fields will have must fit.
    pub(crate) unsafe fn set_slots(&mut self, class: Tag, fields: &[(u32, Slot)]) {
        let mut slots: Vec<_> = self.layout(class).fields().iter().map(|field| field.slot).collect();
        fields.iter().for_each(|&(index, slot)| slots[index as usize] = slot);
        self.layouts[class.0 as usize] = Layout::with_fields(slots);
    }

    /// Gives all tuples of each of these lengths one class, which holds its parts in these slots.
    ///
    /// # Safety
    /// No tuple may exist yet, and every part that any will have must fit its slot.
    pub(crate) unsafe fn share_among_tuples(&mut self, layouts: &[Box<[Slot]>]) {
        let layouts: FxHashMap<usize, &[Slot]> =
            layouts.iter().map(|slots| (slots.len(), &slots[..])).collect();
        for (id, ty) in self.types.all().iter() {
            if let Type::Tuple(parts) = ty
                && let Some(slots) = layouts.get(&parts.len())
            {
                let shared = self.of_sequence(self.grounds[id]);
                if self.shared_by_tuples.insert(shared) {
                    self.layouts[shared.0 as usize] = Layout::with_fields(slots.iter().copied());
                }
                self.sequences.insert(id, shared);
            }
        }
    }

    /// Has the arrays and boxes of some types hold their items as `any` does.
    ///
    /// # Safety
    /// None may exist yet.
    pub(crate) unsafe fn widen_items(&mut self, is_meant: impl Fn(TypeId) -> bool) {
        for (class, layout) in self.bases.iter().zip(&mut self.layouts) {
            if self.types.element(class.ty).is_some() && is_meant(class.ty) {
                *layout = Layout::Items(Slot::Any);
            }
        }
    }

    /// Nothing may be asked until [`ClassTable::adopt_types`].
    pub(crate) fn release_types(&mut self) {
        (self.types, self.grounds) = Default::default();
    }

    /// Compiled code knows how many base classes there are. So a new tuple type takes the class of a supertype,
    /// whose layout it has, or else that of its ground type.
    pub(crate) fn adopt_types(&mut self, composer: &Composer, first_added: usize, subtyping: &mut Subtyping) {
        (self.types, self.grounds) = (composer.types().clone(), composer.grounds().clone());
        let added = (first_added..self.grounds.len()).map(TypeId::from);
        for ty in added.filter(|&ty| self.types.kind(ty) == Some(Kind::Tuple)) {
            let mut tuples =
                self.bases.iter().map(|class| class.ty).filter(|&it| self.grounds[it] == self.grounds[ty]);
            let above = tuples.find(|&it| subtyping.holds(&self.types, ty, it));
            self.sequences.insert(ty, self.sequences[&above.unwrap_or(self.grounds[ty])]);
        }
    }

    /// The class of a new array of strings, for a register of type `destination`.
    pub(crate) fn of_strings(&self, destination: TypeId) -> Tag {
        let is_typed = self.types[destination] == Type::Array(TypeId::STRING);
        self.of_sequence(if is_typed { destination } else { self.untyped_array })
    }

    /// The parts of a class of tuples. Other classes have none.
    pub fn parts(&self, tag: Tag) -> &[Field] {
        if self[tag].kind == Kind::Tuple { self.layout(tag).fields() } else { &[] }
    }

    /// How a class of bare arrays or boxes holds its items.
    pub fn item_slot(&self, base: Tag) -> Option<Slot> {
        if let Layout::Items(slot) = *self.layout(base) { Some(slot) } else { None }
    }

    /// That part of a tuple, unless the value is none or has no such part.
    #[inline]
    pub fn part(&self, tuple: Value, index: usize) -> Option<Value> {
        // SAFETY: a tuple has no wrapper, and has the fields of its class.
        self.parts(tuple.tag()).get(index).map(|field| unsafe { field.read(tuple.payload()) })
    }

    /// The tag that all values of a type have.
    pub fn only_tag(&self, ty: TypeId) -> Option<Tag> {
        match (&self.types[ty], Slot::of(&self.types, ty)) {
            (&Type::Instance { class, .. }, _) => Some(Tag::of_class(class)),
            (Type::String, _) => Some(Tag::STRING),
            (Type::Null, _) => Some(Tag::NULL),
            (Type::Tuple(_), _) => {
                Some(self.of_sequence(ty)).filter(|tag| self.shared_by_tuples.contains(tag))
            }
            (_, Slot::Any | Slot::Pointer) => None,
            (_, slot) => Some(slot.tag()),
        }
    }

    /// The items of an array or a box, under any wrappers.
    #[inline]
    pub fn items(&self, array: Value) -> Option<Items> {
        let bare = array.bare();
        // SAFETY: that is its layout.
        unsafe { Items::of(bare, self.layout(bare.tag())) }
    }

    /// Every class that is no wrapper.
    pub fn bases(&self) -> impl ExactSizeIterator<Item = Tag> + use<> {
        (0..self.bases.len()).map(|index| Tag(index as u64))
    }

    /// The layout of a class that is no wrapper.
    #[inline]
    pub fn layout(&self, base: Tag) -> &Layout {
        &self.layouts[base.0 as usize]
    }

    pub(crate) fn layouts(&self) -> &[Layout] {
        &self.layouts
    }

    /// Adds a wrapper class, unless an equal one is there. `shape` is the same without labels.
    pub(crate) fn add_wrapper(&mut self, class: Class, shape: Class) -> Tag {
        let labelled = class != shape;
        let mut known = self.wrappers.count();
        let shape = self.intern(shape);
        let mut tag = Tag::new(shape, shape, 0);
        if labelled {
            known = self.wrappers.count();
            tag = self.add_variant(class, shape);
        }
        self.generated += (self.wrappers.count() - known) as u64;
        tag
    }

    fn add_variant(&mut self, class: Class, shape: u32) -> Tag {
        let index = self.intern(Class { shape: Some(shape), ..class });
        Tag::new(index, shape, self.variants.of(place_of(index), place_of(shape)))
    }

    /// Whether some classes of this shape of wrapper have no variant of their own.
    pub(crate) fn is_crowded(&self, shape: Tag) -> bool {
        self.variants.are_used_up(place_of(shape.index()))
    }

    /// A wrapper class that does what `tag` does, and has this shape, which must let the same values through.
    /// Gives nothing if there is no room for it.
    pub(crate) fn under_shape(&mut self, tag: Tag, shape: Tag) -> Option<Tag> {
        if tag.shape() == shape {
            return Some(tag);
        }
        debug_assert_eq!(self[tag].base, self[shape].base);
        (!self.is_full()).then(|| self.add_variant(Class::clone(&self[tag]), shape.index()))
    }

    fn intern(&mut self, class: Class) -> u32 {
        let known = self.wrappers.count();
        let bytes = class.bytes();
        let index = self.wrappers.intern(class);
        self.wrapper_bytes += (self.wrappers.count() - known) * bytes;
        Tag::FIRST_WRAPPER + index
    }

    /// Whether another wrapper class and its shape would run out of indices.
    pub(crate) fn is_full(&self) -> bool {
        self.wrappers.count() + 2 > (1 << Tag::INDEX_BITS) - Tag::FIRST_WRAPPER as usize
    }

    pub(crate) fn wrapper_bound(&self) -> usize {
        self.wrappers.bound()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.wrapper_bytes
    }

    /// Frees the wrapper classes that are not `live` or the shape of one, and adds the others' casts.
    pub(crate) fn retain(&mut self, live: &mut [bool], casts: &mut Vec<Cast>) {
        for index in 0..live.len() {
            if let Some(shape) = live[index].then(|| self.wrappers.get(index as u32).shape).flatten() {
                live[place_of(shape)] = true;
            }
        }
        self.wrappers.sweep(live);
        self.wrapper_bytes = 0;
        let kept = (0..live.len())
            .filter(|&index| live[index])
            .map(|index| (index, self.wrappers.get(index as u32)));
        self.variants.retain(kept.clone().filter_map(|(index, class)| Some((index, place_of(class.shape?)))));
        for (_, class) in kept {
            self.wrapper_bytes += class.bytes();
            casts.extend(class.methods.iter().flat_map(Method::casts));
        }
    }
}

/// Where the wrapper class with this index is among the others.
fn place_of(index: u32) -> usize {
    (index - Tag::FIRST_WRAPPER) as usize
}

impl std::ops::Index<Tag> for ClassTable {
    type Output = Rc<Class>;

    #[inline]
    fn index(&self, tag: Tag) -> &Rc<Class> {
        match tag.index().checked_sub(Tag::FIRST_WRAPPER) {
            Some(index) => self.wrappers.get(index),
            None => &self.bases[tag.0 as usize],
        }
    }
}

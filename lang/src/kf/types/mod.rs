//! The source language's types. Unlike the core's they include like types and type parameters, and no semantics
//! shapes them.

mod classes;
mod generics;
mod spelling;

pub use classes::{Family, FamilyId, Field, Form, Members, Method, ShapeId};
pub use generics::{AliasUse, Substitution};

use bumpalo::Bump;
use classes::Shape;
use kafkavm_bytecode::{Diagnostic, Kind, Span, Table, id};
use rustc_hash::FxHashMap;

id!(
    /// An interned source type: equal ids are equal types, where classes are compared by name.
    pub Ty
);

impl Ty {
    pub const ANY: Ty = Ty(0);
    pub const INT: Ty = Ty(1);
    pub const FLOAT: Ty = Ty(2);
    pub const BOOL: Ty = Ty(3);
    pub const STRING: Ty = Ty(4);
    pub const UNIT: Ty = Ty(5);
    pub const NULL: Ty = Ty(6);
    pub const NEVER: Ty = Ty(7);

    /// The names of the constants above, in order. A program can write all but the last two.
    const NAMES: [&str; 8] = ["any", "int", "float", "bool", "string", "unit", "null", "never"];

    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        Ty::NAMES.into_iter().take(Ty::NULL.into())
    }

    pub fn built_in(name: &str) -> Option<Ty> {
        Ty::built_in_names().position(|built_in| built_in == name).map(Ty::from)
    }

    pub fn is_primitive(self) -> bool {
        (Ty::INT..=Ty::UNIT).contains(&self)
    }

    /// The type that a variable or an element gets from a value of this type.
    pub fn inhabited(self) -> Ty {
        if self == Ty::NULL || self == Ty::NEVER { Ty::ANY } else { self }
    }

    /// Whether nothing is known about the values, so that using one is a dynamic operation.
    pub fn is_unknown(self) -> bool {
        self == Ty::ANY || self == Ty::NEVER
    }
}

// Valgrind reports a branch on uninitialised bytes where these are interned. It is harmless: the optimizer tests a
// `Function`'s length before the probe loop, for any variant, and for the others both ways do the same.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Type<'a> {
    /// One of [`Ty`]'s constants.
    BuiltIn,
    /// A type parameter, which is known by where it is declared.
    Parameter(&'a str, Span),
    Class(ShapeId),
    Like(ShapeId),
    Array(Ty),
    Tuple(&'a [Ty]),
    Function(&'a [Ty], Ty),
}

#[derive(Clone, Copy)]
struct Entry<'a> {
    ty: Type<'a>,
    depth: usize,
    /// Whether it mentions a type parameter.
    is_open: bool,
    /// The alias that it stands for, if it mentions itself. Every cycle of types passes through such a one.
    recursive: Option<AliasUse<'a>>,
}

pub struct Types<'a> {
    arena: &'a Bump,
    entries: Table<Ty, Entry<'a>>,
    ids: FxHashMap<Type<'a>, Ty>,
    pub families: Table<FamilyId, Family<'a>>,
    shapes: Table<ShapeId, Shape<'a>>,
    shape_ids: FxHashMap<(FamilyId, &'a [Ty]), ShapeId>,
    /// What each use of an alias means.
    pub aliases: FxHashMap<AliasUse<'a>, Ty>,
    /// How many lists of type arguments have been made into types, and how many members they have had.
    instances: usize,
    substituted_members: usize,
    /// The first limit that was passed. From then on new instances take `any`, so that all work soon ends.
    excess: Option<Box<Diagnostic>>,
}

impl<'a> Types<'a> {
    pub fn new(arena: &'a Bump) -> Types<'a> {
        let built_in = Entry { ty: Type::BuiltIn, depth: 0, is_open: false, recursive: None };
        Types {
            arena,
            entries: Ty::NAMES.iter().map(|_| built_in).collect(),
            ids: FxHashMap::default(),
            families: Table::default(),
            shapes: Table::default(),
            shape_ids: FxHashMap::default(),
            aliases: FxHashMap::default(),
            instances: 0,
            substituted_members: 0,
            excess: None,
        }
    }

    pub fn intern(&mut self, ty: Type<'a>) -> Ty {
        if let Some(&known) = self.ids.get(&ty) {
            return known;
        }
        let id = self.entries.push(self.entry(ty, self.parts_of(ty)));
        self.ids.insert(ty, id);
        id
    }

    fn entry(&self, ty: Type<'a>, parts: impl Iterator<Item = Ty>) -> Entry<'a> {
        let mut entry = Entry { ty, depth: 0, is_open: matches!(ty, Type::Parameter(..)), recursive: None };
        for part in parts {
            entry.depth = entry.depth.max(self.depth(part) + 1);
            entry.is_open |= self.is_open(part);
        }
        entry
    }

    /// The types directly inside one. Those of a class are its type arguments.
    fn parts_of(&self, ty: Type<'a>) -> impl Iterator<Item = Ty> + use<'a> {
        let (list, last): (&[Ty], _) = match ty {
            Type::BuiltIn | Type::Parameter(..) => (&[], None),
            Type::Class(shape) | Type::Like(shape) => (self.arguments(shape), None),
            Type::Array(element) => (&[], Some(element)),
            Type::Tuple(parts) => (parts, None),
            Type::Function(parameters, result) => (parameters, Some(result)),
        };
        list.iter().copied().chain(last)
    }

    pub fn ids(&self) -> impl Iterator<Item = Ty> {
        self.entries.ids()
    }

    pub fn list(&self, types: &[Ty]) -> &'a [Ty] {
        self.arena.alloc_slice_copy(types)
    }

    pub fn anys(&self, count: usize) -> &'a [Ty] {
        self.arena.alloc_slice_fill_copy(count, Ty::ANY)
    }

    pub fn function(&mut self, parameters: &[Ty], result: Ty) -> Ty {
        self.intern(Type::Function(self.list(parameters), result))
    }

    pub fn get(&self, ty: Ty) -> Type<'a> {
        self.entries[ty].ty
    }

    pub fn depth(&self, ty: Ty) -> usize {
        self.entries[ty].depth
    }

    pub fn is_open(&self, ty: Ty) -> bool {
        self.entries[ty].is_open
    }

    pub fn is_recursive(&self, ty: Ty) -> bool {
        self.entries[ty].recursive.is_some()
    }

    /// The alias that a recursive type stands for.
    pub fn alias_of(&self, ty: Ty) -> Option<AliasUse<'a>> {
        self.entries[ty].recursive
    }

    /// The class behind a class type or a like type.
    pub fn shape(&self, ty: Ty) -> Option<ShapeId> {
        if let Type::Class(id) | Type::Like(id) = self.get(ty) { Some(id) } else { None }
    }

    pub fn signature(&self, ty: Ty) -> Option<(&'a [Ty], Ty)> {
        if let Type::Function(parameters, result) = self.get(ty) { Some((parameters, result)) } else { None }
    }

    /// The parameters and the result of a method, a function or a case.
    pub fn arrow(&self, signature: Ty) -> (&'a [Ty], Ty) {
        self.signature(signature).expect("a signature is a function type")
    }

    pub fn element(&self, ty: Ty) -> Option<Ty> {
        if let Type::Array(element) = self.get(ty) { Some(element) } else { None }
    }

    pub fn tuple(&self, ty: Ty) -> Option<&'a [Ty]> {
        if let Type::Tuple(parts) = self.get(ty) { Some(parts) } else { None }
    }

    /// The kind that an operator is promised, if any. Those that take an object take anything, so also a `T`.
    pub fn kind(&self, ty: Ty) -> Option<Kind> {
        Some(match (ty, self.get(ty)) {
            (Ty::INT, _) => Kind::Int,
            (Ty::FLOAT, _) => Kind::Float,
            (Ty::BOOL, _) => Kind::Bool,
            (Ty::STRING, _) => Kind::String,
            (Ty::UNIT, _) => Kind::Unit,
            (Ty::NULL, _) => Kind::Null,
            (_, Type::BuiltIn) => return None,
            (_, Type::Class(_) | Type::Like(_) | Type::Parameter(..)) => Kind::Object,
            (_, Type::Array(_)) => Kind::Array,
            (_, Type::Tuple(_)) => Kind::Tuple,
            (_, Type::Function(..)) => Kind::Function,
        })
    }

    /// The one type that all of these are, else `any`. `never` fits all, and `null` fits a class.
    pub fn join(&self, all: impl IntoIterator<Item = Ty>) -> Ty {
        all.into_iter().fold(Ty::NEVER, |left, right| match (left, right) {
            (Ty::NEVER, only) | (only, Ty::NEVER) => only,
            (Ty::NULL, class) | (class, Ty::NULL) if self.shape(class).is_some() => class,
            _ if left == right => left,
            _ => Ty::ANY,
        })
    }
}

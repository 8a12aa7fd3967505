//! The core's types. They form a graph, whose cycles pass through classes or recursive types.
//!
//! Types that are built by [`Types::intern`] have one id each. Equal cyclic types may have several.

use crate::{ClassId, Kind, Table, id};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

id!(pub TypeId);
id!(
    /// An interned name of a method or a class type.
    pub Name
);

impl TypeId {
    pub const ANY: TypeId = TypeId(0);
    pub const INT: TypeId = TypeId(1);
    pub const FLOAT: TypeId = TypeId(2);
    pub const BOOL: TypeId = TypeId(3);
    pub const UNIT: TypeId = TypeId(4);
    pub const CHAR: TypeId = TypeId(5);
    pub const STRING: TypeId = TypeId(6);
    pub const NULL: TypeId = TypeId(7);
    pub const NEVER: TypeId = TypeId(8);

    /// Whether it is `int`, `float`, `bool`, `unit`, `char` or `string`. No cast changes such a value.
    pub fn is_primitive(self) -> bool {
        matches!(
            self,
            TypeId::INT | TypeId::FLOAT | TypeId::BOOL | TypeId::UNIT | TypeId::CHAR | TypeId::STRING
        )
    }

    pub fn is_primitive_or_any(self) -> bool {
        self.is_primitive() || self == TypeId::ANY
    }

    /// Whether it has no parts, so that no cast between two such types makes a wrapper.
    pub fn is_first_order(self) -> bool {
        self.is_primitive_or_any() || self == TypeId::NULL
    }

    /// Whether its values can be objects, functions, arrays, boxes or tuples.
    pub fn admits_wrappers(self) -> bool {
        !self.is_primitive() && self != TypeId::NULL && self != TypeId::NEVER
    }
}

impl Name {
    /// A closure is an object whose one method has this name, which no source can spell.
    pub const CALL: Name = Name(0);
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub parameters: Box<[TypeId]>,
    pub result: TypeId,
}

impl Signature {
    pub fn untyped(arity: usize) -> Signature {
        Signature { parameters: vec![TypeId::ANY; arity].into(), result: TypeId::ANY }
    }

    pub fn is_untyped(&self) -> bool {
        self.result == TypeId::ANY && self.parameters.iter().all(|&parameter| parameter == TypeId::ANY)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MethodType {
    pub name: Name,
    /// A function type, without the receiver.
    pub signature: TypeId,
}

/// The language in which messages spell a program's types.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// That of `.kf` and `.kfc`: `(int, [any])->bool`.
    #[default]
    Kafka,
    /// That of the lambda calculus: `(Int (Vect Dyn) -> Bool)`.
    Lambda,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Any,
    Int,
    Float,
    Bool,
    Unit,
    Char,
    String,
    /// The type of `null`, below every class type.
    Null,
    /// The type of an expression that does not finish. No register has it.
    Never,
    Array(TypeId),
    /// The lambda calculus's box: a one-element array that is no vector.
    Ref(TypeId),
    MonotonicArray(TypeId),
    MonotonicRef(TypeId),
    Tuple(Box<[TypeId]>),
    Function(Signature),
    /// A class type, which is structural unless it is declared nominal. Methods are sorted by name, and a name has at most one typed and one
    /// untyped overload.
    Class {
        name: Name,
        methods: Box<[MethodType]>,
    },
    /// A bare, non-null instance of exactly this class, whose fields may be used. It is a subtype
    /// of `of`, the class's own type. Only registers and captured variables have such types.
    Instance {
        class: ClassId,
        of: TypeId,
    },
}

/// How a value of some type is held in a register, a field or an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Representation {
    /// One raw word: an int, a bool, a char or unit.
    Word,
    Float,
    Pointer,
    /// Two words: a tag and a payload.
    Any,
}

/// All the types and names of one program.
#[derive(Clone, Debug)]
pub struct Types {
    types: Table<TypeId, Type>,
    names: Table<Name, String>,
    /// The order in which a class's methods were written, which eager checking follows.
    written_order: BTreeMap<TypeId, Box<[Name]>>,
    /// Each nominal type's strict ancestors, sorted.
    nominal: BTreeMap<TypeId, Box<[TypeId]>>,
    value_tuples: bool,
    notation: Notation,
    type_ids: FxHashMap<Type, TypeId>,
    name_ids: FxHashMap<String, Name>,
}

impl Default for Types {
    fn default() -> Types {
        let names = ["()".to_owned()].into_iter().collect();
        Types::from_parts(Types::BUILT_IN.into_iter().collect(), names, BTreeMap::new())
    }
}

impl Types {
    /// The types behind [`TypeId`]'s constants, in order.
    pub const BUILT_IN: [Type; 9] = {
        use Type::*;
        [Any, Int, Float, Bool, Unit, Char, String, Null, Never]
    };

    /// Types as a file lists them. Only the verifier says whether they are well formed.
    pub fn from_parts(
        types: Table<TypeId, Type>,
        names: Table<Name, String>,
        written_order: BTreeMap<TypeId, Box<[Name]>>,
    ) -> Types {
        let type_ids = types.iter().rev().map(|(id, ty)| (ty.clone(), id)).collect();
        let name_ids = names.iter().rev().map(|(id, name)| (name.clone(), id)).collect();
        Types {
            types,
            names,
            written_order,
            nominal: BTreeMap::new(),
            value_tuples: false,
            notation: Notation::default(),
            type_ids,
            name_ids,
        }
    }

    pub(crate) fn written_order(&self) -> &BTreeMap<TypeId, Box<[Name]>> {
        &self.written_order
    }

    pub fn all(&self) -> &Table<TypeId, Type> {
        &self.types
    }

    pub fn names(&self) -> &Table<Name, String> {
        &self.names
    }

    pub fn intern(&mut self, ty: Type) -> TypeId {
        *self.type_ids.entry(ty).or_insert_with_key(|ty| self.types.push(ty.clone()))
    }

    pub fn find(&self, ty: &Type) -> Option<TypeId> {
        self.type_ids.get(ty).copied()
    }

    /// An id for a type that mentions itself. It must be given to [`Types::define`] before use.
    pub fn reserve(&mut self) -> TypeId {
        self.types.push(Type::Never)
    }

    /// A class's methods are given in the order in which they were written.
    pub fn define(&mut self, id: TypeId, mut ty: Type) {
        if let Type::Class { methods, .. } = &mut ty
            && !methods.is_sorted_by_key(|method| method.name)
        {
            self.written_order.insert(id, methods.iter().map(|method| method.name).collect());
            methods.sort_by_key(|method| method.name);
        }
        if !self.is_nominal(id) {
            self.type_ids.entry(ty.clone()).or_insert(id);
        }
        self.types[id] = ty;
    }

    /// Puts a class type that came from [`Types::reserve`] above only itself and its descendants. `ancestors` are
    /// all its strict ancestors, each of which is nominal too.
    pub fn declare_nominal(&mut self, ty: TypeId, mut ancestors: Vec<TypeId>) {
        ancestors.sort_unstable();
        ancestors.dedup();
        self.nominal.insert(ty, ancestors.into());
        // No other type may turn out to be this one.
        if let Some(shape) = self.types.get(ty).filter(|shape| self.type_ids.get(shape) == Some(&ty)) {
            self.type_ids.remove(shape);
        }
    }

    pub fn is_nominal(&self, ty: TypeId) -> bool {
        self.nominal.contains_key(&ty)
    }

    pub fn has_nominal_types(&self) -> bool {
        !self.nominal.is_empty()
    }

    pub(crate) fn nominal(&self) -> &BTreeMap<TypeId, Box<[TypeId]>> {
        &self.nominal
    }

    /// Sorted. A structural type has none.
    pub fn ancestors(&self, ty: TypeId) -> &[TypeId] {
        self.nominal.get(&ty).map_or(&[], |ancestors| ancestors)
    }

    /// The ancestors that are not those of another.
    pub fn parents(&self, ty: TypeId) -> Vec<TypeId> {
        // The lowest come first.
        let by_depth = self.ancestors(ty).iter().map(|&it| (std::cmp::Reverse(self.ancestors(it).len()), it));
        let mut parents: Vec<_> = crate::sorted(by_depth).into_iter().map(|it| it.1).collect();
        let mut implied = FxHashSet::default();
        parents.retain(|&parent| {
            let is_direct = !implied.contains(&parent);
            if is_direct {
                implied.extend(self.ancestors(parent).iter().copied());
            }
            is_direct
        });
        parents
    }

    /// Whether `ty` is nominal, and is `ancestor` or lists it.
    pub fn descends_from(&self, ty: TypeId, ancestor: TypeId) -> bool {
        self.nominal
            .get(&ty)
            .is_some_and(|ancestors| ty == ancestor || ancestors.binary_search(&ancestor).is_ok())
    }

    /// Makes all tuples values: covariant, compared by their parts, and rebuilt by structural casts.
    pub fn set_value_tuples(&mut self, on: bool) {
        self.value_tuples = on;
    }

    pub fn has_value_tuples(&self) -> bool {
        self.value_tuples
    }

    /// The parts of a tuple type, if tuples are values.
    pub fn value_parts(&self, ty: TypeId) -> Option<&[TypeId]> {
        match &self[ty] {
            Type::Tuple(parts) if self.value_tuples => Some(parts),
            _ => None,
        }
    }

    pub fn function(&mut self, parameters: impl IntoIterator<Item = TypeId>, result: TypeId) -> TypeId {
        self.intern(Type::Function(Signature { parameters: parameters.into_iter().collect(), result }))
    }

    /// The type of the same shape with `any` for each part. Other types are their own.
    pub fn untyped(&mut self, ty: TypeId) -> TypeId {
        let untyped = match &self[ty] {
            other if let Some((holder, _)) = other.holder() => holder.of(TypeId::ANY),
            Type::Tuple(parts) => Type::Tuple(vec![TypeId::ANY; parts.len()].into()),
            Type::Function(signature) => Type::Function(Signature::untyped(signature.parameters.len())),
            _ => return ty,
        };
        self.intern(untyped)
    }

    pub fn name(&mut self, text: &str) -> Name {
        self.find_name(text).unwrap_or_else(|| {
            let name = self.names.push(text.to_owned());
            self.name_ids.insert(text.to_owned(), name);
            name
        })
    }

    pub fn find_name(&self, text: &str) -> Option<Name> {
        self.name_ids.get(text).copied()
    }

    /// What the world sees of a type: for an instance, its class's own type.
    pub fn public(&self, ty: TypeId) -> TypeId {
        if let Type::Instance { of, .. } = self[ty] { of } else { ty }
    }

    pub fn signature(&self, ty: TypeId) -> Option<&Signature> {
        if let Type::Function(signature) = &self[ty] { Some(signature) } else { None }
    }

    /// The element type of an array or a box.
    pub fn element(&self, ty: TypeId) -> Option<TypeId> {
        self[ty].holder().map(|(_, element)| element)
    }

    /// The types directly inside an array, box, tuple or function type, with a function's result last.
    pub fn parts(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        let (many, one) = match &self[ty] {
            Type::Tuple(parts) => (&parts[..], None),
            Type::Function(signature) => (&signature.parameters[..], Some(signature.result)),
            _ => (&[][..], self.element(ty)),
        };
        many.iter().copied().chain(one)
    }

    pub fn has_any_outside_classes(&self, ty: TypeId) -> bool {
        let mut reached = FxHashSet::default();
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop() {
            if ty == TypeId::ANY {
                return true;
            }
            pending.extend(self.parts(ty).filter(|&part| reached.insert(part)));
        }
        false
    }

    /// A class type's methods. Other types have none.
    pub fn methods(&self, ty: TypeId) -> &[MethodType] {
        if let Type::Class { methods, .. } = &self[ty] { methods } else { &[] }
    }

    /// A class type's methods, in the order in which they were written.
    pub fn methods_as_written(&self, ty: TypeId) -> Vec<MethodType> {
        let mut methods = self.methods(ty).to_vec();
        if let Some(order) = self.written_order.get(&ty) {
            let places: FxHashMap<Name, usize> = order.iter().copied().zip(0..).collect();
            methods.sort_by_key(|method| places.get(&method.name));
        }
        methods
    }

    pub fn representation(&self, ty: TypeId) -> Representation {
        match self[ty] {
            Type::Any => Representation::Any,
            Type::Float => Representation::Float,
            Type::Int | Type::Bool | Type::Unit | Type::Char | Type::Never => Representation::Word,
            _ => Representation::Pointer,
        }
    }

    /// The kind of this type's values, unless it is `any` or `never`. A class's values may be null.
    pub fn kind(&self, ty: TypeId) -> Option<Kind> {
        Some(match self[self.public(ty)] {
            Type::Any | Type::Never | Type::Instance { .. } => return None,
            Type::Int => Kind::Int,
            Type::Float => Kind::Float,
            Type::Bool => Kind::Bool,
            Type::Unit => Kind::Unit,
            Type::Char => Kind::Char,
            Type::String => Kind::String,
            Type::Null => Kind::Null,
            Type::Array(_) | Type::MonotonicArray(_) => Kind::Array,
            Type::Ref(_) | Type::MonotonicRef(_) => Kind::Ref,
            Type::Tuple(_) => Kind::Tuple,
            Type::Function(_) => Kind::Function,
            Type::Class { .. } => Kind::Object,
        })
    }

    /// How the program's language spells types.
    pub fn notation(&self) -> Notation {
        self.notation
    }

    pub fn set_notation(&mut self, notation: Notation) {
        self.notation = notation;
    }
}

impl std::ops::Index<TypeId> for Types {
    type Output = Type;

    #[inline]
    fn index(&self, id: TypeId) -> &Type {
        &self.types[id]
    }
}

impl std::ops::Index<Name> for Types {
    type Output = str;

    fn index(&self, name: Name) -> &str {
        &self.names[name]
    }
}

impl MethodType {
    /// The overloads of one name, among methods that are sorted by name.
    pub fn named(methods: &[MethodType], name: Name) -> &[MethodType] {
        let start = methods.partition_point(|method| method.name < name);
        let count = methods[start..].iter().take_while(|method| method.name == name).count();
        &methods[start..start + count]
    }
}

//! The source language's types. Unlike the core's they include like types, and no semantics shapes them.

use super::syntax::Named;
use kafkavm_bytecode::notation::Spelling;
use kafkavm_bytecode::{Kind, Span, Table, id};
use rustc_hash::FxHashMap;

id!(
    /// An interned source type: equal ids are equal types, where classes are compared by name.
    pub Ty
);
id!(
    /// A class or an interface. Those of the source come first, in order.
    pub ShapeId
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
    Class(ShapeId),
    Like(ShapeId),
    Array(Ty),
    Function(&'a [Ty], Ty),
}

/// What a class's type says: its name and its methods.
pub struct Shape<'a> {
    pub name: &'a str,
    pub span: Span,
    pub methods: Named<'a, Ty>,
    /// Whether another shape stands for this class as it was written, which happens across a boundary.
    pub erased: bool,
}

impl Shape<'_> {
    /// The name in messages, which tells an erased class from the written one.
    pub fn spelling(&self) -> impl Iterator<Item = char> {
        if self.erased { "erased " } else { "" }.chars().chain(self.name.chars())
    }
}

pub struct Types<'a> {
    pub shapes: Table<ShapeId, Shape<'a>>,
    /// Each type with its depth.
    types: Table<Ty, (Type<'a>, usize)>,
    ids: FxHashMap<Type<'a>, Ty>,
}

impl Default for Types<'_> {
    fn default() -> Self {
        let types = Ty::NAMES.iter().map(|_| (Type::BuiltIn, 0)).collect();
        Types { shapes: Table::default(), types, ids: FxHashMap::default() }
    }
}

impl<'a> Types<'a> {
    pub fn intern(&mut self, ty: Type<'a>) -> Ty {
        let depth = match ty {
            Type::Array(element) => self.depth(element) + 1,
            Type::Function(parameters, result) => {
                parameters.iter().fold(self.depth(result), |deepest, &ty| deepest.max(self.depth(ty))) + 1
            }
            _ => 0,
        };
        *self.ids.entry(ty).or_insert_with(|| self.types.push((ty, depth)))
    }

    pub fn get(&self, ty: Ty) -> Type<'a> {
        self.types[ty].0
    }

    pub fn depth(&self, ty: Ty) -> usize {
        self.types[ty].1
    }

    /// The class behind a class type or a like type.
    pub fn shape(&self, ty: Ty) -> Option<&Shape<'a>> {
        if let Type::Class(id) | Type::Like(id) = self.get(ty) { Some(&self.shapes[id]) } else { None }
    }

    pub fn signature(&self, ty: Ty) -> Option<(&'a [Ty], Ty)> {
        if let Type::Function(parameters, result) = self.get(ty) { Some((parameters, result)) } else { None }
    }

    pub fn element(&self, ty: Ty) -> Option<Ty> {
        if let Type::Array(element) = self.get(ty) { Some(element) } else { None }
    }

    /// The kind that an operator is promised, if any.
    pub fn kind(&self, ty: Ty) -> Option<Kind> {
        Some(match (ty, self.get(ty)) {
            (Ty::INT, _) => Kind::Int,
            (Ty::FLOAT, _) => Kind::Float,
            (Ty::BOOL, _) => Kind::Bool,
            (Ty::STRING, _) => Kind::String,
            (Ty::UNIT, _) => Kind::Unit,
            (Ty::NULL, _) => Kind::Null,
            (_, Type::BuiltIn) => return None,
            (_, Type::Class(_) | Type::Like(_)) => Kind::Object,
            (_, Type::Array(_)) => Kind::Array,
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

    /// A type as it is written. A very large one is cut short with `…`.
    pub fn show(&self, ty: Ty) -> String {
        const LONGEST: usize = 120;
        let mut text = String::new();
        if self.write(ty, &mut text, LONGEST).is_none() {
            text.push('…');
        }
        text
    }

    fn write(&self, ty: Ty, text: &mut String, longest: usize) -> Option<()> {
        if text.len() > longest {
            return None;
        }
        match self.get(ty) {
            Type::BuiltIn => text.push_str(Ty::NAMES[usize::from(ty)]),
            Type::Class(id) => text.extend(self.shapes[id].spelling().take(longest)),
            Type::Like(id) => text.extend("?".chars().chain(self.shapes[id].spelling().take(longest))),
            Type::Array(element) => {
                text.push('[');
                self.write(element, text, longest)?;
                text.push(']');
            }
            Type::Function(parameters, result) => {
                text.push('(');
                for (index, &parameter) in parameters.iter().enumerate() {
                    text.push_str(if index == 0 { "" } else { ", " });
                    self.write(parameter, text, longest)?;
                }
                text.push_str(")->");
                self.write(result, text, longest)?;
            }
        }
        Some(())
    }
}

impl Spelling for Types<'_> {
    type Type = Ty;

    fn spell(&self, ty: Ty) -> String {
        self.show(ty)
    }

    fn outline(&self, ty: Ty) -> (String, Vec<Ty>) {
        let name = |id: ShapeId| self.shapes[id].spelling().collect::<String>();
        match self.get(ty) {
            Type::BuiltIn => (format!("the type {}", self.show(ty)), Vec::new()),
            Type::Class(id) => (format!("the class {}", name(id)), Vec::new()),
            Type::Like(id) => (format!("the like type ?{}", name(id)), Vec::new()),
            Type::Array(element) => ("an array".to_owned(), vec![element]),
            Type::Function(parameters, result) => {
                (format!("a function of arity {}", parameters.len()), [parameters, &[result]].concat())
            }
        }
    }
}

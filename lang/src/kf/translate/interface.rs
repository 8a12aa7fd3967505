//! The trait that each semantics implements, and the opaque values that it is handed.

use super::Builder;
use crate::core::Expression;
use crate::kf::checked::{self, Destination};
use crate::kf::types::Ty;
use kafkavm_bytecode::{Discipline, Mode, Span};

/// What sets one semantics apart. The walk over a checked program calls it wherever a type could be enforced.
///
/// Each hook gives back a value for the same place. That must have the core type which [`Trust`] gives the place, or
/// the program is refused. Where that type is `any`, every value will do.
pub trait Translation {
    /// It is asked once, like the modes, the twins and the discipline.
    fn trust(&self) -> Trust;

    /// Enforces a conversion, or does not. The source may be a subtype of the target, and need no check.
    fn convert(&mut self, builder: &mut Builder, value: Value, conversion: Conversion) -> Value;

    /// Takes in a value that was stored, passed or returned. Under [`Trust::Variables`] it must be cast.
    fn read(&mut self, _builder: &mut Builder, value: Value, _read: Read) -> Value {
        value
    }

    /// The mode of dynamic calls and loads.
    fn mode(&self) -> Mode {
        Mode::Plain
    }

    /// The mode of dynamic stores, and of all that a host does.
    fn store_mode(&self) -> Mode {
        self.mode()
    }

    /// Whether typed methods and functions have untyped twins, which cast their arguments structurally.
    fn has_twins(&self) -> bool {
        false
    }

    /// What each behavioral cast does when it runs.
    fn discipline(&self) -> Discipline {
        Discipline::Wrapping
    }
}

/// Which annotations a semantics makes true, and so which become types in the core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trust {
    /// Every place is an `any`, and every call is dynamic. Casts are shallow.
    Nothing,
    /// Those of variables, shallowly. Fields, elements, arguments and results may hold anything. Casts are shallow.
    Variables,
    /// Every place has the type that is written, at every depth.
    Everything,
}

/// An expression of the core. It is evaluated once, and belongs to the call of the hook that was given it.
pub struct Value {
    pub(super) expression: Expression,
    /// Which call that is. Elsewhere, its variables would mean nothing.
    pub(super) turn: u64,
    /// How often the builder has added to it.
    pub(super) steps: usize,
}

/// A type of the program that is being translated. [`Builder::shape`] looks into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type(pub(super) Ty);

impl Type {
    pub const ANY: Type = Type(Ty::ANY);

    pub fn is_any(self) -> bool {
        self == Type::ANY
    }

    /// Whether it is `int`, `float`, `bool`, `string` or `unit`.
    pub fn is_primitive(self) -> bool {
        self.0.is_primitive()
    }
}

/// The outermost form of a type. Its parts may lead back to it, through a class or a recursive alias.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    Any,
    Int,
    Float,
    Bool,
    String,
    Unit,
    /// The type of `null`, below every class type.
    Null,
    /// The type of an expression that does not finish.
    Never,
    Array(Type),
    Tuple(Vec<Type>),
    Function {
        parameters: Vec<Type>,
        result: Type,
    },
    /// A class, an interface or an enum. Each method has a function type.
    Object {
        methods: Vec<(String, Type)>,
        nominal: bool,
    },
    /// `?C`, which is `any` in the core.
    Like,
}

/// A place where the checker lets a value of one type be used at another.
#[derive(Clone, Copy)]
pub struct Conversion(pub(super) checked::Conversion);

impl Conversion {
    pub fn source(self) -> Type {
        Type(self.0.source)
    }

    pub fn target(self) -> Type {
        Type(self.0.target)
    }

    pub fn destination(self) -> Destination {
        self.0.destination
    }

    /// A conversion of other types, which blames the same place.
    pub fn between(self, source: Type, target: Type) -> Conversion {
        Conversion(checked::Conversion { source: source.0, target: target.0, ..self.0 })
    }
}

/// A place where code takes in a value, and expects it to have a type.
#[derive(Clone, Copy)]
pub struct Read {
    pub(super) ty: Ty,
    pub(super) origin: Origin,
    pub(super) span: Span,
}

/// Where a value that is read comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// An argument, on entry.
    Parameter,
    Field,
    Element,
    /// A part of a tuple.
    Part,
    /// The result of a call.
    Result,
}

impl Read {
    pub fn ty(self) -> Type {
        Type(self.ty)
    }

    pub fn origin(self) -> Origin {
        self.origin
    }

    /// The conversion from `any` to the expected type, which blames this place.
    pub fn conversion(self) -> Conversion {
        let Read { ty: target, span, .. } = self;
        Conversion(checked::Conversion { source: Ty::ANY, target, destination: Destination::Local, span })
    }
}

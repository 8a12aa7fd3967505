//! A checked program: names are resolved, and each conversion is marked but not yet enforced.
//!
//! It is the same under all four semantics, which differ in what they make of it.

use super::syntax::{Identifier, Literal, Logic, Named};
use super::types::{Ty, Types};
use crate::core::{ClassId, FunctionId, VariableId};
use kafkavm_bytecode::{HostId, HostImport, Primitive, Span, Table};

pub struct Program<'a> {
    pub types: Types<'a>,
    pub variables: Table<VariableId, (Identifier<'a>, Ty)>,
    /// One for each of the types' shapes, in their order.
    pub classes: Table<ClassId, Class<'a>>,
    pub functions: Table<FunctionId, Function<'a>>,
    pub hosts: Table<HostId, HostImport>,
    pub main: Node<'a>,
    pub inferred_any: Vec<Span>,
}

pub struct Class<'a> {
    pub ty: Ty,
    pub interface: bool,
    pub fields: Named<'a, Ty>,
    pub methods: Vec<Function<'a>>,
}

#[derive(Clone, Copy)]
pub struct Function<'a> {
    /// A closure's is empty.
    pub name: &'a str,
    pub span: Span,
    pub ty: Ty,
    pub parameters: &'a [VariableId],
    pub body: Node<'a>,
    /// The types of its result expressions before they are converted.
    pub results: &'a [Ty],
    /// Whether it stands for a function of the host.
    pub synthetic: bool,
}

/// Where a converted value goes. Transient leaves the last two to their readers.
#[derive(Clone, Copy, PartialEq)]
pub enum Destination {
    /// A variable, or an enclosing expression.
    Local,
    /// The result of `as`, which has exactly the type that is written.
    Ascription,
    /// An argument, a field or an element.
    Stored,
    Result,
}

#[derive(Clone, Copy)]
pub struct Conversion {
    pub source: Ty,
    pub target: Ty,
    pub destination: Destination,
    /// The place to blame.
    pub span: Span,
}

#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub kind: Kind<'a>,
    pub ty: Ty,
    pub span: Span,
}

pub type Child<'a> = &'a Node<'a>;
pub type Children<'a> = &'a [Node<'a>];

/// An element of an array. If `array` is not of an array type, the access is dynamic.
#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub array: Child<'a>,
    pub index: Child<'a>,
}

/// Conditions, indices, lengths and bounds take no conversions, and may be `any`.
#[derive(Clone, Copy)]
pub enum Kind<'a> {
    Literal(Literal<'a>),
    Variable(VariableId),
    This,
    Function(FunctionId),
    Lambda(&'a Function<'a>),
    Field(u32),
    Load(Element<'a>),

    Let(VariableId, Child<'a>),
    SetVariable(VariableId, Child<'a>),
    /// `used` says whether the value goes on to code that relies on its type.
    SetField {
        field: u32,
        value: Child<'a>,
        used: bool,
    },
    Store {
        element: Element<'a>,
        value: Child<'a>,
        used: bool,
    },

    /// To this node's type. Its span is the place to blame.
    Convert(Child<'a>, Destination),
    /// A conversion to the type that several branches or elements have in common.
    Join(Child<'a>),
    Primitive(Primitive, Children<'a>),
    Logic(Logic, Child<'a>, Child<'a>),
    Fail(Child<'a>),

    /// Of a method, or with no name of a function. A dynamic call has no `signature`.
    Call {
        receiver: Child<'a>,
        method: Option<&'a str>,
        signature: Option<Ty>,
        arguments: Children<'a>,
    },
    CallHost(HostId, Children<'a>),
    New(ClassId, Children<'a>),
    Array(Children<'a>),
    Filled {
        length: Child<'a>,
        item: Child<'a>,
    },

    Block(Children<'a>, Child<'a>),
    If(Child<'a>, Child<'a>, Child<'a>),
    While(Child<'a>, Child<'a>),
    For {
        variable: VariableId,
        low: Child<'a>,
        high: Child<'a>,
        body: Child<'a>,
    },
    Return(Child<'a>),
    Break,
    Continue,
}

impl<'a> Node<'a> {
    pub fn literal(literal: Literal<'a>, span: Span) -> Node<'a> {
        let ty = match literal {
            Literal::Int(_) => Ty::INT,
            Literal::Float(_) => Ty::FLOAT,
            Literal::Bool(_) => Ty::BOOL,
            Literal::Unit => Ty::UNIT,
            Literal::Null => Ty::NULL,
            Literal::String(_) => Ty::STRING,
        };
        Node { kind: Kind::Literal(literal), ty, span }
    }
}

//! A checked program: names are resolved, and each conversion is marked but not yet enforced.
//!
//! It is the same under all four semantics, which differ in what they make of it. The checker makes its trees with
//! type parameters and [`Deferred`] forms in them. In a [`Program`], both have been written out.

use super::syntax::{DeclarationId, Identifier, Literal, Logic};
use super::types::{Ty, Types};
use crate::core::{ClassId, FunctionId, VariableId};
use kafkavm_bytecode::link::Key;
use kafkavm_bytecode::{Declaration, GlobalId, HostId, HostImport, Primitive, Role, Source, Span, Table, id};
use rustc_hash::FxHashMap;

id!(pub LateId);

pub struct Program<'a> {
    pub types: Types<'a>,
    pub variables: Table<VariableId, Variable<'a>>,
    pub classes: Table<ClassId, Class<'a>>,
    /// The class of each class type that the program has. An enum has one for all type arguments.
    pub class_of: FxHashMap<Ty, ClassId>,
    pub functions: Table<FunctionId, Function<'a>>,
    pub globals: Table<GlobalId, (&'a str, Ty)>,
    pub initializer: Option<FunctionId>,
    pub hosts: Table<HostId, HostImport>,
    pub main: Node<'a>,
    /// The expressions that could be written out only once every class was known.
    pub late: Table<LateId, Node<'a>>,
    pub has_tuples: bool,
    pub inferred_any: Vec<Span>,
    pub sources: &'a [Source],
    /// The method that each hidden one is a copy of.
    pub hidden_methods: FxHashMap<&'a str, &'a str>,
    /// Under `--blame-history`, the steps from each type that lead to another than `any`.
    pub steps: FxHashMap<Ty, Vec<(Step, Ty)>>,
    /// Whether more classes may come, and functions be replaced, while this code runs.
    pub is_open: bool,
    /// These three are for a host: see [`crate::core::ForHost`].
    pub declarations: Vec<Declaration>,
    pub keys: Keys,
    pub entry: Option<FunctionId>,
}

#[derive(Default)]
pub struct Keys {
    pub classes: Table<ClassId, Key>,
    pub functions: Table<FunctionId, Key>,
    pub globals: Table<GlobalId, Key>,
    pub recursive_types: Vec<(Key, Ty)>,
}

/// A way from a value to one that it holds, takes or gives. A function is called as a method with no name.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Step {
    Item,
    Part(u32),
    Field(String),
    /// Of a case such as `Tree.Node`.
    CasePart(String, u32),
    Argument(String, u32),
    Result(String),
}

impl Step {
    /// A getter's result is its field.
    pub fn result(method: &str) -> Step {
        match method.strip_prefix('.').filter(|field| !field.ends_with('=')) {
            Some(field) => Step::Field(field.into()),
            None => Step::Result(method.into()),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Variable<'a> {
    pub name: Identifier<'a>,
    pub ty: Ty,
    /// Whether it only holds an argument on its way, and so is trusted no more than a field is.
    pub in_transit: bool,
}

pub struct Class<'a> {
    pub name: Identifier<'a>,
    pub ty: Ty,
    /// Whether it has no instances.
    pub interface: bool,
    pub exported: bool,
    pub role: Role,
    /// The nominal types that it is below.
    pub ancestors: Vec<Ty>,
    /// Further nominal types that its instances pass for.
    pub admits: Vec<Ty>,
    /// The methods of its type.
    pub signatures: Vec<(&'a str, Ty)>,
    pub fields: Vec<(&'a str, Ty)>,
    pub methods: Vec<Function<'a>>,
    /// Methods that are no part of its type, which only [`Kind::Exact`] calls.
    pub hidden: Vec<Function<'a>>,
    /// Its methods at the signatures of its ancestors, each with the method's own.
    pub adapters: Vec<(Function<'a>, Ty)>,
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
    /// Whether traces leave it out.
    pub synthetic: bool,
    /// Whether a host may call it.
    pub exported: bool,
}

/// Where a converted value goes. Transient leaves the last three to their readers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Destination {
    /// A variable, or an enclosing expression.
    Local,
    /// The result of `as`, which has exactly the type that is written.
    Ascription,
    /// An argument, a field or an element.
    Stored,
    /// An argument on its way to an override, whose failure blames the context.
    Override,
    /// The result of a function or a method.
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
    /// A field that nothing checks as it is read.
    RawField(u32),
    Global(GlobalId),
    Load(Element<'a>),
    Part(Child<'a>, u32),
    /// Takes in a value that was in transit, as if from a field.
    Arrive(Child<'a>),

    Let(VariableId, Child<'a>),
    SetVariable(VariableId, Child<'a>),
    SetGlobal(GlobalId, Child<'a>),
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
    /// A conversion of an erased top-level function to its written type, where the function is called at once.
    Crossing(Child<'a>),
    /// A conversion to the type that several branches or elements have in common.
    Join(Child<'a>),
    Is(Child<'a>, Ty),
    /// To this node's nominal type, under every semantics. An `Is` has shown that it cannot fail.
    Narrow(Child<'a>),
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
    /// A call that is static under every semantics. The receiver is `This` or a `Narrow`.
    Exact {
        receiver: Child<'a>,
        method: &'a str,
        signature: Ty,
        arguments: Children<'a>,
    },
    CallHost(HostId, Children<'a>),
    New(ClassId, Children<'a>),
    Array(Children<'a>),
    Tuple(Children<'a>),
    Filled {
        length: Child<'a>,
        item: Child<'a>,
    },

    Block(Children<'a>, Child<'a>),
    If(Child<'a>, Child<'a>, Child<'a>),
    Try {
        body: Child<'a>,
        caught: VariableId,
        handler: Child<'a>,
    },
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
    Deferred(&'a Deferred<'a>),
    Late(LateId),
}

/// An enum, and the place of one of its cases.
pub type Case = (DeclarationId, usize);

/// The names and arities of the methods that a form calls on an object.
pub type Protocol = &'static [(&'static str, usize)];

/// What depends on the type arguments, on the class that inherits the code, or on which classes there are.
#[derive(Clone, Copy)]
pub enum Deferred<'a> {
    Function(DeclarationId, &'a [Ty]),
    Host(HostId),
    /// Of this node's class, from the fields that have no first value of their own.
    New(Children<'a>),
    /// A value of this node's enum.
    Case(usize, Children<'a>),
    IsCase(Child<'a>, Case),
    /// A part of the case that a variable holds, converted to this node's type.
    CasePart(Child<'a>, Case, usize),
    /// With an `owner`, that class's own method is called, and no override.
    OnThis {
        owner: Option<Ty>,
        call: MethodCall<'a>,
    },
    /// `plain` is the method's signature in the receiver's type.
    GenericCall {
        receiver: Child<'a>,
        plain: Ty,
        call: MethodCall<'a>,
    },
    /// Whether a variable holds an object with these methods.
    Offers(Child<'a>, Protocol),
    /// These three are on an `any`, which may be an array or an object.
    Load(Element<'a>),
    Store(Element<'a>, Child<'a>),
    Length(Child<'a>),
}

#[derive(Clone, Copy)]
pub struct MethodCall<'a> {
    pub method: &'a str,
    pub type_arguments: &'a [Ty],
    pub signature: Ty,
    pub arguments: Children<'a>,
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

//! A compiled program. Nothing in it says which semantics it was translated under.

use crate::{
    ClassId, FunctionId, GlobalId, HostId, Instruction, LabelId, MethodType, Mode, Name, Register, Side,
    Source, Span, Subtyping, Table, TypeId, Types,
};

/// Which casts can be blamed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum BlameMode {
    /// Upcasts and downcasts: a function enters `any` by way of its untyped type.
    #[default]
    Ud,
    /// Downcasts and dynamic operations only: a value enters `any` at its own type.
    D,
    /// As `Ud`, with no labels.
    Off,
}

/// What a behavioral cast does to an object, an array, a box or a function, beyond its shallow check.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Discipline {
    /// It adds to the value's wrapper.
    #[default]
    Wrapping,
    /// It makes the type of an object, an array or a box more precise, for every alias. Functions are wrapped.
    Monotonic,
    /// It replaces the value's wrapper, so only the last type is enforced.
    Forgetful,
}

/// A place that can be blamed.
#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    /// Blame points at its start.
    pub span: Span,
    /// The conversion's source and target as the programmer wrote them. Other places have none.
    pub types: Option<(String, String)>,
    /// The label that the programmer wrote, in the lambda calculus.
    pub written: Option<String>,
    /// [`Side::Context`] flips the side that each failure reports.
    pub side: Side,
}

impl Label {
    /// A place that is no conversion.
    pub fn at(span: Span) -> Label {
        Label { span, types: None, written: None, side: Side::Value }
    }
}

/// What printing, `==` and `hash` make of a class's fields. They check what they read.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Role {
    #[default]
    Plain,
    /// A case of an enum, such as `Tree.Node`. Its fields are its parts, and are never assigned.
    Case(String),
    /// An array, and how many of its items count.
    List,
    /// The keys, how many entries are used, and an array of ints that is negative for a removed entry.
    Set,
    /// As `Set`, and then the values.
    Map,
    /// What a `Catch` gave.
    Error,
    /// One of the host's objects.
    Host,
    /// Numbers in the host's memory, which it has lent.
    Ints,
    Floats,
    Bytes,
}

impl Role {
    /// Whether only a host makes the instances. They hold what the run time needs, and have no fields.
    pub fn is_hosts(&self) -> bool {
        matches!(self, Role::Host | Role::Ints | Role::Floats | Role::Bytes)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: String,
    pub ty: TypeId,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Method {
    pub name: Name,
    /// A function type, without the receiver.
    pub signature: TypeId,
    /// Its first parameter is an instance of the class, and the rest are the signature's.
    pub function: FunctionId,
}

/// A class with instances. Closures, and the cells of captured variables, have classes too.
#[derive(Clone, Debug, PartialEq)]
pub struct Class {
    pub name: String,
    /// A class type with exactly `methods`; or a function type, where `methods` are its
    /// [`Name::CALL`] and, if the program has twins and that is typed, its untyped twin.
    pub ty: TypeId,
    pub fields: Vec<Field>,
    pub methods: Vec<Method>,
    pub role: Role,
    /// Nominal types that its instances descend from, though its type is not below them.
    pub admits: Vec<TypeId>,
    /// Methods that only static calls find, sorted by name. They are no part of its type.
    pub adapters: Vec<Method>,
}

impl Class {
    pub fn new(name: String, ty: TypeId, fields: Vec<Field>, methods: Vec<Method>) -> Class {
        Class { name, ty, fields, methods, role: Role::Plain, admits: Vec::new(), adapters: Vec::new() }
    }

    pub fn adapters_named(&self, name: Name) -> &[Method] {
        named(&self.adapters, name)
    }

    /// What a static call takes: an adapter of exactly its signature, else an own method that fits, else the
    /// first adapter that does.
    pub fn method_for(&self, types: &Types, subtyping: &mut Subtyping, wanted: MethodType) -> Option<Method> {
        let adapters = self.adapters_named(wanted.name);
        let exact = adapters.iter().find(|adapter| adapter.signature == wanted.signature);
        let mut candidates = named(&self.methods, wanted.name).iter().chain(adapters);
        exact
            .or_else(|| candidates.find(|it| subtyping.stands_for(types, it.signature, wanted.signature)))
            .copied()
    }
}

fn named(methods: &[Method], name: Name) -> &[Method] {
    let rest = &methods[methods.partition_point(|method| method.name < name)..];
    &rest[..rest.partition_point(|method| method.name == name)]
}

#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    /// As call traces show it: `total`, `Circle.area`, `fn in total`.
    pub name: String,
    /// An adapter or a twin, which call traces leave out.
    pub synthetic: bool,
    /// How many of the first registers hold arguments on entry.
    pub parameters: u32,
    pub result: TypeId,
    pub registers: Table<Register, TypeId>,
    pub code: Vec<Instruction>,
    /// One for each instruction.
    pub spans: Vec<Span>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Global {
    pub name: String,
    pub ty: TypeId,
}

/// A function that the host must have registered under this name.
#[derive(Clone, Debug, PartialEq)]
pub struct HostImport {
    pub name: String,
    pub arity: u32,
}

/// A name that the host may use: a class to construct, or a top-level function's singleton class.
#[derive(Clone, Debug, PartialEq)]
pub struct Export {
    pub name: String,
    pub class: ClassId,
    /// The declaration, which is blamed when the host misuses it.
    pub label: LabelId,
}

/// What a declaration declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DeclarationKind {
    Function,
    Global,
    Constant,
    Class,
    Interface,
    Enum,
    Alias,
}

impl DeclarationKind {
    /// As a word in lower case.
    pub fn name(self) -> &'static str {
        match self {
            DeclarationKind::Function => "function",
            DeclarationKind::Global => "global",
            DeclarationKind::Constant => "constant",
            DeclarationKind::Class => "class",
            DeclarationKind::Interface => "interface",
            DeclarationKind::Enum => "enum",
            DeclarationKind::Alias => "alias",
        }
    }
}

/// A declaration that a host can see, as the source has it.
#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    pub kind: DeclarationKind,
    pub name: String,
    pub ty: String,
    pub span: Span,
    /// The global that the host may read and write.
    pub global: Option<GlobalId>,
}

#[derive(Clone, Debug)]
pub struct Program {
    pub sources: Vec<Source>,
    pub types: Types,
    pub labels: Table<LabelId, Label>,
    pub classes: Table<ClassId, Class>,
    pub functions: Table<FunctionId, Function>,
    pub globals: Table<GlobalId, Global>,
    pub hosts: Table<HostId, HostImport>,
    pub exports: Vec<Export>,
    pub declarations: Vec<Declaration>,
    /// It has no parameters, and returns `any`. The VM prints that value unless it is `()`.
    pub main: FunctionId,
    /// It has no parameters, and sets the globals: before each run of main, or else before the host's first call.
    pub initializer: Option<FunctionId>,
    pub blame: BlameMode,
    pub discipline: Discipline,
    /// Whether a structural cast may put a typed reference into `any`, where a behavioral one finds it.
    pub mixed: bool,
    /// Whether every typed closure has an untyped twin. See [`crate::Subtyping`].
    pub twins: bool,
    /// The mode of the host's calls and stores, since the host is untyped code.
    pub host_mode: Mode,
}

//! The typed core: KafKa, extended to the whole language. Every front end ends here.
//!
//! It has no implicit conversions. Subtyping is the only way to use a value at another type, and a
//! value enters or leaves `any` only by a cast, with two exceptions that cannot fail: a constant
//! and a primitive's result may be given the type `any` directly.

use kafkavm_bytecode::link::Key;
use kafkavm_bytecode::{
    Access, BlameMode, CastKind, Constant, Declaration, Discipline, Field, Global, GlobalId, HostId,
    HostImport, Label, LabelId, Mode, Name, Primitive, Role, Span, Table, TypeId, Types, id,
};

id!(pub ClassId);
id!(pub FunctionId);
id!(
    /// Unique in the program, so that no pass needs scopes.
    pub VariableId
);

#[derive(Debug)]
pub struct Program {
    pub types: Types,
    pub labels: Table<LabelId, Label>,
    pub variables: Table<VariableId, Variable>,
    pub classes: Table<ClassId, Class>,
    pub functions: Table<FunctionId, Function>,
    pub globals: Table<GlobalId, Global>,
    pub hosts: Table<HostId, HostImport>,
    /// Its type is `any`. The VM prints the value unless it is `()`.
    pub main: Expression,
    /// It takes nothing, and sets the globals: before each run of main, or else before the host's first call.
    pub initializer: Option<FunctionId>,
    /// These five are passed on to [`kafkavm_bytecode::Program`], which explains them.
    pub blame: BlameMode,
    pub discipline: Discipline,
    pub mixed: bool,
    pub twins: bool,
    pub host_mode: Mode,
    pub for_host: ForHost,
}

/// What [`crate::Settings::for_host`] adds.
#[derive(Debug, Default)]
pub struct ForHost {
    pub declarations: Vec<Declaration>,
    pub keys: Keys,
    /// See [`crate::session::Compiled::entry`].
    pub entry: Option<FunctionId>,
}

#[derive(Debug, Default)]
pub struct Keys {
    pub types: Vec<(Key, TypeId)>,
    pub classes: Table<ClassId, Key>,
    pub functions: Table<FunctionId, Key>,
    pub globals: Table<GlobalId, Key>,
}

#[derive(Debug)]
pub struct Variable {
    pub name: String,
    pub ty: TypeId,
}

#[derive(Debug)]
pub struct Class {
    pub name: String,
    pub span: Span,
    /// A class type. A class's lists exactly its `methods`; an interface has no `methods` here.
    pub ty: TypeId,
    pub interface: bool,
    pub fields: Vec<Field>,
    /// Overloads, such as concrete's untyped twins, are methods of their own.
    pub methods: Vec<Function>,
    pub role: Role,
    /// Whether a host may construct it.
    pub exported: bool,
    /// Nominal types that its instances descend from, though its type is not below them.
    pub admits: Vec<TypeId>,
    /// Methods that only static calls find. They are no part of its type, and several may share a name.
    pub adapters: Vec<Function>,
}

/// A method, a top-level function or a closure.
#[derive(Debug)]
pub struct Function {
    /// A closure's is empty.
    pub name: String,
    pub span: Span,
    /// A function type, without the receiver.
    pub ty: TypeId,
    pub parameters: Vec<VariableId>,
    pub body: Expression,
    /// Made by a translation, and left out of call traces.
    pub synthetic: bool,
    /// Where the program has twins, a typed closure or top-level function has one label for each
    /// parameter. Its twin casts each argument structurally, blaming that label, and calls it.
    pub twin: Option<Vec<LabelId>>,
    /// Whether a host may name it. Only a top-level function's is read.
    pub exported: bool,
}

#[derive(Debug)]
pub struct Expression {
    pub kind: Kind,
    /// `never` for one that does not finish. Such an expression may stand wherever any type is wanted.
    pub ty: TypeId,
    pub span: Span,
}

pub type Operand = Box<Expression>;

/// Operands are evaluated in the order in which they are listed.
#[derive(Debug)]
pub enum Kind {
    /// Never a singleton: see [`Kind::Function`].
    Constant(Constant),
    Variable(VariableId),
    This,
    /// A top-level function as a value. It is the same object each time.
    Function(FunctionId),
    Lambda(Box<Function>),
    Field(u32),
    Global(GlobalId),

    /// A statement of a block, of type `unit`. Each time it runs it makes a fresh variable, which
    /// closures capture by reference. The variable is not visible in its own value.
    Let(VariableId, Operand),
    /// Assignments yield the value, at the type of their place.
    SetVariable(VariableId, Operand),
    SetField(u32, Operand),
    SetGlobal(GlobalId, Operand),

    /// Operands have any types. See [`Primitive::result`].
    Primitive(Primitive, Vec<Expression>),
    /// Stops with `user`, or raises again an object whose role is [`Role::Error`]. The operand has any type.
    Fail(Operand),
    /// A `bool`: whether the bare value passes the shallow check for the type. The operand has any type.
    Is(Operand, TypeId),
    /// Its type is above those of both blocks. `caught` is an `any`: see [`kafkavm_bytecode::Instruction::Catch`].
    Try {
        body: Operand,
        caught: VariableId,
        handler: Operand,
    },
    /// From `source`, which `value` is below, to this expression's type. Only `<any>` lacks a label.
    Cast {
        kind: CastKind,
        value: Operand,
        source: TypeId,
        label: Option<LabelId>,
    },

    /// A call of a top-level function by name.
    Call(FunctionId, Vec<Expression>),
    /// A call of a method, or with [`Name::CALL`] of a closure. A static one picks the overload that
    /// fits `signature`. A dynamic one has an untyped `signature`, and a receiver of type `any`.
    Send {
        receiver: Operand,
        name: Name,
        signature: TypeId,
        arguments: Vec<Expression>,
        access: Access,
    },
    /// Arguments and result are `any`.
    CallHost(HostId, Vec<Expression>),

    New(ClassId, Vec<Expression>),
    /// An array, a box or a tuple, of this expression's type.
    Sequence(Vec<Expression>),
    Filled {
        length: Operand,
        item: Operand,
    },
    /// From an array or a box. `index` is an `int`. A dynamic one's `array` and result are `any`.
    Load {
        array: Operand,
        index: Operand,
        access: Access,
    },
    /// Yields `item` as it was before any wrapper converted it.
    Store {
        array: Operand,
        index: Operand,
        item: Operand,
        access: Access,
    },
    Part {
        tuple: Operand,
        index: u32,
    },

    /// Statements, whose values are dropped, and a result.
    Block(Vec<Expression>, Operand),
    /// `condition` is a `bool`.
    If {
        condition: Operand,
        then: Operand,
        otherwise: Operand,
    },
    /// Its type is `unit`, or `never` for a `while true` with no `break`. The body's value is dropped.
    While {
        condition: Operand,
        body: Operand,
    },
    /// The bounds are `int`s. `variable` is an `int` or `any`, fresh each turn, and does not steer the loop.
    For {
        variable: VariableId,
        low: Operand,
        high: Operand,
        body: Operand,
    },
    Return(Operand),
    Break,
    Continue,
}

impl Expression {
    /// The expressions directly inside this one, in order. A closure's body is not among them.
    pub fn operands(&self) -> impl Iterator<Item = &Expression> {
        use Kind::*;
        let (first, list, last): ([Option<&Operand>; 3], &[Expression], Option<&Operand>) = match &self.kind {
            Constant(_) | Variable(_) | This | Function(_) | Lambda(_) | Field(_) | Global(_) | Break
            | Continue => ([None; 3], &[], None),
            Let(_, one)
            | SetVariable(_, one)
            | SetField(_, one)
            | SetGlobal(_, one)
            | Fail(one)
            | Return(one)
            | Is(one, _)
            | Cast { value: one, .. }
            | Part { tuple: one, .. } => ([Some(one), None, None], &[], None),
            Filled { length: a, item: b }
            | Load { array: a, index: b, .. }
            | Try { body: a, handler: b, .. }
            | While { condition: a, body: b } => ([Some(a), Some(b), None], &[], None),
            Store { array: a, index: b, item: c, .. }
            | If { condition: a, then: b, otherwise: c }
            | For { low: a, high: b, body: c, .. } => ([Some(a), Some(b), Some(c)], &[], None),
            Primitive(_, all) | Call(_, all) | CallHost(_, all) | New(_, all) | Sequence(all) => {
                ([None; 3], all, None)
            }
            Send { receiver, arguments, .. } => ([Some(receiver), None, None], arguments, None),
            Block(statements, result) => ([None; 3], statements, Some(result)),
        };
        first.into_iter().flatten().map(Box::as_ref).chain(list).chain(last.map(Box::as_ref))
    }
}

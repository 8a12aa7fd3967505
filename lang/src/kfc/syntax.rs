//! The syntax tree of a core program.

use super::spelling::Header;
use kafkavm_bytecode::{CastKind, Constant, Mode, Primitive, Role, Side, Span};

#[derive(Clone, Copy, Debug)]
pub(super) struct Word<'s> {
    pub text: &'s str,
    pub span: Span,
}

#[derive(Debug, Default)]
pub(super) struct Program<'s> {
    pub header: Header,
    pub initializer: Option<Word<'s>>,
    pub aliases: Vec<(Word<'s>, Type<'s>)>,
    pub globals: Vec<Binder<'s>>,
    /// Names and arities.
    pub hosts: Vec<(Word<'s>, u32)>,
    pub constants: Vec<(Word<'s>, Constant)>,
    pub classes: Vec<Class<'s>>,
    pub functions: Vec<Function<'s>>,
    /// Empty only until the parser is done. It is a block.
    pub main: Option<Node<'s>>,
}

#[derive(Debug)]
pub(super) struct Class<'s> {
    pub name: Word<'s>,
    /// What printing calls its instances, and what messages call its type.
    pub shown: String,
    pub type_shown: String,
    pub interface: bool,
    pub exported: bool,
    pub nominal: bool,
    pub parents: Vec<Word<'s>>,
    pub admits: Vec<Word<'s>>,
    pub role: Role,
    pub fields: Vec<Binder<'s>>,
    pub methods: Vec<Function<'s>>,
    pub adapters: Vec<Function<'s>>,
}

#[derive(Debug)]
pub(super) struct Function<'s> {
    /// A closure's is its keyword.
    pub name: Word<'s>,
    /// What traces and the host call a top-level function, if not its name.
    pub shown: Option<String>,
    pub exported: bool,
    pub parameters: Vec<Binder<'s>>,
    pub result: Option<Type<'s>>,
    /// An interface's methods have none.
    pub body: Option<Node<'s>>,
}

#[derive(Debug)]
pub(super) struct Binder<'s> {
    pub name: Word<'s>,
    pub ty: Option<Type<'s>>,
}

#[derive(Debug)]
pub(super) struct Type<'s> {
    pub shape: Shape<'s>,
    pub span: Span,
}

#[derive(Debug)]
pub(super) enum Shape<'s> {
    Named(&'s str),
    Holder(kafkavm_bytecode::Holder, Box<Type<'s>>),
    Tuple(Vec<Type<'s>>),
    Function(Vec<Type<'s>>, Box<Type<'s>>),
}

#[derive(Debug)]
pub(super) struct Node<'s> {
    pub form: Form<'s>,
    /// In the order in which they are written.
    pub children: Vec<Node<'s>>,
    pub span: Span,
    /// The length of the longest path down from here, which [`crate::limits::NESTING`] bounds.
    pub height: usize,
}

/// Each comment shows the children. A missing [`Mode`] means static.
#[derive(Debug)]
pub(super) enum Form<'s> {
    Literal(Constant),
    Name(&'s str),
    This,
    Field(Word<'s>),
    Lambda(Box<Function<'s>>),
    /// `let x = a`
    Let(Box<Binder<'s>>),
    /// `a = b`, or with an operator `a += b`
    Assign(Option<Primitive>),
    /// `-a`, `a + b`
    Operator(Primitive),
    /// `a && b`
    And,
    /// `a || b`
    Or,
    /// `<T> a`, `<|T context "label"|> a`
    Cast(CastKind, Box<Type<'s>>, Side, Option<String>),
    /// `a is T`
    Is(Box<Type<'s>>),
    /// `$try a catch x b`
    Try(Word<'s>),
    /// `a as T`
    Ascription(Box<Type<'s>>),
    /// `a(b, ..)`, `a@(b, ..)`
    Call(Option<Mode>),
    /// `a.m : T -> U (b, ..)`
    StaticSend(Word<'s>, Box<Type<'s>>),
    /// `a@m(b, ..)`, `a@m : any -> any (b, ..)`
    DynamicSend(Word<'s>, Option<Box<Type<'s>>>, Mode),
    /// `a[b]`, `a@[b]`
    Index(Option<Mode>),
    /// `new T(a, ..)`
    New(Box<Type<'s>>),
    /// `[a, ..]`
    Array,
    /// `{ a; .. b }`. If no result is written, it is `()`.
    Block,
    /// `if a b`, `if a b else c`
    If,
    /// `while a b`
    While,
    /// `for x in a..b c`
    For(Box<Binder<'s>>),
    /// `return a`
    Return,
    Break,
    Continue,
}

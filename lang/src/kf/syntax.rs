//! Syntax trees. An expression's span includes its parentheses, and blame points at a span's start.

use kafkavm_bytecode::{Primitive, Span, Table, id};
use rustc_hash::FxHashMap;

pub use kafkavm_common::type_syntax::{Type, TypeKind};

id!(pub UnitId);
id!(pub SiteId);

/// The declarations of every file, and the statements of the first.
#[derive(Default)]
pub struct Program<'a> {
    pub classes: Named<'a, Class<'a>>,
    pub functions: Named<'a, Function<'a>>,
    pub constants: Named<'a, Literal<'a>>,
    /// What the host offers, each with a function type.
    pub hosts: Named<'a, &'a Type<'a>>,
    pub main: Option<(UnitId, &'a Expression<'a>)>,
    /// Each file's path from the first file's folder, in the order of the sources.
    pub files: Vec<String>,
    pub units: Table<UnitId, Identifier<'a>>,
    pub sites: Table<SiteId, Site<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Identifier<'a> {
    pub text: &'a str,
    pub span: Span,
}

/// Items with distinct names, in the order of the source.
pub struct Named<'a, T> {
    pub items: Vec<(Identifier<'a>, T)>,
    positions: FxHashMap<&'a str, usize>,
}

impl<T> Default for Named<'_, T> {
    fn default() -> Self {
        Named { items: Vec::new(), positions: FxHashMap::default() }
    }
}

impl<'a, T> Named<'a, T> {
    pub fn add(&mut self, name: Identifier<'a>, item: T) {
        self.positions.insert(name.text, self.items.len());
        self.items.push((name, item));
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub fn get(&self, name: &str) -> Option<&T> {
        self.position(name).map(|position| &self.items[position].1)
    }

    /// Where `name` is declared.
    pub fn span(&self, name: &str) -> Option<Span> {
        self.position(name).map(|position| self.items[position].0.span)
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.items.iter().map(|(name, _)| name.text)
    }
}

/// An annotation that erasure would change.
pub struct Site<'a> {
    pub unit: UnitId,
    /// The words that name it within its unit. Empty ones are skipped.
    pub path: [&'a str; 3],
    /// The type that erasing it makes `any`. A `let` may have none.
    pub written: Option<Type<'a>>,
}

#[derive(Clone, Copy, Default)]
pub struct Annotation<'a> {
    pub written: Option<&'a Type<'a>>,
    pub site: Option<SiteId>,
}

pub struct Class<'a> {
    pub unit: Option<UnitId>,
    pub interface: bool,
    pub fields: Named<'a, Annotation<'a>>,
    pub methods: Named<'a, Function<'a>>,
}

#[derive(Clone, Copy)]
pub struct Function<'a> {
    pub unit: Option<UnitId>,
    /// From the parenthesis that opens the parameters.
    pub span: Span,
    pub parameters: &'a [(Identifier<'a>, Annotation<'a>)],
    pub result: Annotation<'a>,
    /// An interface's methods have none.
    pub body: Option<&'a Expression<'a>>,
}

#[derive(Clone, Copy)]
pub enum Literal<'a> {
    Int(i64),
    Float(f64),
    Bool(bool),
    Unit,
    Null,
    String(&'a [u8]),
}

#[derive(Clone, Copy)]
pub struct Expression<'a> {
    pub kind: Kind<'a>,
    pub span: Span,
    /// The length of the longest path to a leaf, which the parser keeps within the limit.
    pub height: u32,
}

pub type Child<'a> = &'a Expression<'a>;
pub type Children<'a> = &'a [Expression<'a>];

#[derive(Clone, Copy, PartialEq)]
pub enum Logic {
    And,
    Or,
}

/// The variables that hold the operands of `array[index] += value`. No source can spell them.
pub const HIDDEN_VARIABLES: [&str; 2] = ["%array", "%index"];

#[derive(Clone, Copy)]
pub enum Kind<'a> {
    Literal(Literal<'a>),
    Variable(&'a str),
    This,
    Field(Identifier<'a>),
    Lambda(&'a Function<'a>),
    Array(Children<'a>),
    New(Annotation<'a>, Children<'a>),
    Call(Child<'a>, Children<'a>),
    Send(Child<'a>, &'a Identifier<'a>, Children<'a>),
    Index(Child<'a>, Child<'a>),
    Operator(Primitive, Children<'a>),
    Logic(Logic, Child<'a>, Child<'a>),
    /// The span runs from `as` to the end of the type.
    As(Child<'a>, Annotation<'a>, Span),
    /// The place is a variable, a field or an index.
    Assign(Child<'a>, Child<'a>),
    /// Only ever one of a block's statements.
    Let(&'a Identifier<'a>, Annotation<'a>, Child<'a>),
    Block(Children<'a>, Option<Child<'a>>),
    If(Child<'a>, Child<'a>, Option<Child<'a>>),
    While(Child<'a>, Child<'a>),
    For {
        variable: &'a Identifier<'a>,
        low: Child<'a>,
        high: Child<'a>,
        body: Child<'a>,
    },
    Return(Child<'a>),
    Break,
    Continue,
}

impl<'a> Expression<'a> {
    pub fn new(kind: Kind<'a>, span: Span) -> Expression<'a> {
        use Kind::*;
        let tallest = |all: Children| all.iter().map(|child| child.height).max().unwrap_or(0);
        let optional = |child: Option<Child>| child.map_or(0, |child| child.height);
        let below = match kind {
            Literal(_) | Variable(_) | This | Field(_) | Break | Continue => 0,
            Lambda(function) => optional(function.body),
            Array(all) | New(_, all) | Operator(_, all) => tallest(all),
            Call(first, rest) | Send(first, _, rest) => first.height.max(tallest(rest)),
            Index(a, b) | Logic(_, a, b) | Assign(a, b) | While(a, b) => a.height.max(b.height),
            As(only, ..) | Let(.., only) | Return(only) => only.height,
            Block(statements, last) => tallest(statements).max(optional(last)),
            If(condition, then, otherwise) => condition.height.max(then.height).max(optional(otherwise)),
            For { low, high, body, .. } => low.height.max(high.height).max(body.height),
        };
        Expression { kind, span, height: below + 1 }
    }
}

//! Syntax trees. An expression's span includes its parentheses, and blame points at a span's start.

use kafkavm_bytecode::{Primitive, Span, Table, id};
use rustc_hash::FxHashMap;

pub use kafkavm_common::type_syntax::{Path, Type, TypeKind};

id!(pub UnitId);
id!(pub SiteId);
id!(pub DeclarationId);

impl SiteId {
    /// Stands for each annotation of the library, which is erased only when everything is.
    pub const LIBRARY: SiteId = SiteId(u32::MAX);
}

/// The declarations of every file, and the statements of the first.
#[derive(Default)]
pub struct Program<'a> {
    pub declarations: Table<DeclarationId, Declaration<'a>>,
    /// What the host offers, each with a function type.
    pub hosts: Named<'a, &'a Type<'a>>,
    pub main: Option<(UnitId, &'a Expression<'a>)>,
    /// The program's own files, in the order of the sources. The host's declarations and the library follow those.
    pub files: Vec<File<'a>>,
    pub units: Table<UnitId, Identifier<'a>>,
    pub sites: Table<SiteId, Site<'a>>,
    /// Whether it has a `try`.
    pub catches: bool,
    pub first_library_source: u32,
    /// For each source, what tells its declarations from others of their names. That of the first file's scope is empty.
    pub homes: Vec<String>,

    /// The rest is for a program that its host has added to. This counts the loads.
    pub load: u32,
    pub snippets: Vec<Snippet<'a>>,
    /// The load in which each declaration, or one that it supersedes, first came.
    pub since: Table<DeclarationId, u32>,
    /// Each source that had a declaration which has been superseded, with the one that stands in for it.
    pub stand_ins: Vec<(u32, DeclarationId)>,
}

pub struct Snippet<'a> {
    pub unit: UnitId,
    pub statements: &'a Expression<'a>,
}

impl Snippet<'_> {
    pub fn has_variables(&self) -> bool {
        let declares = |statement: &Expression| matches!(statement.kind, Kind::Let(..) | Kind::Unpack(..));
        matches!(self.statements.kind, Kind::Block(statements, _) if statements.iter().any(declares))
    }
}

#[derive(Default)]
pub struct File<'a> {
    /// From the first file's folder.
    pub path: String,
    /// The files that it imports, in order, each with the name after its `as`.
    pub imports: Vec<(u32, Option<Identifier<'a>>)>,
    /// The load that brought it. The first file of each later load is an *addition*.
    pub load: u32,
    pub is_snippet: bool,
    /// For an addition, the file that was loaded under its name before.
    pub earlier: Option<u32>,
}

#[derive(Clone, Copy, Debug)]
pub struct Identifier<'a> {
    pub text: &'a str,
    pub span: Span,
}

/// Items with distinct names, in the order of the source.
#[derive(Clone)]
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
    /// Takes the place of an earlier item of the same name.
    pub fn add(&mut self, name: Identifier<'a>, item: T) {
        match *self.positions.entry(name.text).or_insert(self.items.len()) {
            position if position < self.items.len() => self.items[position] = (name, item),
            _ => self.items.push((name, item)),
        }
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

    pub fn map<U>(&self, mut change: impl FnMut(&T) -> U) -> Named<'a, U> {
        let items = self.items.iter().map(|(name, item)| (*name, change(item))).collect();
        Named { items, positions: self.positions.clone() }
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

pub struct Declaration<'a> {
    pub name: Identifier<'a>,
    /// From its first word to its end.
    pub span: Span,
    /// Constants and the library's declarations are in none.
    pub unit: Option<UnitId>,
    pub type_parameters: &'a [Identifier<'a>],
    pub kind: Declared<'a>,
}

pub enum Declared<'a> {
    Class(Box<Class<'a>>),
    /// Each case with its parts.
    Enum(Named<'a, Parameters<'a>>),
    Alias(Annotation<'a>),
    Function(Function<'a>),
    Global(Annotation<'a>, Child<'a>),
    Constant(Child<'a>),
}

impl<'a> Declaration<'a> {
    /// Types and values may share a name.
    pub fn is_type(&self) -> bool {
        matches!(self.kind, Declared::Class(_) | Declared::Enum(_) | Declared::Alias(_))
    }

    pub fn class(&self) -> Option<&Class<'a>> {
        if let Declared::Class(class) = &self.kind { Some(class) } else { None }
    }

    pub fn cases(&self) -> Option<&Named<'a, Parameters<'a>>> {
        if let Declared::Enum(cases) = &self.kind { Some(cases) } else { None }
    }
}

#[derive(Default)]
pub struct Class<'a> {
    pub interface: bool,
    pub nominal: bool,
    /// Whether the host has registered it. Its methods have no bodies.
    pub is_hosts: bool,
    /// A class has at most one. Erasing one of these erases its type arguments.
    pub extends: Vec<Annotation<'a>>,
    pub implements: Vec<Annotation<'a>>,
    pub fields: Named<'a, Field<'a>>,
    pub methods: Named<'a, Method<'a>>,
}

#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub annotation: Annotation<'a>,
    pub public: bool,
    /// Its first value, if `new` does not take that.
    pub default: Option<Child<'a>>,
}

/// The names of a public field's getter and setter, which no method can have.
pub fn accessors(field: &str) -> [String; 2] {
    [format!(".{field}"), format!(".{field}=")]
}

#[derive(Clone, Copy)]
pub struct Method<'a> {
    pub type_parameters: &'a [Identifier<'a>],
    pub function: Function<'a>,
}

pub type Parameters<'a> = &'a [(Identifier<'a>, Annotation<'a>)];

#[derive(Clone, Copy)]
pub struct Function<'a> {
    /// From the parenthesis that opens the parameters.
    pub span: Span,
    pub parameters: Parameters<'a>,
    pub result: Annotation<'a>,
    /// An interface's methods have none.
    pub body: Option<&'a Expression<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Literal<'a> {
    Int(i64),
    Float(f64),
    Bool(bool),
    Unit,
    Null,
    String(&'a [u8]),
}

/// A new variable.
#[derive(Clone, Copy)]
pub struct Binding<'a> {
    pub name: Identifier<'a>,
    pub annotation: Annotation<'a>,
}

#[derive(Clone, Copy)]
pub struct Pattern<'a> {
    pub kind: PatternKind<'a>,
    pub span: Span,
    /// How many patterns it is made of. Each is a level of the tests that it becomes.
    pub size: u32,
}

#[derive(Clone, Copy)]
pub enum PatternKind<'a> {
    Wildcard,
    Bind(Binding<'a>),
    Literal(Literal<'a>),
    Tuple(&'a [Pattern<'a>]),
    /// The enum, the case and its parts.
    Case(&'a Type<'a>, Identifier<'a>, &'a [Pattern<'a>]),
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

/// Starts the name of each variable that the front end adds, and of the library's fields. No source can spell it.
pub const HIDDEN: char = '%';

#[derive(Clone, Copy)]
pub enum Kind<'a> {
    Literal(Literal<'a>),
    Variable(&'a str),
    This,
    /// Of `this`.
    Field(Identifier<'a>),
    /// A public field, a case of an enum, or a declaration of a module.
    Member(Child<'a>, &'a Identifier<'a>),
    Part(Child<'a>, u32),
    Lambda(&'a Function<'a>),
    Array(Children<'a>),
    Tuple(Children<'a>),
    /// Erasing it erases an array's element type, or a class's type arguments.
    New(Annotation<'a>, Children<'a>),
    Call(Child<'a>, Children<'a>),
    /// A call of a method, or of a case or a function as for [`Kind::Member`].
    Send(Child<'a>, &'a Identifier<'a>, Children<'a>),
    Super(&'a Identifier<'a>, Children<'a>),
    Index(Child<'a>, Child<'a>),
    Operator(Primitive, Children<'a>),
    Logic(Logic, Child<'a>, Child<'a>),
    /// The span runs from `as` to the end of the type.
    As(Child<'a>, Annotation<'a>, Span),
    Is(Child<'a>, &'a Type<'a>),
    /// The place is a variable, a field, a member or an index.
    Assign(Child<'a>, Child<'a>),
    /// These two are only ever among a block's statements.
    Let(&'a Binding<'a>, Child<'a>),
    Unpack(&'a Pattern<'a>, Annotation<'a>, Child<'a>),
    Block(Children<'a>, Option<Child<'a>>),
    If(Child<'a>, Child<'a>, Option<Child<'a>>),
    Match(Child<'a>, &'a [(Pattern<'a>, Expression<'a>)]),
    Try(Child<'a>, &'a Binding<'a>, Child<'a>),
    While(Child<'a>, Child<'a>),
    For {
        variable: &'a Identifier<'a>,
        low: Child<'a>,
        high: Child<'a>,
        body: Child<'a>,
    },
    ForEach {
        pattern: &'a Pattern<'a>,
        items: Child<'a>,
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
            Array(all) | Tuple(all) | New(_, all) | Operator(_, all) | Super(_, all) => tallest(all),
            Call(first, rest) | Send(first, _, rest) => first.height.max(tallest(rest)),
            Index(a, b) | Logic(_, a, b) | Assign(a, b) | While(a, b) | Try(a, _, b) => {
                a.height.max(b.height)
            }
            As(only, ..) | Is(only, _) | Member(only, _) | Part(only, _) | Let(_, only) | Return(only) => {
                only.height
            }
            Unpack(pattern, _, value) => pattern.size.max(value.height),
            Block(statements, last) => tallest(statements).max(optional(last)),
            If(condition, then, otherwise) => condition.height.max(then.height).max(optional(otherwise)),
            Match(value, arms) => {
                let heights =
                    arms.iter().zip(1..).map(|((pattern, arm), level)| level + pattern.size.max(arm.height));
                heights.fold(value.height, u32::max)
            }
            For { low, high, body, .. } => low.height.max(high.height).max(body.height),
            ForEach { pattern, items, body } => pattern.size.max(items.height).max(body.height),
        };
        Expression { kind, span, height: below + 1 }
    }
}

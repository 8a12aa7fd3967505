//! What every layer reports when a program cannot go on. The `vm` crate renders it.

/// One input file. A program carries its sources, so that errors can quote them.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    pub name: String,
    /// Without any byte-order mark.
    pub text: String,
}

/// Starts the name of each source of the library. A failure there is placed at the program's nearest call.
pub const LIBRARY_PREFIX: &str = "<library>/";

/// A range of bytes in one of a program's sources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub source: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }
}

/// The `CODE` of `error[CODE]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Code {
    Syntax,
    Type,
    Limit,
    /// A bytecode file that is damaged, too new or ill-typed.
    Bytecode,
    Cast,
    Method,
    Null,
    Operand,
    Bounds,
    Divide,
    User,
    Stack,
    Heap,
    Fuel,
    Interrupt,
    /// The program's input or output failed.
    Io,
    /// A function of the host failed.
    Host,
    Usage,
    /// A fault in kafkavm itself.
    Internal,
}

impl Code {
    pub fn name(self) -> &'static str {
        match self {
            Code::Syntax => "syntax",
            Code::Type => "type",
            Code::Limit => "limit",
            Code::Bytecode => "bytecode",
            Code::Cast => "cast",
            Code::Method => "method",
            Code::Null => "null",
            Code::Operand => "operand",
            Code::Bounds => "bounds",
            Code::Divide => "divide",
            Code::User => "user",
            Code::Stack => "stack",
            Code::Heap => "heap",
            Code::Fuel => "fuel",
            Code::Interrupt => "interrupt",
            Code::Io => "io",
            Code::Host => "host",
            Code::Usage => "usage",
            Code::Internal => "internal",
        }
    }

    pub fn exit_status(self) -> u8 {
        match self {
            Code::Syntax | Code::Type | Code::Limit | Code::Bytecode => 3,
            Code::Usage => 2,
            Code::Internal => 70,
            Code::Interrupt => 130,
            _ => 1,
        }
    }
}

/// Who broke a cast's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Side {
    Value,
    /// The user of a behavioral wrapper, by an argument or a store.
    Context,
}

impl Side {
    pub fn flipped(self) -> Side {
        match self {
            Side::Value => Side::Context,
            Side::Context => Side::Value,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Side::Value => "value",
            Side::Context => "context",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Blame {
    pub span: Span,
    pub side: Side,
    /// The label that the programmer wrote, in the lambda calculus.
    pub written: Option<String>,
}

/// A conversion that `--blame-history` holds against a value. Its source need not be among the program's.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Suspect {
    pub file: String,
    pub line: u32,
    pub column: u32,
}

/// One call in progress, and where it is.
#[derive(Clone, Debug, PartialEq)]
pub struct TraceEntry {
    pub function: String,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub code: Code,
    pub message: String,
    /// Marked places with their captions. The first is where the error is.
    pub marks: Vec<(Span, String)>,
    pub notes: Vec<String>,
    pub help: Option<String>,
    pub blame: Option<Blame>,
    pub suspects: Vec<Suspect>,
    /// The innermost call first.
    pub trace: Vec<TraceEntry>,
}

impl Diagnostic {
    /// Boxed, since errors are rare and results are everywhere.
    pub fn new(code: Code, message: impl Into<String>) -> Box<Self> {
        let message = message.into();
        Box::new(Self {
            code,
            message,
            marks: vec![],
            notes: vec![],
            help: None,
            blame: None,
            suspects: vec![],
            trace: vec![],
        })
    }

    pub fn at(self: Box<Self>, span: Span) -> Box<Self> {
        self.mark(span, "")
    }

    pub fn mark(mut self: Box<Self>, span: Span, caption: impl Into<String>) -> Box<Self> {
        self.marks.push((span, caption.into()));
        self
    }

    pub fn note(mut self: Box<Self>, note: impl Into<String>) -> Box<Self> {
        self.notes.push(note.into());
        self
    }

    pub fn help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.help = Some(help.into());
        self
    }

    pub fn maybe_help(self: Box<Self>, help: Option<impl Into<String>>) -> Box<Self> {
        if let Some(help) = help { self.help(help) } else { self }
    }
}

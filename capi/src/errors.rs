//! Statuses, and errors laid out for C to read.

use kafkavm_vm::{Code, Error, Side};
use std::ffi::{CStr, CString, c_char, c_int};
use std::ptr::null;

/// C's `kafkavm_status`. A callback may return any number.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Status(c_int);

/// Each status is its place here. They are promised, so new ones go at the end.
const STATUSES: [(&CStr, Option<Code>); 21] = [
    (c"ok", None),
    (c"usage", Some(Code::Usage)),
    (c"busy", None),
    (c"internal", Some(Code::Internal)),
    (c"syntax", Some(Code::Syntax)),
    (c"type", Some(Code::Type)),
    (c"limit", Some(Code::Limit)),
    (c"bytecode", Some(Code::Bytecode)),
    (c"cast", Some(Code::Cast)),
    (c"method", Some(Code::Method)),
    (c"null", Some(Code::Null)),
    (c"operand", Some(Code::Operand)),
    (c"bounds", Some(Code::Bounds)),
    (c"divide", Some(Code::Divide)),
    (c"user", Some(Code::User)),
    (c"stack", Some(Code::Stack)),
    (c"heap", Some(Code::Heap)),
    (c"fuel", Some(Code::Fuel)),
    (c"interrupt", Some(Code::Interrupt)),
    (c"io", Some(Code::Io)),
    (c"host", Some(Code::Host)),
];

impl Status {
    pub const OK: Status = Status(0);
    pub const USAGE: Status = Status(1);
    pub const BUSY: Status = Status(2);
    const INTERNAL: Status = Status(3);

    pub fn of(code: Code) -> Status {
        let place = STATUSES.iter().position(|&(_, known)| known == Some(code));
        place.map_or(Status::INTERNAL, |place| Status(place as c_int))
    }

    pub fn name(self) -> &'static CStr {
        STATUSES.get(self.0 as usize).map_or(c"unknown", |&(name, _)| name)
    }
}

#[repr(C)]
pub struct Position {
    file: *const c_char,
    line: u32,
    column: u32,
}

#[repr(C)]
struct Call {
    function: *const c_char,
    position: Position,
}

/// C's `kafkavm_error`.
#[repr(C)]
pub struct View {
    status: Status,
    message: *const c_char,
    message_length: usize,
    report: *const c_char,
    position: Position,
    blame: Position,
    blames_context: bool,
    blame_label: *const c_char,
    trace: *const Call,
    trace_length: usize,
}

/// An error, with its view once C has asked for that.
pub struct Failure {
    pub error: Error,
    view: Option<View>,
    message: Option<*const c_char>,
    /// What the view points to. The contents of a vector stay where they are when it moves.
    texts: Texts,
    calls: Vec<Call>,
}

/// Texts that C has pointers to.
#[derive(Default)]
pub struct Texts(Vec<Vec<u8>>);

impl Texts {
    pub fn add(&mut self, text: &str) -> *const c_char {
        self.0.push([text.as_bytes(), &[0]].concat());
        self.0[self.0.len() - 1].as_ptr().cast()
    }

    pub fn position(&mut self, position: Option<&kafkavm_vm::Position>) -> Position {
        position.map_or(Position { file: null(), line: 0, column: 0 }, |position| Position {
            file: self.add(&position.file),
            line: position.line,
            column: position.column,
        })
    }
}

impl Failure {
    pub fn new(error: Error) -> Failure {
        Failure { error, view: None, message: None, texts: Texts::default(), calls: Vec::new() }
    }

    pub fn message(&mut self) -> *const c_char {
        *self.message.get_or_insert_with(|| self.texts.add(self.error.message()))
    }

    pub fn view(&mut self) -> &View {
        let message = self.message();
        let Failure { error, view, texts, calls, .. } = self;
        view.get_or_insert_with(|| {
            calls.extend(error.trace().iter().map(|call| Call {
                function: texts.add(&call.function),
                position: texts.position(Some(&call.position)),
            }));
            let blame = error.blame();
            View {
                status: Status::of(error.code()),
                message,
                message_length: error.message().len(),
                report: texts.add(&error.to_string()),
                position: texts.position(error.position()),
                blame: texts.position(blame.map(|blame| &blame.position)),
                blames_context: blame.is_some_and(|blame| blame.side == Side::Context),
                blame_label: blame.and_then(|it| it.label.as_deref()).map_or(null(), |it| texts.add(it)),
                trace: calls.as_ptr(),
                trace_length: calls.len(),
            }
        })
    }
}

/// Text for C, which ends at the first zero byte if it has one.
pub fn c_string(text: &str) -> CString {
    CString::new(text.split('\0').next().unwrap_or_default()).unwrap_or_default()
}

#[unsafe(no_mangle)]
pub extern "C" fn kafkavm_status_name(status: Status) -> *const c_char {
    status.name().as_ptr()
}

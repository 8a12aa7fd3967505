//! The body of a version-1 file, which is these types in postcard's encoding.
//!
//! Never change this file. postcard stores fields and variants by position, so any change would give
//! released files another meaning. For the same reason it uses no type from the rest of the crate.

use serde::Deserialize;
use std::collections::BTreeMap;

/// A position in one of the program's tables, or in a function's registers or code.
pub type Index = u32;

/// The primitives of version 1 are those with numbers below this.
pub const PRIMITIVES: u16 = 51;

#[derive(Deserialize)]
pub struct Program {
    pub sources: Vec<Source>,
    pub types: Vec<Type>,
    pub names: Vec<String>,
    pub written_order: BTreeMap<Index, Vec<Index>>,
    pub labels: Vec<Label>,
    pub classes: Vec<Class>,
    pub functions: Vec<Function>,
    pub globals: Vec<Global>,
    pub hosts: Vec<HostImport>,
    pub exports: Vec<Export>,
    pub main: Index,
    pub blame: BlameMode,
    pub mixed: bool,
    pub twins: bool,
    pub host_mode: Mode,
}

#[derive(Deserialize)]
pub struct Source {
    pub name: String,
    pub text: String,
}

#[derive(Deserialize)]
pub struct Span {
    pub source: u32,
    pub start: u32,
    pub end: u32,
}

#[derive(Deserialize)]
pub enum Type {
    Any,
    Int,
    Float,
    Bool,
    Unit,
    Char,
    String,
    Null,
    Never,
    Array(Index),
    Ref(Index),
    Tuple(Vec<Index>),
    Function { parameters: Vec<Index>, result: Index },
    Class { name: Index, methods: Vec<MethodType> },
    Instance { class: Index, of: Index },
}

#[derive(Deserialize)]
pub struct MethodType {
    pub name: Index,
    pub signature: Index,
}

#[derive(Deserialize)]
pub struct Label {
    pub span: Span,
    pub types: Option<(String, String)>,
    pub written: Option<String>,
}

#[derive(Deserialize)]
pub struct Class {
    pub name: String,
    pub ty: Index,
    pub fields: Vec<Field>,
    pub methods: Vec<Method>,
}

#[derive(Deserialize)]
pub struct Field {
    pub name: String,
    pub ty: Index,
}

#[derive(Deserialize)]
pub struct Method {
    pub name: Index,
    pub signature: Index,
    pub function: Index,
}

#[derive(Deserialize)]
pub struct Function {
    pub name: String,
    pub synthetic: bool,
    pub parameters: u32,
    pub result: Index,
    pub registers: Vec<Index>,
    pub code: Vec<Instruction>,
    pub spans: Vec<Span>,
}

#[derive(Deserialize)]
pub struct Global {
    pub name: String,
    pub ty: Index,
}

#[derive(Deserialize)]
pub struct HostImport {
    pub name: String,
    pub arity: u32,
}

#[derive(Deserialize)]
pub struct Export {
    pub name: String,
    pub class: Index,
    pub label: Index,
}

#[derive(Deserialize)]
pub enum BlameMode {
    Ud,
    D,
    Off,
}

#[derive(Deserialize)]
pub enum Mode {
    Plain,
    Guarded,
    Checked,
}

#[derive(Deserialize)]
pub enum Constant {
    Int(i64),
    Float(f64),
    Bool(bool),
    Unit,
    Char(u8),
    Null,
    String(Vec<u8>),
    Singleton(Index),
}

#[derive(Deserialize)]
pub enum CastKind {
    Structural,
    Behavioral,
}

#[derive(Deserialize)]
pub enum Access {
    Static,
    Dynamic(Mode, Index),
}

#[derive(Deserialize)]
pub enum Callee {
    Direct(Index),
    Method { name: Index, signature: Index, access: Access },
}

#[derive(Deserialize)]
pub enum Instruction {
    Constant { to: Index, value: Constant },
    Move { to: Index, from: Index },
    Primitive { to: Index, primitive: u32, operands: Vec<Index> },
    Cast { to: Index, from: Index, kind: CastKind, source: Index, target: Index, label: Option<Index> },
    Call { to: Index, callee: Callee, arguments: Vec<Index>, tail: bool },
    CallHost { to: Index, host: Index, arguments: Vec<Index> },
    Return { from: Index },
    Fail { message: Index },
    Loop { end: Index },
    Jump { target: Index },
    Branch { condition: Index, when: bool, target: Index },
    New { to: Index, class: Index, fields: Vec<Index> },
    GetField { to: Index, object: Index, field: u32 },
    SetField { object: Index, field: u32, from: Index },
    NewSequence { to: Index, ty: Index, items: Vec<Index> },
    NewFilled { to: Index, ty: Index, length: Index, item: Index },
    Load { to: Index, array: Index, index: Index, access: Access },
    Store { array: Index, index: Index, from: Index, access: Access },
    GetGlobal { to: Index, global: Index },
    SetGlobal { global: Index, from: Index },
}

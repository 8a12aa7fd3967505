//! The numbers and the order of fields that version 2 stores. They are stated here, so the live types can be rearranged.
//!
//! A row never changes once it is released. A new variant takes a new number, which older readers refuse by
//! name. New data about a record goes in a new section.

use super::wire::{Wire, ids, records, variants};
use crate::file::errors::{Decoded, too_new};
use crate::{
    Access, BlameMode, Callee, CastKind, Class, ClassId, Constant, Declaration, DeclarationKind, Diagnostic,
    Discipline, Export, Field, Function, FunctionId, Global, GlobalId, HostId, HostImport, Instruction,
    Label, LabelId, Method, MethodType, Mode, Name, Notation, Primitive, Register, Role, Side, Signature,
    Source, Span, Type, TypeId,
};

/// What is said of the whole program.
pub(super) struct Header {
    pub main: FunctionId,
    pub blame: BlameMode,
    pub mixed: bool,
    pub twins: bool,
    pub host_mode: Mode,
}

/// What a class has beyond its record in the table of classes.
pub(super) struct ClassExtension {
    pub class: ClassId,
    pub role: Role,
    pub admits: Vec<TypeId>,
    pub adapters: Vec<Method>,
}

ids!(ClassId, FunctionId, GlobalId, HostId, LabelId, Name, Register, TypeId);

records! {
    Header { main, blame, mixed, twins, host_mode }
    Source { name, text }
    Span { source, start, end }
    Signature { parameters, result }
    MethodType { name, signature }
    Label { span, types, written; side: Side::Value }
    Class { name, ty, fields, methods; role: Role::Plain, admits: Vec::new(), adapters: Vec::new() }
    ClassExtension { class, role, admits, adapters }
    Field { name, ty }
    Method { name, signature, function }
    Function { name, synthetic, parameters, result, registers, code, spans }
    Global { name, ty }
    HostImport { name, arity }
    Export { name, class, label }
    Declaration { kind, name, ty, span, global }
}

variants!(Instruction, "opcode" {
    0 Constant { to, value };
    1 Move { to, from };
    2 Primitive { to, primitive, operands };
    3 Cast { to, from, kind, source, target, label };
    4 Call { to, callee, arguments, tail };
    5 CallHost { to, host, arguments };
    6 Return { from };
    7 Fail { message };
    8 Loop { end };
    9 Jump { target };
    10 Branch { condition, when, target };
    11 New { to, class, fields };
    12 GetField { to, object, field };
    13 SetField { object, field, from };
    14 NewSequence { to, ty, items };
    15 NewFilled { to, ty, length, item };
    16 Load { to, array, index, access };
    17 Store { array, index, from, access };
    18 GetGlobal { to, global };
    19 SetGlobal { global, from };
    20 Is { to, from, ty };
    21 Catch { to, start };
});

variants!(Role, "role" {
    0 Plain;
    1 Case(name);
    2 List;
    3 Set;
    4 Map;
    5 Error;
    6 Host;
    7 Ints;
    8 Floats;
    9 Bytes;
});

variants!(DeclarationKind, "kind of declaration" {
    0 Function;
    1 Global;
    2 Constant;
    3 Class;
    4 Interface;
    5 Enum;
    6 Alias;
});

variants!(Type, "kind of type" {
    0 Any;
    1 Int;
    2 Float;
    3 Bool;
    4 Unit;
    5 Char;
    6 String;
    7 Null;
    8 Never;
    9 Array(element);
    10 Ref(element);
    11 Tuple(parts);
    12 Function(signature);
    13 Class { name, methods };
    14 Instance { class, of };
    15 MonotonicArray(element);
    16 MonotonicRef(element);
});

variants!(Constant, "kind of constant" {
    0 Int(value);
    1 Float(value);
    2 Bool(value);
    3 Unit;
    4 Char(code);
    5 Null;
    6 String(bytes);
    7 Singleton(class);
});

variants!(Callee, "kind of callee" {
    0 Direct(function);
    1 Method { name, signature, access };
});

variants!(Access, "kind of access" {
    0 Static;
    1 Dynamic(mode, label);
    2 Monotonic { seen, site };
});

variants!(CastKind, "kind of cast" {
    0 Structural;
    1 Behavioral;
});

variants!(Mode, "dynamic mode" {
    0 Plain;
    1 Guarded;
    2 Checked;
});

variants!(BlameMode, "blame mode" {
    0 Ud;
    1 D;
    2 Off;
});

variants!(Discipline, "kind of behavioral cast" {
    0 Wrapping;
    1 Monotonic;
    2 Forgetful;
});

variants!(Notation, "notation" {
    0 Kafka;
    1 Lambda;
});

/// The table of primitives has their numbers.
impl Wire for Primitive {
    fn write(&self, out: &mut Vec<u8>) {
        self.number().write(out);
    }

    fn read(input: &mut &[u8]) -> Decoded<Primitive> {
        let number = u16::read(input)?;
        Primitive::from_number(number).ok_or_else(|| unknown("built-in", number.into()))
    }
}

#[cold]
fn unknown(what: &str, number: u32) -> Box<Diagnostic> {
    too_new(&format!("it uses {what} {number}, which this kafkavm does not know"))
}

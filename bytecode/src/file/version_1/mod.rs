//! Reads version 1, which release 0.1.0 wrote. When the live types change, this conversion changes, and `wire.rs` does not.

mod wire;

use super::errors::{Decoded, damaged};
use crate::{
    Access, BlameMode, Callee, CastKind, Class, ClassId, Constant, Export, Field, Function, FunctionId,
    Global, GlobalId, HostId, HostImport, Instruction, Label, LabelId, Method, MethodType, Mode, Name,
    Notation, Primitive, Program, Register, Signature, Source, Span, Type, TypeId, Types,
};

pub(super) fn decode(body: &[u8]) -> Decoded<Program> {
    // postcard reserves no room for a list that claims more items than there are bytes left.
    match postcard::take_from_bytes(body) {
        Ok((stored, [])) => program(stored),
        _ => Err(damaged("its body is not a program")),
    }
}

fn each<Stored, Live, List: FromIterator<Live>>(
    items: Vec<Stored>,
    convert: impl Fn(Stored) -> Live,
) -> List {
    items.into_iter().map(convert).collect()
}

fn program(stored: wire::Program) -> Decoded<Program> {
    let written_order = stored.written_order.into_iter().map(|(ty, names)| (TypeId(ty), each(names, Name)));
    let mut types = Types::from_parts(
        each(stored.types, ty),
        stored.names.into_iter().collect(),
        written_order.collect(),
    );
    types.set_notation(notation(&stored.sources));
    Ok(Program {
        sources: each(stored.sources, |wire::Source { name, text }| Source { name, text }),
        types,
        labels: each(stored.labels, label),
        classes: each(stored.classes, class),
        functions: stored.functions.into_iter().map(function).collect::<Decoded<_>>()?,
        globals: each(stored.globals, |wire::Global { name, ty }| Global { name, ty: TypeId(ty) }),
        hosts: each(stored.hosts, |wire::HostImport { name, arity }| HostImport { name, arity }),
        exports: each(stored.exports, export),
        declarations: Vec::new(),
        main: FunctionId(stored.main),
        initializer: None,
        blame: match stored.blame {
            wire::BlameMode::Ud => BlameMode::Ud,
            wire::BlameMode::D => BlameMode::D,
            wire::BlameMode::Off => BlameMode::Off,
        },
        discipline: crate::Discipline::Wrapping,
        mixed: stored.mixed,
        twins: stored.twins,
        host_mode: mode(stored.host_mode),
    })
}

/// Version 1 does not store the notation, but `compile` chose the language by the first source's extension.
fn notation(sources: &[wire::Source]) -> Notation {
    let extension = sources.first().and_then(|first| first.name.rsplit_once('.'));
    match extension.map(|(_, extension)| extension.to_ascii_lowercase()).as_deref() {
        Some("grift" | "gtlc") => Notation::Lambda,
        _ => Notation::Kafka,
    }
}

fn ty(stored: wire::Type) -> Type {
    let method_type =
        |wire::MethodType { name, signature }| MethodType { name: Name(name), signature: TypeId(signature) };
    match stored {
        wire::Type::Any => Type::Any,
        wire::Type::Int => Type::Int,
        wire::Type::Float => Type::Float,
        wire::Type::Bool => Type::Bool,
        wire::Type::Unit => Type::Unit,
        wire::Type::Char => Type::Char,
        wire::Type::String => Type::String,
        wire::Type::Null => Type::Null,
        wire::Type::Never => Type::Never,
        wire::Type::Array(element) => Type::Array(TypeId(element)),
        wire::Type::Ref(element) => Type::Ref(TypeId(element)),
        wire::Type::Tuple(parts) => Type::Tuple(each(parts, TypeId)),
        wire::Type::Function { parameters, result } => {
            Type::Function(Signature { parameters: each(parameters, TypeId), result: TypeId(result) })
        }
        wire::Type::Class { name, methods } => {
            Type::Class { name: Name(name), methods: each(methods, method_type) }
        }
        wire::Type::Instance { class, of } => Type::Instance { class: ClassId(class), of: TypeId(of) },
    }
}

fn span(wire::Span { source, start, end }: wire::Span) -> Span {
    Span { source, start, end }
}

fn label(stored: wire::Label) -> Label {
    Label { types: stored.types, written: stored.written, ..Label::at(span(stored.span)) }
}

fn export(stored: wire::Export) -> Export {
    Export { name: stored.name, class: ClassId(stored.class), label: LabelId(stored.label) }
}

fn class(stored: wire::Class) -> Class {
    Class::new(
        stored.name,
        TypeId(stored.ty),
        each(stored.fields, |wire::Field { name, ty }| Field { name, ty: TypeId(ty) }),
        each(stored.methods, |wire::Method { name, signature, function }| Method {
            name: Name(name),
            signature: TypeId(signature),
            function: FunctionId(function),
        }),
    )
}

fn function(stored: wire::Function) -> Decoded<Function> {
    Ok(Function {
        name: stored.name,
        synthetic: stored.synthetic,
        parameters: stored.parameters,
        result: TypeId(stored.result),
        registers: each(stored.registers, TypeId),
        code: stored.code.into_iter().map(instruction).collect::<Decoded<_>>()?,
        spans: each(stored.spans, span),
    })
}

fn instruction(stored: wire::Instruction) -> Decoded<Instruction> {
    use {Instruction as Live, Register as R, wire::Instruction as Stored};
    Ok(match stored {
        Stored::Constant { to, value } => Live::Constant { to: R(to), value: constant(value) },
        Stored::Move { to, from } => Live::Move { to: R(to), from: R(from) },
        Stored::Primitive { to, primitive: number, operands } => {
            Live::Primitive { to: R(to), primitive: primitive(number)?, operands: each(operands, R) }
        }
        Stored::Cast { to, from, kind, source, target, label } => Live::Cast {
            to: R(to),
            from: R(from),
            kind: match kind {
                wire::CastKind::Structural => CastKind::Structural,
                wire::CastKind::Behavioral => CastKind::Behavioral,
            },
            source: TypeId(source),
            target: TypeId(target),
            label: label.map(LabelId),
        },
        Stored::Call { to, callee: called, arguments, tail } => {
            Live::Call { to: R(to), callee: callee(called), arguments: each(arguments, R), tail }
        }
        Stored::CallHost { to, host, arguments } => {
            Live::CallHost { to: R(to), host: HostId(host), arguments: each(arguments, R) }
        }
        Stored::Return { from } => Live::Return { from: R(from) },
        Stored::Fail { message } => Live::Fail { message: R(message) },
        Stored::Loop { end } => Live::Loop { end },
        Stored::Jump { target } => Live::Jump { target },
        Stored::Branch { condition, when, target } => Live::Branch { condition: R(condition), when, target },
        Stored::New { to, class, fields } => {
            Live::New { to: R(to), class: ClassId(class), fields: each(fields, R) }
        }
        Stored::GetField { to, object, field } => Live::GetField { to: R(to), object: R(object), field },
        Stored::SetField { object, field, from } => {
            Live::SetField { object: R(object), field, from: R(from) }
        }
        Stored::NewSequence { to, ty, items } => {
            Live::NewSequence { to: R(to), ty: TypeId(ty), items: each(items, R) }
        }
        Stored::NewFilled { to, ty, length, item } => {
            Live::NewFilled { to: R(to), ty: TypeId(ty), length: R(length), item: R(item) }
        }
        Stored::Load { to, array, index, access: how } => {
            Live::Load { to: R(to), array: R(array), index: R(index), access: access(how) }
        }
        Stored::Store { array, index, from, access: how } => {
            Live::Store { array: R(array), index: R(index), from: R(from), access: access(how) }
        }
        Stored::GetGlobal { to, global } => Live::GetGlobal { to: R(to), global: GlobalId(global) },
        Stored::SetGlobal { global, from } => Live::SetGlobal { global: GlobalId(global), from: R(from) },
    })
}

fn primitive(number: u32) -> Decoded<Primitive> {
    let released = u16::try_from(number).ok().filter(|&number| number < wire::PRIMITIVES);
    released
        .and_then(Primitive::from_number)
        .ok_or_else(|| damaged(&format!("version 1 has no built-in {number}")))
}

fn constant(stored: wire::Constant) -> Constant {
    match stored {
        wire::Constant::Int(value) => Constant::Int(value),
        wire::Constant::Float(value) => Constant::Float(value),
        wire::Constant::Bool(value) => Constant::Bool(value),
        wire::Constant::Unit => Constant::Unit,
        wire::Constant::Char(code) => Constant::Char(code),
        wire::Constant::Null => Constant::Null,
        wire::Constant::String(bytes) => Constant::String(bytes.into()),
        wire::Constant::Singleton(class) => Constant::Singleton(ClassId(class)),
    }
}

fn callee(stored: wire::Callee) -> Callee {
    match stored {
        wire::Callee::Direct(function) => Callee::Direct(FunctionId(function)),
        wire::Callee::Method { name, signature, access: how } => {
            Callee::Method { name: Name(name), signature: TypeId(signature), access: access(how) }
        }
    }
}

fn access(stored: wire::Access) -> Access {
    match stored {
        wire::Access::Static => Access::Static,
        wire::Access::Dynamic(how, label) => Access::Dynamic(mode(how), LabelId(label)),
    }
}

fn mode(stored: wire::Mode) -> Mode {
    match stored {
        wire::Mode::Plain => Mode::Plain,
        wire::Mode::Guarded => Mode::Guarded,
        wire::Mode::Checked => Mode::Checked,
    }
}

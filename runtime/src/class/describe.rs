//! Values as messages name them, and as `print` writes those that have no items.

use super::ClassTable;
use crate::value::Text;
use crate::{Tag, Value};
use kafkavm_bytecode::{Kind, Notation, Role, TypeId};
use std::io::Write;

/// About how many bytes of a value a message shows.
const LONGEST: usize = 40;

impl ClassTable {
    pub(crate) fn notation(&self) -> Notation {
        self.types.notation()
    }

    /// A value as messages name it: `the int 3`, `an object of class Circle`.
    pub fn describe(&self, value: Value) -> String {
        self.describe_as(value, &self.types.show(self[value.bare().tag()].ty))
    }

    /// `ty` is the spelling of the bare value's type.
    pub(crate) fn describe_as(&self, value: Value, ty: &str) -> String {
        let class = &self[value.bare().tag()];
        let notation = self.types.notation();
        let the = |text: &str| format!("the {} {text}", notation.kind(class.kind));
        match class.kind {
            _ if self.compares_by_parts(class.base) => {
                let mut text = Vec::new();
                self.sketch(value.bare(), &mut text);
                let noun = if class.kind == Kind::Tuple { "tuple" } else { "case" };
                format!("the {noun} {}", String::from_utf8_lossy(&text))
            }
            Kind::Null => "null".to_owned(),
            Kind::Unit => "()".to_owned(),
            Kind::Object if class.ty == TypeId::NEVER => "an object of the host".to_owned(),
            Kind::Object => format!("an object of class `{ty}`"),
            // Its type depends on which casts have rebuilt it, and the proofs may leave those out.
            Kind::Tuple => match self.parts(class.base).len() {
                1 => "a tuple of 1 part".to_owned(),
                count => format!("a tuple of {count} parts"),
            },
            Kind::Array | Kind::Function | Kind::Ref => {
                format!("{} of type `{ty}`", notation.a_kind(class.kind))
            }
            Kind::String => the(&value.as_text().map(quoted).unwrap_or_default()),
            Kind::Int => the(&(value.payload() as i64).to_string()),
            Kind::Float => the(&format!("{:?}", f64::from_bits(value.payload()))),
            Kind::Bool => the(notation.bool(value.payload() != 0)),
            Kind::Char => the(&notation.char(value.payload() as u8)),
        }
    }

    /// Appends the start of a bare value's text, with strings in quotes and collections closed.
    ///
    /// Each level adds a bracket, so [`LONGEST`] bounds the recursion.
    fn sketch(&self, value: Value, text: &mut Vec<u8>) {
        if let Some(string) = value.as_text() {
            return text.extend(quoted(string).bytes());
        }
        let Some(compound) = self.compound(value) else { return self.write_flat(value, text) };
        if let Role::Case(name) = self.role(value.tag()) {
            text.extend(name.bytes());
            if compound.count() == 0 {
                return;
            }
        }
        text.push(b'(');
        for (index, part) in compound.parts().enumerate() {
            text.extend(if index == 0 { "" } else { ", " }.bytes());
            if text.len() > LONGEST {
                text.extend("…".bytes());
                break;
            }
            self.sketch(part, text);
        }
        text.push(b')');
    }

    pub fn name(&self, base: Tag) -> &str {
        self.names.get(base.class_id()).map_or("host", String::as_str)
    }

    /// Appends the text of a bare value, without its items.
    pub(crate) fn write_flat(&self, value: Value, text: &mut Vec<u8>) {
        let payload = value.payload();
        let written = match self[value.tag()].kind {
            Kind::Int => write!(text, "{}", payload as i64),
            // The shortest form that reads back, with an exponent below 1e-4 and from 1e16.
            Kind::Float => write!(text, "{:?}", f64::from_bits(payload)),
            Kind::Bool => write!(text, "{}", payload != 0),
            Kind::Char => text.write_all(&[payload as u8]),
            Kind::String => return value.as_text().map_or((), |string| string.append_to(text, usize::MAX)),
            Kind::Unit => text.write_all(b"()"),
            Kind::Null => text.write_all(b"null"),
            Kind::Object if *self.role(value.tag()) == Role::Error => text.write_all(b"<Error>"),
            Kind::Object => match self.case_name(value.tag()) {
                Some(name) => text.write_all(name.as_bytes()),
                None => write!(text, "<{}>", self.name(value.tag())),
            },
            Kind::Function => text.write_all(b"<fn>"),
            kind @ (Kind::Array | Kind::Ref | Kind::Tuple) => write!(text, "<{}>", kind.name()),
        };
        written.expect("a vector takes any bytes");
    }
}

fn quoted(string: Text) -> String {
    let mut bytes = Vec::new();
    string.append_to(&mut bytes, LONGEST + 1);
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(LONGEST)]);
    format!("{start:?}{}", if bytes.len() > LONGEST { "…" } else { "" })
}

//! Spells constants so that they read back exactly.

use crate::kfc::spelling::Level;
use kafkavm_bytecode::Constant;
use std::fmt::Write;

pub(super) fn constant(value: &Constant) -> (String, Level) {
    let text = match *value {
        Constant::Int(value) => value.to_string(),
        Constant::Float(value) if value.is_nan() => "(0.0 / 0.0)".into(),
        Constant::Float(value) => format!("{value:?}").replace("inf", "1e999"),
        Constant::Bool(value) => value.to_string(),
        Constant::Unit => "()".into(),
        Constant::Char(code) => format!("$int_to_char({code})"),
        Constant::Null => "null".into(),
        Constant::String(ref bytes) => string(bytes),
        Constant::Singleton(_) => unreachable!("the core has no singleton constants"),
    };
    let level = if text.starts_with('-') { Level::Prefix } else { Level::Postfix };
    (text, level)
}

pub(super) fn string(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    let hexadecimal = |text: &mut String, bytes: &[u8]| {
        for byte in bytes {
            write!(text, "\\x{byte:02x}").expect("a string takes any text");
        }
    };
    for chunk in bytes.utf8_chunks() {
        for letter in chunk.valid().chars() {
            match letter {
                '\n' | '\t' | '\r' | '\0' | '"' | '\\' => text.extend(letter.escape_debug()),
                _ if letter.is_control() => {
                    hexadecimal(&mut text, letter.encode_utf8(&mut [0; 4]).as_bytes())
                }
                _ => text.push(letter),
            }
        }
        hexadecimal(&mut text, chunk.invalid());
    }
    text + "\""
}

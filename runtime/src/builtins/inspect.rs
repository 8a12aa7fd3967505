//! The built-in functions that ask about a value of any class, and the one that complains of it.

use super::operands::{Array, Operand, Services};
use crate::value::Text;
use crate::{Fault, Value};
use kafkavm_bytecode::{Code, Diagnostic};

pub(super) fn kind_name(services: &mut Services, value: Value) -> Result<Text, Fault> {
    Ok(Text::of_kind(services.classes[value.tag()].kind))
}

pub(super) fn array_length(services: &mut Services, Array(array): Array) -> Result<i64, Fault> {
    Ok(services.classes.items(array).expect("an array has items").length() as i64)
}

pub(super) fn part_count(services: &mut Services, value: Value) -> Result<i64, Fault> {
    Ok(services.classes.parts(value.tag()).len() as i64)
}

pub(super) fn describe(services: &mut Services, value: Value) -> Result<Text, Fault> {
    services.heap.new_string(&[services.classes.describe(value).as_bytes()]).map(Text::of)
}

pub(super) fn raise(services: &mut Services, code: Text, message: Text) -> Result<(), Fault> {
    let is_bounds = code.flat() == Some(Code::Bounds.name().as_bytes());
    let message = String::from_utf8_lossy(services.heap.flatten(&message)?);
    Err(Diagnostic::new(if is_bounds { Code::Bounds } else { Code::Operand }, message))
}

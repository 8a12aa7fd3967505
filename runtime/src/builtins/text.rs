//! The built-in functions on strings and characters.

use super::operands::{Operand, Services, Text, within};
use crate::{Fault, Tag, Value};

#[inline]
pub(super) fn concatenate(services: &mut Services, left: Text, right: Text) -> Result<Text, Fault> {
    match (left.bytes(), right.bytes()) {
        (_, []) => Ok(left),
        ([], _) => Ok(right),
        _ => services.heap.concatenate(left.value(), right.value()).map(Text::new),
    }
}

#[inline]
pub(super) fn slice(services: &mut Services, string: Text, from: i64, to: i64) -> Result<Text, Fault> {
    let bytes = string.bytes();
    let start = within("the start of the slice", from, 0, bytes.len() as i64)?;
    let end = within("the end of the slice", to, from, bytes.len() as i64)?;
    match bytes[start..end] {
        [byte] => Ok(Value::one_byte_string(byte)),
        _ => services.heap.substring(string.value(), start..end),
    }
    .map(Text::new)
}

/// `str`
#[inline]
pub(super) fn of(services: &mut Services, value: Value) -> Result<Text, Fault> {
    match value.tag() {
        Tag::STRING => Ok(value),
        Tag::INT => services.heap.new_string(&[itoa::Buffer::new().format(i64::of(value)).as_bytes()]),
        _ => services.show(value).and_then(|text| services.heap.new_string(&[&text])),
    }
    .map(Text::new)
}

pub(super) fn length(_: &mut Services, string: Text) -> Result<i64, Fault> {
    Ok(string.bytes().len() as i64)
}

pub(super) fn byte(_: &mut Services, string: Text, index: i64) -> Result<i64, Fault> {
    let bytes = string.bytes();
    Ok(bytes[within("the index", index, 0, bytes.len() as i64 - 1)?].into())
}

pub(super) fn one_byte(services: &mut Services, code: i64) -> Result<Text, Fault> {
    Ok(Text::new(Value::one_byte_string(character(services, code)?)))
}

pub(super) fn character(_: &mut Services, code: i64) -> Result<u8, Fault> {
    Ok(within("a byte", code, 0, 255)? as u8)
}

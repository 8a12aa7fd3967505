//! The built-in functions on strings and characters.

use super::operands::{Operand, Services, within};
use crate::value::Text;
use crate::{Fault, Tag, Value};

#[inline]
pub(super) fn concatenate(services: &mut Services, left: Text, right: Text) -> Result<Text, Fault> {
    services.heap.concatenate(left, right)
}

#[inline]
pub(super) fn slice(services: &mut Services, string: Text, from: i64, to: i64) -> Result<Text, Fault> {
    let start = within("the start of the slice", from, 0, string.length() as i64)?;
    let end = within("the end of the slice", to, from, string.length() as i64)?;
    match end - start {
        1 => Ok(Text::of_byte(byte(services, string, from)? as u8)),
        length if length == string.length() => Ok(string),
        _ => services.heap.substring(string, start..end),
    }
}

/// `str`
#[inline]
pub(super) fn of(services: &mut Services, value: Value) -> Result<Text, Fault> {
    match value.tag() {
        Tag::STRING => Ok(value),
        Tag::INT => services.heap.new_string(&[itoa::Buffer::new().format(i64::of(value)).as_bytes()]),
        _ => services.show(value).and_then(|text| services.heap.new_string(&[&text])),
    }
    .map(Text::of)
}

pub(super) fn length(_: &mut Services, string: Text) -> Result<i64, Fault> {
    Ok(string.length() as i64)
}

/// It cannot fail within the string's bounds. Compiled code relies on that.
#[inline]
pub(super) fn byte(services: &mut Services, string: Text, index: i64) -> Result<i64, Fault> {
    let index = within("the index", index, 0, string.length() as i64 - 1)?;
    if let Some(bytes) = string.flat() {
        return Ok(bytes[index].into());
    }
    services.heap.count_walk(string);
    Ok(string.byte(index).expect("the index is in bounds").into())
}

pub(super) fn one_byte(services: &mut Services, code: i64) -> Result<Text, Fault> {
    character(services, code).map(Text::of_byte)
}

pub(super) fn character(_: &mut Services, code: i64) -> Result<u8, Fault> {
    Ok(within("a byte", code, 0, 255)? as u8)
}

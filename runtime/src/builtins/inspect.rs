//! The built-in functions that ask about a value of any class.

use super::operands::{Array, Services};
use crate::value::Text;
use crate::{Fault, Value};

#[inline]
pub(super) fn equal(_: &mut Services, left: Value, right: Value) -> Result<bool, Fault> {
    Ok(left.same(right))
}

#[inline]
pub(super) fn not_equal(_: &mut Services, left: Value, right: Value) -> Result<bool, Fault> {
    Ok(!left.same(right))
}

pub(super) fn kind_name(services: &mut Services, value: Value) -> Result<Text, Fault> {
    Ok(Text::of_kind(services.classes[value.tag()].kind))
}

pub(super) fn array_length(services: &mut Services, Array(array): Array) -> Result<i64, Fault> {
    Ok(services.classes.items(array).expect("an array has items").length() as i64)
}

pub(super) fn part_count(services: &mut Services, value: Value) -> Result<i64, Fault> {
    Ok(services.classes.parts(value.tag()).len() as i64)
}

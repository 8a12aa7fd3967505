//! The built-in functions between numbers and text.

use super::operands::{Operand, Services, within};
use crate::Fault;
use crate::value::Text;
use kafkavm_bytecode::{Code, Diagnostic};
use std::str::FromStr;

pub(super) const BYTE_ORDER_MARK: char = '\u{feff}';

pub(super) fn parse_int(services: &mut Services, string: Text) -> Result<i64, Fault> {
    parse_string(services, string, "an int")
}

pub(super) fn parse_float(services: &mut Services, string: Text) -> Result<f64, Fault> {
    parse_string(services, string, "a float")
}

pub(super) fn int_or(services: &mut Services, string: Text, other: i64) -> Result<i64, Fault> {
    Ok(parse(services.heap.flatten(&string)?).unwrap_or(other))
}

pub(super) fn float_or(services: &mut Services, string: Text, other: f64) -> Result<f64, Fault> {
    Ok(parse(services.heap.flatten(&string)?).unwrap_or(other))
}

fn parse_string<T: FromStr>(services: &mut Services, string: Text, wanted: &str) -> Result<T, Fault> {
    let bytes = services.heap.flatten(&string)?;
    parse(bytes).ok_or_else(|| is_not(bytes, wanted))
}

pub(super) fn fixed(services: &mut Services, number: f64, digits: i64) -> Result<Text, Fault> {
    let digits = within("the number of decimals", digits, 0, 100)?;
    services.heap.new_string(&[format!("{number:.digits$}").as_bytes()]).map(Text::of)
}

pub(super) fn truncated_quotient(_: &mut Services, dividend: f64, divisor: f64) -> Result<i64, Fault> {
    Ok((dividend / divisor) as i64)
}

/// The text may be a whole line or file, with white space around the number and a byte-order mark.
pub(super) fn parse<T: FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.trim_start_matches(BYTE_ORDER_MARK).trim().parse().ok()
}

#[cold]
pub(super) fn is_not(text: &[u8], wanted: &str) -> Fault {
    let text = String::from_utf8_lossy(&text[..text.len().min(40)]);
    Diagnostic::new(Code::Operand, format!("{text:?} is not {wanted}"))
}

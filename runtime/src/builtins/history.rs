//! The built-in functions that `--blame-history` adds to a program. `heap/history` explains what they record.
//!
//! A number that was never declared stands for nothing, so no program can misuse them.

use super::operands::{Array, Services};
use crate::value::Text;
use crate::{Fault, Value};
use kafkavm_bytecode::{Code, Diagnostic, Suspect};

pub(super) fn declare_type(services: &mut Services, number: i64, Array(witness): Array) -> Result<(), Fault> {
    let ty = services.classes[witness.bare().tag()].ty;
    services.heap.change_history(|history| history.declare_type(number as u32, ty));
    Ok(())
}

pub(super) fn declare_place(services: &mut Services, number: i64, place: Text) -> Result<(), Fault> {
    let place = parse_place(&String::from_utf8_lossy(services.heap.flatten(&place)?))
        .ok_or_else(|| Diagnostic::new(Code::Operand, "a place should be written FILE:LINE:COLUMN"))?;
    services.heap.change_history(|history| history.declare_place(number as u32, place));
    Ok(())
}

fn parse_place(text: &str) -> Option<Suspect> {
    let (rest, column) = text.rsplit_once(':')?;
    let (file, line) = rest.rsplit_once(':')?;
    Some(Suspect { file: file.to_owned(), line: line.parse().ok()?, column: column.parse().ok()? })
}

pub(super) fn declare_edge(services: &mut Services, step: i64, from: i64, to: i64) -> Result<(), Fault> {
    services.heap.change_history(|history| history.declare_edge(step as u32, from as u32, to as u32));
    Ok(())
}

pub(super) fn convert(services: &mut Services, value: Value, step: i64) -> Result<(), Fault> {
    let value = services.heap.subject(value, services.classes);
    services.heap.change_history(|history| history.note_conversion(value, step as u32));
    Ok(())
}

pub(super) fn convert_result(services: &mut Services, step: i64) -> Result<(), Fault> {
    services.heap.change_history(|history| history.note_conversion_of_result(step as u32));
    Ok(())
}

pub(super) fn read(services: &mut Services, value: Value, holder: Value, step: i64) -> Result<(), Fault> {
    let [value, holder] = [value, holder].map(|it| services.heap.subject(it, services.classes));
    services.heap.change_history(|history| history.note_read(value, holder, step as u32));
    Ok(())
}

pub(super) fn misfit(services: &mut Services, holder: Value, step: i64) -> Result<(), Fault> {
    let holder = services.heap.subject(holder, services.classes);
    services.heap.change_history(|history| history.note_misfit(holder, step as u32));
    Ok(())
}

pub(super) fn call(services: &mut Services, callee: Value, step: i64, check: i64) -> Result<i64, Fault> {
    let callee = services.heap.subject(callee, services.classes);
    Ok(services.heap.change_history(|history| history.begin_call(callee, step as u32, Some(check as u32)))
        as i64)
}

pub(super) fn tail_call(services: &mut Services, callee: Value, step: i64, check: i64) -> Result<(), Fault> {
    let callee = services.heap.subject(callee, services.classes);
    services.heap.change_history(|history| history.begin_tail_call(callee, step as u32, Some(check as u32)));
    Ok(())
}

pub(super) fn mark(services: &mut Services) -> Result<i64, Fault> {
    Ok(services.heap.change_history(|history| history.mark()) as i64)
}

pub(super) fn end_calls(services: &mut Services, result: Value, mark: i64) -> Result<(), Fault> {
    let result = services.heap.subject(result, services.classes);
    services.heap.change_history(|history| history.end_calls(mark as usize, result));
    Ok(())
}

//! The built-in functions that search strings, and make new ones from them.
//!
//! Where it can, each works out its result's length first, so that one which cannot fit fails before it is made.

use super::operands::{Array, Operand, Services, within};
use crate::heap::Blank;
use crate::value::Text;
use crate::{Budget, Fault};
use kafkavm_bytecode::{Code, Diagnostic};
use memchr::memmem;

/// About how many bytes are made between two looks at the interrupt flag.
const PIECE: usize = 64 << 10;

pub(super) fn find(services: &mut Services, string: Text, needle: Text, from: i64) -> Result<i64, Fault> {
    let from = usize::try_from(from.max(0)).unwrap_or(usize::MAX);
    if from.saturating_add(needle.length()) > string.length() {
        return Ok(-1);
    }
    let rest = &services.heap.flatten(&string)?[from..];
    let found = match services.heap.flatten(&needle)? {
        &[byte] => memchr::memchr(byte, rest),
        needle => memmem::find(rest, needle),
    };
    Ok(found.map_or(-1, |place| (from + place) as i64))
}

pub(super) fn replace(services: &mut Services, string: Text, needle: Text, new: Text) -> Result<Text, Fault> {
    let Services { heap, budget, .. } = services;
    if !(1..=string.length()).contains(&needle.length()) {
        return Ok(string);
    }
    let bytes = heap.flatten(&string)?;
    let finder = memmem::Finder::new(heap.flatten(&needle)?);
    let count =
        finder.find_iter(bytes).try_fold(0, |count, _| budget.check_interrupt().map(|()| count + 1))?;
    if count == 0 {
        return Ok(string);
    }
    let length = new.length().saturating_mul(count).saturating_add(bytes.len() - count * needle.length());
    heap.write_string(length, |blank| {
        let mut done = 0;
        for place in finder.find_iter(bytes) {
            budget.check_interrupt()?;
            blank.push(&bytes[done..place]);
            blank.push_text(new);
            done = place + needle.length();
        }
        blank.push(&bytes[done..]);
        Ok(())
    })
}

pub(super) fn upper(services: &mut Services, string: Text) -> Result<Text, Fault> {
    change_case(services, string, str::to_uppercase)
}

pub(super) fn lower(services: &mut Services, string: Text) -> Result<Text, Fault> {
    change_case(services, string, str::to_lowercase)
}

fn change_case(services: &mut Services, string: Text, change: fn(&str) -> String) -> Result<Text, Fault> {
    let mut rest = services.heap.flatten(&string)?;
    services.heap.check_room(rest.len() / 3)?;
    let mut changed = Vec::with_capacity(rest.len());
    while !rest.is_empty() {
        let end = (PIECE..rest.len()).find(|&at| can_change_apart(rest, at)).unwrap_or(rest.len());
        for chunk in rest[..end].utf8_chunks() {
            changed.extend_from_slice(change(chunk.valid()).as_bytes());
            changed.extend_from_slice(chunk.invalid());
        }
        rest = &rest[end..];
        services.budget.check_interrupt()?;
        services.heap.check_room(changed.len())?;
    }
    services.heap.new_string(&[&changed]).map(Text::of)
}

/// Whether the case of what lies on each side of a place is independent of the other. A sigma's depends on the
/// letters around it, even past punctuation.
fn can_change_apart(bytes: &[u8], at: usize) -> bool {
    bytes[at].is_ascii_whitespace() || bytes[at - 1..=at].iter().all(u8::is_ascii_alphanumeric)
}

pub(super) fn repeat(services: &mut Services, string: Text, count: i64) -> Result<Text, Fault> {
    let Services { heap, budget, .. } = services;
    let count = if string.length() == 0 { 0 } else { usize::try_from(count.max(0)).unwrap_or(usize::MAX) };
    heap.write_string(string.length().saturating_mul(count), |blank| match string.flat() {
        Some(bytes) if count > 16 && bytes.len() < PIECE => repeat_short(blank, bytes, count, budget),
        _ => (0..count).try_for_each(|_| budget.check_interrupt().map(|()| blank.push_text(string))),
    })
}

/// Copies many at once.
fn repeat_short(blank: &mut Blank, bytes: &[u8], count: usize, budget: &Budget) -> Result<(), Fault> {
    let in_piece = count.min(PIECE / bytes.len());
    let piece = bytes.repeat(in_piece);
    (0..count / in_piece).try_for_each(|_| budget.check_interrupt().map(|()| blank.push(&piece)))?;
    blank.push(&piece[..count % in_piece * bytes.len()]);
    Ok(())
}

pub(super) fn join(
    services: &mut Services,
    array: Array,
    count: i64,
    separator: Text,
) -> Result<Text, Fault> {
    let Services { heap, budget, classes, .. } = services;
    let items = classes.items(array.0).expect("an array has items");
    let count = within("the count of items to join", count, 0, items.length() as i64)?;
    let string_at = |index| {
        budget.check_interrupt()?;
        let item = items.get(index).expect("the count is in bounds");
        item.as_text().ok_or_else(|| {
            let message = format!("`join` takes strings, but item {index} is {}", classes.describe(item));
            Diagnostic::new(Code::Operand, message).help("`str(..)` turns any value into a string")
        })
    };
    let mut length = separator.length().saturating_mul(count.saturating_sub(1));
    for index in 0..count {
        length = length.saturating_add(string_at(index)?.length());
    }
    heap.write_string(length, |blank| {
        for index in 0..count {
            if index > 0 {
                blank.push_text(separator);
            }
            blank.push_text(string_at(index)?);
        }
        Ok(())
    })
}

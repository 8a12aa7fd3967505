//! The built-in functions that read the input, the arguments and the clock.

use super::numbers::{BYTE_ORDER_MARK, is_not, parse};
use super::operands::{Array, Operand, Services};
use crate::Fault;
use crate::value::Text;
use kafkavm_bytecode::{Kind, Notation};

/// The longest number that is read, in bytes.
const LONGEST_WORD: usize = 1 << 20;

pub(super) fn clock(services: &mut Services) -> Result<f64, Fault> {
    Ok(services.streams.started.elapsed().as_secs_f64())
}

pub(super) fn arguments(services: &mut Services) -> Result<Array, Fault> {
    let strings = services.streams.arguments.iter().map(|argument| services.heap.new_string(&[argument]));
    let strings = strings.collect::<Result<Vec<_>, _>>()?;
    let tag = services.classes.of_strings(services.destination);
    // SAFETY: that class holds strings.
    unsafe { services.heap.new_sequence(tag, services.classes.layout(tag), &strings) }.map(Array)
}

/// `input`
pub(super) fn rest(services: &mut Services) -> Result<Text, Fault> {
    let most = services.heap.options().max_bytes;
    let text = services.streams.peek(services.budget, |text| text.len() > most)?;
    let length = text.len();
    let string = services.heap.new_string(&[text])?;
    services.streams.consume(length);
    Ok(Text::of(string))
}

/// At the end it gives what C's `getchar` does, as a byte.
pub(super) fn read_char(services: &mut Services) -> Result<u8, Fault> {
    let byte = services.streams.peek(services.budget, |text| !text.is_empty())?.first().copied();
    services.streams.consume(byte.is_some().into());
    Ok(byte.unwrap_or(u8::MAX))
}

pub(super) fn read_int(services: &mut Services) -> Result<i64, Fault> {
    read(
        services,
        |notation| notation.a_kind(Kind::Int),
        |word| {
            let length = after_digits(word, after_sign(word, 0));
            Some((parse(&word[..length])?, length))
        },
    )
}

pub(super) fn read_float(services: &mut Services) -> Result<f64, Fault> {
    read(
        services,
        |notation| notation.a_kind(Kind::Float),
        |word| {
            let start = after_sign(word, 0);
            if let Some(name) = starting_name(&word[start..], &["infinity", "inf", "nan"]) {
                let end = start + name.len();
                // Scheme writes `+inf.0`.
                return Some((
                    parse(&word[..end])?,
                    if word[end..].starts_with(b".0") { end + 2 } else { end },
                ));
            }
            let whole = after_digits(word, start);
            let mut end = if word.get(whole) == Some(&b'.') { after_digits(word, whole + 1) } else { whole };
            if matches!(word.get(end), Some(b'e' | b'E')) {
                let exponent = after_sign(word, end + 1);
                end = Some(after_digits(word, exponent)).filter(|&after| after > exponent).unwrap_or(end);
            }
            Some((parse(&word[..end])?, end))
        },
    )
}

pub(super) fn read_bool(services: &mut Services) -> Result<bool, Fault> {
    read(
        services,
        |_| "`#t` or `#f`".to_owned(),
        |word| {
            starting_name(word, &["#true", "#t", "#false", "#f"])
                .map(|name| (name.starts_with("#t"), name.len()))
        },
    )
}

/// Skips white space, and lets `scan` take a value from the start of what follows. The rest is left.
fn read<T>(
    services: &mut Services,
    wanted: fn(Notation) -> String,
    scan: impl FnOnce(&[u8]) -> Option<(T, usize)>,
) -> Result<T, Fault> {
    let Services { streams, budget, classes, .. } = services;
    let ends_word = |byte: &u8| !byte.is_ascii_alphanumeric() && !b"+-.#".contains(byte);
    let mut encoded = [0; 4];
    let mark = BYTE_ORDER_MARK.encode_utf8(&mut encoded).as_bytes();
    loop {
        let text = streams.peek(budget, |text| text.len() >= mark.len() || !mark.starts_with(text))?;
        match text.len() - text.strip_prefix(mark).unwrap_or(text).trim_ascii_start().len() {
            0 => break,
            blank => streams.consume(blank),
        }
    }
    let text = streams.peek(budget, |text| text.len() > LONGEST_WORD || text.iter().any(ends_word))?;
    let Some((value, length)) = scan(text) else {
        let word = text.split(u8::is_ascii_whitespace).next().unwrap_or_default();
        return Err(is_not(word, &wanted(classes.notation())));
    };
    streams.consume(length);
    Ok(value)
}

fn after_sign(text: &[u8], at: usize) -> usize {
    at + usize::from(matches!(text.get(at), Some(b'+' | b'-')))
}

fn after_digits(text: &[u8], at: usize) -> usize {
    at + text[at..].iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// The first of the names that the text starts with, in any letter case.
fn starting_name(text: &[u8], names: &[&'static str]) -> Option<&'static str> {
    let starts =
        |name: &&str| text.get(..name.len()).is_some_and(|it| it.eq_ignore_ascii_case(name.as_bytes()));
    names.iter().copied().find(starts)
}

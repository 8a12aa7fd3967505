//! Tells when a missing `}` is the likely cause of a syntax error, in `.kf` and in `.kfc`.
//!
//! It is when the file opens more braces than it closes, and a declaration stands where none may.

pub const MISSING_HINT: &str = "a declaration cannot start here: is a `}` missing above?";

/// Whether these tokens open more braces than they close. No such file is a program.
pub fn left_open<'t>(tokens: impl Iterator<Item = &'t str>) -> bool {
    tokens.map(|token| i64::from(token == "{") - i64::from(token == "}")).sum::<i64>() > 0
}

/// Whether the tokens start what belongs at the top level.
pub fn starts_declaration<'t>(mut tokens: impl Iterator<Item = &'t str>) -> bool {
    match tokens.next() {
        Some("class" | "interface" | "const" | "import") => true,
        Some("fn") => tokens.next().is_some_and(|next| next != "("),
        _ => false,
    }
}

/// Whether the tokens after a name make it a method or a field, as in `(x: int) {`, `(): int` or `: int`.
pub fn continues_member<'t>(mut tokens: impl Iterator<Item = &'t str>) -> bool {
    let mut depth = 0;
    while let Some(token) = tokens.next() {
        match (token, depth) {
            (":", 0) => return true,
            ("(", _) => depth += 1,
            (")", 1) => return matches!(tokens.next(), Some("{" | ":")),
            (_, 0) | ("{" | "}" | ";", _) => return false,
            (")", _) => depth -= 1,
            _ => {}
        }
    }
    false
}

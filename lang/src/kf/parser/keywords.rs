//! Finds where `match` and `try` are keywords. Elsewhere they are names.
//!
//! Each is told by what follows it, which may be far away, so one pass over the file finds them all.

use crate::kf::survey::Tokens;
use kafkavm_common::lexer::Token;
use rustc_hash::FxHashSet;

/// A bracket that is open.
#[derive(Default)]
struct Group {
    start: usize,
    has_arms: bool,
    /// Each `match` directly inside it that an expression follows, and that has no arms yet.
    waiting: Vec<usize>,
}

/// The places of those keywords among the tokens.
pub fn find(tokens: Tokens) -> FxHashSet<usize> {
    let mut keywords = FxHashSet::default();
    if !tokens.text.contains("=>") && !tokens.text.contains("catch") {
        return keywords;
    }
    let mut outer: Vec<Group> = Vec::new();
    let mut group = Group::default();
    let is_word = |at: usize, word| tokens.text(at) == word && tokens.kind(at.wrapping_sub(1)) != Token::Dot;
    for (at, &(token, _)) in tokens.all.iter().enumerate() {
        match token {
            Token::OpenParen | Token::OpenBracket | Token::OpenBrace => {
                outer.push(std::mem::replace(&mut group, Group { start: at, ..Group::default() }));
            }
            Token::CloseParen | Token::CloseBracket | Token::CloseBrace => {
                let before = group.start.wrapping_sub(1);
                if token == Token::CloseBrace
                    && is_word(before, "try")
                    && tokens.text(at + 1) == "catch"
                    && tokens.kind(at + 2) == Token::Name
                {
                    keywords.insert(before);
                }
                group = outer.pop().unwrap_or_default();
            }
            Token::Semicolon => group.waiting.clear(),
            Token::Name if is_word(at, "match") && starts_expression(tokens.kind(at + 1)) => {
                group.waiting.push(at)
            }
            Token::FatArrow if !group.has_arms && tokens.kind(group.start) == Token::OpenBrace => {
                group.has_arms = true;
                if let Some(around) = outer.last_mut() {
                    // A `match` straight before the arms is the value that an earlier one looks at.
                    around.waiting.pop_if(|&mut last| last + 1 == group.start);
                    keywords.extend(around.waiting.pop());
                }
            }
            _ => {}
        }
    }
    keywords
}

fn starts_expression(token: Token) -> bool {
    use Token::*;
    matches!(token, Name | Int | Float | String | Character | OpenFormat | True | False | Null | This)
        || matches!(
            token,
            OpenParen | OpenBracket | OpenBrace | Minus | Bang | Fn | New | If | While | For | Return
        )
}

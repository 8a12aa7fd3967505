//! Turns numbers and users' text into what a terminal, a shell or a page may show.

/// Spells out control characters, which would break a row's one line, an SVG's XML or a terminal.
pub fn printable(text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}') {
            result.extend(character.escape_default());
        } else {
            result.push(character);
        }
    }
    result
}

pub fn shortened(text: &str, limit: usize) -> String {
    match text.char_indices().nth(limit) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// One word for a POSIX shell.
pub fn shell_word(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-.,/:=@+".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Three significant digits, or more from 1000 up.
pub fn figure(value: f64) -> String {
    let decimals = if value < 9.995 { 2 } else { usize::from(value < 99.95) };
    format!("{value:.decimals$}")
}

/// A count, or a mean of counts, with its thousands set apart.
pub fn quantity(value: f64) -> String {
    if value < 99.95 && value.fract() != 0.0 {
        return figure(value);
    }
    let digits = format!("{value:.0}");
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

pub fn times(ratio: f64) -> String {
    format!("{}×", figure(ratio))
}

/// Only none is 0%, and only all is 100%.
pub fn percent(share: f64) -> String {
    match share * 100.0 {
        value if value > 1e-9 && value < 1.0 => "<1%".to_owned(),
        value if value > 99.0 && value < 100.0 - 1e-9 => ">99%".to_owned(),
        value => format!("{value:.0}%"),
    }
}

/// The unit that suits a time, and how many of it make a second.
pub fn time_unit(seconds: f64) -> (&'static str, f64) {
    match seconds {
        1.0.. => ("s", 1.0),
        1e-3.. => ("ms", 1e3),
        _ => ("µs", 1e6),
    }
}

pub fn duration(seconds: f64) -> String {
    let (unit, scale) = time_unit(seconds);
    if seconds == 0.0 { "0".to_owned() } else { format!("{} {unit}", figure(seconds * scale)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_hides_no_straggler() {
        assert_eq!([0.0, 0.001, 0.5, 0.999, 1.0].map(percent), ["0%", "<1%", "50%", ">99%", "100%"]);
        assert_eq!([0.5, 9.999, 99.99, 3700.4].map(times), ["0.50×", "10.0×", "100×", "3700×"]);
    }

    #[test]
    fn a_shell_reads_each_word_back() {
        let words = ["a,b", "", "it's", "$HOME", "a b", "<x>", "\"", "~", "*", "#"];
        assert_eq!(shlex::split(&words.map(shell_word).join(" ")).unwrap(), words);
    }
}

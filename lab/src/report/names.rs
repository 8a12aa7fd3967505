//! Names the files that a report writes.

/// A program's name without its extension.
pub fn stem(program: &str) -> &str {
    program.rsplit_once('.').map_or(program, |(stem, _)| stem)
}

/// A name that none of the `files` has, and that is safe in a path, an address and LaTeX.
pub fn fresh(name: &str, extension: &str, files: &[(String, String)]) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut stem = words.collect::<Vec<_>>().join("-").to_ascii_lowercase();
    stem.truncate(160);
    let numbered = (2..).map(|number| format!("{stem}-{number}.{extension}"));
    let mut names = std::iter::once(format!("{stem}.{extension}")).chain(numbered);
    names.find(|name| files.iter().all(|(taken, _)| taken != name)).expect("the numbers do not run out")
}

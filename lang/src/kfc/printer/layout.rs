//! Lays text out in lines: a group stays on one line if it fits, and else breaks at each of its gaps.

const WIDTH: usize = 100;
const INDENT: usize = 4;
/// Deeper nesting is not indented further, so that the text's size stays in step with the program's.
const DEEPEST: usize = 16;

pub(super) struct Doc {
    piece: Piece,
    /// Its length on one line.
    width: usize,
}

enum Piece {
    Text(String),
    /// A line break, or this text if its group is on one line.
    Gap(&'static str),
    Row(Vec<Doc>),
    Indented(Box<Doc>),
    Group(Box<Doc>),
}

macro_rules! row {
    ($($part:expr),* $(,)?) => {
        Doc::row([$(Doc::from($part)),*])
    };
}
pub(super) use row;

impl<T: Into<String>> From<T> for Doc {
    fn from(text: T) -> Doc {
        let text = text.into();
        Doc { width: text.chars().count(), piece: Piece::Text(text) }
    }
}

impl Doc {
    pub fn row(parts: impl IntoIterator<Item = Doc>) -> Doc {
        let parts: Vec<Doc> = parts.into_iter().collect();
        Doc { width: parts.iter().map(|part| part.width).sum(), piece: Piece::Row(parts) }
    }

    pub fn gap(flat: &'static str) -> Doc {
        Doc { piece: Piece::Gap(flat), width: flat.len() }
    }

    /// A gap that no group around it can close.
    pub fn line() -> Doc {
        Doc { piece: Piece::Gap(""), width: WIDTH + 1 }
    }

    pub fn indented(self) -> Doc {
        Doc { width: self.width, piece: Piece::Indented(Box::new(self)) }
    }

    pub fn group(self) -> Doc {
        Doc { width: self.width, piece: Piece::Group(Box::new(self)) }
    }

    pub fn joined(items: impl IntoIterator<Item = Doc>, separator: impl Fn() -> Doc) -> Doc {
        let separated = |(index, item)| (index > 0).then(&separator).into_iter().chain([item]);
        Doc::row(items.into_iter().enumerate().flat_map(separated))
    }

    /// Items with commas, in brackets. Short items fill their lines, and others take a line each.
    pub fn list(open: &str, items: Vec<Doc>, close: &str) -> Doc {
        if items.len() <= 1 {
            return row![open, Doc::row(items), close];
        }
        let inside = if items.iter().all(|item| item.width <= 12) {
            let filled =
                |(index, item)| if index == 0 { item } else { row![",", row![Doc::gap(" "), item].group()] };
            Doc::row(items.into_iter().enumerate().map(filled))
        } else {
            Doc::joined(items, || row![",", Doc::gap(" ")])
        };
        row![open, row![Doc::gap(""), inside].indented(), Doc::gap(""), close].group()
    }

    pub fn starts_with(&self, letter: char) -> bool {
        match &self.piece {
            Piece::Text(text) => text.starts_with(letter),
            Piece::Gap(_) => false,
            Piece::Row(parts) => {
                parts.iter().find(|part| part.width > 0).is_some_and(|first| first.starts_with(letter))
            }
            Piece::Indented(inner) | Piece::Group(inner) => inner.starts_with(letter),
        }
    }

    pub fn render(&self) -> String {
        let mut text = String::new();
        let mut column = 0;
        let mut pending = vec![(self, 0, false)];
        while let Some((doc, depth, flat)) = pending.pop() {
            match &doc.piece {
                Piece::Text(piece) => {
                    text.push_str(piece);
                    column += doc.width;
                }
                Piece::Gap(piece) if flat => {
                    text.push_str(piece);
                    column += doc.width;
                }
                Piece::Gap(_) => {
                    text.truncate(text.trim_end_matches(' ').len());
                    column = INDENT * DEEPEST.min(depth);
                    text.push('\n');
                    text.extend(std::iter::repeat_n(' ', column));
                }
                Piece::Row(parts) => pending.extend(parts.iter().rev().map(|part| (part, depth, flat))),
                Piece::Indented(inner) => pending.push((inner, depth + 1, flat)),
                Piece::Group(inner) => pending.push((inner, depth, flat || column + doc.width <= WIDTH)),
            }
        }
        text
    }
}

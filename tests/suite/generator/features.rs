//! The parts of the language that only some programs use. Few at a time keeps a program small, and each dense.

use fastrand::Rng;

use super::Generator;
use super::types::Type;

#[derive(Clone, Copy, PartialEq)]
pub enum Feature {
    Globals,
    Tuples,
    Hierarchies,
    /// Every subtype is declared, so the program also runs under `--subtyping nominal`.
    DeclaredSubtypes,
    Enums,
    Generics,
    /// The generics are in a file that is imported with `as`.
    Module,
    Library,
    Handlers,
    /// Casts fail, and are caught, long before any fault.
    CaughtCasts,
    Interpolation,
}

/// Each with the percentage of programs that use it.
const SHARES: [(Feature, u32); 11] = [
    (Feature::Globals, 35),
    (Feature::Tuples, 45),
    (Feature::Hierarchies, 45),
    (Feature::DeclaredSubtypes, 15),
    (Feature::Enums, 35),
    (Feature::Generics, 30),
    (Feature::Module, 40),
    (Feature::Library, 20),
    (Feature::Handlers, 45),
    (Feature::CaughtCasts, 40),
    (Feature::Interpolation, 30),
];

pub fn chosen(rng: &mut Rng) -> Vec<Feature> {
    SHARES.into_iter().filter(|&(_, share)| rng.u32(..100) < share).map(|(feature, _)| feature).collect()
}

impl Generator {
    pub fn uses(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    pub fn featured_type(&mut self, shapes: &[usize], depth: u32) -> Option<Type> {
        match self.rng.u8(..16) {
            0 | 1 if depth > 0 && self.uses(Feature::Tuples) => Some(self.tuple_type(shapes, depth - 1)),
            2 | 3 if depth > 0 => self.holder_type(shapes, depth - 1),
            4 if !self.enums.is_empty() => Some(Type::Enum(self.rng.usize(..self.enums.len()))),
            _ => None,
        }
    }

    pub fn featured_expression(&mut self, ty: &Type, depth: u32) -> Option<String> {
        match self.rng.u8(..10) {
            0 if self.uses(Feature::Tuples) => Some(self.tuple_part(ty, depth)),
            1 => self.held_item(ty, depth),
            2 => self.public_field(Some(ty), depth).map(|(place, _)| place),
            3 if self.uses(Feature::Enums) => Some(self.match_expression(ty, depth)),
            4 if self.uses(Feature::Generics) => Some(self.generic_call(ty, depth)),
            5 if self.uses(Feature::Handlers) => Some(self.try_expression(ty, depth)),
            _ => match ty {
                Type::Bool if self.uses(Feature::Library) && self.rng.bool() => Some(self.hash_test(depth)),
                Type::Bool if self.uses(Feature::Hierarchies) => Some(self.type_test(depth)),
                Type::String if self.uses(Feature::Interpolation) => Some(self.interpolation(depth)),
                _ => None,
            },
        }
    }

    pub fn featured_statement(&mut self, depth: u32) -> Option<String> {
        match self.rng.u8(..9) {
            0 if self.uses(Feature::Tuples) => Some(self.destructuring()),
            1 => self.holder_change(),
            2 => self.field_update(),
            3 if depth > 1 && self.uses(Feature::Enums) => Some(self.match_statement(depth - 1)),
            4..7 if depth > 1 && self.uses(Feature::Handlers) => Some(self.try_statement(depth - 1)),
            7 if depth > 1 => self.iteration(depth - 1),
            _ => self.scope.in_try.then(|| self.raise()),
        }
    }

    fn interpolation(&mut self, depth: u32) -> String {
        let mut text = String::new();
        for _ in 0..self.rng.u8(1..4) {
            let ty = self.printable_type();
            // A string holds no line break.
            let part = self.expression(&ty, depth).replace('\n', " ");
            text += self.pick(&["", " ", "{{}}", "\\xe9", "\\u{65e5}"]);
            text += &format!("{{{part}}}");
        }
        format!("clip(f\"{text}\")")
    }
}

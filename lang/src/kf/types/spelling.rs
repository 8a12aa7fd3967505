//! Types as messages show them.

use super::{ShapeId, Ty, Type, Types};
use kafkavm_bytecode::notation::Spelling;

const LONGEST: usize = 120;

impl Types<'_> {
    /// A type as it is written. A very large one is cut short with `…`.
    pub fn show(&self, ty: Ty) -> String {
        let mut text = String::new();
        if self.write(ty, &mut text).is_none() {
            text.push('…');
        }
        text
    }

    /// A class's name, which tells an erased class from the written one.
    pub fn name(&self, shape: ShapeId) -> String {
        let family = self.family(shape);
        let module = family.module.map_or(String::new(), |module| format!("{module}::"));
        format!("{}{module}{}", if family.erased { "erased " } else { "" }, family.name.text)
    }

    fn write(&self, ty: Ty, text: &mut String) -> Option<()> {
        if text.len() > LONGEST {
            return None;
        }
        if let Some(alias) = self.entries[ty].recursive {
            return self.write_applied(alias.name, alias.arguments, text);
        }
        match self.get(ty) {
            Type::BuiltIn => self.write_applied(Ty::NAMES[usize::from(ty)], &[], text),
            Type::Parameter(name, _) => self.write_applied(name, &[], text),
            Type::Class(shape) => self.write_applied(&self.name(shape), self.arguments(shape), text),
            Type::Like(shape) => {
                text.push('?');
                self.write_applied(&self.name(shape), self.arguments(shape), text)
            }
            Type::Array(element) => self.write_list("[", &[element], "]", text),
            Type::Tuple(parts) => self.write_list("(", parts, ")", text),
            Type::Function(parameters, result) => {
                self.write_list("(", parameters, ")->", text)?;
                self.write(result, text)
            }
        }
    }

    fn write_applied(&self, name: &str, arguments: &[Ty], text: &mut String) -> Option<()> {
        text.extend(name.chars().take(LONGEST));
        if arguments.is_empty() { Some(()) } else { self.write_list("<", arguments, ">", text) }
    }

    fn write_list(&self, open: &str, items: &[Ty], close: &str, text: &mut String) -> Option<()> {
        text.push_str(open);
        for (index, &item) in items.iter().enumerate() {
            text.push_str(if index == 0 { "" } else { ", " });
            self.write(item, text)?;
        }
        text.push_str(close);
        Some(())
    }
}

impl Spelling for Types<'_> {
    type Type = Ty;

    fn spell(&self, ty: Ty) -> String {
        self.show(ty)
    }

    fn outline(&self, ty: Ty) -> (String, Vec<Ty>) {
        let top = match self.get(ty) {
            Type::BuiltIn => format!("the type {}", self.show(ty)),
            Type::Parameter(name, _) => format!("the type parameter {name}"),
            Type::Class(shape) => format!("the class {}", self.name(shape)),
            Type::Like(shape) => format!("the like type ?{}", self.name(shape)),
            Type::Array(_) => "an array".to_owned(),
            Type::Tuple(parts) => format!("a tuple of length {}", parts.len()),
            Type::Function(parameters, _) => format!("a function of arity {}", parameters.len()),
        };
        (top, self.parts_of(self.get(ty)).collect())
    }
}

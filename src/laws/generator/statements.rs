//! Statements. They make aliases at other types, change values through one, and look at them through another.

use super::Generator;
use super::types::Type;
use crate::laws::draft::{item, loose, tied, tight};

fn print(value: &str) -> String {
    item(format!("print({value});"))
}

impl Generator {
    pub(super) fn main(&mut self) -> String {
        let mut text = self.binding(2);
        for _ in 0..=self.size {
            text += &self.statement(2);
        }
        for variable in self.scope.variables.clone() {
            let value = (tight(variable.name), variable.ty);
            text +=
                &print(&self.use_of(&value, 1).filter(|_| value.1.element().is_none()).unwrap_or(value).0);
        }
        text
    }

    /// Many print, so that a call too many or too few shows.
    pub(super) fn body(&mut self, result: &Type, depth: u32) -> String {
        self.scope.result = Some(result.clone());
        let mut text =
            if self.chance(40) { print(&tight(format!("\"{}\"", self.fresh("b")))) } else { String::new() };
        for _ in 0..self.rng.u32(..=depth) {
            text += &self.statement(depth - 1);
        }
        format!("{{{text}{}}}", self.argument(result, depth.min(1)))
    }

    fn statement(&mut self, depth: u32) -> String {
        let made = match self.rng.u32(..20) {
            0..4 => self.alias(),
            4..9 => self.observation(depth).map(|(value, _)| print(&value)),
            9..13 => self.store(depth),
            13 => self.assignment(depth),
            14 if depth > 0 => Some(self.branch(depth - 1)),
            15 if depth > 0 => Some(self.repetition(depth - 1)),
            _ => None,
        };
        made.unwrap_or_else(|| self.binding(depth))
    }

    fn binding(&mut self, depth: u32) -> String {
        let ty = self.any_type(2);
        if self.chance(30) {
            let value = self.expression(&ty, depth);
            return item(format!("let {} = {value};", self.bind(&ty)));
        }
        let value = self.argument(&ty, depth);
        self.annotated_binding(&ty, &value).1
    }

    /// Gives the variable, and the statement.
    fn annotated_binding(&mut self, ty: &Type, value: &str) -> (String, String) {
        let name = self.bind(ty);
        let annotation = tied(&name, format!(": {}", self.annotation(ty)));
        (tight(&name), item(format!("let {name}{annotation} = {value};")))
    }

    /// Another name for a value, which a lying program may give the wrong type. It is still the same value.
    fn alias(&mut self) -> Option<String> {
        let original = self.variable(|_| true)?;
        let old = tight(&original.name);
        let (ty, value) = match original.ty {
            ty if self.chance(4 * self.lies) => (self.near_miss(&ty), loose(format!("{old} as any"))),
            Type::Object(object) => {
                (Type::Object(self.objects[object].parent.unwrap_or(object)), old.clone())
            }
            ty => (ty, old.clone()),
        };
        let (new, mut text) = self.annotated_binding(&ty, &value);
        if self.rng.bool() {
            text += &print(&loose(format!("{new} == {value}")));
        }
        Some(text)
    }

    fn store(&mut self, depth: u32) -> Option<String> {
        let is_mutable = |ty: &Type| matches!(ty, Type::Array(_) | Type::Nest | Type::Cell(_));
        let (holder, ty) = match self.observation(0).filter(|(_, ty)| is_mutable(ty)) {
            Some(found) => found,
            None => self.variable(|variable| is_mutable(&variable.ty)).map(|it| (tight(it.name), it.ty))?,
        };
        Some(item(match ty {
            Type::Cell(ty) if self.rng.bool() => format!("{holder}.item = {};", self.argument(&ty, depth)),
            Type::Cell(ty) => format!("{holder}.put({});", self.argument(&ty, depth)),
            _ => format!("{holder}[{}] = {};", self.index(&holder), self.argument(&ty.element()?, depth)),
        }))
    }

    fn assignment(&mut self, depth: u32) -> Option<String> {
        let variable = self.variable(|variable| variable.name != "this")?;
        Some(item(format!("{} = {};", variable.name, self.argument(&variable.ty, depth))))
    }

    fn branch(&mut self, depth: u32) -> String {
        let condition = self.expression(&Type::Bool, depth);
        let body = match self.scope.result.clone().filter(|_| self.rng.bool()) {
            Some(result) => item(format!("return {};", self.argument(&result, depth))),
            None => self.nested(|generator| generator.statement(depth) + &generator.statement(depth)),
        };
        item(format!("if {condition} {{{body}}}"))
    }

    fn repetition(&mut self, depth: u32) -> String {
        let array = self.variable(|variable| variable.ty.element().is_some());
        let (range, ty) = match array.and_then(|array| Some((array.ty.element()?, array.name))) {
            Some((element, name)) => (tight(name), element),
            None => ("0..3".to_owned(), Type::Int),
        };
        self.nested(|generator| {
            let name = generator.bind(&ty);
            item(format!(
                "for {name} in {range} {{{}{}}}",
                generator.statement(depth),
                generator.statement(depth)
            ))
        })
    }
}

//! Shows terms and classes in the syntax of core programs. An address is `#1`.

use super::Machine;
use super::syntax::{Address, ClassIndex, Form, Term, Type};

/// How tightly a term binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Sequence,
    Assignment,
    Cast,
    Call,
}

impl Machine {
    pub fn show_term(&self) -> String {
        self.show(&self.term)
    }

    pub(super) fn show(&self, term: &Term) -> String {
        let mut text = String::new();
        self.write(term, Level::Sequence, &mut text);
        text
    }

    pub(super) fn show_type(&self, ty: Type) -> &str {
        if let Type::Class(class) = ty { &self.classes[class].name } else { "any" }
    }

    pub(super) fn show_object(&self, address: Address) -> String {
        let object = &self.heap[address];
        let fields: Vec<_> = object.fields.iter().map(|&field| self.show(&Term::at(field))).collect();
        format!(
            "     {} = {}{{{}}}",
            self.show(&Term::at(address)),
            self.classes[object.class].name,
            fields.join(", ")
        )
    }

    pub(super) fn show_class(&self, class: ClassIndex) -> String {
        let class = &self.classes[class];
        let mut text = format!("     class {} {{\n", class.name);
        for (name, ty) in &class.fields {
            text += &format!("         {name}: {}\n", self.show_type(*ty));
        }
        for method in &class.methods {
            let parameter = method.parameter.as_ref().zip(method.signature.parameter);
            let parameter =
                parameter.map_or(String::new(), |(x, ty)| format!("{}: {}", x.name, self.show_type(ty)));
            let body = method.body.as_ref().map_or(String::new(), |body| self.show(body));
            let result = self.show_type(method.signature.result);
            text += &format!("         {}({parameter}): {result} {{ {body} }}\n", method.name);
        }
        text + "     }"
    }

    fn write(&self, term: &Term, context: Level, text: &mut String) {
        let level = match term.form {
            Form::Sequence | Form::Let(..) => Level::Sequence,
            Form::Write(..) => Level::Assignment,
            Form::StructuralCast(..) | Form::BehavioralCast(..) => Level::Cast,
            _ => Level::Call,
        };
        let operands = &term.operands[..];
        if level < context {
            text.push('(');
        }
        match &term.form {
            Form::Variable(variable) => text.push_str(&variable.name),
            Form::This => text.push_str("this"),
            Form::Address(address) => *text += &format!("#{}", address + 1),
            Form::New(class) => {
                *text += &format!("new {}", self.classes[*class].name);
                self.write_arguments(operands, text);
            }
            Form::Read(_, field) | Form::Write(_, field) => {
                self.write(&operands[0], Level::Call, text);
                *text += &format!(".{field}");
                if let Some(value) = operands.get(1) {
                    text.push_str(" = ");
                    self.write(value, Level::Assignment, text);
                }
            }
            Form::StaticCall(method, signature) => {
                self.write(&operands[0], Level::Call, text);
                let parameter = signature.parameter.map_or("()", |ty| self.show_type(ty));
                *text += &format!(".{method} : {parameter} -> {} ", self.show_type(signature.result));
                self.write_arguments(&operands[1..], text);
            }
            Form::DynamicCall { method, .. } => {
                self.write(&operands[0], Level::Call, text);
                *text += &format!("@{method}");
                self.write_arguments(&operands[1..], text);
            }
            Form::StructuralCast(target, _) | Form::BehavioralCast(target, _) => {
                let bar = if matches!(term.form, Form::BehavioralCast(..)) { "|" } else { "" };
                *text += &format!("<{bar}{}{bar}> ", self.show_type(*target));
                self.write(&operands[0], Level::Cast, text);
            }
            Form::Sequence => self.write_list(operands, "; ", text),
            Form::Let(variable, ty) => {
                *text += &format!("let {}: {} = ", variable.name, self.show_type(*ty));
                self.write(&operands[0], Level::Assignment, text);
                text.push_str("; ");
                self.write(&operands[1], Level::Sequence, text);
            }
        }
        if level < context {
            text.push(')');
        }
    }

    fn write_arguments(&self, arguments: &[Term], text: &mut String) {
        text.push('(');
        self.write_list(arguments, ", ", text);
        text.push(')');
    }

    fn write_list(&self, terms: &[Term], separator: &str, text: &mut String) {
        for (index, term) in terms.iter().enumerate() {
            text.push_str(if index == 0 { "" } else { separator });
            self.write(term, Level::Assignment, text);
        }
    }
}

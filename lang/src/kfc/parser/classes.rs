//! Parses classes and interfaces. The words in their headings are no keywords anywhere else.

use super::Parser;
use crate::kfc::Outcome;
use crate::kfc::lexer::Category;
use crate::kfc::spelling::ROLES;
use crate::kfc::syntax::{Class, Word};
use crate::limits;
use kafkavm_bytecode::Role;

impl<'s> Parser<'_, 's> {
    /// Reads from `class` or `interface` on.
    pub(super) fn class(&mut self, exported: bool, nominal: bool) -> Outcome<Class<'s>> {
        let interface = self.advance().text == "interface";
        let name = self.name()?;
        let shown = self.text()?.unwrap_or_else(|| name.text.into());
        let mut class = Class {
            name,
            type_shown: self.text()?.unwrap_or_else(|| shown.clone()),
            shown,
            interface,
            exported,
            nominal,
            parents: if nominal { self.names_after("extends")? } else { Vec::new() },
            admits: if interface { Vec::new() } else { self.names_after("admits")? },
            role: if !interface && self.take("role") { self.role()? } else { Role::Plain },
            fields: Vec::new(),
            methods: Vec::new(),
            adapters: Vec::new(),
        };
        let open = self.need("{")?;
        while !self.take("}") {
            self.check_brace(open)?;
            let span = self.peek().span;
            self.class_member(&mut class)?;
            limits::check(class.fields.len(), limits::MEMBERS, "fields", span)?;
            // Each method may have a twin.
            limits::check(class.methods.len(), 2 * limits::MEMBERS, "methods and overloads", span)?;
            if !self.take(";") {
                self.take(",");
            }
        }
        Ok(class)
    }

    fn class_member(&mut self, class: &mut Class<'s>) -> Outcome<()> {
        let is_adapter = !class.interface && self.take("$adapter");
        if !(is_adapter || class.interface || self.ahead(1).text == "(") {
            class.fields.push(self.binder()?);
            return Ok(());
        }
        let name = self.name()?;
        self.in_method = true;
        let method = self.function(name, !class.interface)?;
        self.in_method = false;
        if is_adapter { &mut class.adapters } else { &mut class.methods }.push(method);
        Ok(())
    }

    fn names_after(&mut self, word: &str) -> Outcome<Vec<Word<'s>>> {
        let mut names = Vec::new();
        while self.take(if names.is_empty() { word } else { "," }) {
            names.push(self.name()?);
        }
        Ok(names)
    }

    fn role(&mut self) -> Outcome<Role> {
        if !self.take("case") {
            return self.choice(&ROLES).cloned();
        }
        self.text()?.map(Role::Case).ok_or_else(|| self.expected("the case's name, as a string"))
    }

    /// Reads a string, if one is next.
    pub(super) fn text(&mut self) -> Outcome<Option<String>> {
        if self.peek().category != Category::String {
            return Ok(None);
        }
        let bytes = super::expressions::string(self.advance())?;
        Ok(Some(String::from_utf8_lossy(&bytes).into_owned()))
    }
}

//! Parses types, and the signatures of calls.

use super::{Parser, syntax_error};
use crate::kfc::Outcome;
use crate::kfc::lexer::Category;
use crate::kfc::spelling::{HOLDERS, meaning};
use crate::kfc::syntax::{Shape, Type};
use crate::limits;
use kafkavm_bytecode::Holder;

impl<'s> Parser<'_, 's> {
    pub(super) fn annotation(&mut self) -> Outcome<Option<Type<'s>>> {
        self.take(":").then(|| self.ty()).transpose()
    }

    pub(super) fn ty(&mut self) -> Outcome<Type<'s>> {
        let start = self.peek().span;
        self.type_depth += 1;
        limits::check(self.type_depth, limits::TYPE_NESTING, "levels of nesting in a type", start)?;
        let shape = self.shape()?;
        self.type_depth -= 1;
        Ok(Type { shape, span: self.since(start) })
    }

    fn shape(&mut self) -> Outcome<Shape<'s>> {
        let token = self.peek();
        if token.text == "(" {
            let parameters = self.parameters(Self::ty)?;
            return self.arrow(parameters);
        }
        if !matches!(token.category, Category::Name | Category::Reserved)
            && !matches!(token.text, "*" | "⋆" | "★" | "[" | "?")
        {
            return Err(self.expected("a type"));
        }
        Ok(match self.advance().text {
            "*" | "⋆" | "★" => Shape::Named("any"),
            "?" => {
                return Err(
                    syntax_error("the core has no like types", token.span).help("at run time `?C` is `any`")
                );
            }
            "[" => Shape::Holder(Holder::Array, self.last_part("]")?),
            word if let Some(holder) = meaning(&HOLDERS, word) => {
                self.need("(")?;
                Shape::Holder(holder, self.last_part(")")?)
            }
            "$tuple" => {
                self.need("(")?;
                let parts = self.list(")", Self::ty)?;
                limits::check(parts.len(), limits::MEMBERS, "parts of a tuple", token.span)?;
                Shape::Tuple(parts)
            }
            _ => Shape::Named(token.name()),
        })
    }

    fn last_part(&mut self, close: &str) -> Outcome<Box<Type<'s>>> {
        let part = self.ty()?;
        self.need(close)?;
        Ok(Box::new(part))
    }

    fn arrow(&mut self, parameters: Vec<Type<'s>>) -> Outcome<Shape<'s>> {
        self.need("->")?;
        Ok(Shape::Function(parameters, Box::new(self.ty()?)))
    }

    /// Reads `T -> U`, or `(T, ..) -> U`.
    pub(super) fn signature(&mut self) -> Outcome<Box<Type<'s>>> {
        let listed = self.sees("(");
        let first = self.ty()?;
        if listed {
            return Ok(Box::new(first));
        }
        let start = first.span;
        Ok(Box::new(Type { shape: self.arrow(vec![first])?, span: self.since(start) }))
    }
}

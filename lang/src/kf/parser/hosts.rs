//! Parses what the host has registered, which the loader has written out as text.

use super::{Input, Parser, fresh};
use crate::kf::Result;
use crate::kf::syntax::*;
use kafkavm_bytecode::{Code, Diagnostic};
use kafkavm_common::lexer::Token;

/// Adds a function, `name: type`, or a class, whose members are `name: type`, `let name: type` and `pub let name: type`.
pub fn parse_host<'a>(input: Input<'a, '_>, program: &mut Program<'a>) -> Result<()> {
    let mut parser = Parser::new(input, program);
    if parser.take(Token::Class) {
        parser.host_class()?;
    } else {
        let name = parser.identifier()?;
        let ty = parser.function_type()?;
        parser.program.hosts.add(name, ty);
    }
    parser.expect(Token::End).map(drop)
}

impl<'a> Parser<'a, '_> {
    fn function_type(&mut self) -> Result<&'a Type<'a>> {
        self.expect(Token::Colon)?;
        let ty = self.ty()?;
        if !matches!(ty.kind, TypeKind::Function(..)) {
            let message = "a host function needs a function type, such as `(int)->int`";
            return Err(Diagnostic::new(Code::Usage, message).at(ty.span));
        }
        Ok(self.arena.alloc(ty))
    }

    fn host_class(&mut self) -> Result<()> {
        let name = self.type_name()?;
        let mut class = Box::new(Class { nominal: true, is_hosts: true, ..Class::default() });
        self.expect(Token::OpenBrace)?;
        while !self.take(Token::CloseBrace) {
            let is_writable = self.ahead(1).0 == Token::Let && self.take_word("pub");
            let is_property = self.take(Token::Let);
            let member = self.identifier()?;
            if is_property {
                self.expect(Token::Colon)?;
                let ty = &*self.arena.alloc(self.ty()?);
                let [getter, setter] = accessors(member.text);
                self.add_host_method(
                    &mut class,
                    Identifier { text: self.arena.alloc_str(&getter), ..member },
                    &[],
                    ty,
                )?;
                if is_writable {
                    let setter = Identifier { text: self.arena.alloc_str(&setter), ..member };
                    self.add_host_method(&mut class, setter, std::slice::from_ref(ty), ty)?;
                }
            } else if let TypeKind::Function(parameters, result) = self.function_type()?.kind {
                self.add_host_method(&mut class, member, parameters, result)?;
            }
        }
        let kind = Declared::Class(class);
        self.program.declarations.push(Declaration {
            name,
            span: self.since(name.span),
            unit: None,
            type_parameters: &[],
            kind,
        });
        Ok(())
    }

    /// Nothing erases its types.
    fn add_host_method(
        &self,
        class: &mut Class<'a>,
        name: Identifier<'a>,
        parameters: &'a [Type<'a>],
        result: &'a Type<'a>,
    ) -> Result<()> {
        fresh(name, class.methods.span(name.text))?;
        let written = |ty| Annotation { written: Some(ty), site: None };
        let parameters =
            parameters.iter().map(|ty| (Identifier { text: "argument", span: ty.span }, written(ty)));
        let parameters = self.arena.alloc_slice_fill_iter(parameters);
        let function =
            Function { span: self.since(name.span), parameters, result: written(result), body: None };
        class.methods.add(name, Method { type_parameters: &[], function });
        Ok(())
    }
}

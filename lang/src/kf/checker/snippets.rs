//! Checks snippets. Each `let` among a snippet's own statements makes a global, which all that follows it can see.

use super::wanted::Want;
use super::{Checker, Context};
use crate::kf::Result;
use crate::kf::checked::{Kind, Node};
use crate::kf::modules::Space;
use crate::kf::syntax::{Identifier, Kind as Syntax, Snippet};
use kafkavm_bytecode::link::Key;
use kafkavm_bytecode::{GlobalId, Span};

/// A variable of a snippet.
#[derive(Clone, Copy)]
pub struct Lasting<'a> {
    pub name: Identifier<'a>,
    pub global: GlobalId,
    /// Its load, and the end of its `let`.
    from: (u32, u32),
}

impl<'a> Checker<'a, '_> {
    pub(super) fn check_snippets(&mut self) -> Result<()> {
        for snippet in &self.program.snippets {
            let checked = self.snippet(snippet)?;
            if self.modules.load_of(snippet.statements.span.source) == self.program.load {
                self.code.snippet = Some(checked);
            } else {
                self.code.earlier_snippets.push(checked);
            }
        }
        Ok(())
    }

    fn snippet(&mut self, snippet: &Snippet<'a>) -> Result<Node<'a>> {
        let Syntax::Block(statements, last) = snippet.statements.kind else {
            unreachable!("a file is a block")
        };
        let load = self.modules.load_of(snippet.statements.span.source);
        self.context = Context { unit: Some(snippet.unit), ..Context::default() };
        let mut done = Vec::new();
        for statement in statements {
            let mut own = Vec::new();
            self.statement(statement, &mut own)?;
            let nodes = self.at(statement.span);
            for variable in std::mem::take(&mut self.context.scope).variables() {
                let (name, ty) = (self.variables[variable].name, self.variables[variable].ty);
                let global = self.add_global(name.text, ty, Key::of((load, name.span.start)));
                own.push(nodes.node(
                    Kind::SetGlobal(global, nodes.child(nodes.node(Kind::Variable(variable), ty))),
                    ty,
                ));
                self.lasting.entry(name.text).or_default().push(Lasting {
                    name,
                    global,
                    from: (load, statement.span.end),
                });
            }
            done.push(nodes.statements(&own));
        }
        let nodes = self.at(snippet.statements.span);
        Ok(match last {
            Some(last) => nodes.block(&done, self.expression(last, Want::Discard)?),
            None => nodes.statements(&done),
        })
    }

    /// The latest variable of this name before `span`, unless a later load has declared the name.
    pub(super) fn lasting_variable(&self, name: &str, span: Span) -> Option<Lasting<'a>> {
        let here = (self.modules.load_of(span.source), span.start);
        self.lasting_at(name, here).filter(|_| self.modules.is_outermost(span.source))
    }

    /// The same, for a load and a place in it.
    pub(super) fn lasting_at(&self, name: &str, here: (u32, u32)) -> Option<Lasting<'a>> {
        let all = self.lasting.get(name)?;
        let variable = *all[..all.partition_point(|it| it.from <= here)].last()?;
        let declared = self.modules.find_in_module(0, Space::Values, name);
        let declared_in = declared.map(|id| self.modules.load_of(self.declaration(id).name.span.source));
        declared_in.is_none_or(|load| load <= variable.from.0 || load > here.0).then_some(variable)
    }
}

//! Checks patterns, and writes each out as a test and some `let`s.
//!
//! A test looks at values as they are. Only what a pattern binds is converted to its static type.

use super::Checker;
use super::errors::{counted, error, listed};
use super::names::Meaning;
use super::wanted::Want;
use crate::kf::Result;
use crate::kf::checked::{Case, Deferred, Destination, Kind, Node};
use crate::kf::syntax::{self, Binding, Declared, Expression, Identifier, Pattern, PatternKind, TypeKind};
use crate::kf::types::{Form, Substitution, Ty, Type};
use kafkavm_bytecode::{Diagnostic, Primitive, Span};

impl<'a> Checker<'a, '_> {
    pub(super) fn matching(
        &mut self,
        value: &Expression<'a>,
        arms: &[(Pattern<'a>, Expression<'a>)],
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        let nodes = self.at(span);
        let mut statements = Vec::new();
        let value = self.expression(value, Want::Value)?;
        let subject = nodes.hold(&mut self.variables, &mut statements, "subject", value);
        let mut tests = Vec::new();
        let mut bodies = Vec::new();
        for (pattern, _) in &arms[..arms.len().saturating_sub(1)] {
            self.refuse_constant(pattern)?;
        }
        for (pattern, body) in arms {
            let depth = self.context.scope.depth();
            let mut bindings = Vec::new();
            self.bind_pattern(pattern, subject, &mut bindings)?;
            tests.push(self.test(pattern, subject)?);
            bodies.push(self.at(body.span).block(&bindings, self.expression_or_never(body, want)?));
            self.context.scope.leave(depth);
        }
        self.check_cases(subject, arms)?;
        let ty = self.common_type(&mut bodies, want, span);
        let mut rest = nodes.refuse("no arm of this `match` fits ", subject);
        for (test, body) in tests.into_iter().zip(bodies).rev() {
            rest = test.map_or(body, |test| nodes.choice(test, body, rest, ty));
        }
        Ok(Node { ty, ..nodes.block(&statements, rest) })
    }

    /// Fails if the subject is of an enum type, and one of its cases has no arm.
    fn check_cases(&mut self, subject: Node, arms: &[(Pattern<'a>, Expression<'a>)]) -> Result<()> {
        let Some(declaration) = self.types.declaration(subject.ty).map(|id| self.declaration(id)) else {
            return Ok(());
        };
        let Some(cases) = declaration.cases() else { return Ok(()) };
        let mut covered = vec![false; cases.items.len()];
        for (pattern, _) in arms {
            match pattern.kind {
                PatternKind::Wildcard | PatternKind::Bind(_) => return Ok(()),
                PatternKind::Case(ty, name, _) => covered[self.named_case(ty, name)?.1] = true,
                PatternKind::Literal(_) | PatternKind::Tuple(_) => {}
            }
        }
        let missing = cases.names().zip(covered).filter(|&(_, covered)| !covered);
        let missing: Vec<String> =
            missing.map(|(case, _)| format!("{}.{case}", declaration.name.text)).collect();
        if missing.is_empty() {
            return Ok(());
        }
        let error = error(format!("this `match` leaves out {}", listed(missing.iter().map(String::as_str))));
        let error = error.mark(subject.span, format!("this has type {}", self.types.show(subject.ty)));
        self.recovery.keep(error.help("add an arm for each, or end with `_ => ..`"))
    }

    /// Binds the pattern of a `let` or a `for`.
    pub(super) fn unpack(
        &mut self,
        pattern: &Pattern<'a>,
        value: Node<'a>,
        statements: &mut Vec<Node<'a>>,
    ) -> Result<()> {
        let PatternKind::Tuple(parts) = pattern.kind else {
            let PatternKind::Bind(binding) = pattern.kind else {
                statements.push(value);
                return Ok(());
            };
            return self.bind_value(binding, value).map(|declared| statements.push(declared));
        };
        let nodes = self.at(pattern.span);
        let subject = nodes.hold(&mut self.variables, statements, "tuple", value);
        let mut bindings = Vec::new();
        self.bind_pattern(pattern, subject, &mut bindings)?;
        if let Some(test) = self.test(pattern, subject)? {
            let message = format!("this pattern of {} does not fit ", counted(parts.len(), "part"));
            statements.push(nodes.unless(test, nodes.refuse(&message, subject)));
        }
        statements.append(&mut bindings);
        Ok(())
    }

    /// Adds the `let`s of a pattern that `value` fits, and says whether there were any.
    fn bind_pattern(
        &mut self,
        pattern: &Pattern<'a>,
        value: Node<'a>,
        statements: &mut Vec<Node<'a>>,
    ) -> Result<bool> {
        let nodes = self.at(pattern.span);
        let before = statements.len();
        let mut binds = false;
        match pattern.kind {
            PatternKind::Wildcard => {}
            PatternKind::Bind(binding) => {
                self.refuse_bare_case(binding.name, value.ty)?;
                statements.push(self.bind_value(binding, value)?);
                binds = true;
            }
            PatternKind::Literal(literal) => {
                let literal = nodes.literal(literal);
                let is_opaque = matches!(self.types.get(value.ty), Type::Parameter(..));
                if !is_opaque
                    && !value.ty.is_unknown()
                    && !self.converts(literal.ty, value.ty, pattern.span)?
                {
                    return Err(self.misfit_pattern(pattern, &self.types.show(literal.ty), value.ty));
                }
            }
            PatternKind::Tuple(parts) => {
                let types = match self.types.tuple(value.ty) {
                    Some(types) if types.len() == parts.len() => types,
                    None if value.ty.is_unknown() => self.types.anys(parts.len()),
                    _ => {
                        return Err(self.misfit_pattern(
                            pattern,
                            &format!("a tuple of {} parts", parts.len()),
                            value.ty,
                        ));
                    }
                };
                let tuple = nodes.child(self.held(value, statements));
                for ((index, part), &ty) in (0..).zip(parts).zip(types) {
                    binds |= self.bind_pattern(
                        part,
                        self.at(part.span).node(Kind::Part(tuple, index), ty),
                        statements,
                    )?;
                }
            }
            PatternKind::Case(ty, name, parts) => {
                let case = self.named_case(ty, name)?;
                let types = self.part_types(pattern, case, parts.len(), value.ty)?;
                let whole = nodes.child(self.held(value, statements));
                for (index, (part, &ty)) in parts.iter().zip(types).enumerate() {
                    let value = self.at(part.span).deferred(Deferred::CasePart(whole, case, index), ty);
                    binds |= self.bind_pattern(part, value, statements)?;
                }
            }
        }
        if !binds {
            statements.truncate(before);
        }
        Ok(binds)
    }

    /// A `let` with no annotation, of a value that is checked already.
    pub(super) fn bind_value(
        &mut self,
        Binding { name, annotation }: Binding<'a>,
        mut value: Node<'a>,
    ) -> Result<Node<'a>> {
        if self.erasure.erases(annotation) {
            value = self.convert(value, Ty::ANY, Destination::Local);
        }
        Ok(self.at(name.span).declare(self.bind(name, value.ty.inhabited())?, value))
    }

    fn held(&mut self, value: Node<'a>, statements: &mut Vec<Node<'a>>) -> Node<'a> {
        match value.kind {
            Kind::Variable(_) => value,
            _ => self.at(value.span).hold(&mut self.variables, statements, "part", value),
        }
    }

    /// The static types of a case's parts, where the whole has type `subject`.
    fn part_types(
        &mut self,
        pattern: &Pattern,
        (id, index): Case,
        count: usize,
        subject: Ty,
    ) -> Result<&'a [Ty]> {
        let declaration = self.declaration(id);
        let (name, parts) = declaration.cases().expect("it is an enum").items[index];
        if parts.len() != count {
            let error = error(format!(
                "`{}` has {}, and this pattern has {count}",
                name.text,
                counted(parts.len(), "part")
            ));
            return Err(error.at(pattern.span).help("write a pattern for each part, or `_`"));
        }
        let mut bindings = match self.types.declaration(subject) {
            Some(own) if own == id => self.types.bindings(subject),
            _ if subject.is_unknown() => {
                let parameters = self.types.parameters(declaration.type_parameters);
                Substitution::default().with(parameters, self.types.anys(parameters.len()))
            }
            _ => return Err(self.misfit_pattern(pattern, declaration.name.text, subject)),
        };
        let open = self.case_type(id, parts, self.reading(id))?;
        Ok(self.types.substitute_all(self.types.arrow(open).0, &mut bindings))
    }

    fn named_case(&self, ty: &syntax::Type, name: Identifier) -> Result<Case> {
        let TypeKind::Named(path) = ty.kind else { unreachable!("the parser makes it of names") };
        let id = self.type_declaration(path, ty.span)?;
        if self.declaration(id).cases().is_none() {
            return Err(error(format!("`{}` is not an enum", path.name))
                .at(ty.span)
                .help("a class is tested with `is`"));
        }
        self.case(id, name)
    }

    /// A condition that holds if `value` fits a pattern that has been checked, unless every value does.
    fn test(&mut self, pattern: &Pattern<'a>, value: Node<'a>) -> Result<Option<Node<'a>>> {
        let nodes = self.at(pattern.span);
        let mut statements = Vec::new();
        let mut conditions = Vec::new();
        match pattern.kind {
            PatternKind::Wildcard | PatternKind::Bind(_) => {}
            PatternKind::Literal(literal) => {
                conditions.push(nodes.primitive(Primitive::Equal, &[value, nodes.literal(literal)], Ty::BOOL))
            }
            PatternKind::Tuple(parts) => {
                let tuple = nodes.child(self.held(value, &mut statements));
                let anys = self.types.anys(parts.len());
                let known = self.types.tuple(value.ty);
                conditions
                    .extend(known.is_none().then(|| nodes.is(*tuple, self.types.intern(Type::Tuple(anys)))));
                for ((index, part), &ty) in (0..).zip(parts).zip(known.unwrap_or(anys)) {
                    conditions
                        .extend(self.test(part, self.at(part.span).node(Kind::Part(tuple, index), ty))?);
                }
            }
            PatternKind::Case(ty, name, parts) => {
                let case = self.named_case(ty, name)?;
                let whole = nodes.child(self.held(value, &mut statements));
                conditions.push(nodes.deferred(Deferred::IsCase(whole, case), Ty::BOOL));
                for (index, part) in parts.iter().enumerate() {
                    conditions.extend(self.test(
                        part,
                        self.at(part.span).deferred(Deferred::CasePart(whole, case, index), Ty::ANY),
                    )?);
                }
            }
        }
        let all = conditions.into_iter().reduce(|left, right| nodes.and(left, right));
        Ok(all.map(|all| if statements.is_empty() { all } else { nodes.block(&statements, all) }))
    }

    fn misfit_pattern(&self, pattern: &Pattern, fits: &str, subject: Ty) -> Box<Diagnostic> {
        let subject = self.types.show(subject);
        error(format!("this pattern cannot fit {subject}"))
            .mark(pattern.span, format!("it is for {fits}"))
            .help("a pattern has the form of the value: the same case or literal type, or a tuple of as many parts")
    }

    /// Before other arms, a constant's name was surely meant as its value.
    fn refuse_constant(&self, pattern: &Pattern) -> Result<()> {
        if let PatternKind::Bind(Binding { name, .. }) = pattern.kind
            && let Some(Meaning::Declared(id)) = self.meaning(name.text, name.span)
            && matches!(self.declaration(id).kind, Declared::Constant(_))
        {
            let error =
                error(format!("`{}` here would be a new variable, and hide the arms below", name.text));
            return Err(error
                .at(name.span)
                .help("a pattern cannot name a constant: write its value, or use `if`"));
        }
        Ok(())
    }

    /// A case's name alone would fit every value, which is never what was meant.
    fn refuse_bare_case(&mut self, name: Identifier, subject: Ty) -> Result<()> {
        if self.types.form(subject) != Some(Form::Enum)
            || self.types.members(subject).cases.get(name.text).is_none()
        {
            return Ok(());
        }
        let whole =
            self.types.shape(subject).map(|shape| self.types.family(shape).name.text).unwrap_or_default();
        let error = error(format!("`{}` here would be a new variable, and fit every case", name.text));
        Err(error.at(name.span).help(format!("write `{whole}.{}`", name.text)))
    }
}

//! The checker's state: names in scope, conversions, and the program so far.

use super::build::At;
use super::erasure::{Annotation, Erasure, Path, Survey};
use super::lift::{Group, Lifter};
use super::output::Support;
use super::reader::Datum;
use super::recursion::Cell;
use super::tuples::Projections;
use super::types::{BASE_TYPES, Relations, parts};
use super::{Checked, ill_typed, syntax};
use crate::core::{Expression, Function, FunctionId, Kind, Program, Variable, VariableId};
use crate::limits;
use kafkavm_bytecode::notation::contrast;
use kafkavm_bytecode::{
    BlameMode, CastKind, Constant, Discipline, Label, Mode, Notation, Span, Table, TypeId, Types,
};
use rustc_hash::{FxHashMap, FxHashSet};

/// What a name stands for.
#[derive(Clone, Copy)]
pub enum Binding {
    Variable(VariableId),
    /// A recursive function, with the index of its group.
    Function(FunctionId, usize),
    /// Any other recursive binding: an index into [`Checker::cells`].
    Cell(usize),
}

pub struct Checker<'s> {
    pub program: Program,
    pub relations: Relations,
    pub cells: Vec<Cell<'s>>,
    pub groups: Vec<Group>,
    /// The groups whose functions enclose the expression being checked, outermost first.
    pub open_groups: Vec<usize>,
    pub support: Support,
    pub projections: Projections,
    pub erasure: Erasure<'s>,
    pub survey: Survey<'s>,
    /// The written types of the top-level definitions, if typed code sees them across a boundary.
    pub written_types: FxHashMap<&'s str, TypeId>,
    /// The depth of the core expression being built.
    pub depth: usize,
    /// How many variables the function being built has.
    pub locals: usize,
    /// The meanings of each name, innermost last, with the number of groups that were open.
    scope: FxHashMap<&'s str, Vec<(Binding, usize)>>,
    declared: Vec<&'s str>,
}

pub fn check<'s>(
    forms: &[Datum<'s>],
    blame: BlameMode,
    discipline: Discipline,
    erasure: Erasure<'s>,
) -> Checked<(Program, Survey<'s>)> {
    let at = At(forms.last().map_or(Span::default(), |last| last.span));
    let mut types = Types::default();
    types.set_notation(Notation::Lambda);
    let program = Program {
        types,
        labels: Table::default(),
        variables: Table::default(),
        classes: Table::default(),
        functions: Table::default(),
        globals: Table::default(),
        hosts: Table::default(),
        main: at.unit(),
        initializer: None,
        blame,
        discipline,
        mixed: false,
        twins: false,
        host_mode: Mode::Guarded,
        for_host: Default::default(),
    };
    let mut checker = Checker {
        program,
        relations: Relations::under(discipline),
        cells: Vec::new(),
        groups: Vec::new(),
        open_groups: Vec::new(),
        support: Support::default(),
        projections: Projections::new(forms),
        erasure,
        survey: Survey::default(),
        written_types: FxHashMap::default(),
        depth: 0,
        locals: 0,
        scope: FxHashMap::default(),
        declared: Vec::new(),
    };
    let result = checker.top_level(forms, at)?;
    let observed = checker.observe(result);
    let mut statements = checker.support.reset_timer(at);
    statements.push(observed);
    checker.program.main = at.block(statements, at.make(TypeId::ANY, Kind::Constant(Constant::Unit)));
    Lifter::lift(&mut checker.program, checker.groups);
    Ok((checker.program, checker.survey))
}

impl<'s> Checker<'s> {
    pub fn is_bound(&self, name: &str) -> bool {
        self.scope.get(name).is_some_and(|meanings| !meanings.is_empty())
    }

    pub fn bound_names(&self) -> impl Iterator<Item = &'s str> {
        self.declared.iter().copied()
    }

    /// The items after the head of `(keyword ..)`, unless a variable hides that keyword.
    pub fn special<'d>(&self, datum: &'d Datum<'s>, keyword: &str) -> Option<&'d [Datum<'s>]> {
        let (head, rest) = datum.list()?.split_first()?;
        (head.is(keyword) && !self.is_bound(keyword)).then_some(rest)
    }

    pub fn declare(&mut self, name: &'s str, binding: Binding) {
        self.scope.entry(name).or_default().push((binding, self.open_groups.len()));
        self.declared.push(name);
    }

    /// Runs `check`, and then forgets what it declared.
    pub fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let outer = self.declared.len();
        let checked = check(self)?;
        for name in self.declared.drain(outer..) {
            self.scope.entry(name).or_default().pop();
        }
        Ok(checked)
    }

    /// Runs `check` for an expression that lies `levels` deeper in the core.
    pub fn nested<T>(
        &mut self,
        levels: usize,
        span: Span,
        check: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        self.depth += levels;
        limits::check(self.depth, limits::NESTING, "levels of nesting", span)?;
        let checked = check(self)?;
        self.depth -= levels;
        Ok(checked)
    }

    pub fn reference(&mut self, name: &str, at: At) -> Option<Expression> {
        let meanings = self.scope.get(name)?;
        let &(binding, level) = meanings.last()?;
        // A top-level definition is the outermost meaning of its name.
        let written = self.written_types.get(name).copied();
        let written = written.filter(|_| meanings.len() == 1 && self.erasure.guards(at.0, name));
        let value = match binding {
            Binding::Variable(variable) => {
                self.capture(level, |group| group.variables.insert(variable));
                self.read(variable, at)
            }
            Binding::Function(function, own) => {
                self.capture(level, |group| group.groups.insert(own));
                at.make(self.program.functions[function].ty, Kind::Function(function))
            }
            Binding::Cell(cell) => {
                if let Some(variable) = self.cells[cell].variable() {
                    self.capture(level, |group| group.variables.insert(variable));
                }
                self.read_cell(cell, at)
            }
        };
        let ty = written.unwrap_or(value.ty);
        Some(self.cast(value, ty, at.0, None))
    }

    /// Tells each group that opened since a name was declared of its use, until one knows already.
    fn capture(&mut self, level: usize, add: impl Fn(&mut Group) -> bool) {
        self.open_groups[level..].iter().rev().all(|&group| add(&mut self.groups[group]));
    }

    pub fn variable(&mut self, name: &str, ty: TypeId) -> VariableId {
        self.program.variables.push(Variable { name: name.to_owned(), ty })
    }

    /// A variable that counts towards its function's limit.
    pub fn local(&mut self, name: &str, ty: TypeId, span: Span) -> Checked<VariableId> {
        self.locals += 1;
        limits::check(self.locals, limits::LOCALS, "variables in one function", span)?;
        Ok(self.variable(name, ty))
    }

    pub fn read(&self, variable: VariableId, at: At) -> Expression {
        at.make(self.program.variables[variable].ty, Kind::Variable(variable))
    }

    /// Adds a function of one parameter that the program did not write.
    pub fn helper(&mut self, name: &str, parameter: VariableId, body: Expression) -> FunctionId {
        let ty = self.program.types.function([self.program.variables[parameter].ty], body.ty);
        let name = name.to_owned();
        let span = body.span;
        let parameters = vec![parameter];
        self.program.functions.push(Function {
            name,
            span,
            ty,
            parameters,
            body,
            synthetic: true,
            twin: None,
            exported: true,
        })
    }

    /// The type of the annotation at `path`, with its erased parts as `Dyn`.
    pub fn read_type(&mut self, datum: &Datum, path: Path<'s>) -> Checked<TypeId> {
        let parts = parts(datum)?;
        if !parts.is_empty() {
            self.survey.annotations.push(Annotation { path, parts });
        }
        let erased = |part| self.erasure.erases(part);
        self.relations.read_erasing(&mut self.program.types, datum, BASE_TYPES, &erased)
    }

    /// Splits off a leading `: T`.
    pub fn annotation<'d>(
        &mut self,
        items: &'d [Datum<'s>],
        path: Path<'s>,
    ) -> Checked<(Option<TypeId>, &'d [Datum<'s>])> {
        match items {
            [colon, ty, rest @ ..] if colon.is(":") => Ok((Some(self.read_type(ty, path)?), rest)),
            _ => Ok((None, items)),
        }
    }

    pub fn show(&self, ty: TypeId) -> String {
        self.program.types.show(ty)
    }

    pub fn meet(&mut self, left: TypeId, right: TypeId, span: Span) -> Checked<Option<TypeId>> {
        self.relations.meet(&mut self.program.types, left, right, span)
    }

    /// Checks an expression where a `wanted` is needed.
    pub fn check(&mut self, datum: &Datum<'s>, wanted: TypeId) -> Checked<Expression> {
        let value = self.expression(datum)?;
        self.convert(value, wanted)
    }

    pub fn convert(&mut self, value: Expression, target: TypeId) -> Checked<Expression> {
        self.require(&value, target)?;
        let span = value.span;
        Ok(self.cast(value, target, span, None))
    }

    pub fn require(&mut self, value: &Expression, target: TypeId) -> Checked<()> {
        if self.meet(value.ty, target, value.span)?.is_some() {
            return Ok(());
        }
        let (wanted, found) = contrast(&self.program.types, target, value.ty);
        Err(ill_typed(format!("expected {wanted}, found {found}"), value.span))
    }

    /// A cast between consistent types, which blames `span`.
    pub fn cast(
        &mut self,
        value: Expression,
        target: TypeId,
        span: Span,
        written: Option<String>,
    ) -> Expression {
        let source = value.ty;
        if source == target || (target == TypeId::ANY && matches!(value.kind, Kind::Constant(_))) {
            return Expression { ty: target, ..value };
        }
        let types = Some(contrast(&self.program.types, source, target));
        let label = Some(self.program.labels.push(Label { types, written, ..Label::at(span) }));
        At(span).make(target, Kind::Cast { kind: CastKind::Behavioral, value: value.into(), source, label })
    }
}

/// Fails if two of the names that one form binds are the same.
pub fn distinct<'s>(names: impl IntoIterator<Item = (&'s str, Span)>) -> Checked<()> {
    let mut seen = FxHashSet::default();
    match names.into_iter().find(|&(name, _)| !seen.insert(name)) {
        Some((name, span)) => Err(syntax(format!("`{name}` is bound twice"), span)),
        None => Ok(()),
    }
}

//! The typing rule and the translation of each special form, and of application.

use super::build::At;
use super::checker::{Binding, Checker, distinct};
use super::erasure::Path;
use super::reader::{Datum, Form};
use super::{Checked, ill_typed, operators, syntax};
use crate::core::{Expression, Function, Kind, VariableId};
use crate::limits;
use kafkavm_bytecode::notation::contrast;
use kafkavm_bytecode::{Access, Constant, Diagnostic, Name, Signature, Span, Type, TypeId, names};

/// Each special form, as messages show it.
const SHAPES: [(&str, &str); 13] = [
    ("define", "(define x [: T] e)` or `(define (f param ..) [: T] e ..)"),
    ("lambda", "(lambda (param ..) [: T] e ..)"),
    ("let", "(let ((x [: T] e) ..) e ..)"),
    ("letrec", "(letrec ((x [: T] e) ..) e ..)"),
    (":", "(: e T [\"label\"])"),
    ("ann", "(ann e T [\"label\"])"),
    ("if", "(if e e e)"),
    ("cond", "(cond (e e ..) .. (else e ..))"),
    ("switch", "(switch e ((1 2 ..) e ..) .. (else e ..))"),
    ("begin", "(begin e ..)"),
    ("repeat", "(repeat (i e e) [(acc [: T] e)] e)"),
    ("and", "(and e ..)"),
    ("or", "(or e ..)"),
];

/// Forms and operators that other dialects have.
const UNSUPPORTED: &str = "binary-not modulo remainder let* letrec* let-values set! when unless case match do while quote values λ \
    case-lambda call/cc define-type define-values define-syntax struct module require provide import export \
    cons car cdr list inst error assert display printf newline";

pub fn malformed(keyword: &str, span: Span) -> Box<Diagnostic> {
    let shape = SHAPES.iter().find(|(name, _)| *name == keyword).map_or(keyword, |(_, shape)| shape);
    syntax(format!("this `{keyword}` is malformed: expected `{shape}`"), span)
}

/// A function whose parameters and annotations are read, and whose body is not yet checked.
pub struct Header<'d, 's> {
    pub parameters: Vec<(&'s str, TypeId)>,
    pub result: Option<TypeId>,
    pub body: &'d [Datum<'s>],
    pub span: Span,
}

impl Header<'_, '_> {
    pub fn parameter_types(&self) -> impl Iterator<Item = TypeId> {
        self.parameters.iter().map(|&(_, ty)| ty)
    }
}

/// `x [: T] e`
pub struct Clause<'d, 's> {
    pub name: &'s str,
    pub span: Span,
    pub ty: Option<TypeId>,
    pub value: &'d Datum<'s>,
}

impl<'s> Checker<'s> {
    pub fn expression(&mut self, datum: &Datum<'s>) -> Checked<Expression> {
        let at = At(datum.span);
        let (head, rest) = match &datum.form {
            Form::Literal(constant) => return Ok(at.constant(constant.clone())),
            Form::String(_) => return Err(syntax("a string is not supported, except as a label", at.0)),
            Form::Symbol(name) => return self.reference(name, at).ok_or_else(|| unbound(self, name, at.0)),
            Form::List(items) => match items.split_first() {
                None => return Ok(at.unit()),
                Some(split) => split,
            },
        };
        let checked =
            self.nested(1, at.0, |this| match head.symbol().filter(|name| !this.is_bound(name)) {
                Some(keyword) => {
                    this.form(keyword, rest, at)?.ok_or_else(|| unbound(this, keyword, head.span))
                }
                None => this.application(head, rest, at),
            })?;
        // A cast of this form blames all of it, even where the form is only its last expression.
        Ok(if checked.span == at.0 {
            checked
        } else {
            at.make(checked.ty, Kind::Block(Vec::new(), checked.into()))
        })
    }

    fn form(&mut self, keyword: &str, rest: &[Datum<'s>], at: At) -> Checked<Option<Expression>> {
        Ok(Some(match (keyword, rest) {
            ("lambda", _) => {
                let header = self.lambda_header("fn", rest, at.0)?;
                self.closure(&header)?
            }
            ("let", [Datum { form: Form::Symbol(_), span }, ..]) => {
                return Err(syntax("a named `let` is not supported", *span).help("use `letrec`"));
            }
            ("let", [clauses, body @ ..]) if !body.is_empty() => self.let_form(clauses, body, at)?,
            ("letrec", [clauses, body @ ..]) if !body.is_empty() => self.letrec(clauses, body, at)?,
            (":" | "ann", [value, ty]) => self.ascription(value, ty, None, at)?,
            (":" | "ann", [value, ty, Datum { form: Form::String(label), .. }]) => {
                self.ascription(value, ty, Some(label.clone()), at)?
            }
            ("if", [test, then, otherwise]) => {
                let arm = (self.check(test, TypeId::BOOL)?, self.expression(then)?);
                let otherwise = self.expression(otherwise)?;
                self.branches(vec![arm], otherwise, at)?
            }
            ("cond", _) => self.clauses("cond", rest, at, |this, test| this.check(test, TypeId::BOOL))?,
            ("switch", [subject, clauses @ ..]) => self.switch(subject, clauses, at)?,
            ("and" | "or", _) => {
                let levels = rest.len().next_power_of_two().ilog2() as usize;
                let tests = self.nested(levels, at.0, |this| {
                    rest.iter().map(|test| this.check(test, TypeId::BOOL)).collect()
                })?;
                connect(tests, keyword == "or", at)
            }
            ("begin", [_, ..]) => self.body(rest, at)?,
            ("repeat", [range, body]) => self.repeat(range, None, body, at)?,
            ("repeat", [range, accumulator, body]) => self.repeat(range, Some(accumulator), body, at)?,
            ("define", _) => return Err(syntax("`define` is not supported inside an expression", at.0)),
            _ if SHAPES.iter().any(|(name, _)| *name == keyword) => return Err(malformed(keyword, at.0)),
            _ => return self.operation(keyword, rest, at),
        }))
    }

    /// Reads what follows `lambda`.
    pub fn lambda_header<'d>(
        &mut self,
        owner: &'s str,
        rest: &'d [Datum<'s>],
        span: Span,
    ) -> Checked<Header<'d, 's>> {
        let parameters = rest.first().and_then(Datum::list).ok_or_else(|| malformed("lambda", span))?;
        self.header(owner, parameters, &rest[1..], span)
    }

    /// `owner` goes into the names of the function's annotations.
    pub fn header<'d>(
        &mut self,
        owner: &'s str,
        written: &[Datum<'s>],
        rest: &'d [Datum<'s>],
        span: Span,
    ) -> Checked<Header<'d, 's>> {
        limits::check(written.len(), limits::PARAMETERS, "parameters", span)?;
        let mut parameters = Vec::new();
        for parameter in written {
            parameters.push(match (parameter.symbol(), parameter.list()) {
                (Some("."), _) => {
                    return Err(syntax("a rest parameter, `.`, is not supported", parameter.span));
                }
                (Some(name), _) if name != ":" => (name, TypeId::ANY),
                (_, Some([Datum { form: Form::Symbol(name), .. }, colon, ty])) if colon.is(":") => {
                    (*name, self.read_type(ty, [owner, name])?)
                }
                _ => return Err(syntax("expected a parameter, `x` or `(x : T)`", parameter.span)),
            });
        }
        distinct(parameters.iter().zip(written).map(|(&(name, _), datum)| (name, datum.span)))?;
        match self.annotation(rest, [owner, "return"])? {
            (_, []) => Err(syntax("this function has no body", span)),
            (result, body) => Ok(Header { parameters, result, body, span }),
        }
    }

    pub fn function(&mut self, name: &str, header: &Header<'_, 's>) -> Checked<Function> {
        let outer_locals = std::mem::take(&mut self.locals);
        let mut parameters = Vec::new();
        let mut body = self.scoped(|this| {
            for &(name, ty) in &header.parameters {
                let variable = this.local(name, ty, header.span)?;
                this.declare(name, Binding::Variable(variable));
                parameters.push(variable);
            }
            this.body(header.body, At(header.span))
        })?;
        if let Some(result) = header.result {
            body = self.convert(body, result)?;
        }
        self.locals = outer_locals;
        let name = name.to_owned();
        let span = header.span;
        let ty = self.program.types.function(header.parameter_types(), body.ty);
        Ok(Function { name, span, ty, parameters, body, synthetic: false, twin: None, exported: true })
    }

    pub fn closure(&mut self, header: &Header<'_, 's>) -> Checked<Expression> {
        let function = self.function("", header)?;
        Ok(At(header.span).make(function.ty, Kind::Lambda(function.into())))
    }

    /// `path` names the annotation, given the variable.
    pub fn clause<'d>(
        &mut self,
        items: Option<&'d [Datum<'s>]>,
        span: Span,
        path: impl Fn(&'s str) -> Path<'s>,
    ) -> Checked<Clause<'d, 's>> {
        if let Some([Datum { form: Form::Symbol(name), span }, rest @ ..]) = items
            && let (ty, [value]) = self.annotation(rest, path(name))?
        {
            return Ok(Clause { name, span: *span, ty, value });
        }
        Err(syntax("expected a name, an optional `: T`, and one expression", span))
    }

    /// The bindings of a `let` or a `letrec`.
    pub fn bindings<'d>(&mut self, keyword: &'s str, list: &'d Datum<'s>) -> Checked<Vec<Clause<'d, 's>>> {
        let items = list.list().ok_or_else(|| malformed(keyword, list.span))?;
        items.iter().map(|item| self.clause(item.list(), item.span, |name| [keyword, name])).collect()
    }

    fn initializer(&mut self, clause: &Clause<'_, 's>) -> Checked<(VariableId, Expression)> {
        let value = match clause.ty {
            Some(ty) => self.check(clause.value, ty)?,
            None => self.expression(clause.value)?,
        };
        Ok((self.local(clause.name, value.ty, clause.span)?, value))
    }

    fn let_form(&mut self, clauses: &Datum<'s>, body: &[Datum<'s>], at: At) -> Checked<Expression> {
        let clauses = self.bindings("let", clauses)?;
        distinct(clauses.iter().map(|clause| (clause.name, clause.span)))?;
        let values = clauses.iter().map(|clause| self.initializer(clause)).collect::<Checked<Vec<_>>>()?;
        self.scoped(|this| {
            let mut statements = Vec::new();
            for (clause, (variable, value)) in clauses.iter().zip(values) {
                this.declare(clause.name, Binding::Variable(variable));
                statements.push(At(clause.span).bind(variable, value));
            }
            let body = this.body(body, at)?;
            Ok(at.make(body.ty, Kind::Block(statements, body.into())))
        })
    }

    fn ascription(
        &mut self,
        value: &Datum<'s>,
        ty: &Datum,
        label: Option<String>,
        at: At,
    ) -> Checked<Expression> {
        let value = self.expression(value)?;
        let ty = self.read_type(ty, ["as", ""])?;
        self.require(&value, ty).map_err(|error| match &label {
            Some(label) => error.note(format!("the ascription's label is {label:?}")),
            None => error,
        })?;
        Ok(self.cast(value, ty, at.0, label))
    }

    /// The first arm whose test holds, at the meet of all the arms' types.
    fn branches(
        &mut self,
        arms: Vec<(Expression, Expression)>,
        otherwise: Expression,
        at: At,
    ) -> Checked<Expression> {
        let mut ty = TypeId::ANY;
        for arm in arms.iter().map(|(_, arm)| arm).chain([&otherwise]) {
            ty = self.meet(ty, arm.ty, arm.span)?.ok_or_else(|| {
                let (found, wanted) = contrast(&self.program.types, arm.ty, ty);
                ill_typed(format!("this branch is {found}, but an earlier one is {wanted}"), arm.span)
            })?;
        }
        let mut rest = self.convert(otherwise, ty)?;
        for (test, arm) in arms.into_iter().rev() {
            rest = at.choose(test, self.convert(arm, ty)?, rest);
        }
        Ok(rest)
    }

    /// The clauses of a `cond` or a `switch`, where `test` checks what each one starts with.
    fn clauses(
        &mut self,
        keyword: &str,
        clauses: &[Datum<'s>],
        at: At,
        test: impl Fn(&mut Self, &Datum<'s>) -> Checked<Expression>,
    ) -> Checked<Expression> {
        let mut arms = Vec::new();
        for (index, clause) in clauses.iter().enumerate() {
            let at_clause = At(clause.span);
            let is_last = index + 1 == clauses.len();
            let split = clause.list().and_then(<[_]>::split_first);
            let Some((head, body)) =
                split.filter(|(head, body)| !body.is_empty() && (is_last || !head.is("else")))
            else {
                return Err(malformed(keyword, clause.span));
            };
            if head.is("else") {
                let otherwise = self.nested(index, clause.span, |this| this.body(body, at_clause))?;
                return self.branches(arms, otherwise, at);
            }
            arms.push(
                self.nested(index, clause.span, |this| Ok((test(this, head)?, this.body(body, at_clause)?)))?,
            );
        }
        Err(syntax(format!("this `{keyword}` has no `else` clause"), at.0))
    }

    fn switch(&mut self, subject: &Datum<'s>, clauses: &[Datum<'s>], at: At) -> Checked<Expression> {
        let subject = self.check(subject, TypeId::INT)?;
        let variable = self.local("subject", TypeId::INT, at.0)?;
        let choice = self.clauses("switch", clauses, at, |this, cases| {
            let test = |case: &Datum| match case.form {
                Form::Literal(Constant::Int(value)) => Ok(at.equal(this.read(variable, at), at.int(value))),
                _ => Err(syntax("a case of a `switch` must be an integer", case.span)),
            };
            let cases = cases.list().ok_or_else(|| malformed("switch", cases.span))?;
            Ok(connect(cases.iter().map(test).collect::<Checked<_>>()?, true, at))
        })?;
        Ok(at.block(vec![at.bind(variable, subject)], choice))
    }

    fn repeat(
        &mut self,
        range: &Datum<'s>,
        accumulator: Option<&Datum<'s>>,
        body: &Datum<'s>,
        at: At,
    ) -> Checked<Expression> {
        let Some([Datum { form: Form::Symbol(index), .. }, low, high]) = range.list() else {
            return Err(malformed("repeat", range.span));
        };
        let low = self.check(low, TypeId::INT)?;
        let high = self.check(high, TypeId::INT)?;
        let variable = self.local(index, TypeId::INT, range.span)?;
        let turns = |low: Expression, high: Expression, body: Expression| {
            at.make(
                TypeId::UNIT,
                Kind::For { variable, low: low.into(), high: high.into(), body: body.into() },
            )
        };
        let Some(accumulator) = accumulator else {
            return self.scoped(|this| {
                this.declare(index, Binding::Variable(variable));
                Ok(turns(low, high, this.expression(body)?))
            });
        };
        let clause = self.clause(accumulator.list(), accumulator.span, |name| ["repeat", name])?;
        // The body sees a copy, so that a closure keeps the value of its own turn.
        let (copy, initial) = self.initializer(&clause)?;
        let ty = initial.ty;
        let body = self.scoped(|this| {
            this.declare(index, Binding::Variable(variable));
            this.declare(clause.name, Binding::Variable(copy));
            this.check(body, ty)
        })?;
        let from = self.local("from", TypeId::INT, at.0)?;
        let to = self.local("to", TypeId::INT, at.0)?;
        let total = self.local(clause.name, ty, at.0)?;
        let update = at.make(ty, Kind::SetVariable(total, body.into()));
        let turn = at.block(vec![at.bind(copy, self.read(total, at))], update);
        let turns = turns(self.read(from, at), self.read(to, at), turn);
        let statements = vec![at.bind(from, low), at.bind(to, high), at.bind(total, initial), turns];
        Ok(at.block(statements, self.read(total, at)))
    }

    fn application(&mut self, callee: &Datum<'s>, written: &[Datum<'s>], at: At) -> Checked<Expression> {
        limits::check(written.len(), limits::PARAMETERS, "arguments", at.0)?;
        let callee = self.shaped(callee, Type::Function(Signature::untyped(written.len())))?;
        let Some(signature) = self.program.types.signature(callee.ty).cloned() else {
            return Err(self.misshapen("a function", &callee));
        };
        if signature.parameters.len() != written.len() {
            let error = ill_typed(wrong_count(signature.parameters.len(), written.len()), at.0);
            return Err(error.note(format!("the function's type is {}", self.show(callee.ty))));
        }
        let arguments =
            written.iter().zip(signature.parameters).map(|(argument, ty)| self.check(argument, ty));
        let arguments = arguments.collect::<Checked<_>>()?;
        let name = Name::CALL;
        let access = Access::Static;
        let call = match callee.kind {
            Kind::Function(function) => Kind::Call(function, arguments),
            _ => Kind::Send { signature: callee.ty, receiver: callee.into(), name, arguments, access },
        };
        Ok(at.make(signature.result, call))
    }

    /// Checks an operand that is taken apart. A `Dyn` is cast to the `untyped` shape.
    pub fn shaped(&mut self, datum: &Datum<'s>, untyped: Type) -> Checked<Expression> {
        let value = self.expression(datum)?;
        if value.ty != TypeId::ANY {
            return Ok(value);
        }
        let untyped = self.program.types.intern(untyped);
        Ok(self.cast(value, untyped, datum.span, None))
    }

    pub fn misshapen(&self, wanted: &str, value: &Expression) -> Box<Diagnostic> {
        ill_typed(format!("expected {wanted}, found {}", self.show(value.ty)), value.span)
    }
}

/// Runs the tests in order until one gives `decisive`. The tree is balanced, to keep it shallow.
fn connect(mut tests: Vec<Expression>, decisive: bool, at: At) -> Expression {
    if tests.len() <= 1 {
        return tests.pop().unwrap_or_else(|| at.bool(!decisive));
    }
    let later = connect(tests.split_off(tests.len() / 2), decisive, at);
    let first = connect(tests, decisive, at);
    if decisive { at.choose(first, at.bool(true), later) } else { at.choose(first, later, at.bool(false)) }
}

pub fn wrong_count(wanted: usize, found: usize) -> String {
    format!("expected {wanted} argument{}, found {found}", if wanted == 1 { "" } else { "s" })
}

fn unbound(checker: &Checker, name: &str, span: Span) -> Box<Diagnostic> {
    if UNSUPPORTED.split(' ').any(|form| form == name) {
        syntax(format!("`{name}` is not supported"), span)
    } else if operators::exists(name) {
        syntax(format!("the operator `{name}` is not supported as a value"), span)
            .help("wrap it in a `lambda`")
    } else if SHAPES.iter().any(|(keyword, _)| *keyword == name) {
        malformed(name, span)
    } else {
        ill_typed(format!("unknown name `{name}`"), span).maybe_help(names::hint(name, checker.bound_names()))
    }
}

//! Checks the arguments of a call, and infers its type arguments: from the type that is wanted, and then from the
//! arguments, from left to right. The first answer for each stands, and what is left is `any`.

use super::Checker;
use super::wanted::{Want, Wanted};
use crate::kf::Result;
use crate::kf::checked::{Destination, Kind, Node};
use crate::kf::syntax::{self, Annotation, Expression};
use crate::kf::types::{Form, Substitution, Ty, Type, Types};
use crate::limits;
use kafkavm_bytecode::Span;
use rustc_hash::FxHashSet;

/// What is called.
pub struct Scheme<'a> {
    pub signature: Ty,
    /// The type parameters in it that the call must find.
    pub inferred: &'a [Ty],
    /// Those that are known already, and what they are.
    pub given: (&'a [Ty], &'a [Ty]),
    /// The annotation of each parameter, and where the list of them starts, to show in errors.
    pub annotations: Vec<Annotation<'a>>,
    pub declared: Option<Span>,
}

impl<'a> Scheme<'a> {
    pub fn of(signature: Ty) -> Scheme<'a> {
        Scheme { signature, inferred: &[], given: (&[], &[]), annotations: Vec::new(), declared: None }
    }

    pub fn declared_by(self, function: &syntax::Function<'a>) -> Scheme<'a> {
        let annotations = function.parameters.iter().map(|&(_, annotation)| annotation).collect();
        Scheme { annotations, declared: Some(Span { end: function.span.start + 1, ..function.span }), ..self }
    }
}

pub struct Application<'a> {
    pub type_arguments: &'a [Ty],
    pub signature: Ty,
    pub arguments: Vec<Node<'a>>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn apply(
        &mut self,
        scheme: &Scheme<'a>,
        written: &[Expression<'a>],
        want: Want,
        span: Span,
    ) -> Result<Application<'a>> {
        let (parameters, result) = self.types.arrow(scheme.signature);
        if parameters.len() != written.len() {
            let error = super::errors::wrong_count(parameters.len(), written.len(), span);
            let declared = scheme.declared.filter(|declared| !self.modules.is_library(declared.source));
            return Err(if let Some(declared) = declared {
                error.mark(declared, "declared here")
            } else {
                error
            });
        }
        let mut inference = self.start_inference(scheme, result, want);
        let modules = self.modules;
        let wanted = |index: usize, ty| {
            let cause = scheme.annotations.get(index).and_then(|annotation| Some(annotation.written?.span));
            Wanted {
                ty,
                destination: Destination::Stored,
                cause: cause.filter(|cause| !modules.is_library(cause.source)),
            }
        };
        let mut arguments = Vec::with_capacity(written.len());
        let mut unconverted = Vec::new();
        for (index, (argument, &parameter)) in written.iter().zip(parameters).enumerate() {
            if inference.has_settled(&self.types, parameter) {
                let ty = inference.fill(&mut self.types, parameter);
                arguments.push(self.expression(argument, Want::Type(wanted(index, ty)))?);
            } else {
                let value = self.expression(argument, Want::Value)?;
                // An array literal could have been made with a wider type.
                match (value.kind, self.types.element(parameter).zip(self.types.element(value.ty))) {
                    (Kind::Array(_), Some((open, item))) => inference.learn(&mut self.types, open, item),
                    _ => inference.learn(&mut self.types, parameter, value.ty),
                }
                arguments.push(value);
                unconverted.push(index);
            }
        }
        let signature = inference.fill(&mut self.types, scheme.signature);
        let depth = self.types.depth(self.types.arrow(signature).1);
        limits::check(depth, limits::TYPE_NESTING, "levels of nesting in a type", span)?;
        for index in unconverted {
            let ty = self.types.arrow(signature).0[index];
            let value = self.widened(arguments[index], ty);
            arguments[index] = self.coerce(&written[index], value, wanted(index, ty))?;
        }
        if !inference.has_settled(&self.types, result) {
            self.inferred_any.push(span);
        }
        Ok(Application { type_arguments: self.types.list(&inference.answers()), signature, arguments })
    }

    /// An array literal that was checked before `ty` was known, as an `[any]` if that is wanted.
    fn widened(&self, value: Node<'a>, ty: Ty) -> Node<'a> {
        let (Kind::Array(items), Some(Ty::ANY)) = (value.kind, self.types.element(ty)) else { return value };
        let items = items.iter().map(|&item| self.across_boundary(item, Ty::ANY, Destination::Stored));
        Node { kind: Kind::Array(self.arena.alloc_slice_fill_iter(items)), ty, ..value }
    }

    /// The type arguments of a function that is named and not called.
    pub(super) fn infer_from_wanted(&mut self, scheme: &Scheme<'a>, want: Want) -> &'a [Ty] {
        let inference = self.start_inference(scheme, scheme.signature, want);
        self.types.list(&inference.answers())
    }

    fn start_inference(&mut self, scheme: &Scheme<'a>, result: Ty, want: Want) -> Inference<'a> {
        let first = self.in_erased_unit().then_some(Ty::ANY);
        let found = vec![first; scheme.inferred.len()];
        let mut inference =
            Inference { parameters: scheme.inferred, found, given: scheme.given, unbounded: Vec::new() };
        match want.ty() {
            // It is no answer, since the arguments would then convert for no reason.
            Some(Ty::ANY) if can_be_written_to(&self.types, result) => {
                inference.unbounded = self.types.mentioned(result)
            }
            Some(Ty::ANY) | None => {}
            Some(wanted) => inference.learn(&mut self.types, result, wanted),
        }
        inference
    }
}

fn can_be_written_to(types: &Types, ty: Ty) -> bool {
    !matches!(types.get(ty), Type::Parameter(..)) && types.form(ty) != Some(Form::Enum)
}

fn has_supertypes(types: &Types, ty: Ty) -> bool {
    let is_class = |ty| types.form(ty).is_some_and(|form| form != Form::Enum);
    is_class(ty) || types.tuple(ty).is_some_and(|parts| parts.iter().copied().any(is_class))
}

struct Inference<'a> {
    parameters: &'a [Ty],
    found: Vec<Option<Ty>>,
    given: (&'a [Ty], &'a [Ty]),
    /// Those of a result that becomes an `any`. That may be an erased `List<Shape>`, so a `Circle` must not decide them.
    unbounded: Vec<Ty>,
}

/// Classes are matched by their methods, and those may go on making new types.
const MOST_PAIRS: usize = 10_000;

impl<'a> Inference<'a> {
    fn answers(&self) -> Vec<Ty> {
        self.found.iter().map(|found| found.unwrap_or(Ty::ANY)).collect()
    }

    fn fill(&self, types: &mut Types<'a>, ty: Ty) -> Ty {
        if !types.is_open(ty) {
            return ty;
        }
        types.substitute(
            ty,
            &mut Substitution::default()
                .with(self.given.0, self.given.1)
                .with(self.parameters, &self.answers()),
        )
    }

    /// The places of the parameters that `ty` mentions and that have no answer yet.
    fn unknown_in(&self, types: &Types, ty: Ty) -> Vec<usize> {
        if !self.found.contains(&None) {
            return Vec::new();
        }
        let places = types
            .mentioned(ty)
            .into_iter()
            .filter_map(|it| self.parameters.iter().position(|&own| own == it));
        places.filter(|&place| self.found[place].is_none()).collect()
    }

    fn has_settled(&self, types: &Types, ty: Ty) -> bool {
        self.unknown_in(types, ty).is_empty()
    }

    /// Matches `open`, which mentions the parameters, with `actual`.
    fn learn(&mut self, types: &mut Types<'a>, open: Ty, actual: Ty) {
        let mut seen = FxHashSet::default();
        let mut pending = vec![(open, actual, false)];
        while let Some((open, actual, is_exact)) = pending.pop().filter(|_| seen.len() < MOST_PAIRS) {
            let unknown = self.unknown_in(types, open);
            if unknown.is_empty() || actual == Ty::NULL || actual == Ty::NEVER || !seen.insert((open, actual))
            {
                continue;
            }
            let pairs = |left: &[Ty], right: &[Ty]| {
                left.iter().copied().zip(right.iter().copied()).collect::<Vec<_>>()
            };
            let parts = match (types.get(open), types.get(actual)) {
                (structure, _) if matches!(structure, Type::Parameter(..)) || actual == Ty::ANY => {
                    let gives_way =
                        !is_exact && self.unbounded.contains(&open) && has_supertypes(types, actual);
                    unknown
                        .into_iter()
                        .for_each(|place| self.found[place] = Some(if gives_way { Ty::ANY } else { actual }));
                    continue;
                }
                (Type::Array(left), Type::Array(right)) => vec![(left, right)],
                (Type::Tuple(left), Type::Tuple(right)) => pairs(left, right),
                (Type::Function(takes, gives), Type::Function(given, got)) => {
                    [pairs(takes, given), vec![(gives, got)]].concat()
                }
                (Type::Class(left) | Type::Like(left), Type::Class(right) | Type::Like(right)) => {
                    if let Some(right) = types.seen_as(actual, open) {
                        pairs(types.arguments(left), types.arguments(right))
                    } else if let Some(left) = types.seen_as(open, actual) {
                        pairs(types.arguments(left), types.arguments(right))
                    } else {
                        let others = types.members(actual);
                        let methods = &types.members(open).methods.items;
                        methods
                            .iter()
                            .filter_map(|(name, own)| {
                                Some((own.signature, others.methods.get(name.text)?.signature))
                            })
                            .collect()
                    }
                }
                _ => continue,
            };
            let is_exact = is_exact || types.element(open).is_some() || types.shape(open).is_some();
            pending.extend(parts.into_iter().rev().map(|(open, actual)| (open, actual, is_exact)));
        }
    }
}

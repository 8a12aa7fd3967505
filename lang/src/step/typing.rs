//! Subtyping, and the type rules for a running program, in which an address is also an `any`.

use super::Machine;
use super::syntax::{ClassIndex, Form, Signature, Term, Type, Variable};
use rustc_hash::FxHashSet;

type Judged<T> = Result<T, String>;

#[derive(Default)]
struct Context<'t> {
    this: Option<ClassIndex>,
    variables: Vec<(&'t Variable, Type)>,
}

impl Machine {
    pub(super) fn is_subtype(&self, source: Type, target: Type) -> bool {
        self.all_subtypes(vec![(source, target)])
    }

    /// Whether a method with the signature `has` can be called at `wanted`.
    pub(super) fn fits(&self, has: Signature, wanted: Signature) -> bool {
        has.untyped() == wanted.untyped() && self.all_subtypes(premises(has, wanted).collect())
    }

    fn all_subtypes(&self, mut goals: Vec<(Type, Type)>) -> bool {
        let mut assumed = FxHashSet::default();
        while let Some(goal) = goals.pop() {
            if goal.0 == goal.1 || !assumed.insert(goal) {
                continue;
            }
            let (Type::Class(source), Type::Class(target)) = goal else { return false };
            for wanted in &self.classes[target].methods {
                // As `any` is related to itself alone, only one overload can fit.
                let found = self.classes[source].methods.iter().find(|has| {
                    has.name == wanted.name && has.signature.is_untyped() == wanted.signature.is_untyped()
                });
                match found.filter(|has| has.signature.untyped() == wanted.signature.untyped()) {
                    Some(has) => goals.extend(premises(has.signature, wanted.signature)),
                    None => return false,
                }
            }
        }
        true
    }

    /// Checks that the classes and the heap are well typed, and that the term still has its first type.
    pub fn check_types(&self) -> Result<(), String> {
        for (index, class) in self.classes.iter().enumerate() {
            for method in &class.methods {
                let variables = method.parameter.iter().zip(method.signature.parameter).collect();
                let mut context = Context { this: Some(index), variables };
                if let Some(body) = &method.body {
                    self.check(body, method.signature.result, &mut context)?;
                }
            }
        }
        for object in &self.heap {
            let made = Form::New(object.class).of(object.fields.iter().copied().map(Term::at));
            self.infer(&made, &mut Context::default())?;
        }
        self.check(&self.term, self.ty, &mut Context::default())
    }

    /// Checks that each wrapper class is a subtype of its cast's target, and counts them.
    pub fn check_wrappers(&self) -> Result<usize, String> {
        let wrappers =
            self.classes.iter().enumerate().filter_map(|(index, class)| Some((index, class, class.wraps?)));
        let mut count = 0;
        for (index, class, wraps) in wrappers {
            let fits = match wraps.target {
                Type::Any => class.methods.iter().all(|method| method.signature.is_untyped()),
                target => self.is_subtype(Type::Class(index), target),
            };
            if !fits {
                return Err(format!("{} does not fit {}", class.name, self.show_type(wraps.target)));
            }
            count += 1;
        }
        Ok(count)
    }

    fn check<'t>(&self, term: &'t Term, wanted: Type, context: &mut Context<'t>) -> Judged<()> {
        let found = self.infer(term, context)?;
        if self.is_subtype(found, wanted) || (wanted == Type::Any && yields_address(term)) {
            return Ok(());
        }
        Err(format!("{} is {}, not {}", self.show(term), self.show_type(found), self.show_type(wanted)))
    }

    fn check_all<'t>(&self, terms: &'t [Term], wanted: &[Type], context: &mut Context<'t>) -> Judged<()> {
        if terms.len() != wanted.len() {
            return Err(format!("{} operands stand for {}", terms.len(), wanted.len()));
        }
        terms.iter().zip(wanted).try_for_each(|(term, &ty)| self.check(term, ty, context))
    }

    fn infer<'t>(&self, term: &'t Term, context: &mut Context<'t>) -> Judged<Type> {
        let operands = &term.operands[..];
        let ill_typed = || format!("{} is ill typed", self.show(term));
        let mut receiver = || match self.infer(&operands[0], context)? {
            Type::Class(class) => Ok(&self.classes[class]),
            Type::Any => Err(ill_typed()),
        };
        Ok(match &term.form {
            Form::Variable(variable) => {
                context.variables.iter().rfind(|(bound, _)| *bound == variable).ok_or_else(ill_typed)?.1
            }
            Form::This => Type::Class(context.this.ok_or_else(ill_typed)?),
            Form::Address(address) => Type::Class(self.heap[*address].class),
            Form::New(class) => {
                let fields: Vec<_> = self.classes[*class].fields.iter().map(|&(_, ty)| ty).collect();
                self.check_all(operands, &fields, context)?;
                Type::Class(*class)
            }
            Form::Read(field, _) => receiver()?.fields.get(*field).ok_or_else(ill_typed)?.1,
            Form::Write(field, _) => {
                let ty = receiver()?.fields.get(*field).ok_or_else(ill_typed)?.1;
                self.check(&operands[1], ty, context)?;
                ty
            }
            Form::StaticCall(name, signature) => {
                let mut methods = receiver()?.methods.iter();
                methods
                    .find(|has| has.name == *name && self.fits(has.signature, *signature))
                    .ok_or_else(ill_typed)?;
                self.check_all(&operands[1..], signature.parameter.as_slice(), context)?;
                signature.result
            }
            Form::DynamicCall { .. } => {
                self.infer(&operands[0], context)?;
                operands[1..].iter().try_for_each(|argument| self.check(argument, Type::Any, context))?;
                Type::Any
            }
            Form::StructuralCast(target, _) | Form::BehavioralCast(target, _) => {
                self.infer(&operands[0], context)?;
                *target
            }
            Form::Sequence => operands.iter().try_fold(Type::Any, |_, part| self.infer(part, context))?,
            Form::Let(variable, ty) => {
                self.check(&operands[0], *ty, context)?;
                context.variables.push((variable, *ty));
                let result = self.infer(&operands[1], context);
                context.variables.pop();
                result?
            }
        })
    }
}

fn premises(has: Signature, wanted: Signature) -> impl Iterator<Item = (Type, Type)> {
    wanted.parameter.zip(has.parameter).into_iter().chain([(has.result, wanted.result)])
}

/// Whether the term takes its type from an address, which may be given the type `any`.
fn yields_address(term: &Term) -> bool {
    match term.form {
        Form::Sequence | Form::Let(..) => term.operands.last().is_some_and(yields_address),
        _ => term.address().is_some(),
    }
}

//! The coercion calculus as plain rewriting, for functions of one parameter. It knows no normal forms.

use kafkavm_bytecode::{BlameMode, Side, Signature, Type, TypeId, Types};

pub type Blame = (u32, Side);

/// A sequence. The empty one is the identity.
pub type Term = Vec<Step>;

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Inject(TypeId),
    Project(TypeId, Blame),
    Arrow(Term, Term),
    Fail(Blame),
}

pub struct Rewriter<'t> {
    pub types: &'t Types,
    pub blame: BlameMode,
    pub eager: bool,
}

impl Rewriter<'_> {
    pub fn cast(&self, source: TypeId, target: TypeId, blame: Blame) -> Term {
        let unless_same =
            |source, target| if source == target { vec![] } else { self.cast(source, target, blame) };
        match (&self.types[source], &self.types[target]) {
            (Type::Function(inner), Type::Function(outer)) => vec![Step::Arrow(
                self.cast(outer.parameters[0], inner.parameters[0], (blame.0, blame.1.flipped())),
                self.cast(inner.result, outer.result, blame),
            )],
            _ if source == target => vec![],
            (_, Type::Any) => {
                [unless_same(source, self.tag(source)), vec![Step::Inject(self.tag(source))]].concat()
            }
            (Type::Any, _) => {
                [vec![Step::Project(self.tag(target), blame)], unless_same(self.tag(target), target)].concat()
            }
            _ => vec![Step::Fail(blame)],
        }
    }

    fn tag(&self, ty: TypeId) -> TypeId {
        if self.blame == BlameMode::D || self.types.signature(ty).is_none() {
            return ty;
        }
        self.types.all().ids().find(|&id| self.types.signature(id) == Some(&Signature::untyped(1))).unwrap()
    }

    pub fn normalize(&self, mut term: Term) -> Term {
        while self.rewrite(&mut term) {}
        term
    }

    /// Applies one rule: inside an arrow if it can, and otherwise the leftmost.
    fn rewrite(&self, term: &mut Term) -> bool {
        use Step::*;
        for at in 0..term.len() {
            let Arrow(domain, range) = &mut term[at] else { continue };
            if self.rewrite(domain) || self.rewrite(range) {
                return true;
            }
            match (&domain[..], &range[..]) {
                (&[Fail(blame)], _) | (_, &[Fail(blame)]) if self.eager => term[at] = Fail(blame),
                ([], []) if !self.eager => drop(term.remove(at)),
                _ => continue,
            }
            return true;
        }
        for at in 1..term.len() {
            let rewritten = match (&term[at - 1], &term[at]) {
                (Inject(source), Project(target, blame)) => self.cast(*source, *target, *blame),
                (Arrow(a, b), Arrow(c, d)) => vec![Arrow([&c[..], a].concat(), [&b[..], d].concat())],
                (Fail(blame), _) | (Inject(_), Fail(blame)) => vec![Fail(*blame)],
                _ => continue,
            };
            term.splice(at - 1..=at, rewritten);
            return true;
        }
        false
    }
}

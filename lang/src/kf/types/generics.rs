//! Replaces type parameters, ties the types of recursive aliases, and keeps both finite.

use super::{Entry, Ty, Type, Types};
use crate::kf::Result;
use crate::kf::syntax::Identifier;
use crate::limits;
use kafkavm_bytecode::Span;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

#[derive(Default)]
pub struct Substitution {
    /// Each parameter's argument, and each type that has been worked out from those.
    known: FxHashMap<Ty, Ty>,
}

impl Substitution {
    pub fn with(mut self, parameters: &[Ty], arguments: &[Ty]) -> Substitution {
        self.known.extend(parameters.iter().copied().zip(arguments.iter().copied()));
        self
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct AliasUse<'a> {
    pub name: &'a str,
    pub declared: Span,
    pub arguments: &'a [Ty],
    /// Whether it is read with nothing erased.
    pub as_written: bool,
}

impl<'a> Types<'a> {
    pub fn parameters(&mut self, names: &[Identifier<'a>]) -> &'a [Ty] {
        self.arena.alloc_slice_fill_iter(
            names.iter().map(|name| self.intern(Type::Parameter(name.text, name.span))),
        )
    }

    pub fn substitute(&mut self, ty: Ty, substitution: &mut Substitution) -> Ty {
        if !self.is_open(ty) {
            return ty;
        }
        if let Some(&known) = substitution.known.get(&ty) {
            return known;
        }
        let Entry { ty: structure, recursive, .. } = self.entries[ty];
        let result = match recursive {
            None => self.with_parts_substituted(structure, substitution),
            Some(alias) => {
                let alias =
                    AliasUse { arguments: self.substitute_all(alias.arguments, substitution), ..alias };
                match self.aliases.get(&alias).copied() {
                    Some(known) => known,
                    None if !self.admit(alias.arguments, alias.declared) => Ty::ANY,
                    None => {
                        let knot = self.reserve(alias);
                        let body = self.with_parts_substituted(structure, substitution);
                        self.tie(knot, body);
                        knot
                    }
                }
            }
        };
        substitution.known.insert(ty, result);
        result
    }

    pub fn substitute_all(&mut self, types: &[Ty], substitution: &mut Substitution) -> &'a [Ty] {
        let types: SmallVec<[Ty; 8]> = types.iter().map(|&ty| self.substitute(ty, substitution)).collect();
        self.list(&types)
    }

    fn with_parts_substituted(&mut self, ty: Type<'a>, substitution: &mut Substitution) -> Ty {
        let mut shape = |shape| {
            let arguments = self.substitute_all(self.arguments(shape), substitution);
            self.shape_of(self.family_of(shape), arguments)
        };
        let ty = match ty {
            Type::BuiltIn | Type::Parameter(..) => ty,
            Type::Class(open) => Type::Class(shape(open)),
            Type::Like(open) => Type::Like(shape(open)),
            Type::Array(element) => Type::Array(self.substitute(element, substitution)),
            Type::Tuple(parts) => Type::Tuple(self.substitute_all(parts, substitution)),
            Type::Function(parameters, result) => Type::Function(
                self.substitute_all(parameters, substitution),
                self.substitute(result, substitution),
            ),
        };
        self.intern(ty)
    }

    /// The type parameters that a type mentions.
    pub fn mentioned(&self, ty: Ty) -> Vec<Ty> {
        let mut seen = FxHashSet::default();
        let mut pending = vec![ty];
        let mut parameters = Vec::new();
        while let Some(ty) = pending.pop() {
            if self.is_open(ty) && seen.insert(ty) {
                parameters.extend(matches!(self.get(ty), Type::Parameter(..)).then_some(ty));
                pending.extend(self.parts_of(self.get(ty)));
            }
        }
        parameters
    }

    /// The type of an alias that mentions itself, for use inside it. [`Types::tie`] completes it.
    pub fn reserve(&mut self, alias: AliasUse<'a>) -> Ty {
        let entry = self.entry(Type::Array(Ty::ANY), alias.arguments.iter().copied());
        let knot = self.entries.push(Entry { recursive: Some(alias), ..entry });
        self.aliases.insert(alias, knot);
        knot
    }

    /// Makes `knot` stand for `body`, which from now on is interned as `knot`.
    pub fn tie(&mut self, knot: Ty, body: Ty) {
        let structure = self.get(body);
        self.entries[knot].ty = structure;
        self.ids.insert(structure, knot);
    }

    /// Whether a new instance with these type arguments is within the limits.
    pub fn admit(&mut self, arguments: &[Ty], declared: Span) -> bool {
        if arguments.is_empty() {
            return true;
        }
        self.instances += 1;
        let deepest = arguments.iter().map(|&argument| self.depth(argument)).max().unwrap_or(0);
        self.limit(deepest, limits::ARGUMENT_NESTING, "levels of nesting in a type argument", declared);
        self.limit(self.instances, limits::INSTANCES, "instances of generic declarations", declared);
        self.excess.is_none()
    }

    pub(super) fn count_members(&mut self, count: usize, declared: Span) {
        self.substituted_members += count;
        self.limit(self.substituted_members, limits::EXPANSION, "members of generic types", declared);
    }

    fn limit(&mut self, count: usize, limit: usize, what: &str, declared: Span) {
        if count > limit && self.excess.is_none() {
            let help = "a generic has no end of instances if its code, or a method's signature, names it with a larger type argument";
            self.excess = Some(limits::exceeded(limit, what, declared).help(help));
        }
    }

    /// Fails if a limit has been passed, after which types are not to be trusted.
    pub fn within_limits(&self) -> Result<()> {
        self.excess.clone().map_or(Ok(()), Err)
    }
}

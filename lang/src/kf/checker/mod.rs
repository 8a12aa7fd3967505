//! The one type checker of all four semantics. Each declaration is checked once, with its type parameters opaque.
//!
//! This file has the checker's state, and goes through the declarations.

mod bodies;
mod calls;
mod classes;
mod constants;
mod construction;
mod descriptions;
mod errors;
mod expressions;
mod hints;
mod hosts;
mod inference;
mod loops;
mod methods;
mod names;
mod operators;
mod overrides;
mod patterns;
mod places;
mod resolve;
mod scope;
mod snippets;
mod wanted;

use super::Result;
use super::checked::{Function, Node};
use super::convertibility::Conversions;
use super::erasure::Erasure;
use super::ledger::Ledger;
use super::modules::Modules;
use super::nodes::{Nodes, Variables};
use super::recovery::Recovery;
use super::syntax::{self, Declaration, DeclarationId, Declared, Literal, UnitId};
use super::types::{AliasUse, FamilyId, Ty, Types};
use crate::{EraseMode, Settings, Subtyping};
use bumpalo::Bump;
use kafkavm_bytecode::link::Key;
use kafkavm_bytecode::{self as bytecode, GlobalId, HostId, HostImport, Span, Table};
use resolve::{Environment, Reading};
use rustc_hash::{FxHashMap, FxHashSet};
use scope::Scope;
use wanted::Want;

/// The checked code of every declaration, from which its instances are made.
pub struct Templates<'a, 'p> {
    pub program: &'p syntax::Program<'a>,
    pub modules: &'p Modules<'a>,
    pub types: Types<'a>,
    pub variables: Variables<'a>,
    pub families: FxHashMap<DeclarationId, Families>,
    pub code: Code<'a>,
    pub main: Node<'a>,
    pub inferred_any: Vec<Span>,
    pub declarations: Vec<bytecode::Declaration>,
}

#[derive(Default)]
pub struct Code<'a> {
    /// Each method by its class and its name, and each function by itself and no name.
    pub bodies: FxHashMap<(DeclarationId, &'a str), Template<'a>>,
    /// The first values of fields, by class and name.
    pub defaults: FxHashMap<(DeclarationId, &'a str), Node<'a>>,
    pub globals: Table<GlobalId, (&'a str, Ty)>,
    pub global_keys: Table<GlobalId, Key>,
    /// An assignment to each global, in the order in which they are set.
    pub initialization: Vec<Node<'a>>,
    /// Those of them that the latest load has added, and that load's statements if it is a snippet.
    pub additions: Vec<Node<'a>>,
    pub snippet: Option<Node<'a>>,
    pub earlier_snippets: Vec<Node<'a>>,
    /// The host's methods and the host functions that the program names, and the code that stands for each of those functions.
    pub hosts: Table<HostId, HostImport>,
    pub host_functions: FxHashMap<HostId, Function<'a>>,
}

#[derive(Clone, Copy)]
pub struct Template<'a> {
    /// Its own, without those of its class.
    pub type_parameters: &'a [Ty],
    pub function: Function<'a>,
}

/// The types of a class, an interface or an enum.
#[derive(Clone, Copy)]
pub struct Families {
    /// That of its instances.
    pub own: FamilyId,
    /// What its name means in a type: the same, or across a boundary the class as it was written.
    pub named: FamilyId,
}

pub fn check<'a, 'p>(
    arena: &'a Bump,
    program: &'p syntax::Program<'a>,
    modules: &'p Modules<'a>,
    erasure: &Erasure,
    settings: &Settings,
    ledger: Option<&mut Ledger>,
    recovery: &mut Recovery,
) -> Result<Templates<'a, 'p>> {
    let mut checker = Checker {
        arena,
        program,
        modules,
        erasure,
        recovery,
        boundaries: settings.erase_mode == EraseMode::Boundary && !erasure.erases_everything(),
        all_nominal: settings.subtyping == Subtyping::Nominal,
        types: Types::new(arena),
        conversions: Conversions::new(settings.convertibility),
        families: FxHashMap::default(),
        faulty_classes: FxHashSet::default(),
        signatures: FxHashMap::default(),
        open_aliases: FxHashSet::default(),
        values: FxHashMap::default(),
        depth_of_values: 0,
        constant_bytes: 0,
        host_ids: FxHashMap::default(),
        lasting: FxHashMap::default(),
        variables: Variables::default(),
        code: Code::default(),
        context: Context::default(),
        inferred_any: Vec::new(),
    };
    let main = checker.run();
    // What follows from a limit may look like a type error.
    checker.types.within_limits()?;
    let main = main?;
    checker.recovery.checkpoint()?;
    let mut declarations = Vec::new();
    if settings.for_host {
        let described: Table<_, _> =
            program.declarations.ids().map(|id| checker.describe(id)).collect::<Result<_>>()?;
        ledger.map_or(Ok(()), |ledger| ledger.hold_to_types(program, &described))?;
        declarations = checker.list_for_host(described.into_items());
    }
    let Checker { types, variables, families, code, mut inferred_any, .. } = checker;
    inferred_any.retain(|span| !modules.is_library(span.source));
    inferred_any.sort_by_key(|span| (span.source, span.start));
    Ok(Templates { program, modules, types, variables, families, code, main, inferred_any, declarations })
}

struct Checker<'a, 'p> {
    arena: &'a Bump,
    program: &'p syntax::Program<'a>,
    modules: &'p Modules<'a>,
    erasure: &'p Erasure,
    recovery: &'p mut Recovery,
    /// Whether typed units see erased declarations at their written types.
    boundaries: bool,
    all_nominal: bool,
    types: Types<'a>,
    conversions: Conversions,
    families: FxHashMap<DeclarationId, Families>,
    /// Those whose parents had an error. They are read as `any`, so that no other error follows.
    faulty_classes: FxHashSet<DeclarationId>,
    /// The types of the top-level functions.
    signatures: FxHashMap<(DeclarationId, Reading), Ty>,
    /// The aliases that are being resolved, one inside another.
    open_aliases: FxHashSet<AliasUse<'a>>,
    /// The constants and globals that have been looked at, each of which may need the others.
    values: FxHashMap<DeclarationId, Value<'a>>,
    /// The heights of those that are being checked, added up.
    depth_of_values: usize,
    /// The size of the strings that constants have made.
    constant_bytes: usize,
    host_ids: FxHashMap<&'a str, HostId>,
    /// The variables of snippets, in order for each name.
    lasting: FxHashMap<&'a str, Vec<snippets::Lasting<'a>>>,
    variables: Variables<'a>,
    code: Code<'a>,
    context: Context<'a>,
    inferred_any: Vec<Span>,
}

#[derive(Clone, Copy)]
enum Value<'a> {
    BeingChecked,
    /// An error has been reported for it.
    Faulty,
    Constant(Literal<'a>),
    /// With its first value, once that is checked.
    Global(GlobalId, Option<Node<'a>>),
}

/// Where the code being checked stands.
#[derive(Default)]
struct Context<'a> {
    unit: Option<UnitId>,
    environment: Environment<'a>,
    /// The class of `this`.
    this: Option<Ty>,
    scope: Scope<'a>,
    frame: Frame,
}

/// What is known about the innermost function.
#[derive(Default)]
struct Frame {
    /// `main` has none.
    result: Option<Want>,
    results: Vec<Ty>,
    /// Inside a loop's body, whether a `break` has left it.
    broken: Option<bool>,
    /// How many variables were in scope before it.
    outer_variables: usize,
}

impl<'a, 'p> Checker<'a, 'p> {
    fn run(&mut self) -> Result<Node<'a>> {
        let program = self.program;
        self.declare_types()?;
        for (id, declaration) in program.declarations.iter() {
            match declaration.kind {
                Declared::Function(_) => _ = self.function_type(id, Reading::Erased)?,
                Declared::Alias(_) => self.check_alias(id)?,
                _ => {}
            }
        }
        self.check_snippets()?;
        self.define_values()?;
        for (id, declaration) in program.declarations.iter() {
            if declaration.class().is_some() && !self.faulty_classes.contains(&id) {
                self.check_ancestors(id)?;
                self.define_class(id)?;
            }
        }
        for (id, declaration) in program.declarations.iter() {
            if let Declared::Function(function) = &declaration.kind {
                self.define(id, "", declaration.type_parameters, function)?;
            }
        }
        let (unit, main) = program.main.expect("the first file was parsed");
        self.context = Context { unit: Some(unit), ..Context::default() };
        self.expression(main, Want::Discard)
    }

    fn declaration(&self, id: DeclarationId) -> &'p Declaration<'a> {
        &self.program.declarations[id]
    }

    /// Does `work` inside a declaration, with no variable in scope.
    fn within<T>(&mut self, id: DeclarationId, work: impl FnOnce(&mut Self) -> T) -> T {
        let declaration = self.declaration(id);
        let environment = self.opaque(&[], declaration.type_parameters);
        let inner = Context { unit: declaration.unit, environment, ..Context::default() };
        let outer = std::mem::replace(&mut self.context, inner);
        let outcome = work(self);
        self.context = outer;
        outcome
    }

    fn at(&self, span: Span) -> Nodes<'a> {
        Nodes { arena: self.arena, span }
    }

    fn in_erased_unit(&self) -> bool {
        self.erasure.erases_unit(self.context.unit)
    }

    /// How the code being checked sees a declaration.
    fn reading(&self, id: DeclarationId) -> Reading {
        let crosses =
            self.boundaries && !self.in_erased_unit() && self.declaration(id).unit != self.context.unit;
        if crosses { Reading::Written } else { Reading::Erased }
    }
}

//! Writes a checked program out, so that the translations see no type parameter and no inheritance.
//!
//! Each generic declaration is copied for each list of type arguments that it is used with, and each class gets
//! a copy of every method that it inherits. The program's own declarations are all written out, and the
//! library's only where they are reached.

mod cases;
mod classes;
mod copy;
mod keys;
mod makers;
mod methods;
mod nominal;
mod protocols;
mod steps;

use super::Result;
use super::checked::{Case, Class, Destination, Function, Keys, Kind, Node, Program, Protocol};
use super::checker::{Code, Families, Templates};
use super::convertibility::Conversions;
use super::modules::Modules;
use super::nodes::{Nodes, Variables};
use super::syntax::{self, DeclarationId, Declared};
use super::types::{Substitution, Ty, Types};
use crate::core::{ClassId, FunctionId, VariableId};
use crate::units::Namer;
use crate::{Convertibility, Settings, limits};
use bumpalo::Bump;
use copy::Instance;
use kafkavm_bytecode::link::Key;
use kafkavm_bytecode::{HostId, Source, Span, Table};
use methods::{GenericUse, HiddenMethod};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

pub fn instantiate<'a>(
    arena: &'a Bump,
    templates: Templates<'a, '_>,
    sources: &'a [Source],
    settings: &Settings,
) -> Result<Program<'a>> {
    let Templates { program, modules, types, variables, families, code, main, inferred_any, declarations } =
        templates;
    let mut writer = Writer {
        arena,
        program,
        modules,
        families,
        code: &code,
        renamed: vec![VariableId(0); variables.len()],
        open_variables: variables,
        types,
        consistency: Conversions::new(Convertibility::Consistent),
        variables: Variables::default(),
        reached: FxHashSet::default(),
        has_tuples: program.catches,
        classes: Table::default(),
        class_of: FxHashMap::default(),
        functions: Table::default(),
        function_ids: FxHashMap::default(),
        hidden_names: FxHashMap::default(),
        hidden_signatures: FxHashMap::default(),
        namer: Namer::default(),
        generic_methods: FxHashMap::default(),
        generic_uses: FxHashMap::default(),
        cases: FxHashMap::default(),
        protocols: FxHashMap::default(),
        late: Vec::new(),
        tasks: VecDeque::new(),
        growth: 0,
        is_open: program.load > 0,
        keys: FxHashMap::default(),
        since: program.since.iter().map(|(id, &load)| (program.declarations[id].name.span, load)).collect(),
    };
    writer.start_with_declarations();
    let main = writer.copy(&main, &mut Instance::default());
    let initializer = writer.initializer();
    let entry = writer.is_open.then(|| writer.entry(main.span));
    let globals = code.globals.items().iter().map(|&(name, ty)| (name, writer.reach(ty))).collect();
    writer.perform_all()?;
    if settings.for_host {
        writer.add_makers();
        writer.perform_all()?;
    }
    let late = std::mem::take(&mut writer.late)
        .into_iter()
        .map(|node| writer.finish(node))
        .collect::<Result<_>>()?;
    writer.open_cases();
    writer.relate_nominal_classes()?;
    writer.types.within_limits()?;
    let steps = if settings.blame_history { writer.steps() } else { FxHashMap::default() };
    let keys = if settings.for_host { writer.keys([initializer, entry]) } else { Keys::default() };
    let hidden_methods = writer.hidden_names.iter().map(|(hidden, &name)| (name, hidden.method)).collect();
    let Writer { types, variables, classes, class_of, functions, has_tuples, is_open, .. } = writer;
    let functions = functions.items().iter().map(|function| function.expect("every task is done")).collect();
    let hosts = code.hosts.clone();
    Ok(Program {
        types,
        variables,
        classes,
        class_of,
        functions,
        globals,
        initializer,
        hosts,
        main,
        late,
        has_tuples,
        inferred_any,
        sources,
        hidden_methods,
        steps,
        is_open,
        declarations,
        keys,
        entry,
    })
}

struct Writer<'a, 'p> {
    arena: &'a Bump,
    program: &'p syntax::Program<'a>,
    modules: &'p Modules<'a>,
    families: FxHashMap<DeclarationId, Families>,
    code: &'p Code<'a>,
    open_variables: Variables<'a>,
    /// What each of those is in the copy that is being made.
    renamed: Vec<VariableId>,
    types: Types<'a>,
    consistency: Conversions,
    variables: Variables<'a>,
    reached: FxHashSet<Ty>,
    has_tuples: bool,
    classes: Table<ClassId, Class<'a>>,
    class_of: FxHashMap<Ty, ClassId>,
    functions: Table<FunctionId, Option<Function<'a>>>,
    function_ids: FxHashMap<Callee<'a>, FunctionId>,
    hidden_names: FxHashMap<HiddenMethod<'a>, &'a str>,
    hidden_signatures: FxHashMap<(ClassId, &'a str), Ty>,
    namer: Namer,
    /// By name: the classes with instances that have such a generic method, and the calls that want one.
    generic_methods: FxHashMap<&'a str, (Vec<ClassId>, Vec<GenericUse<'a>>)>,
    /// The interface of the classes that can answer each of those calls.
    generic_uses: FxHashMap<GenericUse<'a>, Ty>,
    cases: FxHashMap<Case, cases::Instances<'a>>,
    /// The interface of each protocol that some class follows.
    protocols: FxHashMap<Protocol, Option<Ty>>,
    /// Copies whose deferred form waits until all classes are known.
    late: Vec<Node<'a>>,
    tasks: VecDeque<Task<'a>>,
    /// How much has been added to what the sources have.
    growth: usize,
    is_open: bool,
    keys: FxHashMap<Ty, Key>,
    /// [`syntax::Program::since`], by where each name is declared.
    since: FxHashMap<Span, u32>,
}

/// A top-level function of the result.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Callee<'a> {
    Declared(DeclarationId, &'a [Ty]),
    Host(HostId),
    /// What `new` calls if some fields have first values.
    Constructor(ClassId),
    /// What a host calls to make an instance of this type, or this case of it.
    Maker(Ty, Option<usize>),
}

#[derive(Clone, Copy)]
enum Task<'a> {
    Function(FunctionId, Callee<'a>),
    Methods(ClassId),
    Hidden(ClassId, &'a str, Ty, HiddenMethod<'a>),
}

impl<'a> Writer<'a, '_> {
    fn at(&self, span: Span) -> Nodes<'a> {
        Nodes { arena: self.arena, span }
    }

    /// A host can reach a generic declaration at the instance in which all is `any`.
    fn start_with_declarations(&mut self) {
        let modules = self.modules;
        let own = self.program.declarations.iter().filter(|(_, declaration)| {
            let source = declaration.name.span.source;
            let is_hosts = declaration.class().is_some_and(|class| class.is_hosts);
            !is_hosts
                && (modules.is_outermost(source)
                    || !modules.is_library(source) && declaration.type_parameters.is_empty())
        });
        let mut classes = Vec::new();
        for (id, declaration) in own {
            match &declaration.kind {
                Declared::Function(_) => {
                    _ = self
                        .function(Callee::Declared(id, self.types.anys(declaration.type_parameters.len())))
                }
                Declared::Class(class) => {
                    let ty = self.types.loose_instance(self.families[&id].own);
                    self.class_id(ty);
                    classes.push((id, ty, class.interface));
                }
                Declared::Enum(_) | Declared::Alias(_) | Declared::Global(..) | Declared::Constant(_) => {}
            }
        }
        for &(id, ..) in &classes {
            let named = self.types.loose_instance(self.families[&id].named);
            self.class_id(named);
        }
        for (id, ty, is_interface) in classes {
            let named = self.types.loose_instance(self.families[&id].named);
            self.reach(ty);
            self.reach(named);
            if !is_interface {
                self.export(ty, modules.is_outermost(self.program.declarations[id].name.span.source));
            }
        }
    }

    fn function(&mut self, callee: Callee<'a>) -> FunctionId {
        if let Some(&known) = self.function_ids.get(&callee) {
            return known;
        }
        if let Callee::Declared(id, arguments) = callee {
            self.types.admit(arguments, self.program.declarations[id].name.span);
        }
        let id = self.functions.push(None);
        self.function_ids.insert(callee, id);
        self.tasks.push_back(Task::Function(id, callee));
        id
    }

    fn initializer(&mut self) -> Option<FunctionId> {
        let nodes = self.at(self.code.initialization.first()?.span);
        Some(self.unnamed_function("globals", nodes.statements(&self.code.initialization)))
    }

    /// Earlier snippets are copied only for the instances that they make, since values of those may still be there.
    fn entry(&mut self, span: Span) -> FunctionId {
        self.code
            .earlier_snippets
            .iter()
            .for_each(|snippet| _ = self.copy(snippet, &mut Instance::default()));
        let statements = self.code.snippet.unwrap_or(self.at(span).statements(&[]));
        self.unnamed_function("main", self.at(statements.span).block(&self.code.additions, statements))
    }

    fn unnamed_function(&mut self, name: &'a str, body: Node<'a>) -> FunctionId {
        let nodes = self.at(body.span);
        let body = nodes.convert(self.copy(&body, &mut Instance::default()), Ty::ANY, Destination::Result);
        let ty = self.types.function(&[], Ty::ANY);
        let function = nodes.function(name, self.reach(ty), &[], body);
        self.functions.push(Some(Function { synthetic: false, ..function }))
    }

    fn perform_all(&mut self) -> Result<()> {
        while let Some(task) = self.tasks.pop_front() {
            self.perform(task)?;
        }
        Ok(())
    }

    fn perform(&mut self, task: Task<'a>) -> Result<()> {
        let span = match task {
            Task::Function(id, callee) => {
                let function = match callee {
                    Callee::Declared(declaration, arguments) => {
                        self.declared_function(declaration, arguments)
                    }
                    Callee::Host(host) => {
                        let function =
                            self.copy_function(&self.code.host_functions[&host], &mut Instance::default());
                        Function { exported: true, ..function }
                    }
                    Callee::Constructor(class) => {
                        // It takes the place of the class for a host too.
                        Function {
                            exported: std::mem::take(&mut self.classes[class].exported),
                            ..self.constructor(class)?
                        }
                    }
                    Callee::Maker(ty, case) => self.maker(ty, case)?,
                };
                self.functions[id].insert(function).span
            }
            Task::Methods(class) => {
                self.define_methods(class);
                self.classes[class].name.span
            }
            Task::Hidden(class, name, owner, hidden) => {
                let function = self.method(class, owner, hidden.method, hidden.type_arguments);
                self.classes[class].hidden.push(Function { name, ..function });
                function.span
            }
        };
        self.types.within_limits()?;
        self.grow(0, span)
    }

    fn grow(&mut self, amount: usize, span: Span) -> Result<()> {
        self.growth += amount;
        limits::check(self.growth, limits::EXPANSION, "expressions in instances and inherited methods", span)
    }

    fn declared_function(&mut self, id: DeclarationId, arguments: &[Ty]) -> Function<'a> {
        let template = &self.code.bodies[&(id, "")];
        let bindings = Substitution::default().with(template.type_parameters, arguments);
        let function = self.copy_function(
            &template.function,
            &mut Instance { bindings, this: None, is_extra: !arguments.is_empty() },
        );
        let exported =
            self.modules.is_outermost(function.span.source) && arguments.iter().all(|&ty| ty == Ty::ANY);
        Function { exported, ..function }
    }

    /// Stands for a copy that is finished once all classes are known.
    fn later(&mut self, node: Node<'a>) -> Node<'a> {
        self.late.push(node);
        Node { kind: Kind::Late((self.late.len() - 1).into()), ..node }
    }

    fn are_consistent(&mut self, source: Ty, target: Ty) -> bool {
        self.consistency.check(&mut self.types, source, target).is_ok()
    }
}

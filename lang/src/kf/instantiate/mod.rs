//! Writes a checked program out, so that the translations see no type parameter and no inheritance.
//!
//! Each generic declaration is copied for each list of type arguments that it is used with, and each class gets
//! a copy of every method that it inherits. The program's own declarations are all written out, and the
//! library's only where they are reached.

mod cases;
mod classes;
mod copy;
mod methods;
mod nominal;
mod protocols;
mod steps;

use super::Result;
use super::checked::{Case, Class, Destination, Function, Kind, Node, Program, Protocol};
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
    let Templates { program, modules, types, variables, families, code, main, inferred_any } = templates;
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
    };
    writer.start_with_declarations();
    let main = writer.copy(&main, &mut Instance::default());
    let initializer = writer.initializer();
    let globals = code.globals.items().iter().map(|&(name, ty)| (name, writer.reach(ty))).collect();
    while let Some(task) = writer.tasks.pop_front() {
        writer.perform(task)?;
    }
    let late = std::mem::take(&mut writer.late)
        .into_iter()
        .map(|node| writer.finish(node))
        .collect::<Result<_>>()?;
    writer.relate_nominal_classes()?;
    writer.types.within_limits()?;
    let steps = if settings.blame_history { writer.steps() } else { FxHashMap::default() };
    let hidden_methods = writer.hidden_names.iter().map(|(hidden, &name)| (name, hidden.method)).collect();
    let Writer { types, variables, classes, class_of, functions, has_tuples, .. } = writer;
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
}

/// A top-level function of the result.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Callee<'a> {
    Declared(DeclarationId, &'a [Ty]),
    Host(HostId),
    /// What `new` calls if some fields have first values.
    Constructor(ClassId),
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
            modules.is_outermost(source)
                || !modules.is_library(source) && declaration.type_parameters.is_empty()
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
        let body = self.copy(&nodes.statements(&self.code.initialization), &mut Instance::default());
        let body = nodes.convert(body, Ty::ANY, Destination::Result);
        let ty = self.types.function(&[], Ty::ANY);
        let function = nodes.function("globals", self.reach(ty), &[], body);
        Some(self.functions.push(Some(Function { synthetic: false, ..function })))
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
                            self.copy_function(&self.code.host_functions[host], &mut Instance::default());
                        Function { exported: true, ..function }
                    }
                    Callee::Constructor(class) => self.constructor(class)?,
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

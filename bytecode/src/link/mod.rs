//! Renumbers a program that was compiled anew, so that it can take the place of one that is running.
//!
//! Values, wrappers and coercions name types, classes, functions and labels by number. So all that is running keeps its
//! number, and what is new comes after it. What the new program no longer has stays too, since a value may need it.
//!
//! Invariant: a number keeps its type, a class its fields and all its adapters, and a function its signature. So code
//! that was verified in either program is well typed in the linked one.

mod code;
mod types;

use crate::{
    Class, ClassId, Code, Declaration, Diagnostic, Export, Field, Function, FunctionId, Global, GlobalId,
    HostId, HostImport, Label, LabelId, Method, Program, Source, Span, Table, Type, TypeId, Types, Verified,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use types::TypeMap;

/// Tells which part of one compilation is which of another. Parts that have one key are told apart by their types.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key(u64);

impl Key {
    pub fn of(parts: impl Hash) -> Key {
        let mut hasher = DefaultHasher::new();
        parts.hash(&mut hasher);
        Key(hasher.finish())
    }
}

#[derive(Clone, Debug, Default)]
pub struct Keys {
    /// Of the types that may mention themselves: those of classes, and recursive ones.
    pub types: Vec<(Key, TypeId)>,
    pub classes: Table<ClassId, Key>,
    pub functions: Table<FunctionId, Key>,
    /// Of the first sources, by name and text. Linking fills these in.
    pub sources: Vec<Key>,
    pub globals: Table<GlobalId, Key>,
}

/// A running program, whose types and sources may be kept apart from the rest.
#[derive(Clone, Copy)]
pub struct Running<'r> {
    pub program: &'r Program,
    pub types: &'r Types,
    pub sources: &'r [Source],
    pub keys: &'r Keys,
    /// The numbers below this are taken, though the program may have fewer classes.
    pub first_free_class: usize,
}

/// What linking adds to a running program, and what it replaces there.
pub struct Extension {
    /// All of them.
    pub types: Types,
    pub keys: Keys,
    pub sources: Vec<Source>,
    pub changes: Changes,
    /// The number that each of the new program's functions has got.
    pub function_ids: Table<FunctionId, FunctionId>,
    pub adds_class_types: bool,
}

pub struct Changes {
    labels: Vec<Label>,
    globals: Vec<Global>,
    hosts: Vec<HostImport>,
    /// Those that are new or have changed, the new ones in order.
    pub classes: Vec<(ClassId, Class)>,
    pub functions: Vec<(FunctionId, Function)>,
    exports: Vec<Export>,
    declarations: Vec<Declaration>,
    main: FunctionId,
    initializer: Option<FunctionId>,
}

impl Changes {
    /// The program must be the one that they were linked to.
    pub fn apply_to(self, program: &mut Program) {
        self.labels.into_iter().for_each(|label| _ = program.labels.push(label));
        self.globals.into_iter().for_each(|global| _ = program.globals.push(global));
        self.hosts.into_iter().for_each(|host| _ = program.hosts.push(host));
        self.classes.into_iter().for_each(|(id, class)| program.classes.put(id, class));
        self.functions.into_iter().for_each(|(id, function)| program.functions.put(id, function));
        program.exports = self.exports;
        program.declarations = self.declarations;
        program.main = self.main;
        program.initializer = self.initializer;
    }
}

/// What each of the new program's numbers becomes.
struct Numbers<'u> {
    types: TypeMap<'u>,
    sources: Vec<u32>,
    labels: Table<LabelId, LabelId>,
    functions: Table<FunctionId, FunctionId>,
    globals: Table<GlobalId, GlobalId>,
    hosts: Table<HostId, HostId>,
}

/// Hands out the numbers of a running table by identity, each once, and then new ones.
struct Numbering<Identity> {
    unclaimed: FxHashMap<Identity, VecDeque<usize>>,
    next: usize,
}

impl<Identity: Hash + Eq> Numbering<Identity> {
    fn of(running: impl Iterator<Item = (usize, Identity)>, next: usize) -> Self {
        let mut unclaimed = FxHashMap::<_, VecDeque<_>>::default();
        running.for_each(|(number, identity)| unclaimed.entry(identity).or_default().push_back(number));
        Numbering { unclaimed, next }
    }

    fn claim<Id: From<usize>>(&mut self, identity: &Identity) -> Id {
        Id::from(self.unclaimed.get_mut(identity).and_then(VecDeque::pop_front).unwrap_or_else(|| {
            self.next += 1;
            self.next - 1
        }))
    }
}

pub fn link(running: Running, new: Verified, new_keys: &Keys) -> Result<Extension, Box<Diagnostic>> {
    let mut new = new.into_inner();
    let old = running.program;
    let modes = |it: &Program| (it.blame, it.discipline, it.mixed, it.twins, it.host_mode);
    if modes(&new) != modes(old) {
        return Err(Diagnostic::new(Code::Usage, "that needs other casts than the program was loaded with"));
    }
    let mut keys = running.keys.clone();
    let new_types = std::mem::take(&mut new.types);
    let (types, adds_class_types) =
        TypeMap::new(running.types, &mut keys.types, &new_types, &new_keys.types)?;
    let (source_numbers, sources) =
        number_sources(running.sources, &mut keys.sources, std::mem::take(&mut new.sources));
    let (labels, functions, globals, hosts) = Default::default();
    let mut numbers = Numbers { types, sources: source_numbers, labels, functions, globals, hosts };
    let labels = numbers.number_labels(old, &new);
    numbers.number_classes(running, &new, &new_keys.classes);
    numbers.number_functions(running, &new, &new_keys.functions);
    let globals = numbers.number_globals(running, &new, new_keys, &mut keys.globals);
    let hosts = numbers.number_hosts(old, &new);

    let classes = numbers.changed_classes(running, &new, new_keys, &mut keys.classes);
    let mut functions = Vec::new();
    for (id, function) in new.functions.ids().zip(new.functions.into_items()) {
        let (number, function) = (numbers.functions[id], numbers.function(function));
        keys.functions.put(number, new_keys.functions[id]);
        if old.functions.get(number).is_none_or(|old| !code::is_unchanged(old, &function)) {
            functions.push((number, function));
        }
    }
    for Export { class, label, .. } in &mut new.exports {
        (*class, *label) = (numbers.types.classes[*class], numbers.labels[*label]);
    }
    for global in new.declarations.iter_mut().filter_map(|declaration| declaration.global.as_mut()) {
        *global = numbers.globals[*global];
    }
    let changes = Changes {
        labels,
        globals,
        hosts,
        classes,
        functions,
        exports: new.exports,
        declarations: new.declarations,
        main: numbers.functions[new.main],
        initializer: new.initializer.map(|initializer| numbers.functions[initializer]),
    };
    let types = numbers.types.finish();
    Ok(Extension { types, keys, sources, changes, function_ids: numbers.functions, adds_class_types })
}

/// Gives each one's number, and those that are not among the running ones.
fn number_sources(running: &[Source], keys: &mut Vec<Key>, new: Vec<Source>) -> (Vec<u32>, Vec<Source>) {
    let identity = |source: &Source| Key::of((&source.name, &source.text));
    keys.extend(running[keys.len()..].iter().map(identity));
    let new_keys = Vec::from_iter(new.iter().map(identity));
    // Every snippet that has run is among the running ones, so they are only glanced at.
    let wanted: FxHashSet<Key> = new_keys.iter().copied().collect();
    let alike = keys.iter().copied().enumerate().filter(|(_, key)| wanted.contains(key));
    let mut numbering = Numbering::of(alike, running.len());
    let numbers: Vec<u32> = new_keys.iter().map(|key| numbering.claim::<usize>(key) as u32).collect();
    let added = new.into_iter().zip(&numbers).filter(|&(_, &number)| number as usize >= running.len());
    let added = added.map(|(source, _)| source).collect();
    (numbers, added)
}

impl Numbers<'_> {
    fn span(&self, span: Span) -> Span {
        Span { source: self.sources[span.source as usize], ..span }
    }

    fn number_labels(&mut self, old: &Program, new: &Program) -> Vec<Label> {
        let in_use: FxHashSet<u32> = self.sources.iter().copied().collect();
        let alike =
            old.labels.items().iter().enumerate().filter(|(_, label)| in_use.contains(&label.span.source));
        let identity = |label: &'_ Label, span| (span, label.side, Key::of((&label.types, &label.written)));
        let mut numbering =
            Numbering::of(alike.map(|(id, label)| (id, identity(label, label.span))), old.labels.len());
        let mut added = Vec::new();
        for label in new.labels.items() {
            let span = self.span(label.span);
            let number: LabelId = numbering.claim(&identity(label, span));
            self.labels.push(number);
            added.extend(old.labels.get(number).is_none().then(|| Label { span, ..label.clone() }));
        }
        added
    }

    /// A closure's fields name only the classes before it.
    fn number_classes(&mut self, running: Running, new: &Program, keys: &Table<ClassId, Key>) {
        let identity = |(id, class): (ClassId, &Class)| {
            let fields: Vec<_> = class.fields.iter().map(|field| field.ty).collect();
            (usize::from(id), (running.keys.classes[id], class.ty, class.role.clone(), fields))
        };
        let mut numbering =
            Numbering::of(running.program.classes.iter().map(identity), running.first_free_class);
        for (id, class) in new.classes.iter() {
            let fields = class.fields.iter().map(|field| self.types.get(field.ty)).collect();
            let number = numbering.claim(&(keys[id], self.types.get(class.ty), class.role.clone(), fields));
            self.types.classes.push(number);
        }
    }

    fn number_functions(&mut self, running: Running, new: &Program, keys: &Table<FunctionId, Key>) {
        fn signature(function: &Function) -> impl Iterator<Item = TypeId> {
            function.registers.items()[..function.parameters as usize]
                .iter()
                .copied()
                .chain([function.result])
        }
        let old = &running.program.functions;
        let identity = |(id, function)| {
            (usize::from(id), (running.keys.functions[id], Vec::from_iter(signature(function))))
        };
        let mut numbering = Numbering::of(old.iter().map(identity), old.len());
        for (id, function) in new.functions.iter() {
            let signature = signature(function).map(|ty| self.types.get(ty)).collect();
            self.functions.push(numbering.claim(&(keys[id], signature)));
        }
    }

    fn number_globals(
        &mut self,
        running: Running,
        new: &Program,
        new_keys: &Keys,
        keys: &mut Table<GlobalId, Key>,
    ) -> Vec<Global> {
        let old = &running.program.globals;
        let identity =
            |(id, global): (GlobalId, &Global)| (usize::from(id), (running.keys.globals[id], global.ty));
        let mut numbering = Numbering::of(old.iter().map(identity), old.len());
        let mut added = Vec::new();
        for (id, global) in new.globals.iter() {
            let ty = self.types.get(global.ty);
            let number = numbering.claim(&(new_keys.globals[id], ty));
            self.globals.push(number);
            keys.put(number, new_keys.globals[id]);
            added.extend(old.get(number).is_none().then(|| Global { ty, name: global.name.clone() }));
        }
        added
    }

    fn number_hosts(&mut self, old: &Program, new: &Program) -> Vec<HostImport> {
        let identities = old.hosts.items().iter().map(|host| (&host.name, host.arity));
        let mut numbering = Numbering::of(identities.enumerate(), old.hosts.len());
        self.hosts =
            new.hosts.items().iter().map(|host| numbering.claim(&(&host.name, host.arity))).collect();
        let added = new.hosts.iter().filter(|&(id, _)| old.hosts.get(self.hosts[id]).is_none());
        added.map(|(_, host)| host.clone()).collect()
    }

    fn changed_classes(
        &mut self,
        running: Running,
        new: &Program,
        new_keys: &Keys,
        keys: &mut Table<ClassId, Key>,
    ) -> Vec<(ClassId, Class)> {
        let old = &running.program.classes;
        let mut changed = Vec::new();
        for (id, class) in new.classes.iter() {
            let number = self.types.classes[id];
            while keys.len() < usize::from(number) {
                changed.push((keys.push(Key::default()), self.placeholder()));
            }
            keys.put(number, new_keys.classes[id]);
            let class = self.class(class, old.get(number));
            if old.get(number) != Some(&class) {
                changed.push((number, class));
            }
        }
        changed
    }

    /// Stands at a number that the run time has given to a class of its own.
    fn placeholder(&mut self) -> Class {
        let name = self.types.linked.name("%unused");
        let ty = self.types.linked.intern(Type::Class { name, methods: Box::default() });
        Class::new("%unused".to_owned(), ty, Vec::new(), Vec::new())
    }

    fn class(&mut self, class: &Class, old: Option<&Class>) -> Class {
        let mut methods = self.methods(&class.methods);
        let mut adapters = old.map_or(Vec::new(), |old| old.adapters.clone());
        let mut admits = old.map_or(Vec::new(), |old| old.admits.clone());
        let known: FxHashSet<FunctionId> = adapters.iter().map(|adapter| adapter.function).collect();
        adapters.extend(self.methods(&class.adapters).into_iter().filter(|it| !known.contains(&it.function)));
        // Each closure would link a sort of its own into the small library.
        for table in [&mut methods, &mut adapters] {
            table.sort_by_key(|method| method.name);
        }
        let known: FxHashSet<TypeId> = admits.iter().copied().collect();
        admits.extend(class.admits.iter().map(|&ty| self.types.get(ty)).filter(|ty| !known.contains(ty)));
        let field = |field: &Field| Field { name: field.name.clone(), ty: self.types.get(field.ty) };
        let fields = class.fields.iter().map(field).collect();
        let ty = self.types.get(class.ty);
        Class { name: class.name.clone(), ty, fields, methods, role: class.role.clone(), admits, adapters }
    }

    fn methods(&mut self, methods: &[Method]) -> Vec<Method> {
        let method = |method: &Method| Method {
            name: self.types.name(method.name),
            signature: self.types.get(method.signature),
            function: self.functions[method.function],
        };
        methods.iter().map(method).collect()
    }
}

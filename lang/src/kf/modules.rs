//! Decides which declarations each file sees.
//!
//! Files that plain imports join share one scope. A file that is imported with `as` starts a scope of its own.
//! An addition joins the file that it is a new version of, or else the first.

use super::recovery::Recovery;
use super::syntax::{Declaration, DeclarationId, File, Identifier, Program};
use super::{Result, library};
use crate::limits;
use kafkavm_bytecode::{Code, Diagnostic, Role, Source, Table};
use rustc_hash::{FxHashMap, FxHashSet};

/// Types and values may share a name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Space {
    Types,
    Values,
}

impl Space {
    pub fn of(declaration: &Declaration) -> Space {
        if declaration.is_type() { Space::Types } else { Space::Values }
    }
}

type Scope<'a> = FxHashMap<(Space, &'a str), DeclarationId>;

pub struct Modules<'a> {
    /// The first is that of the first file.
    scopes: Vec<Scope<'a>>,
    library: Scope<'a>,
    host_classes: Scope<'a>,
    /// The scope of each of the program's own files.
    scope_of: Vec<usize>,
    /// The file that each name after `as` stands for, in the file that has the import.
    aliases: FxHashMap<(u32, &'a str), (u32, Identifier<'a>)>,
    /// The same for the names that snippets give, in order, each with its load.
    lasting_aliases: FxHashMap<&'a str, Vec<(u32, u32)>>,
    first_library_source: u32,
    /// See [`Program::since`], and [`super::syntax::File::load`].
    since: Table<DeclarationId, u32>,
    loads: Vec<u32>,
}

impl<'a> Modules<'a> {
    pub fn new(program: &Program<'a>, recovery: &mut Recovery) -> Result<Modules<'a>> {
        let mut modules = Modules {
            scopes: Vec::new(),
            library: Scope::default(),
            host_classes: Scope::default(),
            scope_of: vec![usize::MAX; program.files.len()],
            aliases: FxHashMap::default(),
            lasting_aliases: FxHashMap::default(),
            first_library_source: program.first_library_source,
            since: program.since.clone(),
            loads: program.files.iter().map(|file| file.load).collect(),
        };
        let mut declared = vec![Vec::new(); program.files.len()];
        let own = program.declarations.iter().map(|(id, declaration)| (declaration.name.span.source, id));
        for (source, id) in own.chain(program.stand_ins.iter().copied()) {
            let key = (Space::of(&program.declarations[id]), program.declarations[id].name.text);
            match declared.get_mut(source as usize) {
                Some(in_file) => in_file.push((key, id)),
                None if modules.is_library(source) => _ = modules.library.insert(key, id),
                None => _ = modules.host_classes.insert(key, id),
            }
        }
        let joins = joins(program);
        let roots = modules.name_modules(program, recovery)?;
        let mut work = 0;
        for (number, &root) in roots.iter().enumerate() {
            let mut scope = Scope::default();
            for file in joined_to(&joins, root) {
                let own = &mut modules.scope_of[file];
                *own = if file == root { number } else { number.min(*own) };
                for &(key, id) in &declared[file] {
                    let earlier = scope
                        .insert(key, id)
                        .filter(|&earlier| earlier != id)
                        .map(|earlier| program.declarations[earlier].name.span);
                    recovery.attempt(super::parser::fresh(program.declarations[id].name, earlier))?;
                }
                work +=
                    if number == 0 { 0 } else { declared[file].len() + program.files[file].imports.len() };
            }
            if work > limits::EXPANSION {
                let message = format!(
                    "modules see too many declarations of each other: the limit is {}",
                    limits::EXPANSION
                );
                return Err(Diagnostic::new(Code::Limit, message));
            }
            modules.scopes.push(scope);
        }
        recovery.checkpoint()?;
        Ok(modules)
    }

    /// Gives the files that start a scope.
    fn name_modules(&mut self, program: &Program<'a>, recovery: &mut Recovery) -> Result<Vec<usize>> {
        let mut roots = vec![0];
        for &(imported, name) in program.files.iter().flat_map(|file| &file.imports) {
            let Some(name) = name else { continue };
            let earlier = self.aliases.insert((name.span.source, name.text), (imported, name));
            let conflict = earlier.filter(|&(other, _)| other != imported).map(|(_, earlier)| earlier.span);
            recovery.attempt(super::parser::fresh(name, conflict))?;
            roots.push(imported as usize);
            let file = &program.files[name.span.source as usize];
            if file.is_snippet {
                self.lasting_aliases.entry(name.text).or_default().push((file.load, imported));
            }
        }
        roots.sort_unstable();
        roots.dedup();
        Ok(roots)
    }

    pub fn is_library(&self, source: u32) -> bool {
        source >= self.first_library_source
    }

    /// Whether a source shares the first file's scope, as the host's declarations do.
    pub fn is_outermost(&self, source: u32) -> bool {
        !self.is_library(source) && self.scope_of.get(source as usize).is_none_or(|&scope| scope == 0)
    }

    fn scope(&self, source: u32) -> &Scope<'a> {
        match self.scope_of.get(source as usize) {
            _ if self.is_library(source) => &self.library,
            scope => &self.scopes[scope.copied().unwrap_or(0)],
        }
    }

    /// The host's declarations come after every load.
    pub fn load_of(&self, source: u32) -> u32 {
        self.loads.get(source as usize).copied().unwrap_or(u32::MAX)
    }

    /// What a source declares or imports under this name.
    pub fn find(&self, source: u32, space: Space, name: &str) -> Option<DeclarationId> {
        let was_there =
            |&id: &DeclarationId| self.since.get(id).is_none_or(|&since| since <= self.load_of(source));
        self.find_in_module(source, space, name).filter(was_there)
    }

    /// The same, with what later versions of the file have added.
    pub fn find_in_module(&self, file: u32, space: Space, name: &str) -> Option<DeclarationId> {
        self.scope(file).get(&(space, name)).copied()
    }

    pub fn find_host_class(&self, source: u32, name: &str) -> Option<DeclarationId> {
        self.host_classes.get(&(Space::Types, name)).copied().filter(|_| !self.is_library(source))
    }

    /// What the VM must know about a class of the library or the host.
    pub fn role(&self, declaration: &Declaration) -> Option<Role> {
        match declaration.class()?.is_hosts {
            true => Some(Role::Host),
            false => {
                library::role(declaration.name.text).filter(|_| self.is_library(declaration.name.span.source))
            }
        }
    }

    /// What the library offers under this name.
    pub fn find_in_library(&self, space: Space, name: &str) -> Option<DeclarationId> {
        library::provider(name).and(self.library.get(&(space, name)).copied())
    }

    /// The file that a source imports with this name.
    pub fn imported_as(&self, source: u32, name: &str) -> Option<u32> {
        let lasting = || {
            let all = self.lasting_aliases.get(name).filter(|_| self.is_outermost(source))?;
            all.iter().rfind(|&&(load, _)| load <= self.load_of(source)).map(|&(_, file)| file)
        };
        self.aliases.get(&(source, name)).map(|&(file, _)| file).or_else(lasting)
    }

    /// A name that a source gives to a module in which `name` is declared.
    pub fn module_with(&self, source: u32, space: Space, name: &str) -> Option<&'a str> {
        let aliases = self.aliases.iter().filter(|&(&(own, _), _)| own == source);
        aliases
            .filter(|&(_, &(file, _))| self.find_in_module(file, space, name).is_some())
            .map(|(&(_, alias), _)| alias)
            .min()
    }

    pub fn names(&self, source: u32, space: Space) -> impl Iterator<Item = &'a str> {
        self.scope(source).keys().filter(move |key| key.0 == space).map(|key| key.1)
    }
}

/// The first file of each later load.
pub fn additions(program: &Program) -> impl Iterator<Item = usize> {
    (1..program.files.len()).filter(|&file| program.files[file].load != program.files[file - 1].load)
}

/// For each file, those whose declarations it sees directly.
fn joins(program: &Program) -> Vec<Vec<usize>> {
    let plain = |file: &File| {
        file.imports.iter().filter(|(_, name)| name.is_none()).map(|&(it, _)| it as usize).collect()
    };
    let mut joins: Vec<Vec<usize>> = program.files.iter().map(plain).collect();
    additions(program).for_each(|file| joins[program.files[file].earlier.unwrap_or(0) as usize].push(file));
    joins
}

/// A file, and those that it joins, in the order of the sources.
fn joined_to(joins: &[Vec<usize>], root: usize) -> Vec<usize> {
    let mut seen = FxHashSet::from_iter([root]);
    let mut files = vec![root];
    let mut next = 0;
    while let Some(&file) = files.get(next) {
        files.extend(joins[file].iter().filter(|&&joined| seen.insert(joined)));
        next += 1;
    }
    files.sort_unstable();
    files
}

/// See [`Program::homes`]. It needs only the imports.
pub fn homes(program: &Program, sources: &[Source]) -> Vec<String> {
    let home = |(number, source): (usize, &Source)| {
        program.files.get(number).map_or(&source.name, |file| &file.path).clone()
    };
    let mut homes: Vec<String> = sources.iter().enumerate().map(home).collect();
    let imports = program.files.iter().flat_map(|file| &file.imports);
    let modules: FxHashSet<usize> =
        imports.filter(|(_, name)| name.is_some()).map(|&(it, _)| it as usize).collect();
    for file in joined_to(&joins(program), 0).into_iter().filter(|file| *file == 0 || !modules.contains(file))
    {
        homes[file].clear();
    }
    homes
}

/// Each file's turn to set its globals: after those that it imports, unless they lead back to it.
pub fn initialization_turns(program: &Program) -> Vec<usize> {
    let mut turns = vec![0; program.files.len()];
    let roots: Vec<usize> = [0].into_iter().chain(additions(program)).collect();
    let mut seen: FxHashSet<u32> = roots.iter().map(|&root| root as u32).collect();
    let mut open: Vec<_> =
        roots.into_iter().rev().map(|root| (root, program.files[root].imports.iter())).collect();
    let mut finished = 0;
    while let Some((file, imports)) = open.last_mut() {
        match imports.find(|&&(imported, _)| seen.insert(imported)) {
            Some(&(imported, _)) => {
                open.push((imported as usize, program.files[imported as usize].imports.iter()))
            }
            None => {
                turns[*file] = finished;
                finished += 1;
                open.pop();
            }
        }
    }
    turns
}

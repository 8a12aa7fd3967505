//! Decides which declarations each file sees.
//!
//! Files that plain imports join share one scope. A file that is imported with `as` starts a scope of its own.

use super::recovery::Recovery;
use super::syntax::{DeclarationId, Identifier, Program};
use super::{Result, library};
use crate::limits;
use kafkavm_bytecode::{Code, Diagnostic};
use rustc_hash::{FxHashMap, FxHashSet};

/// Types and values may share a name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Space {
    Types,
    Values,
}

type Scope<'a> = FxHashMap<(Space, &'a str), DeclarationId>;

pub struct Modules<'a> {
    /// The first is that of the first file.
    scopes: Vec<Scope<'a>>,
    library: Scope<'a>,
    /// The scope of each of the program's own files.
    scope_of: Vec<usize>,
    /// The file that each name after `as` stands for, in the file that has the import.
    aliases: FxHashMap<(u32, &'a str), (u32, Identifier<'a>)>,
    first_library_source: u32,
}

impl<'a> Modules<'a> {
    pub fn new(
        program: &Program<'a>,
        first_library_source: u32,
        recovery: &mut Recovery,
    ) -> Result<Modules<'a>> {
        let mut modules = Modules {
            scopes: Vec::new(),
            library: Scope::default(),
            scope_of: vec![usize::MAX; program.files.len()],
            aliases: FxHashMap::default(),
            first_library_source,
        };
        let mut declared = vec![Vec::new(); program.files.len()];
        for (id, declaration) in program.declarations.iter() {
            let key =
                (if declaration.is_type() { Space::Types } else { Space::Values }, declaration.name.text);
            match declared.get_mut(declaration.name.span.source as usize) {
                Some(in_file) => in_file.push((key, id)),
                None => _ = modules.library.insert(key, id),
            }
        }
        let roots = modules.name_modules(program, recovery)?;
        let mut work = 0;
        for (number, &root) in roots.iter().enumerate() {
            let mut scope = Scope::default();
            for file in joined_to(program, root) {
                let own = &mut modules.scope_of[file];
                *own = if file == root { number } else { number.min(*own) };
                for &(key, id) in &declared[file] {
                    let earlier =
                        scope.insert(key, id).map(|earlier| program.declarations[earlier].name.span);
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

    /// What a source declares or imports under this name.
    pub fn find(&self, source: u32, space: Space, name: &str) -> Option<DeclarationId> {
        self.scope(source).get(&(space, name)).copied()
    }

    /// What the library offers under this name.
    pub fn find_in_library(&self, space: Space, name: &str) -> Option<DeclarationId> {
        library::provider(name).and(self.library.get(&(space, name)).copied())
    }

    /// The file that a source imports with this name.
    pub fn imported_as(&self, source: u32, name: &str) -> Option<u32> {
        self.aliases.get(&(source, name)).map(|&(file, _)| file)
    }

    /// A name that a source gives to a module in which `name` is declared.
    pub fn module_with(&self, source: u32, space: Space, name: &str) -> Option<&'a str> {
        let aliases = self.aliases.iter().filter(|&(&(own, _), _)| own == source);
        aliases
            .filter(|&(_, &(file, _))| self.find(file, space, name).is_some())
            .map(|(&(_, alias), _)| alias)
            .min()
    }

    pub fn names(&self, source: u32, space: Space) -> impl Iterator<Item = &'a str> {
        self.scope(source).keys().filter(move |key| key.0 == space).map(|key| key.1)
    }
}

/// A file, and those that its plain imports lead to, in the order of the sources.
fn joined_to(program: &Program, root: usize) -> Vec<usize> {
    let mut seen = FxHashSet::from_iter([root]);
    let mut files = vec![root];
    let mut next = 0;
    while let Some(&file) = files.get(next) {
        let plain = program.files[file].imports.iter().filter(|(_, name)| name.is_none());
        files.extend(plain.map(|&(imported, _)| imported as usize).filter(|&imported| seen.insert(imported)));
        next += 1;
    }
    files.sort_unstable();
    files
}

/// Each file's turn to set its globals: after those that it imports, unless they lead back to it.
pub fn initialization_turns(program: &Program) -> Vec<usize> {
    let mut turns = vec![0; program.files.len()];
    let mut seen = FxHashSet::from_iter([0]);
    let mut open = vec![(0, program.files[0].imports.iter())];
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

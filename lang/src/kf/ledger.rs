//! What is remembered from one load to the next, so that a declaration keeps its identity and its type.
//!
//! A later load's declaration *supersedes* an earlier one of the same name and home. Code never sees a name that
//! was first declared after its own load, so loading more does not change what it means.

use super::Result;
use super::modules::{self, Space};
use super::syntax::{DeclarationId, Program};
use kafkavm_bytecode::{Code, Declaration, DeclarationKind, Diagnostic, Source, Table};
use rustc_hash::{FxHashMap, FxHashSet};

/// A file that was loaded after the program.
#[derive(Clone)]
pub struct Addition {
    pub source: Source,
    /// Its statements run, and its `let`s last.
    pub is_snippet: bool,
    /// Counts the loads, from 1.
    pub load: u32,
}

type Identity = (String, Space, String);

#[derive(Clone, Default)]
pub struct Ledger {
    pub additions: Vec<Addition>,
    /// The load that is being compiled. An addition has this number, unless all are only compiled again.
    pub load: u32,
    /// By the name of a source. See [`Program::homes`].
    homes: FxHashMap<String, String>,
    /// The load that first declared each.
    since: FxHashMap<Identity, u32>,
    types: FxHashMap<Identity, (DeclarationKind, String)>,
    /// The loads whose files the last compilation could have done without.
    pub spent: FxHashSet<u32>,
}

impl Ledger {
    /// Drops the declarations that are superseded, and notes since when the others have been there.
    pub(super) fn reconcile(&mut self, program: &mut Program, sources: &[Source]) {
        for (number, file) in program.files.iter().enumerate() {
            let home =
                file.earlier.map_or(&program.homes[number], |earlier| &program.homes[earlier as usize]);
            program.homes[number] = match file.is_snippet {
                true => String::new(),
                false => self.homes.entry(sources[number].name.clone()).or_insert(home.clone()).clone(),
            };
        }
        let all = std::mem::take(&mut program.declarations).into_items();
        let identity = |it: &super::syntax::Declaration| {
            (program.homes[it.name.span.source as usize].clone(), Space::of(it), it.name.text.to_owned())
        };
        let load_of = |source: u32| program.files.get(source as usize).map_or(0, |file| file.load);
        let mut latest = FxHashMap::<Identity, u32>::default();
        for declaration in &all {
            let load = latest.entry(identity(declaration)).or_default();
            *load = load_of(declaration.name.span.source).max(*load);
        }
        let mut kept = FxHashMap::<Identity, DeclarationId>::default();
        let mut superseded = Vec::new();
        for declaration in all {
            let (identity, source) = (identity(&declaration), declaration.name.span.source);
            let since = *self.since.entry(identity.clone()).or_insert(load_of(source));
            if latest[&identity] == load_of(source) {
                program.since.push(since);
                kept.insert(identity, program.declarations.push(declaration));
            } else {
                superseded.push((source, identity));
            }
        }
        program.stand_ins =
            superseded.into_iter().map(|(source, identity)| (source, kept[&identity])).collect();
        program.load = self.load;
        self.spent = spent_loads(program);
    }

    /// `described` has each of the program's own declarations.
    pub(super) fn hold_to_types(
        &mut self,
        program: &Program,
        described: &Table<DeclarationId, Option<Declaration>>,
    ) -> Result<()> {
        for (id, described) in described.iter() {
            let Some(Declaration { kind, name, ty, span, .. }) = described else { continue };
            let identity = (
                program.homes[span.source as usize].clone(),
                Space::of(&program.declarations[id]),
                name.clone(),
            );
            let earlier = self.types.entry(identity).or_insert_with(|| (*kind, ty.clone()));
            if (earlier.0, &earlier.1) != (*kind, ty) {
                let [old, new] =
                    [(earlier.0, &earlier.1), (*kind, ty)].map(|(kind, ty)| format!("{} `{ty}`", noun(kind)));
                let error = Diagnostic::new(Code::Type, format!("`{name}` is loaded already, as {old}"));
                return Err(error
                    .mark(*span, format!("this is {new}"))
                    .help("what replaces it must have its type"));
            }
        }
        Ok(())
    }
}

fn noun(kind: DeclarationKind) -> &'static str {
    match kind {
        DeclarationKind::Function => "a function",
        DeclarationKind::Global => "a global",
        DeclarationKind::Constant => "a constant",
        DeclarationKind::Class => "a class",
        DeclarationKind::Interface => "an interface",
        DeclarationKind::Enum => "an enum",
        _ => "an alias",
    }
}

/// An addition is spent once it has no declaration or variable left, and a later version imports all that it does.
fn spent_loads(program: &Program) -> FxHashSet<u32> {
    let declaring: FxHashSet<u32> =
        program.declarations.items().iter().map(|it| it.name.span.source).collect();
    let with_variables: FxHashSet<u32> =
        program.snippets.iter().filter(|it| it.has_variables()).map(|it| it.statements.span.source).collect();
    let imports =
        |file: usize| program.files[file].imports.iter().map(|(file, name)| (*file, name.map(|it| it.text)));
    let mut latest_version = FxHashMap::default();
    latest_version
        .extend(program.files.iter().enumerate().filter_map(|(number, file)| Some((file.earlier?, number))));
    let is_spent = |&number: &usize| {
        let source = number as u32;
        let latest =
            latest_version.get(&program.files[number].earlier.unwrap_or(source)).filter(|&&it| it > number);
        let is_imported =
            || program.files.iter().any(|file| file.imports.iter().any(|&(it, _)| it == source));
        !declaring.contains(&source)
            && !with_variables.contains(&source)
            && imports(number)
                .all(|import| latest.is_some_and(|&latest| imports(latest).any(|it| it == import)))
            && (program.files[number].is_snippet || !is_imported())
    };
    modules::additions(program).filter(is_spent).map(|number| program.files[number].load).collect()
}

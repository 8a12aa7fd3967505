//! Prints a core program as `.kfc` text. This file has the header and the declarations.
//!
//! The text leaves most types for the checker to find, so the printer follows what the checker will
//! infer, and adds `as` or `<any>` wherever that would differ from the core in a way that matters.

mod blocks;
mod classes;
mod expressions;
mod layout;
mod literals;
mod names;
mod types;

use super::spelling::{self, BLAME_MODES, DISCIPLINES, Header, MODES, SWITCH, TUPLES};
use crate::core::{Class, ClassId, Function, FunctionId, Program, VariableId};
use blocks::Place;
use kafkavm_bytecode::{GlobalId, Primitive, Signature, Table, TypeId, Types};
use layout::{Doc, row};
use names::Names;
use rustc_hash::FxHashMap;
use types::TypeSpeller;

pub(crate) fn print(program: &Program) -> String {
    let mut printer = Printer::new(program);
    let mut sections: Vec<Doc> = program.classes.iter().map(|(id, class)| printer.class(id, class)).collect();
    for (id, function) in program.functions.iter() {
        let private = if function.exported { "" } else { "private " };
        let mut name = format!("{private}fn {}", printer.functions[id]);
        // A host that constructs a class looks for this name.
        if function.exported && function.name.starts_with("new ") {
            name = format!("{name} {}", literals::string(function.name.as_bytes()));
        }
        sections.push(printer.declaration(name, function));
    }
    printer.locals = Names::default();
    let main = printer.lines(&program.main, Place::Main).0;
    if !main.is_empty() {
        sections.push(Doc::joined(main, Doc::line));
    }

    // These come first in the text, and last here: only now is it known which types were mentioned.
    let mut directives = printer.directives();
    let mut interfaces = Vec::new();
    while let Some(ty) = printer.types.undeclared.pop() {
        let name = printer.types.spell(ty);
        interfaces.push(printer.interface(&name, ty));
    }
    directives.append(&mut printer.types.aliases);
    let header =
        (!directives.is_empty()).then(|| Doc::joined(directives.into_iter().map(Doc::from), Doc::line));
    let sections = header.into_iter().chain(interfaces.into_iter().rev()).chain(sections);
    row![Doc::joined(sections, || row![Doc::line(), Doc::line()]), Doc::line()].render()
}

struct Printer<'p> {
    program: &'p Program,
    types: TypeSpeller<'p>,
    /// A copy in which the results of primitives can be interned.
    inferred: Types,
    classes: Table<ClassId, String>,
    functions: Table<FunctionId, String>,
    globals: Table<GlobalId, String>,
    variables: FxHashMap<VariableId, String>,
    top_level: Names,
    /// The variables of the declaration being printed. None shadows another.
    locals: Names,
    this: Option<&'p Class>,
    /// The spellings of its fields.
    fields: Vec<String>,
    /// The result type of the function being printed.
    result: TypeId,
}

impl<'p> Printer<'p> {
    fn new(program: &'p Program) -> Printer<'p> {
        let mut top_level = Names::default();
        top_level.reserve("fail");
        Primitive::ALL.iter().for_each(|primitive| top_level.reserve(primitive.name()));
        program.hosts.items().iter().for_each(|host| top_level.reserve(&host.name));
        let mut types = TypeSpeller::new(program);
        Printer {
            program,
            inferred: program.types.clone(),
            classes: program
                .classes
                .items()
                .iter()
                .map(|class| types.declare(&class.name, class.ty))
                .collect(),
            functions: program
                .functions
                .items()
                .iter()
                .map(|function| top_level.fresh(&function.name))
                .collect(),
            globals: program.globals.items().iter().map(|global| top_level.fresh(&global.name)).collect(),
            variables: FxHashMap::default(),
            locals: Names::default(),
            this: None,
            fields: Vec::new(),
            result: TypeId::ANY,
            types,
            top_level,
        }
    }

    fn directives(&mut self) -> Vec<String> {
        fn changed<T: PartialEq>(
            name: &str,
            words: &[(&'static str, T)],
            value: T,
            default: T,
        ) -> Option<String> {
            (value != default)
                .then(|| spelling::word(words, value))
                .flatten()
                .map(|word| format!("#{name} {word}"))
        }
        let program = self.program;
        let default = Header::default();
        let settings = [
            changed("blame", &BLAME_MODES, program.blame, default.blame),
            changed("casts", &DISCIPLINES, program.discipline, default.discipline),
            changed("mixed", &SWITCH, program.mixed, default.mixed),
            changed("twins", &SWITCH, program.twins, default.twins),
            changed("host_mode", &MODES, program.host_mode, default.host_mode),
            changed("tuples", &TUPLES, program.types.has_value_tuples(), default.value_tuples),
        ];
        let mut directives: Vec<String> = settings.into_iter().flatten().collect();
        for host in program.hosts.items() {
            directives.push(format!("#host {}({})", host.name, vec!["_"; host.arity as usize].join(", ")));
        }
        for (id, global) in program.globals.iter() {
            directives.push(format!("#global {}: {}", self.globals[id], self.types.spell(global.ty)));
        }
        directives
            .extend(program.initializer.map(|function| format!("#initializer {}", self.functions[function])));
        directives
    }

    fn declaration(&mut self, name: String, function: &'p Function) -> Doc {
        self.locals = Names::default();
        row![name, self.function(function)]
    }

    /// What follows the name or the `fn`.
    fn function(&mut self, function: &'p Function) -> Doc {
        let signature = self.signature(function.ty);
        let parameters = function.parameters.iter().zip(&signature.parameters);
        let parameters = parameters
            .map(|(&variable, &ty)| row![self.bind(variable), ": ", self.types.spell(ty)])
            .collect();
        let outer = std::mem::replace(&mut self.result, signature.result);
        let body = self.block(&function.body, Place::Wanted(signature.result)).doc.group();
        self.result = outer;
        row![Doc::list("(", parameters, ")"), ": ", self.types.spell(signature.result), " ", body]
    }

    fn bind(&mut self, variable: VariableId) -> String {
        let name = self.locals.fresh_within(&self.top_level, &self.program.variables[variable].name);
        self.variables.insert(variable, name.clone());
        name
    }

    fn signature(&self, ty: TypeId) -> &'p Signature {
        self.program.types.signature(ty).expect("a core function has a function type")
    }
}

//! Checks core text as an addition to a program that a translation is still making.

use super::expressions::{Wanted, at};
use super::{Checker, Context, Meaning, type_error};
use crate::core::{Class, Expression, Function, FunctionId, Kind, Program};
use crate::kfc::spelling::{BASE_TYPES, Header};
use crate::kfc::syntax::{self, Form};
use crate::kfc::{Outcome, lexer, parser};
use crate::{Settings, limits};
use kafkavm_bytecode::{Constant, Diagnostic, Global, Role, Span, Subtyping, TypeId};

/// What an expression calls the value that it is given.
const VALUE: &str = "value";

pub(crate) struct Extension<'s> {
    /// Its program's classes and globals start with blanks for the translation's own, so that the ids agree.
    checker: Checker<'s>,
    first_function: usize,
    pub functions: Vec<Function>,
    /// With the types of their results.
    pub initializers: Vec<(FunctionId, TypeId)>,
}

impl<'s> Extension<'s> {
    /// For a program that has this many of each.
    pub fn new(classes: usize, functions: usize, globals: usize, twins: bool) -> Extension<'s> {
        let mut program = super::check(&syntax::Program::default(), &Settings::default())
            .expect("it has nothing to be wrong");
        program.twins = twins;
        program.classes = (0..classes).map(|_| blank_class()).collect();
        program.globals = (0..globals).map(|_| Global { name: String::new(), ty: TypeId::ANY }).collect();
        let checker = Checker {
            program,
            subtyping: Subtyping::limited(twins, limits::TYPE_COMPARISONS),
            type_names: BASE_TYPES.into_iter().collect(),
            class_ids: Default::default(),
            inferred_depths: Default::default(),
            meanings: Default::default(),
            locals: Vec::new(),
            inherited_methods: 0,
            this: None,
            context: Context::default(),
        };
        Extension { checker, first_function: functions, functions: Vec::new(), initializers: Vec::new() }
    }

    /// The translation lends it the types, labels and variables for each check, and in the end takes what was added.
    pub fn program(&mut self) -> &mut Program {
        &mut self.checker.program
    }

    /// Those after the `blanks`.
    pub fn take_classes(&mut self, blanks: usize) -> Vec<Class> {
        let added = &mut self.checker.program.classes.items_mut()[blanks..];
        added.iter_mut().map(|class| std::mem::replace(class, blank_class())).collect()
    }

    pub fn name_type(&mut self, name: &'s str, ty: TypeId) {
        self.checker.type_names.insert(name, ty);
    }

    /// Adds declarations. `start` is where their text stands in the program's sources.
    pub fn declare(&mut self, text: &'s str, start: Span) -> Outcome<()> {
        let place =
            |span: Span| Span { start: start.start + span.start, end: start.start + span.end, ..start };
        let tree = parse(text, place)?;
        only_declarations(&tree, start)?;
        let checker = &mut self.checker;
        let first_class = checker.program.classes.len();
        let first_function = self.first_function + self.functions.len();
        checker.declare_types(&tree)?;
        checker.declare_nominal_types(&tree)?;
        checker.declare_values(&tree)?;
        for (id, function) in (first_function..).zip(&tree.functions) {
            let ty = checker.function_type(function)?;
            checker.meanings.insert(function.name.text, vec![Meaning::Function(id.into(), ty)]);
            if tree.initializer.is_some_and(|name| name.text == function.name.text) {
                self.initializers.push((id.into(), checker.signature(ty).result));
            }
        }
        if let Some(name) = tree.initializer
            && usize::from(checker.initializer(name)?) < first_function
        {
            return Err(type_error("the initializer must be defined in the same text", name.span));
        }
        for (id, class) in (first_class..).zip(&tree.classes).filter(|(_, class)| !class.interface) {
            checker.methods(id.into(), class)?;
        }
        for function in &tree.functions {
            self.functions.push(checker.function(function, function.name.text, true)?);
        }
        Ok(())
    }

    /// `{ let value = VALUE; TEXT }`, all of which is at `place`.
    pub fn apply(&mut self, text: &'s str, value: Expression, place: Span) -> Outcome<Expression> {
        let tree = parse(text, |_| place)?;
        let declares = tree.classes.len() + tree.functions.len() + tree.globals.len() + tree.hosts.len();
        let has_more = tree.header != Header::default() || tree.initializer.is_some();
        let body = tree
            .main
            .as_ref()
            .filter(|_| !has_more && declares + tree.aliases.len() + tree.constants.len() == 0);
        let body =
            body.ok_or_else(|| type_error("only `define` takes declarations and directives", place))?;
        self.checker.scoped(|checker| {
            // `null` is the one type with values that no variable can have.
            let value = if value.ty == TypeId::NULL { super::expressions::tagged(value) } else { value };
            let variable = checker.bind(VALUE, value.ty);
            let result = checker.expression(body, Wanted::Anything)?;
            let ty = result.ty;
            let binding = at(place, (Kind::Let(variable, Box::new(value)), TypeId::UNIT));
            Ok(at(place, (Kind::Block(vec![binding], Box::new(result)), ty)))
        })
    }
}

fn blank_class() -> Class {
    Class {
        name: String::new(),
        span: Span::default(),
        ty: TypeId::ANY,
        interface: true,
        fields: Vec::new(),
        methods: Vec::new(),
        role: Role::Plain,
        exported: false,
        admits: Vec::new(),
        adapters: Vec::new(),
    }
}

fn parse(text: &str, place: impl Fn(Span) -> Span) -> Outcome<syntax::Program<'_>> {
    let moved = |mut error: Box<Diagnostic>| {
        error.marks.iter_mut().for_each(|(span, _)| *span = place(*span));
        error
    };
    let mut tokens = lexer::tokenize(text).map_err(moved)?;
    tokens.iter_mut().for_each(|token| token.span = place(token.span));
    parser::parse(&tokens)
}

fn only_declarations(tree: &syntax::Program, start: Span) -> Outcome<()> {
    let mut statements = tree.main.iter().flat_map(|main| &main.children);
    if let Some(statement) = statements.find(|node| !matches!(node.form, Form::Literal(Constant::Unit))) {
        return Err(type_error("`define` takes no statements", statement.span)
            .help("put them in a function, and name that with `#initializer`"));
    }
    if tree.header != Header::default() || !tree.hosts.is_empty() {
        return Err(type_error(
            "`define` takes no directive but `#global`, `#initializer` and `#type`",
            start,
        ));
    }
    let mut parents = tree.classes.iter().flat_map(|class| &class.parents);
    match parents.find(|parent| tree.classes.iter().all(|class| class.name.text != parent.text)) {
        Some(parent) => Err(type_error("a class can only extend one that is defined with it", parent.span)),
        None => Ok(()),
    }
}

//! Finds which variables are assigned, and what each closure captures.

use crate::core::{Expression, Function, Kind, Program, VariableId};
use crate::limits;
use kafkavm_bytecode::{self as bytecode, Diagnostic, Span, Table};
use rustc_hash::{FxHashMap, FxHashSet};

/// A variable is captured once by each closure between its use and its declaration, so the total
/// can be quadratic in the size of the source.
const MOST_CAPTURES: usize = 4_000_000;

/// What a closure can capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Binding {
    This,
    Variable(VariableId),
}

#[derive(Clone, Copy, Default)]
struct Usage {
    assigned: bool,
    captured: bool,
    /// How many closures are around its declaration.
    depth: usize,
}

pub(super) struct Captures {
    usage: Table<VariableId, Usage>,
    /// Closures have no ids, and are known by their addresses.
    by_closure: FxHashMap<*const Function, Vec<Binding>>,
}

impl Captures {
    pub fn of(program: &Program) -> Result<Captures, Box<Diagnostic>> {
        let usage = program.variables.ids().map(|_| Usage::default()).collect();
        let captures = Captures { usage, by_closure: FxHashMap::default() };
        let mut search = Search { captures, open: Vec::new(), total: 0, excess: None };
        let methods =
            program.classes.items().iter().flat_map(|class| class.methods.iter().chain(&class.adapters));
        program.functions.items().iter().chain(methods).for_each(|function| search.visit(&function.body));
        search.visit(&program.main);
        search.excess.map_or(Ok(search.captures), Err)
    }

    pub fn is_assigned(&self, variable: VariableId) -> bool {
        self.usage[variable].assigned
    }

    /// Whether closures share the variable. If it is never assigned, a copy serves as well.
    pub fn needs_cell(&self, variable: VariableId) -> bool {
        self.usage[variable].assigned && self.usage[variable].captured
    }

    /// What `closure` captures, in the order of first use.
    pub fn by(&self, closure: &Function) -> &[Binding] {
        &self.by_closure[&std::ptr::from_ref(closure)]
    }
}

#[derive(Default)]
struct OpenClosure {
    captured: Vec<Binding>,
    seen: FxHashSet<Binding>,
}

struct Search {
    captures: Captures,
    /// The closures around the expression being visited, outermost first.
    open: Vec<OpenClosure>,
    total: usize,
    excess: Option<Box<Diagnostic>>,
}

impl Search {
    fn visit(&mut self, expression: &Expression) {
        match expression.kind {
            Kind::Let(variable, _) | Kind::For { variable, .. } | Kind::Try { caught: variable, .. } => {
                self.declare(variable)
            }
            Kind::Variable(variable) => self.mention(Binding::Variable(variable), expression.span),
            Kind::SetVariable(variable, _) => {
                self.captures.usage[variable].assigned = true;
                self.mention(Binding::Variable(variable), expression.span);
            }
            Kind::This | Kind::Field(_) | Kind::SetField(..) => self.mention(Binding::This, expression.span),
            Kind::Lambda(ref closure) => self.visit_closure(closure),
            _ => {}
        }
        expression.operands().for_each(|operand| self.visit(operand));
    }

    fn visit_closure(&mut self, closure: &Function) {
        self.open.push(OpenClosure::default());
        closure.parameters.iter().for_each(|&parameter| self.declare(parameter));
        self.visit(&closure.body);
        let captured = self.open.pop().unwrap_or_default().captured;
        if captured.len() > bytecode::limits::FIELDS {
            let what = "variables captured by one closure";
            self.excess.get_or_insert_with(|| limits::exceeded(bytecode::limits::FIELDS, what, closure.span));
        }
        self.captures.by_closure.insert(closure, captured);
    }

    fn declare(&mut self, variable: VariableId) {
        self.captures.usage[variable].depth = self.open.len();
    }

    fn mention(&mut self, binding: Binding, span: Span) {
        let depth = match binding {
            Binding::This => 0,
            Binding::Variable(variable) => {
                let usage = &mut self.captures.usage[variable];
                usage.captured |= usage.depth < self.open.len();
                usage.depth
            }
        };
        for closure in self.open.iter_mut().skip(depth).rev() {
            if self.total == MOST_CAPTURES {
                self.excess
                    .get_or_insert_with(|| limits::exceeded(MOST_CAPTURES, "captured variables", span));
            }
            // If this closure has it, so have those around it.
            if self.excess.is_some() || !closure.seen.insert(binding) {
                break;
            }
            closure.captured.push(binding);
            self.total += 1;
        }
    }
}

//! Finds which functions can be converted, and which can end in a tail call. The others need less of a history.

use super::{Mark, marked};
use crate::core::{Class, Expression, Function, FunctionId, Kind};
use kafkavm_bytecode::TypeId;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub struct Survey {
    /// The top-level functions that are used as values, with their types.
    pub values: FxHashMap<FunctionId, TypeId>,
    /// These three are what can end in a tail call.
    pub functions: FxHashSet<FunctionId>,
    pub methods: FxHashSet<String>,
    pub some_closure: bool,
}

impl Survey {
    pub fn of(classes: &[Class], functions: &[Function], main: &Expression, marks: &[Mark]) -> Survey {
        let mut survey = Survey::default();
        for method in classes.iter().flat_map(|class| class.methods.iter().chain(&class.adapters)) {
            if survey.function(method, marks) {
                survey.methods.insert(method.name.clone());
            }
        }
        for (id, function) in (0..).map(FunctionId).zip(functions) {
            if survey.function(function, marks) {
                survey.functions.insert(id);
            }
        }
        survey.returns_a_call(main, marks);
        survey.some_closure |= survey.values.keys().any(|function| survey.functions.contains(function));
        survey
    }

    fn function(&mut self, function: &Function, marks: &[Mark]) -> bool {
        self.returns_a_call(&function.body, marks) || ends_in_call(&function.body, marks)
    }

    /// Visits all of the expression.
    fn returns_a_call(&mut self, expression: &Expression, marks: &[Mark]) -> bool {
        let mut found = false;
        match &expression.kind {
            Kind::Function(function) => _ = self.values.insert(*function, expression.ty),
            Kind::Lambda(closure) => self.some_closure |= self.function(closure, marks),
            Kind::Return(value) => found = ends_in_call(value, marks),
            _ => {}
        }
        for operand in expression.operands() {
            found |= self.returns_a_call(operand, marks);
        }
        found
    }
}

/// The getter of a case's part does not count, since it only reads a field.
pub fn ends_in_call(expression: &Expression, marks: &[Mark]) -> bool {
    if let Some((number, value)) = marked(expression) {
        return !matches!(marks[number], Mark::Read { case: Some(_), .. }) && ends_in_call(value, marks);
    }
    match &expression.kind {
        Kind::Call(..) | Kind::Send { .. } => true,
        Kind::Block(_, last) | Kind::Cast { value: last, .. } | Kind::Try { handler: last, .. } => {
            ends_in_call(last, marks)
        }
        Kind::If { then, otherwise, .. } => ends_in_call(then, marks) || ends_in_call(otherwise, marks),
        _ => false,
    }
}

//! Lambda lifting: gives local recursive functions the variables that they use as further parameters.
//!
//! The functions of one scope all take the same ones. When those are many, they travel in one tuple.

use super::build::At;
use crate::core::{Expression, Function, FunctionId, Kind, Program, Variable, VariableId};
use kafkavm_bytecode::{Table, Type, TypeId, Types};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// The most variables that are passed one by one.
pub const SPREAD: usize = 6;

/// The functions of one recursive scope.
pub struct Group {
    pub functions: Vec<FunctionId>,
    /// The variables from outside that they use.
    pub variables: BTreeSet<VariableId>,
    /// The groups whose functions they use, which are this one or earlier ones.
    pub groups: BTreeSet<usize>,
    /// The scope starts with a `Let` of this variable, which is either given the tuple or removed.
    bundle: VariableId,
}

impl Group {
    pub fn new(bundle: VariableId) -> Group {
        Group { functions: Vec::new(), variables: BTreeSet::new(), groups: BTreeSet::new(), bundle }
    }
}

pub struct Lifter<'p> {
    types: &'p mut Types,
    variables: &'p mut Table<VariableId, Variable>,
    /// The variables that each function takes after its own parameters.
    passed: FxHashMap<FunctionId, Vec<VariableId>>,
    /// The parts of each bundle, which are none if it is not needed.
    bundles: FxHashMap<VariableId, Vec<VariableId>>,
    /// The parameter that stands for each passed variable, in the function being rewritten.
    renamed: FxHashMap<VariableId, VariableId>,
    /// That function's bundle.
    bundle: Option<VariableId>,
}

impl Lifter<'_> {
    pub fn lift(program: &mut Program, groups: Vec<Group>) {
        let mut lifter = Lifter {
            types: &mut program.types,
            variables: &mut program.variables,
            passed: FxHashMap::default(),
            bundles: FxHashMap::default(),
            renamed: FxHashMap::default(),
            bundle: None,
        };
        let mut passed: Vec<Vec<VariableId>> = Vec::new();
        for group in &groups {
            let inherited = group.groups.iter().filter_map(|&earlier| passed.get(earlier)).flatten();
            let used: BTreeSet<_> = group.variables.iter().chain(inherited).copied().collect();
            passed.push(lifter.plan(group, used.into_iter().collect()));
        }
        lifter.rewrite(&mut program.main);
        for group in &groups {
            lifter.bundle = Some(group.bundle);
            for &function in &group.functions {
                lifter.extend(function, &mut program.functions[function]);
            }
        }
    }

    fn plan(&mut self, group: &Group, used: Vec<VariableId>) -> Vec<VariableId> {
        let (passed, parts) =
            if used.len() <= SPREAD { (used, Vec::new()) } else { (vec![group.bundle], used) };
        let tuple = Type::Tuple(parts.iter().map(|&part| self.variables[part].ty).collect());
        self.variables[group.bundle].ty = self.types.intern(tuple);
        self.bundles.insert(group.bundle, parts);
        self.passed.extend(group.functions.iter().map(|&function| (function, passed.clone())));
        passed
    }

    fn extend(&mut self, id: FunctionId, function: &mut Function) {
        self.renamed.clear();
        for &variable in &self.passed[&id] {
            let Variable { name, ty } = &self.variables[variable];
            let parameter = self.variables.push(Variable { name: name.clone(), ty: *ty });
            self.renamed.insert(variable, parameter);
            function.parameters.push(parameter);
        }
        let parameters = function.parameters.iter().map(|&parameter| self.variables[parameter].ty);
        function.ty = self.types.function(parameters, function.body.ty);
        self.rewrite(&mut function.body);
    }

    fn read(&self, variable: VariableId, at: At) -> Expression {
        let in_bundle = |bundle| Some((bundle, self.bundles[&bundle].binary_search(&variable).ok()? as u32));
        let kind = match self.bundle.and_then(in_bundle) {
            Some((bundle, index)) => Kind::Part { tuple: self.read(bundle, at).into(), index },
            None => Kind::Variable(*self.renamed.get(&variable).unwrap_or(&variable)),
        };
        at.make(self.variables[variable].ty, kind)
    }

    fn passed_to(&self, function: FunctionId, at: At) -> Vec<Expression> {
        self.passed.get(&function).into_iter().flatten().map(|&variable| self.read(variable, at)).collect()
    }

    /// A lifted function as a value: a closure that supplies the further arguments.
    fn closure(&mut self, function: FunctionId, ty: TypeId, at: At) -> Option<Kind> {
        let passed = Some(self.passed_to(function, at)).filter(|passed| !passed.is_empty())?;
        let signature = self.types.signature(ty)?;
        let parameter = |&ty| self.variables.push(Variable { name: "argument".to_owned(), ty });
        let parameters: Vec<_> = signature.parameters.iter().map(parameter).collect();
        let arguments = parameters.iter().map(|&parameter| self.read(parameter, at)).chain(passed);
        let body = at.make(signature.result, Kind::Call(function, arguments.collect()));
        let name = String::new();
        let span = at.0;
        Some(Kind::Lambda(
            Function { name, span, ty, parameters, body, synthetic: true, twin: None, exported: false }
                .into(),
        ))
    }

    fn rewrite(&mut self, expression: &mut Expression) {
        let at = At(expression.span);
        match &mut expression.kind {
            Kind::Variable(variable) => *expression = self.read(*variable, at),
            Kind::Function(function) => {
                if let Some(closure) = self.closure(*function, expression.ty, at) {
                    expression.kind = closure;
                }
            }
            Kind::Call(function, arguments) => {
                self.rewrite_all(arguments.iter_mut());
                arguments.append(&mut self.passed_to(*function, at));
            }
            Kind::Let(variable, value) if self.bundles.contains_key(variable) => {
                let parts = self.bundles[variable].iter().map(|&part| self.read(part, at));
                **value = at.make(self.variables[*variable].ty, Kind::Sequence(parts.collect()));
            }
            Kind::Block(statements, result) => {
                let is_unused = |variable| self.bundles.get(&variable).is_some_and(Vec::is_empty);
                statements.retain(
                    |statement| !matches!(statement.kind, Kind::Let(variable, _) if is_unused(variable)),
                );
                self.rewrite_all(statements.iter_mut().chain([&mut **result]));
            }
            Kind::Lambda(function) => self.rewrite(&mut function.body),
            Kind::Let(_, one) | Kind::SetVariable(_, one) | Kind::SetGlobal(_, one) => self.rewrite(one),
            Kind::Cast { value: one, .. } | Kind::Part { tuple: one, .. } => self.rewrite(one),
            Kind::Primitive(_, all) | Kind::Sequence(all) => self.rewrite_all(all.iter_mut()),
            Kind::Send { receiver, arguments, .. } => {
                self.rewrite_all(arguments.iter_mut().chain([&mut **receiver]))
            }
            Kind::Filled { length: a, item: b } | Kind::Load { array: a, index: b, .. } => {
                self.rewrite_all([&mut **a, &mut **b]);
            }
            Kind::Store { array: a, index: b, item: c, .. }
            | Kind::If { condition: a, then: b, otherwise: c }
            | Kind::For { low: a, high: b, body: c, .. } => self.rewrite_all([&mut **a, &mut **b, &mut **c]),
            // The checker makes no other expression that can hold a variable.
            _ => {}
        }
    }

    fn rewrite_all<'e>(&mut self, expressions: impl IntoIterator<Item = &'e mut Expression>) {
        expressions.into_iter().for_each(|expression| self.rewrite(expression));
    }
}

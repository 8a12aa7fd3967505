//! Expressions of a given true type. Each is an atom or is in parentheses, so that it fits anywhere.

use super::declarations::CLOSURE_COST;
use super::types::{Signature, Type};
use super::{Generator, Routine};

impl Generator {
    /// Its static type is a blur of `ty`, or of a subtype.
    pub fn expression(&mut self, ty: &Type, depth: u32) -> String {
        self.spend(1);
        let found = match self.rng.u8(..20) {
            _ if depth == 0 => self.chance(85).then(|| self.variable(ty)).flatten(),
            0..3 => self.variable(ty),
            3..8 => self.call(Some(ty), depth - 1).map(|(call, _)| call),
            8..10 => self.load(ty, depth - 1),
            10..12 => Some(self.cast(ty, depth - 1)),
            12 => Some(self.choice(ty, depth - 1)),
            13 => self.narrowing(ty, depth - 1),
            14 if self.chance(40) => self.assignment(ty, depth - 1),
            15..18 => self.featured_expression(ty, depth - 1),
            _ => None,
        };
        found.unwrap_or_else(|| self.construction(ty, depth))
    }

    /// An expression for a place that converts it, where `any` needs no `as`.
    pub fn converted(&mut self, ty: &Type, depth: u32) -> String {
        let ty = if *ty == Type::Any && depth > 0 && self.chance(50) { &self.any_type() } else { ty };
        self.expression(ty, depth)
    }

    pub fn arguments(&mut self, parameters: &[Type], depth: u32) -> String {
        parameters.iter().map(|ty| self.converted(ty, depth)).collect::<Vec<_>>().join(", ")
    }

    fn variable(&mut self, ty: &Type) -> Option<String> {
        self.pick_variable(|this, variable| this.is_subtype(&variable.ty, ty)).map(|variable| variable.name)
    }

    /// A new value.
    pub fn construction(&mut self, ty: &Type, depth: u32) -> String {
        let below = depth.saturating_sub(1);
        match ty {
            Type::Any if self.chance(8) => "(null as any)".into(),
            Type::Any if depth > 0 && self.chance(50) => self.choice(ty, below),
            Type::Any => {
                let ty = if depth == 0 { self.type_over(&[], 0) } else { self.any_type() };
                format!("({} as any)", self.expression(&ty, below))
            }
            &Type::Object(shape) => {
                let classes = self.classes_of(shape);
                // The earliest class never needs another object of this shape.
                let class = if depth == 0 { classes[0] } else { self.pick(&classes) };
                let class = self.shapes[class].clone();
                let given = class.fields.into_iter().flatten().filter(|field| !field.has_default);
                format!(
                    "new {}({})",
                    class.name,
                    self.arguments(&given.map(|field| field.ty).collect::<Vec<_>>(), below)
                )
            }
            Type::Tuple(parts) => self.tuple(parts, below),
            &Type::Enum(index) => self.enum_value(index, depth),
            Type::Holder(holder, item) => self.new_holder(*holder, item, below),
            Type::Array(element) if self.chance(40) => {
                format!(
                    "new [{}]({}, {})",
                    self.inherent(element),
                    self.rng.u8(2..7),
                    self.converted(element, below)
                )
            }
            Type::Array(element) => {
                let elements = vec![(**element).clone(); self.rng.usize(2..4)];
                format!("([{}] as {})", self.arguments(&elements, below), self.inherent(ty))
            }
            Type::Function(signature) => {
                let fits = |function: &&Routine| function.first_class && function.signature == **signature;
                match self.functions.iter().find(fits).map(|function| function.name.clone()) {
                    Some(name) if self.chance(60) => name,
                    _ => self.lambda(signature, depth.min(1)),
                }
            }
            _ if depth == 0 => self.literal(ty),
            _ => self.operation(ty, below),
        }
    }

    /// A branch, often on what changes only once the program is warm.
    fn choice(&mut self, ty: &Type, depth: u32) -> String {
        let knows_phase = self.scope.variables.iter().any(|variable| variable.name == "warm");
        let test =
            if knows_phase && self.chance(60) { "warm".into() } else { self.expression(&Type::Bool, depth) };
        format!("(if {test} {{ {} }} else {{ {} }})", self.expression(ty, depth), self.expression(ty, depth))
    }

    fn cast(&mut self, ty: &Type, depth: u32) -> String {
        let value = self.expression(ty, depth);
        self.cast_around(&value, ty)
    }

    /// A trip through `any`, through blurred types, or through an interface that hides methods.
    pub fn cast_around(&mut self, value: &str, ty: &Type) -> String {
        let views = (0..self.shapes.len()).map(Type::Object).filter(|view| self.is_subtype(ty, view));
        let view = self.rng.choice(views.collect::<Vec<_>>());
        match (self.rng.u8(..6), view) {
            (0, _) => format!("pass({value})"),
            (1, _) => format!("(pass({value}) as {})", self.blurred(ty, 10)),
            (2..4, Some(view)) => {
                format!("({value} as {} as any as {})", self.blurred(&view, 10), self.blurred(ty, 10))
            }
            (2, None) => format!("({value} as any as {})", self.blurred(ty, 0)),
            _ => format!("({value} as {} as {})", self.blurred(ty, 40), self.blurred(ty, 20)),
        }
    }

    /// A test of what an `any` holds, and its use as that.
    fn narrowing(&mut self, ty: &Type, depth: u32) -> Option<String> {
        let name = self.fresh("d");
        let (test, used) = match ty {
            Type::Int if self.chance(30) => {
                let shape = self.rng.usize(..self.shapes.len());
                (format!("{name} is {}", self.shapes[shape].name), format!("{name}.id()"))
            }
            Type::Int | Type::Float | Type::Bool | Type::String => {
                let kind = self.written(ty, 0);
                let test = self.pick(&[format!("kind({name}) == \"{kind}\""), format!("{name} is {kind}")]);
                (test, name.clone())
            }
            _ => return None,
        };
        let value = self.expression(&Type::Any, depth);
        let otherwise = self.expression(ty, depth);
        Some(format!("({{ let {name} = {value}; if {test} {{ {used} }} else {{ {otherwise} }} }})"))
    }

    /// An assignment inside an expression, which tests the order of evaluation.
    fn assignment(&mut self, ty: &Type, depth: u32) -> Option<String> {
        let variable = self.pick_variable(|_, variable| variable.assignable && variable.ty == *ty)?;
        let operator = if variable.name == "sum" { "+=" } else { "=" };
        Some(format!("({} {operator} {})", variable.name, self.converted(ty, depth)))
    }

    fn load(&mut self, ty: &Type, depth: u32) -> Option<String> {
        let array = self.pick_variable(
            |this, variable| matches!(&variable.ty, Type::Array(element) if this.is_subtype(element, ty)),
        );
        match array {
            Some(array) => Some(self.element(&array.name, &array.ty, depth)),
            None if self.chance(30) => {
                let array = self.expression(&Type::Array(Box::new(ty.clone())), depth);
                Some(format!("{array}[{} & 1]", self.expression(&Type::Int, depth)))
            }
            None => None,
        }
    }

    /// A place in the array that a variable holds.
    pub fn element(&mut self, array: &str, ty: &Type, depth: u32) -> String {
        match self.rng.u8(..4) {
            0 => format!("{array}[({} & 255) % len({array})]", self.expression(&Type::Int, 0)),
            1 => format!("{}[{}]", self.cast_around(array, ty), self.rng.u8(..2)),
            _ => format!("{array}[{} & 1]", self.expression(&Type::Int, depth)),
        }
    }

    pub fn may_call(&self, routine: &Routine) -> bool {
        routine.cost.is_some_and(|cost| self.affords(cost)) && (routine.leaf || !self.scope.leaf)
    }

    /// A call of a function, a closure or a method, and its result's type.
    pub fn call(&mut self, wanted: Option<&Type>, depth: u32) -> Option<(String, Type)> {
        let named = self.functions.iter().chain(&self.scope.closures);
        let mut callees: Vec<(Option<usize>, Routine)> =
            named.map(|routine| (None, routine.clone())).collect();
        for variable in self.scope.variables.iter().filter(|variable| variable.callable) {
            if let Type::Function(signature) = &variable.ty {
                let name = format!("({})", variable.name);
                let signature = (**signature).clone();
                let cost = Some(CLOSURE_COST / 2);
                callees.push((None, Routine { name, signature, cost, leaf: true, first_class: true }));
            }
        }
        for (shape, methods) in self.shapes.iter().map(|shape| &shape.methods).enumerate() {
            // Every shape has `id`, which would crowd out the rest.
            for (method, result) in methods.iter().skip(usize::from(self.rng.u8(..3) > 0)) {
                let mut method = self.methods[*method].clone();
                method.signature.result = result.clone();
                callees.push((Some(shape), method));
            }
        }
        callees.retain(|(_, routine)| {
            self.may_call(routine) && wanted.is_none_or(|ty| self.is_subtype(&routine.signature.result, ty))
        });
        if self.chance(40) && callees.iter().any(|(receiver, _)| receiver.is_none()) {
            callees.retain(|(receiver, _)| receiver.is_none());
        }
        let (receiver, Routine { name, signature, cost, first_class, .. }) = self.rng.choice(callees)?;
        self.spend(cost?);
        let callee = match receiver {
            Some(shape) => format!("{}.{name}", self.expression(&Type::Object(shape), depth)),
            None if first_class && self.chance(25) => {
                self.cast_around(&name, &Type::Function(Box::new(signature.clone())))
            }
            None if self.chance(10) => format!("pass({name})"),
            None => name,
        };
        let Signature { parameters, result } = signature;
        Some((format!("{callee}({})", self.arguments(&parameters, depth)), result))
    }

    /// An `int` that depends on the value, and calls none of the program's methods or closures.
    pub fn summary(&mut self, value: &str, ty: &Type) -> String {
        self.spend(2);
        match ty {
            Type::Int => value.into(),
            Type::Float => format!("int({value} * 64.0)"),
            Type::Bool => format!("(if {value} {{ 1 }} else {{ 2 }})"),
            Type::Array(element) => self.summary(&format!("{value}[1]"), element),
            Type::Tuple(parts) => self.summary(&format!("{value}.1"), &parts[1]),
            _ => format!("digest({value})"),
        }
    }

    /// A statement that uses the value as deeply as it may, and mixes what comes of that into `sum`.
    pub fn mix(&mut self, value: &str, ty: &Type) -> String {
        format!("sum = sum * 31 + {};\n", self.observation(value, ty))
    }

    fn observation(&mut self, value: &str, ty: &Type) -> String {
        match ty {
            Type::Object(_) => format!("{value}.id()"),
            Type::Array(element) => {
                let index = self.rng.u8(..2);
                self.observation(&format!("{value}[{index}]"), element)
            }
            Type::Tuple(parts) => {
                let index = self.rng.usize(..parts.len());
                self.observation(&format!("{value}.{index}"), &parts[index])
            }
            Type::Holder(holder, item) => {
                let read = self.read_holder(value, *holder, item);
                self.observation(&read, item)
            }
            Type::Function(signature) if !self.scope.leaf => {
                self.spend(CLOSURE_COST / 2);
                let call = format!("({value})({})", self.arguments(&signature.parameters, 0));
                self.observation(&call, &signature.result)
            }
            _ => self.summary(value, ty),
        }
    }
}

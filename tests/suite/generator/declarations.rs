//! Classes, interfaces, functions and closures.

use super::features::Feature;
use super::types::{Field, Shape, Signature, Type};
use super::{Generator, Routine};

/// The budget of a function value, and so what a call of one is taken to cost.
pub const CLOSURE_COST: usize = 30;

impl Generator {
    pub fn declare_all(&mut self) {
        self.plan_shapes();
        if self.uses(Feature::Generics) {
            self.declare_generics();
        }
        if self.uses(Feature::Handlers) {
            self.declare_reports();
        }
        if self.uses(Feature::Library) {
            self.declare_expectations();
        }
        self.declare_enums();
        let mut bodies: Vec<_> = (0..self.shapes.len()).map(|shape| self.shape_header(shape)).collect();
        if self.uses(Feature::Globals) {
            self.declare_globals();
        }
        for method in 0..self.methods.len() {
            let mut cost = 0;
            for (shape, (blur, body)) in bodies.iter_mut().enumerate() {
                *body += &self.method(shape, method, *blur, cost).unwrap_or_default();
                cost = cost.max(self.spent);
            }
            self.methods[method].cost = Some(cost);
            match self.rng.u8(..6) {
                0..3 => self.function(),
                3 => self.tail_calling_ring(),
                4 => self.recursive_function(),
                _ => {}
            }
        }
        for (shape, (_, body)) in bodies.into_iter().enumerate() {
            self.declare(&self.shapes[shape].name.clone(), &(body + "}\n"));
        }
    }

    pub fn declare(&mut self, unit: &str, text: &str) {
        self.units.push(unit.into());
        self.declarations += text;
    }

    /// Every shape has the first method, `id`. An interface hides some of a class's other methods.
    fn plan_shapes(&mut self) {
        let classes = self.rng.usize(1..5);
        let interfaces = self.rng.usize(1..4);
        let shapes: Vec<_> = (0..classes + interfaces).collect();
        if self.uses(Feature::Enums) {
            self.plan_enums(&shapes);
        }
        let inherits = self.uses(Feature::Hierarchies);
        let mark = inherits.then(|| self.type_over(&[], 1));
        for index in 0..self.rng.usize(3..7) {
            let (name, signature) = match index {
                0 => ("id".into(), Signature { parameters: vec![], result: Type::Int }),
                _ => (format!("m{index}"), self.signature_over(&shapes, 2)),
            };
            self.methods.push(Routine { name, signature, cost: None, leaf: index < 2, first_class: false });
        }
        let all: Vec<_> =
            self.methods.iter().map(|method| method.signature.result.clone()).enumerate().collect();
        for index in shapes {
            let is_class = index < classes;
            let mut methods =
                if is_class { all.clone() } else { self.shapes[self.rng.usize(..classes)].methods.clone() };
            let parent =
                (inherits && is_class && index > 0 && self.chance(70)).then(|| self.rng.usize(..index));
            let inherited = parent.map_or(vec![], |parent| self.shapes[parent].methods.clone());
            methods.retain(|method| {
                method.0 == 0 || inherited.contains(method) || self.chance(if is_class { 80 } else { 55 })
            });
            let mark = mark.clone().filter(|_| is_class || self.rng.bool());
            let name = format!("{}{index}", if is_class { 'C' } else { 'I' });
            self.shapes.push(Shape {
                name,
                fields: is_class.then(Vec::new),
                methods,
                mark,
                parent,
                ..Shape::default()
            });
        }
        self.plan_interfaces(classes);
        for class in 0..classes {
            let earlier: Vec<_> =
                (0..self.shapes.len()).filter(|&shape| self.classes_of(shape)[0] < class).collect();
            let parent =
                self.shapes[class].parent.map(|parent| self.shapes[parent].clone()).unwrap_or_default();
            let mut fields = parent.fields.unwrap_or_default();
            for _ in 0..self.rng.usize(..if fields.is_empty() { 4 } else { 2 }) {
                let [is_public, has_default] = [40, 30].map(|share| inherits && self.chance(share));
                fields.push(Field { ty: self.type_over(&earlier, 1), is_public, has_default });
            }
            self.shapes[class].fields = Some(fields);
            for (method, result) in &mut self.shapes[class].methods {
                if let Some((_, inherited)) = parent.methods.iter().find(|(index, _)| index == method) {
                    *result = inherited.clone();
                }
            }
            let this = Type::Object(class);
            for index in 0..self.shapes[class].methods.len() {
                if self.is_subtype(&this, &self.shapes[class].methods[index].1) && self.chance(40) {
                    self.shapes[class].methods[index].1 = this.clone();
                }
            }
        }
    }

    /// How blurred the shape is, and its text up to its methods.
    fn shape_header(&mut self, shape: usize) -> (u32, String) {
        let Shape { fields, mark, parent, .. } = self.shapes[shape].clone();
        self.enter_unit(0);
        let mut text = self.shape_title(shape) + " {\n";
        if let Some(ty) = mark.filter(|_| parent.is_none()) {
            let default = if fields.is_some() { self.default_of(&ty) } else { String::new() };
            text += &format!("pub let mark: {}{default};\n", self.inherent(&ty));
        }
        let inherited = parent.map_or(0, |parent| self.shapes[parent].fields.iter().flatten().count());
        for (index, field) in fields.iter().flatten().enumerate().skip(inherited) {
            let public = if field.is_public { "pub let " } else { "" };
            let default = if field.has_default { self.default_of(&field.ty) } else { String::new() };
            text += &format!("{public}f{index}: {}{default};\n", self.annotation(&field.ty));
        }
        (self.scope.blur, text)
    }

    fn default_of(&mut self, ty: &Type) -> String {
        format!(" = {}", self.expression(ty, 0))
    }

    /// Nothing if the shape lacks the method, or only inherits it. A call of `super` takes `cost_above` at most.
    fn method(&mut self, shape: usize, method: usize, blur: u32, cost_above: usize) -> Option<String> {
        let Shape { fields, methods, parent, .. } = self.shapes[shape].clone();
        let Routine { name, signature, leaf, .. } = self.methods[method].clone();
        self.enter_unit(if leaf { CLOSURE_COST } else { 150 });
        let (_, result) = methods.into_iter().find(|&(index, _)| index == method)?;
        let above =
            parent.and_then(|parent| self.shapes[parent].methods.iter().find(|(index, _)| *index == method));
        let above = above.map(|(_, result)| result.clone());
        if above.as_ref() == Some(&result) && self.chance(35) {
            return None;
        }
        (self.scope.leaf, self.scope.blur) = (leaf, blur);
        let header = self.header(&Signature { result, ..signature }, Self::inherent);
        let Some(fields) = fields else { return Some(format!("{name}{header}\n")) };
        let call_above = format!("super.{name}({})", self.parameter_names());
        self.bind("this", Type::Object(shape), false);
        let mut identity = shape.to_string();
        for (index, field) in fields.into_iter().map(|field| field.ty).enumerate() {
            identity += &format!(" + {}", self.summary(&format!("this.f{index}"), &field));
            self.bind(&format!("this.f{index}"), field, true);
        }
        let above = above.filter(|_| self.chance(60));
        if let Some(result) = &above {
            self.spend(cost_above);
            self.bind("above", result.clone(), false);
            identity += " + above";
        }
        let body =
            if method == 0 { format!("{{ {identity} }}") } else { self.body(if leaf { 1 } else { 2 }) };
        Some(match above {
            Some(_) => format!("{name}{header} {{\nlet above = {call_above};\n{body}\n}}\n"),
            None => format!("{name}{header} {body}\n"),
        })
    }

    /// Those of the header that has just started a unit.
    fn parameter_names(&self) -> String {
        let parameters = &self.scope.variables[self.globals.len()..];
        parameters.iter().map(|variable| variable.name.as_str()).collect::<Vec<_>>().join(", ")
    }

    /// `(PARAMETERS): RESULT`. The parameters come into scope.
    pub fn header(&mut self, signature: &Signature, write: fn(&mut Self, &Type) -> String) -> String {
        let mut parameters = vec![];
        for ty in &signature.parameters {
            let name = self.fresh("p");
            let assignable = self.chance(30);
            parameters.push(format!("{name}: {}", write(self, ty)));
            self.bind(&name, ty.clone(), assignable);
        }
        (self.scope.result, self.scope.in_loop) = (Some(signature.result.clone()), false);
        format!("({}): {}", parameters.join(", "), write(self, &signature.result)).replace(": any", "")
    }

    /// A block that yields the function's result. An `int` result depends on all that the block computed.
    fn body(&mut self, depth: u32) -> String {
        let result = self.scope.result.clone().expect("a body follows a header");
        if depth == 0 || self.chance(25) {
            return format!("{{ {} }}", self.converted(&result, depth));
        }
        // Starting from the newest variables keeps the body from folding to a constant.
        let inputs: Vec<_> = self.scope.variables.iter().rev().take(2).cloned().collect();
        let start: String =
            inputs.iter().map(|input| format!(" + {}", self.summary(&input.name, &input.ty))).collect();
        self.scope.variables.retain(|variable| variable.name != "sum");
        self.bind("sum", Type::Int, true);
        let statements = self.statements(depth, 1..2 + 2 * depth as usize);
        let value = self.converted(&result, depth);
        format!(
            "{{\nlet sum = 1{start};\n{statements}{}{value}\n}}",
            if result == Type::Int { "sum ^ " } else { "" }
        )
    }

    fn any_signature(&mut self) -> Signature {
        self.signature_over(&(0..self.shapes.len()).collect::<Vec<_>>(), 2)
    }

    fn function(&mut self) {
        let name = self.fresh("g");
        let signature = self.any_signature();
        let leaf = self.chance(35);
        self.enter_unit(if leaf { CLOSURE_COST } else { 400 });
        self.scope.leaf = leaf;
        let header = self.header(&signature, if leaf { Self::inherent } else { Self::annotation });
        let body = self.body(if leaf { 1 } else { 3 });
        self.declare(&name, &format!("fn {name}{header} {body}\n"));
        self.functions.push(Routine { name, signature, cost: Some(self.spent), leaf, first_class: leaf });
    }

    /// Functions that count down by tail calls to each other, with casts waiting on the result.
    fn tail_calling_ring(&mut self) {
        let signatures: Vec<_> = (0..self.rng.usize(1..4)).map(|_| self.any_signature()).collect();
        let result = signatures[0].result.clone();
        let names: Vec<_> = signatures.iter().map(|_| self.fresh("t")).collect();
        let mut cost = 0;
        for (index, name) in names.iter().enumerate() {
            let next = (index + 1) % names.len();
            let header =
                self.counted_header(&Signature { result: result.clone(), ..signatures[index].clone() });
            let callee = if self.chance(25) { format!("pass({})", names[next]) } else { names[next].clone() };
            let mut call = self.counted_call(&callee, &signatures[next]);
            for _ in 0..self.rng.u8(..3) {
                call = format!("{call} as {}", self.blurred(&result, 40));
            }
            let last = self.converted(&result, 1);
            let body = match self.rng.bool() {
                true => format!("if n <= 0 {{ {last} }} else {{ {call} }}"),
                false => format!("if n > 0 {{ return {call}; }}\n{last}"),
            };
            self.declare(name, &format!("fn {name}{header} {{\n{body}\n}}\n"));
            cost = cost.max(self.spent);
        }
        self.counted_entry(&names[0], &signatures[0], cost);
    }

    /// A function whose frames hold values while the calls below them allocate.
    fn recursive_function(&mut self) {
        let name = self.fresh("r");
        let signature = self.any_signature();
        let header = self.counted_header(&signature);
        let last = self.converted(&signature.result, 1);
        let before = self.binding();
        let ty = self.annotation(&signature.result);
        let call = self.counted_call(&name, &signature);
        self.bind("below", signature.result.clone(), true);
        let after = self.body(2);
        let body = format!("if n <= 0 {{ return {last}; }}\n{before}let below: {ty} = {call};\n{after}");
        self.declare(&name, &format!("fn {name}{header} {{\n{body}\n}}\n"));
        self.counted_entry(&name, &signature, self.spent);
    }

    /// Starts a function that takes a count, `n`, before its other parameters.
    fn counted_header(&mut self, signature: &Signature) -> String {
        self.enter_unit(40);
        self.bind("n", Type::Int, false);
        let comma = if signature.parameters.is_empty() { "" } else { ", " };
        format!(
            "(n: {}{comma}{}",
            self.annotation(&Type::Int),
            &self.header(signature, Self::annotation)[1..]
        )
    }

    fn counted_call(&mut self, callee: &str, signature: &Signature) -> String {
        format!("{callee}(n - 1, {})", self.arguments(&signature.parameters, 1))
    }

    /// The function through which other code calls a counting one.
    fn counted_entry(&mut self, callee: &str, signature: &Signature, cost: usize) {
        let name = self.fresh("g");
        let count = self.rng.usize(2..9);
        self.enter_unit(0);
        let header = self.header(signature, Self::annotation);
        self.declare(
            &name,
            &format!("fn {name}{header} {{ {callee}({count}, {}) }}\n", self.parameter_names()),
        );
        let signature = signature.clone();
        let cost = Some(count * (cost + 1));
        self.functions.push(Routine { name, signature, cost, leaf: false, first_class: false });
    }

    /// A function value. It may go anywhere, so it calls only leaves and its own parameters.
    pub fn lambda(&mut self, signature: &Signature, depth: u32) -> String {
        self.closure(signature, depth, true).0
    }

    /// A closure that is only ever called by name, and so may call anything.
    pub fn local_closure(&mut self) -> String {
        let name = self.fresh("k");
        let signature = self.any_signature();
        let leaf = self.scope.leaf;
        let (closure, cost) = self.closure(&signature, 2, false);
        let text = format!("let {name} = {closure};\n");
        self.scope.closures.push(Routine { name, signature, cost: Some(cost), leaf, first_class: false });
        text
    }

    fn closure(&mut self, signature: &Signature, depth: u32, escapes: bool) -> (String, usize) {
        let outer = (self.spent, self.budget);
        (self.spent, self.budget) = (0, if escapes { CLOSURE_COST } else { 100 });
        let text = self.nested(|this| {
            this.scope.repeats = 1;
            if escapes {
                this.scope.variables.iter_mut().for_each(|variable| variable.callable = false);
                this.scope.closures.clear();
                this.scope.in_try = false;
                // Its parameters have smaller types than it has, so calls of those cannot go round for ever.
                this.scope.leaf = false;
            }
            let header = this.header(signature, Self::inherent);
            this.scope.leaf |= escapes;
            format!("(fn{header} {})", this.body(depth))
        });
        let cost = self.spent;
        (self.spent, self.budget) = outer;
        (text, cost)
    }
}

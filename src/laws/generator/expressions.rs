//! Expressions. The static type of each is its true type, perhaps with parts blurred.

use super::Generator;
use super::declarations::Routine;
use super::types::Type;
use crate::laws::draft::{loose, tied, tight};

/// An expression and its true type.
pub type Typed = (String, Type);

impl Generator {
    /// For a place that converts its value. So it may have a narrower type, or be `null` or a lie.
    pub(super) fn argument(&mut self, ty: &Type, depth: u32) -> String {
        if self.chance(self.lies)
            && let other = self.near_miss(ty)
            && (depth > 0 || other.is_primitive())
        {
            return loose(format!("{} as any", self.expression(&other, depth.saturating_sub(1))));
        }
        if matches!(ty, Type::Object(_)) && self.chance(6) {
            return tight("null");
        }
        let ty = if depth > 0 && self.rng.bool() { self.narrower(ty) } else { ty.clone() };
        self.expression(&ty, depth)
    }

    pub(super) fn expression(&mut self, ty: &Type, depth: u32) -> String {
        if self.chance(if depth == 0 { 70 } else { 35 })
            && let Some(variable) = self.variable(|variable| variable.ty == *ty)
        {
            return tight(variable.name);
        }
        let Some(less) = depth.checked_sub(1) else { return self.construction(ty, 0) };
        let found = match self.rng.u32(..20) {
            0..6 => (0..6)
                .find_map(|_| self.observation(less).filter(|(_, found)| found == ty))
                .map(|(text, _)| text),
            6..9 => Some(loose(format!("{} as {}", self.argument(ty, less), self.annotation(ty)))),
            9 if self.blur > 0 => Some(self.round_trip(ty, less)),
            10 => Some(self.conditional(ty, less)),
            11 if self.rng.bool() => Some(self.matching(ty, less)),
            11 => Some(tight(format!("same({})", self.expression(ty, less)))),
            12..16 => self.operation(ty, less),
            _ => None,
        };
        found.unwrap_or_else(|| self.construction(ty, less))
    }

    /// Through `any` and back. A lying program may also go through a type that is nearly right.
    fn round_trip(&mut self, ty: &Type, depth: u32) -> String {
        let mut value = loose(format!("{} as any", self.expression(ty, depth)));
        if self.chance(4 * self.lies) {
            let other = self.near_miss(ty);
            value = loose(format!("{} as any", loose(format!("{value} as {}", self.annotation(&other)))));
        }
        loose(format!("{value} as {}", self.annotation(ty)))
    }

    fn conditional(&mut self, ty: &Type, depth: u32) -> String {
        let condition = self.expression(&Type::Bool, depth);
        let then = self.expression(ty, depth);
        let otherwise = if self.chance(5) { tight("fail(\"stop\")") } else { self.expression(ty, depth) };
        loose(format!("if {condition} {{{then}}} else {{{otherwise}}}"))
    }

    fn matching(&mut self, ty: &Type, depth: u32) -> String {
        let held = match self.variable(|variable| matches!(variable.ty, Type::Maybe(_))).map(|it| it.ty) {
            Some(Type::Maybe(held)) => held,
            _ => ty.clone().into(),
        };
        let subject = self.expression(&Type::Maybe(held.clone()), depth);
        let none = self.expression(ty, 0);
        let (name, some) = self.nested(|generator| (generator.bind(&held), generator.expression(ty, depth)));
        loose(format!("match {subject} {{Maybe.Some({name}) => {some}, Maybe.None => {none}}}"))
    }

    fn operation(&mut self, ty: &Type, depth: u32) -> Option<String> {
        let (operands, operator) = match (ty, self.rng.u32(..8)) {
            (Type::Int, 0) => {
                let array = Type::Array(self.any_type(0).into());
                return Some(tight(format!("len({})", self.expression(&array, depth))));
            }
            (Type::String, roll @ 0..4) => {
                let operand = self.any_type(1);
                let name = if roll == 0 { "kind" } else { "str" };
                return Some(tight(format!("{name}({})", self.expression(&operand, depth))));
            }
            (Type::Bool, 0 | 1) => {
                let tested = self.any_type(0);
                return Some(loose(format!(
                    "{} is {}",
                    self.expression(&tested, depth),
                    self.spelling(&tested, 0)
                )));
            }
            (Type::Bool, 2) => (Type::Bool, self.pick(&["&&", "||"])?),
            (Type::Bool, 3 | 4) => (self.pick(&[Type::Int, Type::Float, Type::String])?, "<"),
            (Type::Bool, _) => (self.variable(|_| true)?.ty, "=="),
            (Type::Int | Type::Float, _) => (ty.clone(), self.pick(&["+", "+", "-", "*", "/"])?),
            (Type::String, _) => (Type::String, "+"),
            _ => return None,
        };
        Some(loose(format!(
            "{} {operator} {}",
            self.expression(&operands, depth),
            self.expression(&operands, 0)
        )))
    }

    fn construction(&mut self, ty: &Type, depth: u32) -> String {
        let mut list =
            |types: &[Type]| types.iter().map(|ty| self.expression(ty, depth)).collect::<Vec<_>>().join(", ");
        match ty {
            Type::Tuple(parts) => tight(format!("({})", list(parts))),
            Type::Int => tight(["0", "1", "2", "3", "7", "42", "4294967297"][self.rng.usize(..7)]),
            Type::Float => tight(["0.5", "1.0", "2.0", "2.25"][self.rng.usize(..4)]),
            Type::Bool => tight(self.rng.bool().to_string()),
            Type::String => tight(["\"\"", "\"a\"", "\"bc\"", "\"1\""][self.rng.usize(..4)]),
            Type::Stream => tight(format!("count({})", self.argument(&Type::Int, depth))),
            Type::Nest if depth == 0 => loose(format!("[] as {}", self.annotation(ty))),
            Type::Nest => loose(format!("[{}] as {}", list(&[Type::Nest, Type::Nest]), self.annotation(ty))),
            Type::Array(element) => self.array(ty, element, depth),
            Type::Function(parameters, result) => self.function(parameters, result, depth),
            &Type::Object(object) => self.instance(object, depth),
            Type::Cell(item) => {
                tight(format!("new Cell<{}>({})", self.annotation(item), self.argument(item, depth)))
            }
            Type::Maybe(value) => match self.chance(20) {
                true => loose(format!("Maybe.None as {}", self.annotation(ty))),
                false => tight(format!("Maybe.Some({})", self.expression(value, depth))),
            },
        }
    }

    fn array(&mut self, ty: &Type, element: &Type, depth: u32) -> String {
        match self.rng.u32(..16) {
            0 => loose(format!("[] as {}", self.annotation(ty))),
            1..4 => {
                tight(format!("new [{}](2, {})", self.annotation(element), self.argument(element, depth)))
            }
            _ => {
                let mut items = self.expression(element, depth);
                for _ in 0..self.rng.u32(..3) {
                    items += &tied(&self.fresh("i"), format!(", {}", self.expression(element, 0)));
                }
                tight(format!("[{items}]"))
            }
        }
    }

    fn function(&mut self, parameters: &[Type], result: &Type, depth: u32) -> String {
        let mut named = self.functions[..self.scope.functions].iter();
        if let Some(function) = named.find(|it| it.parameters == parameters && it.result == *result) {
            return tight(&function.name);
        }
        self.nested(|generator| {
            let parameter = |ty| format!("{}: {}", generator.bind(ty), generator.annotation(ty));
            let parameters = parameters.iter().map(parameter).collect::<Vec<_>>().join(", ");
            loose(format!(
                "fn({parameters}): {} {}",
                generator.annotation(result),
                generator.body(result, depth)
            ))
        })
    }

    fn instance(&mut self, number: usize, depth: u32) -> String {
        let object = self.objects[number].clone();
        if object.is_interface {
            return loose(format!(
                "{} as {}",
                self.instance(number + 1, depth),
                self.annotation(&Type::Object(number))
            ));
        }
        let fields =
            object.fields.iter().map(|field| tied(&field.name, self.argument(&field.ty, depth) + ", "));
        tight(format!("new {}({})", object.name, fields.collect::<String>()))
    }

    fn call(&mut self, receiver: &str, Routine { name, parameters, result }: Routine, depth: u32) -> Typed {
        let argument = |(place, ty)| tied(&format!("{name}.{place}"), self.argument(ty, depth) + ", ");
        let arguments: String = parameters.iter().enumerate().map(argument).collect();
        (tight(format!("{receiver}{name}({arguments})")), result)
    }

    /// A variable or a call, and then a few uses of its value. The type is whatever that comes to.
    pub(super) fn observation(&mut self, depth: u32) -> Option<Typed> {
        let mut observed = match self.rng.choice(0..self.scope.functions).filter(|_| self.chance(30)) {
            Some(function) => self.call("", self.functions[function].clone(), depth),
            None => self.variable(|_| true).map(|variable| (tight(variable.name), variable.ty))?,
        };
        for _ in 0..self.rng.u32(1..4) {
            observed = self.use_of(&observed, depth).unwrap_or(observed);
        }
        Some(observed)
    }

    pub(super) fn use_of(&mut self, (value, ty): &Typed, depth: u32) -> Option<Typed> {
        let (suffix, ty) = match ty {
            Type::Int | Type::Float | Type::Bool | Type::String | Type::Maybe(_) | Type::Nest => return None,
            Type::Array(element) => (format!("[{}]", self.index(value)), (**element).clone()),
            Type::Cell(item) => (self.pick(&[".item", ".get()"])?.to_owned(), (**item).clone()),
            Type::Stream => ("()".to_owned(), Type::Tuple(vec![Type::Int, Type::Stream])),
            Type::Tuple(parts) => {
                let place = self.rng.usize(..parts.len());
                (format!(".{place}"), parts[place].clone())
            }
            Type::Function(parameters, result) => {
                let arguments: Vec<_> = parameters.iter().map(|ty| self.argument(ty, depth)).collect();
                // Without its parentheses, a closure in a field would be a method.
                let is_member = value
                    .trim_end_matches(|c: char| !c.is_ascii())
                    .ends_with(|c: char| c.is_ascii_alphanumeric())
                    && value.contains('.');
                let callee = if is_member { format!("({value})") } else { value.clone() };
                return Some((tight(format!("{callee}({})", arguments.join(", "))), (**result).clone()));
            }
            &Type::Object(object) => {
                let mut methods = self.objects[object].methods.clone();
                methods.retain(|&method| method < self.scope.methods);
                let method = self.pick(&methods)?;
                return Some(self.call(&format!("{value}."), self.methods[method].clone(), depth));
            }
        };
        Some((tight(format!("{value}{suffix}")), ty))
    }

    /// The first index, or the last where naming the array again has no effect.
    pub(super) fn index(&mut self, array: &str) -> String {
        if array.contains('(') || self.rng.bool() {
            "0".to_owned()
        } else {
            loose(format!("len({array}) - 1"))
        }
    }
}

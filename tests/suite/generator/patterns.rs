//! Enums, and `match` with nested patterns.

use super::Generator;
use super::holders::Holder;
use super::types::Type;

/// The parts of each case. The first case mentions no shape, so a value can always be made.
pub type Cases = Vec<Vec<Type>>;

impl Generator {
    pub fn plan_enums(&mut self, shapes: &[usize]) {
        for index in 0..self.rng.usize(1..3) {
            let mut cases: Cases = vec![];
            for case in 0..self.rng.usize(1..6) {
                let shapes = if case == 0 { &[] } else { shapes };
                let mut parts: Vec<_> = (0..self.rng.u8(..3)).map(|_| self.type_over(shapes, 1)).collect();
                if case > 0 && self.chance(30) {
                    parts.push(Type::Enum(index));
                }
                cases.push(parts);
            }
            self.enums.push(cases);
        }
    }

    pub fn declare_enums(&mut self) {
        for (index, cases) in self.enums.clone().into_iter().enumerate() {
            let blur = self.unit_blur();
            let mut text = format!("enum E{index} {{\n");
            for (case, parts) in cases.iter().enumerate() {
                let part = |(at, ty)| format!("x{at}: {}", self.blurred(ty, blur));
                let parts: Vec<_> = parts.iter().enumerate().map(part).collect();
                text += &format!("{},\n", applied(&format!("V{case}"), &parts.join(", ")));
            }
            self.declare(&format!("E{index}"), &(text + "}\n"));
        }
    }

    pub fn enum_value(&mut self, index: usize, depth: u32) -> String {
        let case = if depth == 0 { 0 } else { self.rng.usize(..self.enums[index].len()) };
        let parts = self.enums[index][case].clone();
        applied(&format!("E{index}.V{case}"), &self.arguments(&parts, depth.saturating_sub(1)))
    }

    /// The name and the parts of each case. Only an enum has any.
    fn cases_of(&self, ty: &Type) -> Vec<(String, Vec<Type>)> {
        match ty {
            &Type::Enum(index) => {
                let named = |(case, parts)| (format!("E{index}.V{case}"), parts);
                self.enums[index].iter().cloned().enumerate().map(named).collect()
            }
            Type::Holder(Holder::Option, item) => {
                vec![("Option.Some".into(), vec![(**item).clone()]), ("Option.None".into(), vec![])]
            }
            Type::Holder(Holder::Tree, item) => vec![
                (format!("{}Tree.Leaf", self.qualifier()), vec![(**item).clone()]),
                (format!("{}Tree.Fork", self.qualifier()), vec![ty.clone(), (**item).clone()]),
            ],
            _ => vec![],
        }
    }

    /// A pattern that every value of the type fits. Its names come into scope.
    pub fn sure_pattern(&mut self, ty: &Type) -> String {
        if let Type::Tuple(parts) = ty {
            let part = |ty| if self.chance(15) { "_".into() } else { self.sure_pattern(ty) };
            return format!("({})", parts.iter().map(part).collect::<Vec<_>>().join(", "));
        }
        self.name_pattern(ty)
    }

    fn name_pattern(&mut self, ty: &Type) -> String {
        let name = self.fresh("b");
        self.bind(&name, ty.clone(), ty.is_primitive());
        name
    }

    /// A pattern that some values do not fit, if the type has one.
    fn testing_pattern(&mut self, ty: &Type, depth: u32) -> Option<String> {
        match ty {
            Type::Int => Some(self.pick(&["0", "1", "-1", "2", "'a'"]).into()),
            Type::Bool | Type::String => Some(self.literal(ty)),
            Type::Any => {
                let guesses = [Type::Int, Type::String, Type::Enum(0), Type::Tuple(vec![Type::Any; 2])];
                let guess = self.pick(&guesses[..if depth == 0 { 3 } else { 4 }]);
                self.testing_pattern(&guess, depth.saturating_sub(1))
            }
            Type::Tuple(parts) => {
                let (patterns, tests) = self.part_patterns(parts, depth + 1);
                tests.then(|| format!("({patterns})"))
            }
            _ => {
                let (case, parts) = self.rng.choice(self.cases_of(ty))?;
                Some(applied(&case, &self.part_patterns(&parts, depth).0))
            }
        }
    }

    /// Also says whether one of them tests its part.
    fn part_patterns(&mut self, parts: &[Type], depth: u32) -> (String, bool) {
        let mut patterns = vec![];
        let mut tests = false;
        for part in parts {
            let bound = self.scope.variables.len();
            let test =
                (depth > 0 && self.chance(50)).then(|| self.testing_pattern(part, depth - 1)).flatten();
            tests |= test.is_some();
            patterns.push(test.unwrap_or_else(|| {
                self.scope.variables.truncate(bound);
                self.sure_pattern(part)
            }));
        }
        (patterns.join(", "), tests)
    }

    /// Some arms that test, and then either every case or one arm for all that is left.
    fn matching(&mut self, depth: u32, mut arm: impl FnMut(&mut Self) -> String) -> String {
        let has_parts =
            |this: &Self, ty: &Type| matches!(ty, Type::Tuple(_)) || !this.cases_of(ty).is_empty();
        let ty = match self.pick_variable(|this, variable| has_parts(this, &variable.ty)) {
            Some(variable) if self.chance(60) => variable.ty,
            _ if self.chance(25) => Type::Tuple(vec![Type::Enum(self.enums.len() - 1), self.any_type()]),
            _ => self.pick(&[Type::Enum(0), Type::Enum(self.enums.len() - 1), Type::Any, Type::Int]),
        };
        let mut text = format!("match {} {{\n", self.expression(&ty, depth));
        let mut add = |this: &mut Self, pattern: &dyn Fn(&mut Self) -> Option<String>| {
            text.extend(this.nested(|this| Some(format!("{} => {},\n", pattern(this)?, arm(this)))));
        };
        for _ in 0..self.rng.u8(1..3) {
            add(self, &|this| this.testing_pattern(&ty, 2));
        }
        let cases = self.cases_of(&ty);
        if cases.is_empty() || self.rng.bool() {
            add(self, &|this| Some(this.sure_pattern(&ty)));
        } else {
            for (case, parts) in cases {
                add(self, &|this| Some(applied(&case, &this.part_patterns(&parts, 0).0)));
            }
        }
        text + "}"
    }

    pub fn match_expression(&mut self, ty: &Type, depth: u32) -> String {
        format!("({})", self.matching(depth, |this| this.expression(ty, 0)))
    }

    pub fn match_statement(&mut self, depth: u32) -> String {
        let arm = |this: &mut Self| {
            let newest = this.scope.variables.last().cloned().expect("`sum` is in scope");
            format!("{{\n{}{}}}", this.mix(&newest.name, &newest.ty), this.statements(depth, 0..2))
        };
        self.matching(2, arm) + "\n"
    }
}

fn applied(case: &str, parts: &str) -> String {
    if parts.is_empty() { case.into() } else { format!("{case}({parts})") }
}

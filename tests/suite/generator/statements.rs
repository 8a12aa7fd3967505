//! Statements. Each starts on a line of its own, which lets the shrinker drop it. `sum` is always in scope.

use std::ops::Range;

use super::Generator;
use super::types::Type;

impl Generator {
    pub fn statements(&mut self, depth: u32, count: Range<usize>) -> String {
        (0..self.rng.usize(count)).map(|_| self.statement(depth)).collect()
    }

    pub fn block(&mut self, depth: u32) -> String {
        self.nested(|this| this.statements(depth, 1..4))
    }

    fn statement(&mut self, depth: u32) -> String {
        let size = depth.clamp(1, 2);
        let made = match self.rng.u8(..32) {
            0..4 => Some(self.binding()),
            4..8 => self.update(size),
            8..10 => self.store(size),
            10..14 => self.call(None, size - 1).map(|(call, ty)| self.mix(&call, &ty)),
            14..16 if depth > 1 => Some(self.branch(depth - 1)),
            16..20 if depth > 1 => self.repetition(depth - 1),
            20 if depth > 1 => Some(self.local_closure()),
            21 | 22 => self.exit(),
            23 if self.chance(40) => Some(self.filled("if $i & 15 == 3 { write($s); print($f); }\n", 1)),
            24.. => self.featured_statement(depth),
            _ => None,
        };
        made.unwrap_or_else(|| {
            let ty = self.any_type();
            let value = self.expression(&ty, size);
            self.mix(&value, &ty)
        })
    }

    pub fn binding(&mut self) -> String {
        let name = self.fresh("v");
        let ty = self.any_type();
        let assignable = self.chance(70);
        // An inferred type can be a subtype, which later values need not have.
        let inferable = !assignable || ty.is_primitive() || matches!(ty, Type::Array(_));
        let depth = if self.affords(20) { 2 } else { 1 };
        let text = if inferable && self.chance(40) {
            format!("let {name} = {};\n", self.expression(&ty, depth))
        } else {
            format!("let {name}: {} = {};\n", self.annotation(&ty), self.converted(&ty, depth))
        };
        self.bind(&name, ty, assignable);
        text
    }

    fn update(&mut self, depth: u32) -> Option<String> {
        let variable = self.pick_variable(|_, variable| variable.assignable && variable.name != "sum")?;
        if self.chance(20) {
            return Some(format!(
                "{} = {};\n",
                variable.name,
                self.cast_around(&variable.name, &variable.ty)
            ));
        }
        Some(self.assign(&variable.name, &variable.ty, depth))
    }

    fn store(&mut self, depth: u32) -> Option<String> {
        let array = self.pick_variable(|_, variable| matches!(variable.ty, Type::Array(_)))?;
        let Type::Array(element) = &array.ty else { return None };
        let place = self.element(&array.name, &array.ty, 1);
        Some(self.assign(&place, element, depth))
    }

    pub fn assign(&mut self, place: &str, ty: &Type, depth: u32) -> String {
        let forms: &[&str] = match ty {
            Type::Int => &["+= $i", "+= $i", "-= $i", "*= $i", "/= $i | 1", "%= $i | 1", "^= $i", ">>= $i"],
            Type::Float => &["+= $f", "-= $f", "*= $f", "/= $f"],
            _ => &[],
        };
        match self.rng.choice(forms) {
            Some(form) if self.chance(50) => format!("{place} {};\n", self.filled(form, depth)),
            _ => format!("{place} = {};\n", self.converted(ty, depth)),
        }
    }

    fn branch(&mut self, depth: u32) -> String {
        let mut text = format!("if {} {{\n{}}}", self.expression(&Type::Bool, 2), self.block(depth));
        if self.chance(50) {
            text += &format!(" else {{\n{}}}", self.block(depth));
        }
        text + "\n"
    }

    pub fn exit(&mut self) -> Option<String> {
        let exit = match self.scope.result.clone() {
            _ if self.scope.in_loop && self.chance(80) => self.pick(&["break", "continue"]).to_owned(),
            Some(result) => format!("return {}", self.converted(&result, 1)),
            None => return None,
        };
        let test = self.expression(&Type::Bool, 1);
        Some(match self.rng.u8(..4) {
            // Leaving from the middle of an expression abandons the operands before it.
            0 => format!("sum = sum * 3 + (if {test} {{ {exit} }} else {{ 1 }});\n"),
            _ => format!("if {test} {{ {exit}; }}\n"),
        })
    }

    fn repetition(&mut self, depth: u32) -> Option<String> {
        let turns = self.rng.usize(2..9);
        if !self.affords(turns * 10) {
            return None;
        }
        let counter = self.fresh("i");
        let array = self.pick_variable(|_, variable| matches!(variable.ty, Type::Array(_)));
        let bound = self.expression(&Type::Int, 1);
        Some(self.nested(|this| {
            this.scope.repeats *= turns;
            this.scope.in_loop = true;
            this.bind(&counter, Type::Int, false);
            let head = match (this.rng.u8(..8), array) {
                (0..4, Some(array)) => this.traversal(&counter, &array.name, &array.ty),
                (4, _) => format!("let {counter} = 0; while {counter} < {turns} {{ {counter} += 1;\n"),
                (5, _) => {
                    format!("let {counter} = {turns}; while true {{ if ({counter} -= 1) < 0 {{ break; }}\n")
                }
                (6, _) => format!("for {counter} in -2..{bound} % {turns} {{\n"),
                _ => format!("for {counter} in 0..{turns} {{\n"),
            };
            format!("{head}{}}}\n", this.block(depth))
        }))
    }

    /// The start of a loop over an array, whose bounds checks an optimizer will want to remove.
    fn traversal(&mut self, index: &str, array: &str, ty: &Type) -> String {
        let Type::Array(element) = ty else { unreachable!("only arrays are traversed") };
        let alias = self.fresh("a");
        let item = self.fresh("e");
        let (first, last, offset) =
            self.pick(&[(0, "", ""), (0, "", ""), (1, "", " - 1"), (0, " - 1", " + 1")]);
        let mut text = format!("let {alias}: {} = {array};\n", self.annotation(ty));
        text += &format!(
            "for {index} in {first}..len({alias}){last} {{\nlet {item} = {alias}[{index}{offset}];\n"
        );
        self.bind(&item, (**element).clone(), false);
        text += &self.mix(&item, element);
        if self.chance(50) {
            text += &self.assign(&format!("{alias}[{index}]"), element, 1);
        }
        text
    }
}

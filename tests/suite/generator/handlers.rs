//! `try` and `catch`, and errors that are raised where a handler is sure to be waiting.

use super::Generator;
use super::faults::OPERATIONS;
use super::features::Feature;
use super::types::{Signature, Type};

/// These start what a handler prints. Every handler prints a cast's error, which not every semantics raises.
pub const CAUGHT_CAST: &str = "caught cast";
pub const MESSAGE: &str = "its message: ";
pub const BLAME: &str = "its blame: ";

/// In each of these, `@` is 1 if it is to fail. Where casts are not checked, the wrong value goes nowhere.
const FAILING_CASTS: &[&str] = &[
    "digest([1, \"one\"][@] as int)",
    "digest((pass(fn(at) { [1, 1.5][at] }) as (int)->int)(@))",
    "digest((pass(fn(x: float): int { 1 }) as (any)->any)([1.5, true][@]))",
    "digest((pass([1, null] as [any]) as [int])[@])",
    "digest((pass((1, [2, ()][@])) as (int, int)).1)",
];

impl Generator {
    pub fn declare_reports(&mut self) {
        let report = format!(
            "fn report(e: Error): int {{\nprint(\"caught \" + e.code());\nprint(\"{MESSAGE}\" + e.message());\n\
             print(\"{BLAME}\" + e.blame());\ndigest(e.value())\n}}\n"
        );
        self.declare("report", &report);
        self.declare(
            "note",
            "fn note(e: Error): int { if e.code() == \"cast\" { report(e) } else { len(e.code()) } }\n",
        );
    }

    fn guarded(&mut self, make: impl FnOnce(&mut Self) -> String) -> String {
        self.nested(|this| {
            this.scope.in_try = true;
            make(this)
        })
    }

    /// From `catch` to the closing brace. It may raise the error again, if another handler is waiting.
    pub fn handler(&mut self, rest: &str) -> String {
        let error = self.fresh("e");
        let mut text =
            format!("catch {error} {{\nsum += {}({error});\n", self.pick(&["report", "note", "note"]));
        if self.scope.in_try && self.rng.bool() {
            text += &format!("if {} {{ fail({error}); }}\n", self.failing_test());
        }
        format!("{text}{rest}}}\n")
    }

    pub fn try_statement(&mut self, depth: u32) -> String {
        let inner = depth + u32::from(self.chance(40));
        let body = self.guarded(|this| {
            let before = this.statements(inner, 1..3);
            let raise = this.raise();
            let exit = this.rng.bool().then(|| this.exit()).flatten().unwrap_or_default();
            before + &raise + &exit + &this.statements(depth, 0..2)
        });
        let rest = self.nested(|this| this.statements(depth, 0..2));
        format!("try {{\n{body}}} {}", self.handler(&rest))
    }

    pub fn try_expression(&mut self, ty: &Type, depth: u32) -> String {
        let value = self.expression(ty, depth);
        let relayed = self.relayed(&value, ty);
        let error = self.fresh("e");
        format!("(try {{ {relayed} }} catch {error} {{ note({error}); {} }})", self.expression(ty, depth))
    }

    /// Often it holds only once the code is hot.
    fn failing_test(&mut self) -> String {
        let knows_phase = self.scope.variables.iter().any(|variable| variable.name == "warm");
        let test = self.filled("($i & 1 == 0)", 0);
        if knows_phase && self.rng.bool() { format!("(warm && {test})") } else { test }
    }

    /// An int that fails when the variable `off` is 1.
    fn failing_operation(&mut self) -> String {
        let forms =
            if self.uses(Feature::CaughtCasts) && self.rng.bool() { FAILING_CASTS } else { OPERATIONS };
        let form = self.pick(forms).replace('@', "off");
        self.filled(&form, 0)
    }

    /// A statement that fails now and then.
    pub fn raise(&mut self) -> String {
        let test = self.failing_test();
        match self.rng.u8(..5) {
            0 => {
                let ty = self.printable_type();
                format!("if {test} {{ fail({}); }}\n", self.expression(&ty, 1))
            }
            1 | 2 => format!(
                "{{ let off = if {test} {{ 1 }} else {{ 0 }}; sum += {}; }}\n",
                self.failing_operation()
            ),
            _ => {
                let ty = self.any_type();
                let value = self.expression(&ty, 1);
                let relayed = self.relayed(&value, &ty);
                self.mix(&relayed, &ty)
            }
        }
    }

    /// The value, handed down a few calls that may fail at the bottom. Wrappers, waiting casts and handlers lie between.
    fn relayed(&mut self, value: &str, ty: &Type) -> String {
        self.spend(20);
        let name = self.fresh("relay");
        let signature = Signature { parameters: vec![Type::Int, Type::Int, ty.clone()], result: ty.clone() };
        let function = Type::Function(Box::new(signature));
        let callee =
            |this: &mut Self| if this.rng.bool() { this.cast_around(&name, &function) } else { name.clone() };
        let text = self.nested(|this| {
            this.scope = super::Scope { leaf: true, blur: this.unit_blur(), ..Default::default() };
            let [count, item, result] = [&Type::Int, ty, ty].map(|ty| this.inherent(ty));
            let call = format!("{}(n - 1, off, item)", callee(this));
            let onwards = match this.rng.u8(..5) {
                0 => call,
                1 | 2 => this.cast_around(&call, ty),
                3 => format!("let below = {call}; if n > 9 {{ item }} else {{ below }}"),
                _ => format!("try {{ return {call}; }} catch e {{ note(e); if n != 2 {{ fail(e); }} }} item"),
            };
            format!(
                "fn {name}(n: {count}, off: int, item: {item}): {result} {{\n\
                 if n > 0 {{ {onwards} }} else {{\nlet unused = {};\nitem }}\n}}\n",
                this.failing_operation()
            )
        });
        self.declare(&name, &text);
        let test = self.failing_test();
        format!("{}({}, if {test} {{ 1 }} else {{ 0 }}, {value})", callee(self), self.rng.u8(..4))
    }

    /// Statements, and one among them that may fail, with a handler that runs `rest`.
    pub fn interrupted(&mut self, before: &str, after: &str, rest: &str) -> String {
        format!("try {{\n{before}{}{after}}} {}", self.guarded(Self::raise), self.handler(rest))
    }
}

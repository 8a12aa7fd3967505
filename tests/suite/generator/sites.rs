//! Sites that meet more classes than the compiler has cases for, and conditions that the proofs follow.

use super::Generator;
use super::features::Feature;

/// Types, each with an expression in `n` that has it.
const KINDS: [(&str, &str); 8] = [
    ("int", "n"),
    ("float", "float(n)"),
    ("bool", "n % 2 == 0"),
    ("string", "str(n)"),
    ("any", "n"),
    ("[int]", "([n] as [int])"),
    ("[string]", "([str(n)] as [string])"),
    ("(int)->int", "fn(x: int): int { x + n }"),
];

impl Generator {
    /// The type, or now and then `any` where the semantics allows it.
    fn maybe_untyped<'t>(&mut self, ty: &'t str, untyped: &'t str) -> &'t str {
        if self.sharp || self.rng.bool() { ty } else { untyped }
    }

    /// A condition that holds on the last turn of a program that may fail.
    fn failing_turn(&self) -> &'static str {
        if self.has_fault { "turn == turns - 1" } else { "false" }
    }

    /// Arrays of many types, some made at several places, go through one function. Late on, it may store a misfit.
    pub(super) fn many_arrays(&mut self, name: &str) -> (String, String) {
        let count = self.rng.usize(3..12);
        let mut before = format!("let {name}: [any] = new [any]({count}, null);\n");
        for index in 0..count {
            let (ty, item) = self.pick(&KINDS);
            let made = self.maybe_untyped(ty, "any");
            before += &format!(
                "{{ let n: int = {index}; let made: [{ty}] = new [{made}](3, {item}); {name}[{index}] = made; }}\n"
            );
        }
        let seen_as = self.maybe_untyped("any", "[any]");
        let stored = self.pick(&["items[0]", "if fails { 5 as any } else { items[1] }"]);
        let function = format!(
            "fn turn_{name}(items: {seen_as}, turn: int, fails: bool): any {{\nitems[2] = {stored};\nitems[turn % 3] }}\n"
        );
        self.declare(&format!("turn_{name}"), &function);
        (before, format!("print(turn_{name}({name}[turn % {count}], turn, {}));\n", self.failing_turn()))
    }

    /// Typed and untyped classes meet at one call, which may be a tail call. Late on, one may give a misfit.
    pub(super) fn many_classes(&mut self, name: &str) -> (String, String) {
        let (ty, item) = self.pick(&KINDS);
        let interface = format!("Stage_{name}");
        self.declare(
            &interface,
            &format!("interface {interface} {{ pass(n: int, v: {ty}, all: [any]): {ty} }}\n"),
        );
        let count = self.pick(&[5, 9, 27]);
        let recurs = self.rng.bool();
        let misfit = self.rng.usize(..3 * count);
        let implements = if self.uses(Feature::DeclaredSubtypes) {
            format!(" implements {interface}")
        } else {
            String::new()
        };
        let mut objects = String::new();
        for index in 0..count {
            let class = format!("Stage{index}_{name}");
            let [n, v, result] = ["int", ty, ty].map(|typed| self.maybe_untyped(typed, "any"));
            let next = self.pick(&["all[n]".to_owned(), format!("(all[n] as {interface})")]);
            let onwards = if recurs { format!("{next}.pass(n - 1, v, all)") } else { "v".to_owned() };
            let last = if index == misfit { "if n == -1 { null as any } else { v }" } else { "v" };
            let body = format!("if n > 0 {{ {onwards} }} else {{ {last} }}");
            self.declare(
                &class,
                &format!("class {class}{implements} {{ pass(n: {n}, v: {v}, all: [any]): {result} {{ {body} }} }}\n"),
            );
            objects += &format!("new {class}(), ");
        }
        let receiver = self.pick(&["any", &interface]).to_owned();
        let fails = self.failing_turn();
        let each_turn = format!(
            "for n in 0..{count} {{\nlet stage: {receiver} = {name}[(n + turn) % {count}];\n\
             let result: any = stage.pass(if {fails} {{ -1 }} else if warm {{ n % 4 }} else {{ 0 }}, {item}, {name});\n\
             if n == turn {{ print(result); }} }}\n"
        );
        (format!("let {name}: [any] = [{objects}];\n"), each_turn)
    }

    /// A value of any kind is tested, rightly or not, and then used at one type in a loop.
    pub(super) fn tested_kinds(&mut self, name: &str) -> (String, String) {
        let (ty, kind, used) = self.pick(&[
            ("int", "int", "it + i"),
            ("string", "string", "len(it)"),
            ("[int]", "array", "it[0]"),
        ]);
        let right = [
            format!("kind(v) == \"{kind}\""),
            format!("!(\"{kind}\" != kind(v))"),
            format!("v != null && kind(v) == \"{kind}\""),
        ];
        let wrong = [
            format!("v != null && (fails || kind(v) == \"{kind}\")"),
            format!("kind(v) == \"{kind}\" || fails"),
            format!("{{ let k = kind(v); if fails {{ v = 1.5; }} k }} == \"{kind}\""),
        ];
        let condition = if self.rng.bool() { self.pick(&wrong) } else { self.pick(&right) };
        let function = format!(
            "fn use_{name}(v: any, fails: bool): int {{\nlet sum: int = 0;\n\
             for i in 0..3 {{ if {condition} {{ let it: {ty} = v; sum += {used}; }} }}\nsum }}\n"
        );
        self.declare(&format!("use_{name}"), &function);
        let before = format!("let {name}: [any] = [7, \"seven\", [7] as [int], null, 7.5];\n");
        (before, format!("for n in 0..5 {{ print(use_{name}({name}[n], {})); }}\n", self.failing_turn()))
    }
}

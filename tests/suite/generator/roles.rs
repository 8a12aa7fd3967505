//! Programs whose objects go in and out of `any` in many roles, in an order that a seed decides as they run. Now and
//! then one is spoilt, and the blame for that is printed.
//!
//! These give a shape many labels, and make compiled code work them out. The argument is the number of turns.

use fastrand::Rng;

struct Roles {
    rng: Rng,
    count: usize,
    /// If not, no argument is ever at fault, and the proofs can tell.
    has_bad_arguments: bool,
}

pub fn roles(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let mut roles = Roles { count: rng.usize(1..5), has_bad_arguments: rng.bool(), rng };
    let mut text: String = (0..roles.count).map(|role| roles.interface(role)).collect();
    text.extend((0..2).map(|class| roles.class(class)));
    let steps = roles.rng.usize(2..9);
    text.extend((0..steps).map(|step| roles.step(step)));
    text + &roles.main(steps)
}

impl Roles {
    fn role(&mut self) -> String {
        format!("R{}", self.rng.usize(..self.count))
    }

    fn or_any(&mut self, ty: String) -> String {
        if self.rng.u8(..4) == 0 { "any".into() } else { ty }
    }

    fn role_or_any(&mut self) -> String {
        let role = self.role();
        self.or_any(role)
    }

    /// Every role has `next`, so that a step can call it.
    fn interface(&mut self, role: usize) -> String {
        let mut methods = vec![format!("next(): {}", self.role_or_any())];
        let optional = [
            format!("get(): {}", self.or_any("int".into())),
            format!("put(x: {}): int", self.or_any("int".into())),
            format!("maker(): ()->{}", self.role_or_any()),
        ];
        methods.extend(optional.into_iter().filter(|_| self.rng.u8(..3) > 0));
        if self.has_bad_arguments && self.rng.bool() {
            methods.push(format!("ask(x: {}): int", self.role_or_any()));
        }
        format!(
            "interface R{role} {{ {} }}\nclass Box{role} {{ v: R{role}  v(): R{role} {{ this.v }} }}\n",
            methods.join("  ")
        )
    }

    fn class(&mut self, class: usize) -> String {
        let [int, role] = match self.rng.bool() {
            true => ["int".into(), self.role_or_any()],
            false => ["any".to_owned(), "any".into()],
        };
        format!(
            "class K{class} {{
    other: any
    link(other) {{ this.other = other; }}
    next(): {role} {{ this.other }}
    get() {{ if spoilt {{ \"spoilt\" as any }} else {{ {class} }} }}
    put(x: {int}): {int} {{ 1 }}
    maker() {{ fn() {{ this.other }} }}
    ask(x) {{ x.get(); 2 }}
}}\n"
        )
    }

    fn step(&mut self, step: usize) -> String {
        let role = self.rng.usize(..self.count);
        let body = match self.rng.u8(..7) {
            0 => "v".into(),
            1 | 2 => "v.next() as any".into(),
            3 => format!("new Box{role}(v).v()"),
            4 => format!("(v.next() as any as {}).next() as any", self.role()),
            5 if step > 0 => format!("step{}(v as any) as any", self.rng.usize(..step)),
            _ => "({ let at: any = v; for i in 0..2 { at = at.maker()(); } at })".into(),
        };
        format!("fn step{step}(v: R{role}): {} {{ {body} as any }}\n", self.role_or_any())
    }

    fn main(&mut self, steps: usize) -> String {
        let arms: String =
            (0..steps).map(|step| format!("{step} => step{step}(pool[at]) as any, ")).collect();
        let mut probes = vec!["v.get()", "v.next().get()", "v.next().next().get()", "v.maker()().get()"];
        if self.has_bad_arguments {
            probes.extend([
                "v.put(word)",
                "v.next().put(word)",
                "v.ask(pool[0])",
                "v.next().ask(word)",
                "v.ask(new K0(null))",
            ]);
        }
        let probe = |probe| {
            format!("    print(try {{ str({probe}) }} catch e {{ e.code() + \" \" + e.blame() }});\n")
        };
        format!(
            "global spoilt = false;
fn probe(v: any, pool: [any], word: any): unit {{
    spoilt = true;
{}    spoilt = false;
}}
let pool: [any] = [new K0(null), new K1(null), new K0(null)];
for i in 0..3 {{ pool[i].link(pool[(i + 1) % 3]); }}
let seed = {};
let turns = int(args()[0]);
for turn in 0..turns {{
    seed = (seed * 1103515245 + 12345) & 0x7fffffff;
    let at = (seed >> 8) % 3;
    let v = match (seed >> 16) % {steps} {{ {arms}_ => null }};
    if turn % 61 == 60 || turn == turns - 1 {{ probe(v, pool, \"word\"); }}
    pool[at] = v;
}}
",
            probes.into_iter().map(probe).collect::<String>(),
            self.rng.u16(..),
        )
    }
}

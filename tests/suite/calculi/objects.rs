//! Random programs of the pure calculus, as source or as core. All are well typed.

use fastrand::Rng;

const CLASSES: usize = 4;
const METHODS: [&str; 3] = ["m", "n", "o"];

/// A class's index, or `None` for `any`.
type Type = Option<usize>;

#[derive(Clone, Copy, PartialEq)]
struct Method {
    name: &'static str,
    parameter: Type,
    result: Type,
}

#[derive(Default)]
struct Class {
    /// It holds an earlier class or `any`, so that an object can be made.
    field: Option<Type>,
    methods: Vec<Method>,
}

struct Generator {
    random: Rng,
    core: bool,
    classes: Vec<Class>,
    /// The class and the parameter's type, inside a method.
    scope: Option<(usize, Type)>,
}

fn name(ty: Type) -> String {
    ty.map_or("any".to_owned(), |class| format!("C{class}"))
}

pub fn program(seed: u64, core: bool) -> String {
    let mut generator = Generator { random: Rng::with_seed(seed), core, classes: Vec::new(), scope: None };
    for index in 0..CLASSES {
        let class = generator.class(index);
        generator.classes.push(class);
    }
    let mut text = String::new();
    for index in 0..CLASSES {
        text += &format!("class C{index} {{\n");
        if let Some(ty) = generator.classes[index].field {
            text += &format!("  f: {}\n", name(ty));
        }
        for method in generator.classes[index].methods.clone() {
            generator.scope = Some((index, method.parameter));
            let effect = generator.ty();
            let effect =
                if generator.random.u8(..4) == 0 { generator.term(effect, 2) + "; " } else { String::new() };
            let parameter = name(method.parameter);
            let result = name(method.result);
            let body = generator.term(method.result, 2);
            text += &format!("  {}(x: {parameter}): {result} {{ {effect}{body} }}\n", method.name);
        }
        text += "}\n";
    }
    generator.scope = None;
    text + &generator.call(None, 4)
}

impl Generator {
    fn ty(&mut self) -> Type {
        Some(self.random.usize(..CLASSES + 2)).filter(|&class| class < CLASSES)
    }

    fn class(&mut self, index: usize) -> Class {
        let field = (index > 0 && self.random.bool()).then(|| self.ty().filter(|&class| class < index));
        // A class that extends an earlier one is its subtype.
        let extends = index > 0 && self.random.bool();
        let mut methods =
            if extends { self.classes[self.random.usize(..index)].methods.clone() } else { Vec::new() };
        for (name, odds) in METHODS.into_iter().zip([19, 14, 4]) {
            if methods.iter().any(|method| method.name == name) || self.random.u8(..20) >= odds {
                continue;
            }
            let method = Method { name, parameter: self.ty(), result: self.ty() };
            let untyped = Method { name, parameter: None, result: None };
            methods.push(method);
            if self.core && method != untyped && self.random.u8(..10) == 0 {
                methods.push(untyped);
            }
        }
        Class { field, methods }
    }

    fn cast(&mut self, term: String, target: Type) -> String {
        match (self.core, name(target)) {
            (false, target) => format!("(({term}) as any as {target})"),
            (true, target) if self.random.u8(..4) == 0 => format!("(<{target}> ({term}))"),
            (true, target) => format!("(<|{target}|> ({term}))"),
        }
    }

    fn convert(&mut self, term: String, source: Type, target: Type) -> String {
        let extends = source.zip(target).is_some_and(|(source, target)| {
            self.classes[target].methods.iter().all(|method| self.classes[source].methods.contains(method))
        });
        let is_implicit = !self.core && (source.is_none() || target.is_none());
        if source == target || extends || is_implicit { term } else { self.cast(term, target) }
    }

    fn term(&mut self, wanted: Type, depth: usize) -> String {
        let field = self.scope.and_then(|(this, _)| self.classes[this].field);
        let (term, ty) = match (self.random.u8(..if depth == 0 { 6 } else { 11 }), self.scope, field) {
            (0..=2, Some((_, parameter)), _) => ("x".to_owned(), parameter),
            (3, Some((this, _)), _) => ("this".to_owned(), Some(this)),
            (4, _, Some(ty)) => ("this.f".to_owned(), ty),
            (6, _, Some(ty)) => (format!("(this.f = {})", self.term(ty, depth - 1)), ty),
            (7 | 8, ..) => {
                let from = self.ty();
                let to = self.ty();
                let term = self.term(from, depth - 1);
                (self.cast(term, to), to)
            }
            (9.., ..) | (6, None, _) => return self.call(wanted, depth),
            _ => {
                let class =
                    wanted.unwrap_or_else(|| if depth == 0 { 0 } else { self.random.usize(..CLASSES) });
                let field = self.classes[class].field.map(|ty| self.term(ty, depth.saturating_sub(1)));
                (format!("new C{class}({})", field.unwrap_or_default()), Some(class))
            }
        };
        self.convert(term, ty, wanted)
    }

    fn call(&mut self, wanted: Type, depth: usize) -> String {
        let class = self.ty();
        let typed = class.and_then(|class| self.random.choice(&self.classes[class].methods)).copied();
        let untyped = Method { name: METHODS[self.random.usize(..2)], parameter: None, result: None };
        let (class, Method { name: method, parameter, result }) =
            typed.map_or((None, untyped), |typed| (class, typed));
        let mut receiver = self.term(class, depth - 1);
        let argument = self.term(parameter, depth - 1);
        if !self.core {
            receiver = format!("({receiver} as {})", name(class));
        }
        let call = match (self.core, class) {
            (false, _) => format!("{receiver}.{method}({argument})"),
            (true, None) => format!("{receiver}@{method}({argument})"),
            (true, _) => {
                format!("{receiver}.{method} : {} -> {} ({argument})", name(parameter), name(result))
            }
        };
        self.convert(call, result, wanted)
    }
}

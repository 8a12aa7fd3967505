//! Instances of generics, the program's own and the library's, around items of a random type.
//!
//! In a form, `@` is the holder, `#` its item type and `~` the module. `$e` is an item, and `$t` one whose
//! static type is no subtype, so that a type argument may be inferred from it.

use super::Generator;
use super::features::Feature;
use super::module;
use super::types::Type;

#[derive(Clone, Copy, PartialEq)]
pub enum Holder {
    Box,
    Tree,
    Stream,
    /// It has two items.
    List,
    /// It has the keys 0 and 1.
    Map,
    Option,
}

struct Forms {
    name: &'static str,
    makes: &'static [&'static str],
    reads: &'static [&'static str],
    changes: &'static [&'static str],
}

/// Each unit's name and text. A `^` is `nominal` or nothing.
const GENERICS: [(&str, &str); 11] = [
    ("Source", "^interface Source<T> { get(at: int): T }"),
    (
        "Box",
        "^class Box<T> implements Source<T> {\npub let item: T;\nget(at: int): T { this.item }\n\
         set(at: int, item: T): unit { this.item = item; }\nlen(): int { 2 }\n\
         iter(): Twice<T> { new Twice<T>(this) }\n\
         map<U>(change: (T)->U): Box<U> { new Box<U>(change(this.get(0))) }\n\
         second<U>(other: U): T { first((this.item, other)) }\n}",
    ),
    ("Counted", "class Counted<T> extends Box<T> {\nget(at: int): T { reads += 1; super.get(at) }\n}"),
    (
        "Twice",
        "class Twice<T> {\nfrom: Source<T>;\nat: int = 0;\nhas_next(): bool { this.at < 2 }\n\
         next(): T { this.from.get(this.at += 1) }\n}",
    ),
    ("reads", "global reads: int = 0;"),
    ("Tree", "enum Tree<T> { Leaf(item: T), Fork(left: Tree<T>, item: T) }"),
    (
        "leftmost",
        "fn leftmost<T>(tree: Tree<T>): T {\nmatch tree { Tree.Leaf(item) => item, Tree.Fork(left, _) => leftmost(left) }\n}",
    ),
    ("Stream", "type Stream<T> = ()->(T, Stream<T>);"),
    (
        "alternate",
        "fn alternate<T>(now: T, then: T): Stream<T> { fn(): (T, Stream<T>) { (now, alternate(then, now)) } }",
    ),
    ("first", "fn first<A, B>(pair: (A, B)): A { pair.0 }"),
    ("either", "fn either<T>(test: bool, yes: T, no: T): T { if test { yes } else { no } }"),
];

impl Holder {
    fn forms(self) -> Forms {
        match self {
            Holder::Box => Forms {
                name: "~Box<",
                makes: &[
                    "new ~Box<#>($e)",
                    "(new ~Box($t) as ~Box<#>)",
                    // Where `any` is wanted, an object would make it a `Box<any>`.
                    "({ let it = new ~Box($t); it })",
                    "(new ~Counted<#>($e) as ~Box<#>)",
                ],
                reads: &[
                    "@.item",
                    "@[0]",
                    "(@ as ~Source<#>).get(1)",
                    "@.second($f)",
                    "@.map(fn(it: #): any { it }).item",
                    "(@ as ~Box<#>).map(fn(it: #): # { it }).item",
                ],
                changes: &["@.item = $e;", "@[$i] = $e;", "sum += len(@) + ~reads;"],
            },
            Holder::Tree => Forms {
                name: "~Tree<",
                makes: &["~Tree.Leaf($t)", "(~Tree.Fork(~Tree.Leaf($t), $t) as ~Tree<#>)"],
                reads: &["~leftmost(@)", "(match @ { ~Tree.Fork(_, it) => it, ~Tree.Leaf(it) => it })"],
                changes: &[],
            },
            Holder::Stream => Forms {
                name: "~Stream<",
                makes: &["(~alternate($t, $t) as ~Stream<#>)"],
                reads: &["(@)().0", "((@)().1)().0", "({ let (_, rest) = (@)(); let (it, _) = rest(); it })"],
                changes: &[],
            },
            Holder::List => Forms {
                name: "List<",
                makes: &[
                    "list([$e, $e] as [#])",
                    "({ let it = new List<#>(); it.push($e); it.insert(0, $e); it })",
                ],
                reads: &[
                    "@[$i & 1]",
                    "@.get(1)",
                    "@.to_array()[0]",
                    "@.filter(fn(it: #): bool { true })[1]",
                    "@.map(fn(it: #): any { it })[0]",
                    "(@ as List<#>).map(fn(it: #): # { it })[1]",
                ],
                changes: &[
                    "@[$i & 1] = $e;",
                    "@.reverse();",
                    "{ let it = @; let item = $e; it.remove(0); it.push(item); }",
                    "{ let it = @; it.insert(0, it.pop()); }",
                    "@.sort(fn(a: #, b: #): bool { digest(a) < digest(b) });",
                    "sum += len(@) + digest(@.contains($e));",
                    "sum += digest(@.fold(0 as any, fn(all: any, it: #): any { all * 3 + digest(it) }));",
                ],
            },
            Holder::Map => Forms {
                name: "Map<int, ",
                makes: &["({ let it = new Map<int, #>(); it[1] = $e; it.set(0, $e); it })"],
                reads: &["@[$i & 1]", "@.get_or($i & 3, $e)", "@.values()[0]"],
                changes: &[
                    "@[$i & 1] = $e;",
                    "{ let it = @; let item = it[0]; it.remove(0); it[0] = item; }",
                ],
            },
            Holder::Option => Forms {
                name: "Option<",
                makes: &["Option.Some($t)", "Option.Some($t)", "(Option.None as Option<#>)"],
                reads: &["(match @ { Option.Some(it) => it, Option.None => $e })"],
                changes: &[],
            },
        }
    }
}

impl Generator {
    pub fn qualifier(&self) -> &'static str {
        if self.uses(Feature::Module) { "parts." } else { "" }
    }

    pub fn declare_generics(&mut self) {
        if self.uses(Feature::Module) {
            self.declarations += &format!("import \"{}\" as parts;\n", module::PATH);
        }
        for (unit, text) in GENERICS {
            let text = text.replace('^', self.pick(&["", "", "nominal "])) + "\n";
            if self.uses(Feature::Module) {
                self.declare(&format!("{}::{unit}", module::PATH), &module::embedded(&text));
            } else {
                self.declare(unit, &text);
            }
        }
    }

    fn any_holder(&mut self) -> Option<Holder> {
        let own = [Holder::Box, Holder::Tree, Holder::Stream].map(|holder| (holder, Feature::Generics));
        let library = [Holder::List, Holder::Map, Holder::Option].map(|holder| (holder, Feature::Library));
        let used: Vec<_> =
            own.into_iter().chain(library).filter(|&(_, feature)| self.uses(feature)).collect();
        self.rng.choice(used).map(|(holder, _)| holder)
    }

    pub fn holder_type(&mut self, shapes: &[usize], depth: u32) -> Option<Type> {
        Some(Type::Holder(self.any_holder()?, Box::new(self.type_over(shapes, depth))))
    }

    pub fn written_holder(&mut self, holder: Holder, item: &Type, blur: u32) -> String {
        format!("{}{}>", holder.forms().name.replace('~', self.qualifier()), self.written(item, blur))
    }

    fn filled_around(&mut self, forms: &[&str], holder: &str, item: &Type, depth: u32) -> String {
        self.spend(5);
        let mut text = String::new();
        let mut characters = self.pick(forms).chars();
        while let Some(character) = characters.next() {
            match character {
                '@' => text += holder,
                '#' => text += &self.inherent(item),
                '~' => text += self.qualifier(),
                '$' => {
                    text += &match characters.next() {
                        Some('e') => self.expression(item, depth),
                        Some('t') => format!("({} as {})", self.expression(item, depth), self.inherent(item)),
                        letter => self.filled(&format!("${}", letter.expect("a letter follows")), 0),
                    }
                }
                _ => text.push(character),
            }
        }
        text
    }

    pub fn new_holder(&mut self, holder: Holder, item: &Type, depth: u32) -> String {
        self.filled_around(holder.forms().makes, "", item, depth)
    }

    pub fn read_holder(&mut self, value: &str, holder: Holder, item: &Type) -> String {
        self.filled_around(holder.forms().reads, value, item, 0)
    }

    /// An item of a holder in a variable, or of one that is made for the purpose.
    pub fn held_item(&mut self, ty: &Type, depth: u32) -> Option<String> {
        let variable =
            self.pick_variable(|_, variable| matches!(&variable.ty, Type::Holder(_, item) if **item == *ty));
        let holder = match variable.map(|variable| variable.ty) {
            Some(Type::Holder(holder, _)) => holder,
            _ => self.any_holder()?,
        };
        let value = self.expression(&Type::Holder(holder, Box::new(ty.clone())), depth);
        Some(self.read_holder(&value, holder, ty))
    }

    pub fn holder_change(&mut self) -> Option<String> {
        let variable = self.pick_variable(
            |_, variable| matches!(variable.ty, Type::Holder(holder, _) if !holder.forms().changes.is_empty()),
        )?;
        let Type::Holder(holder, item) = &variable.ty else { return None };
        let value = self.expression(&variable.ty, 1);
        Some(self.filled_around(holder.forms().changes, &value, item, 1) + "\n")
    }

    pub fn generic_call(&mut self, ty: &Type, depth: u32) -> String {
        self.filled_around(&["~first(($t, $s))", "~either($b, $t, $t)"], "", ty, depth)
    }

    /// `for .. in` over an array, a list or a box.
    pub fn iteration(&mut self, depth: u32) -> Option<String> {
        let item = self.any_type();
        let ty = match self.any_holder() {
            Some(holder @ (Holder::Box | Holder::List)) => Type::Holder(holder, Box::new(item.clone())),
            _ => Type::Array(Box::new(item.clone())),
        };
        if !self.affords(50) {
            return None;
        }
        let items = self.expression(&ty, 2);
        Some(self.nested(|this| {
            this.scope.repeats *= 4;
            this.scope.in_loop = true;
            let pattern = this.sure_pattern(&item);
            let newest = this.scope.variables.last().cloned().expect("`sum` is in scope");
            format!(
                "for {pattern} in {items} {{\n{}{}}}\n",
                this.mix(&newest.name, &newest.ty),
                this.block(depth)
            )
        }))
    }
}

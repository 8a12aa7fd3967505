//! Shapes of program that random statements seldom reach, each around values of a random type.

use super::Generator;
use super::features::Feature;
use super::types::{Signature, Type};

/// Code for `main`: before its loop, and in it.
pub struct Scenario {
    pub before: String,
    pub each_turn: String,
}

impl Generator {
    pub fn scenario(&mut self) -> Scenario {
        let name = self.fresh("s");
        let ty = self.any_type();
        let first = self.expression(&ty, 1);
        let (before, each_turn) = self.nested(|this| {
            this.bind("turn", Type::Int, false);
            this.bind("warm", Type::Bool, false);
            match this.rng.u8(..11) {
                _ if this.uses(Feature::Library) && this.rng.bool() => this.modelled_table(&name),
                _ if this.uses(Feature::Handlers) && this.chance(25) => {
                    this.short_lived_pairs(&name, &ty, &first)
                }
                0 => this.queue(&name, &ty, &first),
                1 => this.large_array(&name, &ty, &first),
                2 => this.closures_of_each_turn(&name, &ty, &first),
                3 => this.short_lived_pairs(&name, &ty, &first),
                4 => this.changing_arithmetic(&name),
                8 | 9 => this.long_strings(&name),
                5 => this.many_arrays(&name),
                6 => this.many_classes(&name),
                7 => this.tested_kinds(&name),
                _ => this.changing_class(&name),
            }
        });
        Scenario { before, each_turn }
    }

    /// A linked list that grows at its end, so that old objects point to young ones.
    fn queue(&mut self, name: &str, ty: &Type, first: &str) -> (String, String) {
        let node = format!("Node_{name}");
        let item = self.annotation(ty);
        let link = self.pick(&[node.clone(), node.clone(), format!("?{node}"), "any".into()]);
        let class = format!(
            "class {node} {{\nitem: {item};\nnext: {link};\nitem(): {item} {{ this.item }}\n\
             next(): {link} {{ this.next }}\nappend(next: {link}): {node} {{ this.next = next }}\n\
             last(): {link} {{ if this.next == null {{ this }} else {{ this.next.last() }} }}\n}}\n"
        );
        self.declare(&node, &class);
        let added = self.converted(ty, 2);
        let used = self.mix("at.item()", ty);
        let each_turn = format!(
            "{name}.last().append(new {node}({added}, null));\nif turn > 6 {{ {name} = {name}.next(); }}\n\
             let at: {link} = {name};\nwhile at != null {{\n{used}at = at.next(); }}\n"
        );
        (format!("let {name}: {link} = new {node}({first}, null);\n"), each_turn)
    }

    /// An array that is too large for the nursery, and comes to hold young values.
    fn large_array(&mut self, name: &str, ty: &Type, first: &str) -> (String, String) {
        let length = self.pick(&[40, 40, 700, 9000]);
        let array = self.annotation(&Type::Array(Box::new(ty.clone())));
        let before = format!("let {name}: {array} = new [{}]({length}, {first});\n", self.inherent(ty));
        let store = format!("{name}[turn * 997 % {length}] = {};\n", self.converted(ty, 2));
        (before, store + &self.mix(&format!("{name}[turn / 2 * 997 % {length}]"), ty))
    }

    /// Two closures share each turn's fresh variable, and outlive the turn.
    fn closures_of_each_turn(&mut self, name: &str, ty: &Type, first: &str) -> (String, String) {
        let getter = Type::Function(Box::new(Signature { parameters: vec![], result: ty.clone() }));
        let getters = self.inherent(&getter);
        let result = self.inherent(ty);
        let before = format!(
            "let {name}_first = {first};\nlet {name} = new [{getters}](3, fn(): {result} {{ {name}_first }});\n"
        );
        let old = self.mix(&format!("{name}[(turn + j + 1) % 3]()"), ty);
        let cell = self.annotation(ty);
        let value = self.converted(ty, 1);
        let next = self.converted(ty, 1);
        let each_turn = format!(
            "for j in 0..2 {{\nlet cell: {cell} = {value};\n{name}[(turn + j) % 3] = fn(): {result} {{ cell }};\n\
             let set = fn(to) {{ cell = to; }};\n{old}if j == turn % 3 {{ set({next}); }}\n}}\n"
        );
        (before, each_turn)
    }

    /// Objects that an optimizer need not allocate, until one escapes on a path that is new to it.
    fn short_lived_pairs(&mut self, name: &str, ty: &Type, first: &str) -> (String, String) {
        let pair = format!("Pair_{name}");
        let item = self.annotation(ty);
        let count = self.annotation(&Type::Int);
        let class = format!(
            "class {pair} {{\nitem: {item};\ncount: {count};\nitem(): {item} {{ this.item }}\n\
             count(): {count} {{ this.count }}\nbump(): unit {{ this.count += 1; }}\n\
             plus(other: {pair}): {pair} {{ new {pair}(other.item(), this.count * 3 + other.count()) }}\n}}\n"
        );
        self.declare(&pair, &class);
        let view = self.pick(&[pair.clone(), pair.clone(), "any".into()]);
        let value = self.converted(ty, 1);
        let mut between = self.nested(|this| this.statements(1, 0..2));
        if self.uses(Feature::Handlers) {
            let rest = self.pick(&["sum += left.count();\n".to_owned(), format!("{name} = right;\n")]);
            between += &self.interrupted("alias.bump();\n", "right = right.plus(left);\n", &rest);
        }
        let used = self.mix("right.item()", ty);
        let each_turn = format!(
            "for j in 0..3 {{\nlet left: {view} = new {pair}({value}, j);\nlet alias = left;\n\
             let right = new {pair}({name}.item(), turn).plus(left);\nif j == 1 {{ alias.bump(); }}\n{between}\
             if warm && j == 2 {{ {name} = left; }}\nalias.bump();\n{used}\
             sum += left.count() + right.count() + {name}.count();\n}}\n"
        );
        (format!("let {name}: {pair} = new {pair}({first}, 0);\n"), each_turn)
    }

    /// Untyped arithmetic and an untyped field, which see one kind until they are hot, and then others.
    fn changing_arithmetic(&mut self, name: &str) -> (String, String) {
        let class = format!("Total_{name}");
        let text = format!(
            "class {class} {{\ntotal;\nreset(to) {{ this.total = to; this }}\n\
             add(x, n) {{\nfor i in 0..n {{ if this.total >= x {{ this.total += x; }} else {{ this.total = x; }} }}\nthis.total\n}}\n}}\n"
        );
        self.declare(&class, &text);
        let mut kinds = ["$i", "$f", "$s"];
        self.rng.shuffle(&mut kinds);
        let [cold, warm, late] = kinds;
        let value = format!("if !warm {{ {cold} }} else if turn % 4 > 0 {{ {warm} }} else {{ {late} }}");
        let value = self.filled(&value, 1);
        let each_turn = format!("let x: any = {value};\nsum += digest({name}.reset(x).add(x, 4));\n");
        (format!("let {name} = new {class}(0);\n"), each_turn)
    }

    /// Strings that share buffers and ropes, which are edited, read and compared in random ways.
    fn long_strings(&mut self, name: &str) -> (String, String) {
        const EDITS: [&str; 10] = [
            "a + $s",
            "$s + a",
            "a + b",
            "\"(\" + a + \")\"",
            "slice(a, 1, len(a)) + $s",
            "slice(a, 0, len(a) - 1) + $s",
            "slice(a, 0, at) + $s + slice(a, at, len(a))",
            "slice(a, at, len(a)) + slice(b, 0, len(b) / 2)",
            "slice(a, at, min(at + 300, len(a)))",
            "str([a])",
        ];
        let strings = self.annotation(&Type::Array(Box::new(Type::String)));
        let string = self.inherent(&Type::String);
        let length = self.pick(&[80, 200, 900]);
        let before = format!("let {name}: {strings} = new [{string}](3, str(new [int]({length}, 1)));\n");
        let mut each_turn = String::new();
        for step in 0..3 {
            let edit = self.pick(&EDITS);
            let relation = self.pick(&["==", "!=", "<", "<=", ">", ">="]);
            let edit = self.filled(edit, 1);
            let other = self.rng.u8(..3);
            each_turn += &format!(
                "{{\nlet a = {name}[(turn + {step}) % 3];\nlet b = {name}[{other}];\nlet at = turn * 211 % len(a);\n\
                 let made = {edit};\nif made {relation} a {{ sum += 1; }}\n\
                 for j in 0..min(len(made), 5) {{ sum += byte(made, (at + j * 97) % len(made)); }}\n\
                 sum += digest(slice(made, len(made) / 2, min(len(made) / 2 + turn % 3, len(made))));\n\
                 {name}[turn % 3] = if len(made) < 9 {{ made + b }} else {{ slice(made, 0, min(len(made), 9000)) }};\n}}\n"
            );
        }
        (before, each_turn)
    }

    /// Call sites that see one class until they are hot, and then every class and many wrappers.
    fn changing_class(&mut self, name: &str) -> (String, String) {
        let interface = self.shapes.len() - 1;
        let ty = Type::Object(interface);
        let mut objects = vec![];
        for class in self.classes_of(interface) {
            let object = self.construction(&Type::Object(class), 1);
            objects.extend([self.cast_around(&object, &ty), object]);
        }
        let all = self.inherent(&ty);
        let one = self.annotation(&ty);
        let each_turn = format!(
            "let {name}_all: [{all}] = [{}];\nlet {name}: {one} = {name}_all[if warm {{ turn % {} }} else {{ 1 }}];\n{}",
            objects.join(", "),
            objects.len(),
            self.use_of_methods(name, interface),
        );
        (String::new(), each_turn)
    }

    /// Calls each method of the shape on the object.
    pub fn use_of_methods(&mut self, object: &str, shape: usize) -> String {
        let mut text = String::new();
        for (method, result) in self.shapes[shape].methods.clone() {
            let method = self.methods[method].clone();
            let call =
                format!("{object}.{}({})", method.name, self.arguments(&method.signature.parameters, 0));
            text += &self.mix(&call, &result);
        }
        text
    }
}

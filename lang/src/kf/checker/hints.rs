//! Errors about names that mean nothing, with hints for slips and for the habits that other languages leave.

use super::Checker;
use super::calls::FAIL;
use super::errors::{Error, error};
use super::names::Meaning;
use crate::kf::checked::{Kind, Node};
use crate::kf::library;
use crate::kf::modules::Space;
use crate::kf::syntax::{Declared, Expression, HIDDEN, Identifier, Kind as Syntax, Path};
use crate::kf::types::{Form, Ty};
use kafkavm_bytecode::{Primitive, Span, names};

fn built_in_names<'a>() -> impl Iterator<Item = &'a str> {
    let spelled = |name: &&str| name.starts_with(char::is_alphabetic);
    Primitive::ALL.iter().map(|primitive| primitive.name()).filter(spelled).chain([FAIL])
}

fn library_names<'a>(space: Space) -> impl Iterator<Item = &'a str> {
    library::names()
        .filter(move |name| name.starts_with(char::is_uppercase) == (space == Space::Types))
        .map(|name| name as &str)
}

/// Our names for what other languages call a method, the likeliest first.
fn our_methods(name: &str) -> &'static [&'static str] {
    match name {
        "append" | "add" | "push_back" | "push" => &["push", "add"],
        "length" | "size" | "count" => &["len"],
        "includes" | "contains" | "has" | "contains_key" | "containsKey" => &["contains", "has"],
        "put" | "insert" => &["set", "add"],
        "delete" | "discard" | "splice" => &["remove"],
        "reduce" => &["fold"],
        "sort_by" | "sorted" => &["sort"],
        "getOrDefault" | "unwrap_or" => &["get_or"],
        _ => &[],
    }
}

/// Likewise, where ours is a function.
fn our_function(name: &str) -> Option<&str> {
    Some(match name {
        "length" | "size" => "len",
        "toString" | "to_string" => "str",
        "strip" => "trim",
        "indexOf" => "find",
        "substring" => "slice",
        "startsWith" | "startswith" => "starts_with",
        "endsWith" | "endswith" => "ends_with",
        "toUpperCase" | "to_uppercase" => "upper",
        "toLowerCase" | "to_lowercase" => "lower",
        _ => return built_in_names().chain(library_names(Space::Values)).find(|&own| own == name),
    })
}

impl<'a> Checker<'a, '_> {
    pub(super) fn unknown_type(&self, path: &Path, span: Span) -> Error {
        let name = path.name;
        if let Some(module) = path.module {
            return match self.modules.imported_as(span.source, module) {
                Some(file) => self.not_in_module(file, Space::Types, Identifier { text: name, span }),
                None if self
                    .type_declaration(&Path { module: None, name: module, arguments: &[] }, span)
                    .is_ok() =>
                {
                    error(format!("`{module}.{name}` is not a type"))
                        .at(span)
                        .help(format!("the type is `{module}`, and a `match` tells its cases apart"))
                }
                None => error(format!("unknown module `{module}`"))
                    .at(span)
                    .help(format!("import it: `import \"{module}.kf\" as {module};`")),
            };
        }
        let elsewhere = match name {
            "void" | "Void" => Some("unit"),
            "str" | "char" => Some("string"),
            "double" | "f64" | "f32" | "number" | "real" => Some("float"),
            "i64" | "i32" | "u64" | "u32" | "usize" | "long" | "integer" | "Integer" => Some("int"),
            "boolean" | "Boolean" => Some("bool"),
            "dyn" | "Dyn" | "dynamic" | "object" | "Object" => Some("any"),
            "Vec" | "Array" | "ArrayList" => Some("List"),
            "HashMap" | "dict" | "Dict" => Some("Map"),
            "HashSet" => Some("Set"),
            "Optional" | "Maybe" => Some("Option"),
            _ => None,
        };
        let is_known = self.undeclared_type(path).is_some()
            || self.modules.find(span.source, Space::Types, name).is_some();
        let help = match elsewhere {
            _ if is_known => Some("`?` makes a like type of a class, and of nothing else".into()),
            _ if name == "None" => {
                Some("did you mean `unit`? To test for no value, write `x == null`".into())
            }
            Some(meant) => Some(format!("did you mean `{meant}`?")),
            None => self.in_a_module(Space::Types, name, span).or_else(|| {
                let declared =
                    self.modules.names(span.source, Space::Types).chain(library_names(Space::Types));
                let parameters = self.context.environment.iter().map(|&(name, _)| name);
                names::hint(
                    name,
                    declared.chain(parameters).chain(Ty::built_in_names().map(|name| name as &str)),
                )
            }),
        };
        error(format!("unknown type `{name}`"))
            .mark(span, "no class or interface has this name")
            .maybe_help(help)
    }

    fn in_a_module(&self, space: Space, name: &str, span: Span) -> Option<String> {
        self.modules
            .module_with(span.source, space, name)
            .map(|module| format!("it is in a module: write `{module}.{name}`"))
    }

    pub(super) fn not_in_module(&self, file: u32, space: Space, name: Identifier) -> Error {
        let is_class =
            space == Space::Values && self.modules.find_in_module(file, Space::Types, name.text).is_some();
        let help = match is_class {
            true => Some("it is a type: an object is made with `new`".to_owned()),
            false => names::hint(name.text, self.modules.names(file, space)),
        };
        let what = if space == Space::Types { "type" } else { "function, global or constant" };
        let path = &self.program.files[file as usize].path;
        error(format!("{path} has no {what} `{}`", name.text)).at(name.span).maybe_help(help)
    }

    pub(super) fn unknown_name(&mut self, name: &str, span: Span) -> Error {
        let help = self
            .name_hint(name, span)
            .or_else(|| self.in_a_module(Space::Values, name, span))
            .or_else(|| {
                let declared = self
                    .modules
                    .names(span.source, Space::Values)
                    .chain(self.program.hosts.names())
                    .chain(self.lasting.keys().copied());
                let all = self
                    .context
                    .scope
                    .names()
                    .chain(declared)
                    .chain(built_in_names())
                    .chain(library_names(Space::Values));
                names::hint(name, all.chain(["true", "false", "null", "this"]))
            });
        error(format!("unknown name `{name}`")).mark(span, "not defined here").maybe_help(help)
    }

    fn name_hint(&mut self, name: &str, span: Span) -> Option<String> {
        let members = self.types.members(self.context.this.unwrap_or(Ty::ANY));
        let (unit, main) = self.program.main?;
        let declares = |statement: &Expression| matches!(statement.kind, Syntax::Let(binding, _) if binding.name.text == name);
        let in_main = matches!(main.kind, Syntax::Block(statements, _) if statements.iter().any(declares));
        let ty = self
            .type_declaration(&Path { module: None, name, arguments: &[] }, span)
            .ok()
            .map(|id| self.declaration(id));
        let mut declarations = self.program.declarations.items().iter();
        let its_enum = declarations.find(|it| it.cases().is_some_and(|cases| cases.get(name).is_some()));
        Some(match name {
            _ if members.fields.get(name).is_some() => format!("a field is written `this.{name}`"),
            _ if members.methods.get(name).is_some() => format!("a method is called as `this.{name}(..)`"),
            _ if ty.is_some_and(|ty| ty.cases().is_some()) => format!("a value of an enum is made by its case, as `{name}.Case`"),
            _ if ty.is_some_and(|ty| ty.class().is_none()) => "it is an alias, which may be erased: write the type's own name".into(),
            _ if ty.is_some() => format!("an object is made with `new {name}(..)`"),
            _ if self.modules.imported_as(span.source, name).is_some() => format!("it is a module: write `{name}.something`"),
            _ if built_in_names().any(|built_in| built_in == name) => {
                format!("a built-in can only be called: wrap it as `fn(x) {{ {name}(x) }}`")
            }
            _ if in_main && self.context.unit == Some(unit) => "a variable is visible only after its `let`; a recursive function needs `fn`".into(),
            _ if in_main => "main's variables are visible only in main: pass it as an argument, or use `global` or `const`".into(),
            _ if let Some(whole) = its_enum => format!("a case is named with its enum: `{}.{name}`", whole.name.text),
            "Some" => "a case is named with its enum: `Option.Some`".into(),
            "self" => "did you mean `this`?".into(),
            "super" => "only a class that `extends` another has `super`".into(),
            "nil" | "None" | "undefined" => "did you mean `null`?".into(),
            "println" | "printf" | "puts" | "console" => "did you mean `print`?".into(),
            "range" => "to count, write `for i in 0..n`".into(),
            "Math" | "math" => "`sqrt`, `floor` and the like are plain functions".into(),
            _ => return None,
        })
    }

    pub(super) fn undeclared_variable(&mut self, name: &str, span: Span) -> Error {
        let mut error = self.unknown_name(name, span);
        error.help.get_or_insert_with(|| format!("declare it first: `let {name} = ..;`"));
        error
    }

    pub(super) fn not_a_variable(&self, meaning: Meaning, span: Span) -> Error {
        let refuse = |name: &str| {
            error(format!("`{name}` is not a variable")).mark(span, "so it cannot be assigned to")
        };
        match meaning {
            Meaning::Declared(id) => {
                let declaration = self.declaration(id);
                let name = declaration.name;
                match declaration.kind {
                    _ if self.modules.is_library(name.span.source) => {
                        refuse(name.text).help(format!("declare it first: `let {} = ..;`", name.text))
                    }
                    Declared::Constant(_) => refuse(name.text).mark(name.span, "it is a constant"),
                    _ => refuse(name.text).mark(name.span, "it is a function"),
                }
            }
            Meaning::Host(index) => {
                refuse(self.program.hosts.items[index].0.text).help("it is a function of the host")
            }
            Meaning::Case(_) | Meaning::Variable(_) | Meaning::Lasting(_) => {
                error("a case cannot be assigned to").at(span).help("to compare two values, write `==`")
            }
        }
    }

    pub(super) fn no_this(&self, span: Span) -> Error {
        let in_class = self.context.unit.is_some_and(|unit| {
            self.program.declarations.items().iter().any(|it| it.unit == Some(unit) && it.class().is_some())
        });
        match in_class {
            true => error("a field's first value cannot use `this`")
                .at(span)
                .help("the object is made after it: set the field in a method"),
            false => error("`this` outside a class").mark(span, "only methods have `this`"),
        }
    }

    pub(super) fn unknown_field(&mut self, class: Ty, name: Identifier) -> Error {
        let members = self.types.members(class);
        let help = match members.methods.get(name.text) {
            Some(_) => Some(format!("it is a method: call it as `this.{}(..)`", name.text)),
            None => names::hint(name.text, members.fields.names().filter(|name| !name.starts_with(HIDDEN))),
        };
        error(format!("{} has no field `{}`", self.types.show(class), name.text))
            .at(name.span)
            .maybe_help(help)
    }

    pub(super) fn no_public_field(&mut self, ty: Ty, Identifier { text: name, span }: Identifier) -> Error {
        let members = self.types.members(ty);
        if let Some(declared) = members.fields.span(name) {
            let error = error("a field is private to `this`")
                .mark(span, "only public fields and methods can be used from outside");
            return error
                .mark(declared, "declared here")
                .help(format!("declare it as `pub let {name}`, or add a method that returns it"));
        }
        if members.methods.get(&format!(".{name}")).is_some() {
            return error(format!("the property `{name}` can only be read"))
                .mark(span, "the host gives it no setter");
        }
        let help = match name {
            "length" | "len" | "size" | "count" => {
                Some("the length of an array, a string or a collection is `len(x)`".to_owned())
            }
            _ if members.methods.get(name).is_some() => {
                Some(format!("it is a method: call it as `.{name}(..)`"))
            }
            _ if self.types.form(ty) == Some(Form::Enum) => {
                Some("the parts of a case are read with a `match`".to_owned())
            }
            _ if self.types.tuple(ty).is_some() => {
                Some("a tuple's parts are read as `t.0`, `t.1` and so on".to_owned())
            }
            _ => names::hint(
                name,
                members.methods.names().filter_map(|it| it.strip_prefix('.')).filter(|it| !it.ends_with('=')),
            ),
        };
        error(format!("{} has no public field `{name}`", self.types.show(ty))).at(span).maybe_help(help)
    }

    pub(super) fn unknown_method(&mut self, receiver: &Node, method: Identifier) -> Error {
        let name = method.text;
        let members = self.types.members(receiver.ty);
        let is_field = members.fields.get(name).is_some();
        let ours = our_methods(name).iter().find(|ours| members.methods.get(ours).is_some());
        let is_object = self.types.shape(receiver.ty).is_some();
        let help = match name {
            _ if is_field && matches!(receiver.kind, Kind::This) => Some(format!(
                "`{name}` is a field: read it as `this.{name}`, or call the closure in it as `(this.{name})(..)`"
            )),
            _ if members.methods.get(&format!(".{name}")).is_some() => Some(format!(
                "`{name}` is a field: read it as `x.{name}`, or call the closure in it as `(x.{name})(..)`"
            )),
            _ if is_field => Some(format!("`{name}` is a field, and private: add a method that returns it")),
            _ if let Some(ours) = ours => Some(format!("did you mean `{ours}`?")),
            "length" | "size" if !is_object => Some("the length of an array or a string is `len(x)`".into()),
            "append" | "push" | "pop" | "add" if self.types.element(receiver.ty).is_some() => Some(
                "an array has a fixed length: make a list with `list([1, 2])`, and `push` to that".into(),
            ),
            "items" | "entries" | "forEach" | "for_each" | "enumerate" => {
                Some("write `for item in items { .. }`, or `for (key, value) in map { .. }`".into())
            }
            _ if self.types.form(receiver.ty) == Some(Form::Enum) => {
                Some("an enum has no methods: look at its value with a `match`".into())
            }
            _ => names::hint(name, members.methods.names().filter(|name| !name.starts_with('.'))).or_else(
                || {
                    our_function(name).map(|ours| {
                        format!(
                            "`{ours}` is a function: write `{ours}(x)`, with any other arguments after `x`"
                        )
                    })
                },
            ),
        };
        let ty = self.types.show(receiver.ty);
        error(format!("{ty} has no method `{name}`"))
            .mark(method.span, format!("not a method of {ty}"))
            .maybe_help(help)
    }
}

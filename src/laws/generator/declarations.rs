//! Classes, interfaces, globals and functions.

use super::types::Type;
use super::{Generator, Variable};
use crate::laws::draft::{item, tied};

/// A top-level function, or the name of a method.
#[derive(Clone)]
pub struct Routine {
    pub name: String,
    pub parameters: Vec<Type>,
    pub result: Type,
}

#[derive(Clone, Default)]
pub struct Object {
    pub name: String,
    /// The next object is then a class that has this type.
    pub is_interface: bool,
    is_nominal: bool,
    /// It has all the methods of that one.
    pub parent: Option<usize>,
    /// Whether it says so, with `extends` or `implements`.
    names_parent: bool,
    /// Those that it inherits are first. Their types mention only objects that can be made before this one.
    pub fields: Vec<Variable>,
    pub methods: Vec<usize>,
}

impl Generator {
    /// An object, and then its ancestors.
    pub(super) fn lineage(&self, object: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(object), |&object| self.objects[object].parent)
    }

    pub(super) fn declarations(&mut self) -> String {
        let methods = self.rng.usize(1..=1 + self.size / 4);
        for _ in 0..self.rng.usize(..=(self.size + 2) / 4) {
            if self.chance(40) {
                let interface = self.add_object(true, None, methods);
                self.add_object(false, Some(interface), methods);
            } else {
                let parent = self.rng.choice(0..self.objects.len()).filter(|_| self.chance(70));
                self.add_object(false, parent, methods);
            }
        }
        self.methods = (0..methods).map(|number| self.routine(format!("m{number}"))).collect();
        let functions = self.rng.usize(..=self.size / 4);
        self.functions = (0..functions).map(|number| self.routine(format!("f{number}"))).collect();

        let mut text = if self.size > 4 && self.chance(25) { self.global() } else { String::new() };
        for object in 0..self.objects.len() {
            text += &self.nested(|generator| generator.object(object));
        }
        self.scope.methods = methods;
        for function in self.functions.clone() {
            text += &item(format!("fn {}", self.definition(&function, true)));
            self.scope.functions += 1;
        }
        text
    }

    fn add_object(&mut self, is_interface: bool, parent: Option<usize>, methods: usize) -> usize {
        let number = self.objects.len();
        let above = parent.map(|parent| self.objects[parent].clone()).unwrap_or_default();
        let names_parent =
            parent.is_some() && (above.is_nominal || self.declares_subtypes || self.rng.bool());
        let mut fields = if names_parent { above.fields } else { Vec::new() };
        let is_made_earlier = |&other: &usize| other + usize::from(self.objects[other].is_interface) < number;
        let earlier: Vec<_> = (0..number).filter(is_made_earlier).collect();
        for _ in 0..if is_interface { 0 } else { self.rng.usize(..3) } {
            fields.push(Variable { name: self.fresh("x"), ty: self.type_among(&earlier, 1) });
        }
        let object = Object {
            name: format!("{}{number}", if is_interface { 'I' } else { 'C' }),
            is_interface,
            is_nominal: above.is_nominal || self.chance(20),
            parent,
            names_parent,
            fields,
            methods: (0..methods)
                .filter(|method| above.methods.contains(method) || self.chance(65))
                .collect(),
        };
        self.objects.push(object);
        number
    }

    fn routine(&mut self, name: String) -> Routine {
        let parameters = (0..self.rng.usize(..3)).map(|_| self.any_type(1)).collect();
        Routine { name, parameters, result: self.any_type(1) }
    }

    fn global(&mut self) -> String {
        let ty = self.any_type(1);
        let annotation = self.annotation(&ty);
        let value = self.argument(&ty, 0);
        item(format!("global {}: {annotation} = {value};", self.bind(&ty)))
    }

    fn object(&mut self, number: usize) -> String {
        let Object { name, is_interface, is_nominal, parent, names_parent, fields, methods } =
            self.objects[number].clone();
        let parent = parent.filter(|_| names_parent).map(|parent| self.objects[parent].clone());
        let inherited = parent.clone().filter(|parent| !parent.is_interface).unwrap_or_default();
        let mut members = String::new();
        for field in &fields[inherited.fields.len()..] {
            members += &tied(&field.name, item(format!("{}: {}", field.name, self.annotation(&field.ty))));
            self.scope
                .variables
                .push(Variable { name: format!("this.{}", field.name), ty: field.ty.clone() });
        }
        self.scope.variables.push(Variable { name: "this".to_owned(), ty: Type::Object(number) });
        for method in methods {
            if !inherited.methods.contains(&method) || self.rng.bool() {
                self.scope.methods = method;
                members += &item(self.definition(&self.methods[method].clone(), !is_interface));
            }
        }
        let nominal = if is_nominal { tied(&self.fresh("n"), "nominal ") } else { String::new() };
        let clause = parent.map_or(String::new(), |parent| {
            let keyword = if parent.is_interface { "implements" } else { "extends" };
            tied(&name, format!(" {keyword} {}", parent.name))
        });
        let keyword = if is_interface { "interface" } else { "class" };
        item(format!("{nominal}{keyword} {name}{clause} {{{members}}}"))
    }

    fn definition(&mut self, Routine { name, parameters, result }: &Routine, has_body: bool) -> String {
        self.nested(|generator| {
            let parameter = |(place, ty)| {
                tied(
                    &format!("{name}.{place}"),
                    format!("{}: {}, ", generator.bind(ty), generator.annotation(ty)),
                )
            };
            let parameters: String = parameters.iter().enumerate().map(parameter).collect();
            let signature = format!("{name}({parameters}): {}", generator.annotation(result));
            if has_body { format!("{signature} {}", generator.body(result, 2)) } else { signature }
        })
    }
}

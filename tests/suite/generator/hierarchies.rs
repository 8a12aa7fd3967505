//! What shapes declare of each other, public fields, and `is`.

use super::Generator;
use super::features::Feature;
use super::types::Type;

impl Generator {
    /// Whatever fits a nominal interface names it, so that each interface keeps its classes.
    pub fn plan_interfaces(&mut self, classes: usize) {
        let declares_all = self.uses(Feature::DeclaredSubtypes);
        let declares_some = self.uses(Feature::Hierarchies);
        for wide in classes..self.shapes.len() {
            let is_nominal =
                self.shapes[wide].is_nominal || declares_all || (declares_some && self.chance(30));
            for narrow in (0..classes).chain(wide + 1..self.shapes.len()) {
                if self.has_members_of(narrow, wide) && (is_nominal || (declares_some && self.chance(40))) {
                    self.shapes[narrow].interfaces.push(wide);
                    self.shapes[narrow].is_nominal |= is_nominal;
                }
            }
            self.shapes[wide].is_nominal = is_nominal;
        }
    }

    pub fn descends(&self, narrow: usize, wide: usize) -> bool {
        let shape = &self.shapes[narrow];
        narrow == wide
            || shape.parent.iter().chain(&shape.interfaces).any(|&above| self.descends(above, wide))
    }

    /// A declaration up to its brace.
    pub fn shape_title(&mut self, index: usize) -> String {
        let shape = self.shapes[index].clone();
        let is_class = shape.fields.is_some();
        let is_implied = shape.interfaces.iter().any(|&wide| self.shapes[wide].is_nominal);
        let says_so = match shape.is_nominal {
            true => !is_implied || self.rng.bool(),
            false => is_class && self.uses(Feature::Hierarchies) && self.chance(25),
        };
        let nominal = if says_so { "nominal " } else { "" };
        let mut text = format!("{nominal}{} {}", if is_class { "class" } else { "interface" }, shape.name);
        text.extend(shape.parent.map(|parent| format!(" extends {}", self.shapes[parent].name)));
        if !shape.interfaces.is_empty() {
            let names: Vec<_> =
                shape.interfaces.iter().map(|&wide| self.shapes[wide].name.as_str()).collect();
            text += &format!(" {} {}", if is_class { "implements" } else { "extends" }, names.join(", "));
        }
        text
    }

    /// A place that is a public field, and its type.
    pub fn public_field(&mut self, wanted: Option<&Type>, depth: u32) -> Option<(String, Type)> {
        let mut places = vec![];
        for (index, shape) in self.shapes.iter().enumerate() {
            let fields = shape.fields.iter().flatten().enumerate().filter(|(_, field)| field.is_public);
            places.extend(fields.map(|(at, field)| (index, format!("f{at}"), field.ty.clone())));
            places.extend(shape.mark.clone().map(|ty| (index, "mark".to_owned(), ty)));
        }
        places.retain(|(_, _, ty)| wanted.is_none_or(|wanted| self.is_subtype(ty, wanted)));
        let (shape, name, ty) = self.rng.choice(places)?;
        Some((format!("{}.{name}", self.expression(&Type::Object(shape), depth)), ty))
    }

    pub fn field_update(&mut self) -> Option<String> {
        let (place, ty) = self.public_field(None, 1)?;
        Some(self.assign(&place, &ty, 1))
    }

    pub fn type_test(&mut self, depth: u32) -> String {
        let shape = |this: &mut Self| Type::Object(this.rng.usize(..this.shapes.len()));
        let [own, tested] = [(); 2].map(|()| if self.rng.bool() { shape(self) } else { self.any_type() });
        let tested = if self.chance(25) { own.clone() } else { tested };
        format!("({} is {})", self.expression(&own, depth), self.written(&tested, 0))
    }
}

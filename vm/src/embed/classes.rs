//! Registers the host's classes, whose methods and properties are host functions that take the object first.

use super::{Guest, Offer, Value};
use crate::{Code, Error, Vm};
use bumpalo::Bump;
use kafkavm_common::lexer::{Token, tokenize};
use kafkavm_common::{HostClass, HostFunction, HostProperty, type_syntax};

impl Vm {
    /// Offers the program a nominal class, whose objects [`Guest::new_host_object_of`] makes.
    ///
    /// The program can name the class, test for it, and use its objects at any interface that they fit. It cannot make
    /// one, or extend the class. A class of its own with that name hides this one.
    pub fn register_class(&mut self, name: &str) -> Result<(), Error> {
        self.check_unloaded("classes are registered before the program is loaded")?;
        check_name(name)?;
        let classes = &mut self.options.settings.host_classes;
        if classes.iter().any(|class| class.name == name) {
            return Err(Error::plain(Code::Usage, format!("the class `{name}` is registered already")));
        }
        classes.push(HostClass::new(name));
        Ok(())
    }

    /// Gives a registered class a method, which is to it what [`Vm::register`] makes of a function. `ty` leaves out
    /// the object, which `method` gets as its first argument.
    pub fn register_method(
        &mut self,
        class: &str,
        name: &str,
        ty: &str,
        method: impl Fn(&mut Guest, &[Value]) -> Result<Value, Error> + Send + 'static,
    ) -> Result<(), Error> {
        self.class_without(class, name)?;
        let offer = Offer::method(&format!("{class}.{name}"), ty, method)?;
        self.class_without(class, name)?
            .methods
            .push(HostFunction { name: name.to_owned(), ty: ty.to_owned() });
        self.offers.add(offer)
    }

    /// Gives a registered class a property of type `ty`, which the program reads as `object.NAME`.
    pub fn register_property(
        &mut self,
        class: &str,
        name: &str,
        ty: &str,
        get: impl Fn(&mut Guest, Value) -> Result<Value, Error> + Send + 'static,
    ) -> Result<(), Error> {
        if let Err(fault) = type_syntax::parse_alone(&Bump::new(), ty) {
            let message =
                format!("`{class}.{name}` needs a type such as `int`, not `{ty}`: {}", fault.message);
            return Err(Error::plain(Code::Usage, message));
        }
        self.class_without(class, name)?.properties.push(HostProperty::new(name, ty, false));
        self.offers.add(Offer::method(&format!("{class}.{name}"), "()->any", move |guest, values| {
            get(guest, values[0])
        })?)
    }

    /// Lets the program assign to a registered property. `set` gets the object and the value.
    pub fn register_setter(
        &mut self,
        class: &str,
        name: &str,
        set: impl Fn(&mut Guest, Value, Value) -> Result<(), Error> + Send + 'static,
    ) -> Result<(), Error> {
        let property = self.registered(class)?.properties.iter_mut().find(|property| property.name == name);
        let unknown = || Error::plain(Code::Usage, format!("the class `{class}` has no property `{name}`"));
        let property = property.ok_or_else(unknown)?;
        let set =
            move |guest: &mut Guest, values: &[Value]| set(guest, values[0], values[1]).map(Value::from);
        let offer = Offer::method(&format!("{class}.{name}="), &format!("({})->any", property.ty), set)?;
        property.is_writable = true;
        self.offers.add(offer)
    }

    fn registered(&mut self, class: &str) -> Result<&mut HostClass, Error> {
        self.check_unloaded("methods and properties are registered before the program is loaded")?;
        let found = self.options.settings.host_classes.iter_mut().find(|known| known.name == class);
        found.ok_or_else(|| Error::plain(Code::Usage, format!("no class `{class}` is registered")))
    }

    fn class_without(&mut self, class: &str, member: &str) -> Result<&mut HostClass, Error> {
        check_name(member)?;
        let class = self.registered(class)?;
        if class.methods.iter().any(|it| it.name == member)
            || class.properties.iter().any(|it| it.name == member)
        {
            return Err(Error::plain(
                Code::Usage,
                format!("`{}.{member}` is registered already", class.name),
            ));
        }
        Ok(class)
    }
}

fn check_name(name: &str) -> Result<(), Error> {
    match tokenize(name, 0).as_deref() {
        Ok([(Token::Name, span), (Token::End, _)]) if (span.end - span.start) as usize == name.len() => {
            Ok(())
        }
        _ => Err(Error::plain(Code::Usage, format!("`{name}` is not a name that a program can write"))),
    }
}

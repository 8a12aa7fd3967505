//! Explains a failed cast.

use crate::coercion::{Label, Part};
use crate::{Fault, Runtime, Value};
use kafkavm_bytecode::{Blame, Code, Diagnostic, Kind, MethodType, Name, Side};

#[derive(Debug)]
pub(crate) struct Mismatch {
    pub label: Label,
    pub reason: Reason,
}

#[derive(Debug)]
pub(crate) enum Reason {
    /// The value is of another kind or type altogether.
    Kind,
    /// The object does not offer this method.
    Method(MethodType),
    /// Eager checking found a part that no value could pass.
    Conflict,
    Overloaded,
    /// There is no room for another wrapper class, or for another pair of types.
    TableFull,
}

impl Mismatch {
    pub fn kind(label: Label) -> Mismatch {
        Mismatch { label, reason: Reason::Kind }
    }
}

impl Runtime {
    #[cold]
    pub(super) fn blame(&self, Mismatch { label, reason }: Mismatch, value: Value) -> Fault {
        let (part, found) = (self.describe_part(label.part), self.describe(value));
        let site = label.site().map(|site| &self.program.labels[site]);
        let written_target = site.and_then(|site| site.types.as_ref()).filter(|_| label.part == Part::Whole);
        let wanted =
            written_target.map_or_else(|| self.types.show(label.wanted), |(_, target)| target.clone());
        let message = match reason {
            Reason::TableFull => return self.heap.exhausted(),
            Reason::Overloaded => {
                format!("a behavioral cast of {found} involves a class with an overloaded method")
            }
            _ if site.is_none() => format!("{found} does not fit the type that it was cast to"),
            Reason::Conflict if label.part != Part::Whole => {
                format!("{found} went through casts that conflict: {part} could never be `{wanted}`")
            }
            _ => format!("{part} should be `{wanted}`, but is {found}"),
        };
        let mut fault = Diagnostic::new(Code::Cast, message);
        if let Reason::Method(wanted) = reason {
            fault = fault.note(self.describe_unfit_method(value, wanted));
        }
        let Some(site) = site else { return fault };
        fault.blame = Some(Blame { span: site.span, side: label.side, written: site.written.clone() });
        let caption = match &site.types {
            Some((source, target)) => format!("the blamed cast, from `{source}` to `{target}`"),
            None => "the blamed operation".to_owned(),
        };
        let fault = fault.mark(site.span, caption);
        match (label.side, label.part) {
            (Side::Context, _) => fault.note("the code that uses the cast value broke its type"),
            (_, Part::Whole) => fault,
            _ => fault.note("the cast value broke the type that it was given"),
        }
    }

    fn describe_part(&self, part: Part) -> String {
        let callee = |name| {
            if name == Name::CALL { "the function".to_owned() } else { format!("`{}`", &self.types[name]) }
        };
        match part {
            Part::Whole => "this value".to_owned(),
            Part::Argument { method, index } => {
                format!("argument {} of {}", u32::from(index) + 1, callee(method))
            }
            Part::Result { method } => format!("the result of {}", callee(method)),
            Part::Loaded => "an element".to_owned(),
            Part::Stored => "a stored element".to_owned(),
        }
    }

    fn describe_unfit_method(&self, value: Value, wanted: MethodType) -> String {
        let (class, name) = (&self.classes[value.bare().tag()], &self.types[wanted.name]);
        match class.methods[class.named(wanted.name)].first() {
            Some(found) => {
                let (found, wanted) = (self.types.show(found.signature), self.types.show(wanted.signature));
                format!("its method `{name}` is `{found}`, where `{wanted}` is needed")
            }
            None => format!("it has no method `{name}`"),
        }
    }

    /// A value as messages name it: `the int 3`, `an object of class Circle`.
    pub fn describe(&self, value: Value) -> String {
        const LONGEST: usize = 40;
        let class = &self.classes[value.bare().tag()];
        match class.kind {
            Kind::Null => "null".to_owned(),
            Kind::Unit => "()".to_owned(),
            Kind::Object => format!("an object of class `{}`", self.class_name(class.base)),
            Kind::Array => format!("an array of type `{}`", self.types.show(class.ty)),
            Kind::Function | Kind::Ref | Kind::Tuple => {
                format!("a {} of type `{}`", class.kind.name(), self.types.show(class.ty))
            }
            Kind::String => {
                let bytes = value.as_bytes().unwrap_or_default();
                let start = String::from_utf8_lossy(&bytes[..bytes.len().min(LONGEST)]);
                format!("the string {start:?}{}", if bytes.len() > LONGEST { "…" } else { "" })
            }
            kind => format!(
                "the {} {}",
                kind.name(),
                String::from_utf8_lossy(&self.show(value).unwrap_or_default())
            ),
        }
    }
}

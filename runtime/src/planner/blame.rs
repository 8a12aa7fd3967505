//! Explains a failed cast.

use super::{Planner, members};
use crate::class::{Mismatch, Reason};
use crate::coercion::{Label, Layer, Part};
use crate::heap::Heap;
use crate::{Class, Fault, Value};
use kafkavm_bytecode::notation::contrast;
use kafkavm_bytecode::{Blame, Code, Diagnostic, Kind, MethodType, Name, Side, TypeId, names};

impl Planner {
    #[cold]
    pub(crate) fn blame(&self, Mismatch { label, reason }: Mismatch, value: Value, heap: &Heap) -> Fault {
        let part = self.describe_part(label.part);
        let site = label.site().map(|site| &self.program.labels[site]);
        let written = site.and_then(|site| site.types.as_ref()).filter(|_| label.part == Part::Whole);
        let (wanted, found) =
            self.describe_mismatch(label.wanted, written.map(|(_, target)| &**target), value);
        let message = match reason {
            Reason::TableFull => return heap.exhausted(),
            _ if self.relabellings.have_lost_labels => return heap.exhausted(),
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
        fault.suspects = heap.suspects(value, &self.classes, &self.types);
        if let Reason::Method(wanted) = reason {
            fault = self.explain_unfit_method(fault, value, wanted);
        } else if let Reason::Effective { method, now, wanted } = reason {
            fault = fault.note(self.explain_effective_type(method, now, wanted));
        }
        let Some(site) = site else { return fault };
        fault.blame = Some(Blame { span: site.span, side: label.side, written: site.written.clone() });
        let caption = match &site.types {
            Some((source, target)) if source == target => format!("the blamed cast, to `{target}`"),
            Some((source, target)) => format!("the blamed cast, from `{source}` to `{target}`"),
            None => "the blamed operation".to_owned(),
        };
        let mut fault = fault.mark(site.span, caption);
        if let Reason::Effective { now, .. } = reason
            && let Some(earlier) = now.label.site()
        {
            fault = fault.mark(self.program.labels[earlier].span, "the earlier cast");
        }
        match (label.side, label.part) {
            (Side::Context, _) => fault.note("the code that uses the cast value broke its type"),
            (_, Part::Whole) => fault,
            _ => fault.note("the cast value broke the type that it was given"),
        }
    }

    fn describe_part(&self, part: Part) -> String {
        if let Part::Argument { method, .. } | Part::Result { method } = part
            && let Some(field) = members::field(&self.types[method])
        {
            return format!("the field `{field}`");
        }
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

    /// The wanted type, as it was `written` if that is known, and the value. They never read as the same type.
    fn describe_mismatch(&self, wanted: TypeId, written: Option<&str>, value: Value) -> (String, String) {
        let class = &self.classes[value.bare().tag()];
        let own = if class.kind == Kind::Tuple { self.composer.ground(class.ty) } else { class.ty };
        let (wanted_text, own_text) = contrast(&*self.types, wanted, own);
        let own_is_plain = own_text == self.types.show(own);
        let written = written.filter(|written| own_is_plain && !names::look_alike(written, &own_text));
        let mut found = self.classes.describe_as(value, &own_text);
        // The bare value would have passed, so it is the wrapper that failed.
        if wanted_text == own_text && value.tag().is_wrapper() {
            found += ", inside the wrapper of an earlier cast";
        }
        (written.map_or(wanted_text, str::to_owned), found)
    }

    fn explain_effective_type(&self, method: Name, now: Layer, wanted: TypeId) -> String {
        let (found, needed) = contrast(&*self.types, now.target, wanted);
        let since = if now.label == Label::NONE { "" } else { " since an earlier cast" };
        match method {
            Name::CALL => format!("it holds `{found}`{since}, and cannot hold `{needed}` too"),
            _ => {
                let member = members::describe(&self.types[method]);
                format!("its {member} is `{found}`{since}, where `{needed}` is needed")
            }
        }
    }

    fn explain_unfit_method(&self, fault: Fault, value: Value, wanted: MethodType) -> Fault {
        let name = &self.types[wanted.name];
        let signature_in = |class: &Class| Some(class.methods[class.named(wanted.name)].first()?.signature);
        let class = &self.classes[value.bare().tag()];
        let Some(own) = signature_in(class) else {
            let offered = members::alike(&self.types, class, name);
            return fault
                .note(format!("it has no {}", members::describe(name)))
                .maybe_help(names::look_alike_hint(members::field(name).unwrap_or(name), offered));
        };
        let (found, needed) = contrast(&*self.types, own, wanted.signature);
        fault.note(if found == needed {
            format!(
                "the wrapper of an earlier cast hides its {}, or gives it another type",
                members::describe(name)
            )
        } else {
            format!("its {} is `{found}`, where `{needed}` is needed", members::describe(name))
        })
    }
}

//! Types as `.kf` writes them.

use crate::{Kind, Type, TypeId, Types};

pub(super) fn show(types: &Types, ty: TypeId) -> String {
    let mut text = String::new();
    write(types, ty, &mut text);
    text
}

fn write(types: &Types, ty: TypeId, text: &mut String) {
    const LONGEST: usize = 120;
    if text.len() > LONGEST {
        return text.push('…');
    }
    let mut list = |open: &str, parts: &[TypeId], close: &str| {
        text.push_str(open);
        for (index, &part) in parts.iter().enumerate() {
            text.push_str(if index == 0 { "" } else { ", " });
            write(types, part, text);
            if text.ends_with('…') {
                break;
            }
        }
        text.push_str(close);
    };
    match &types[types.public(ty)] {
        Type::Array(element) => list("[", &[*element], "]"),
        Type::Ref(element) => list("box(", &[*element], ")"),
        Type::MonotonicArray(element) => list("mvector(", &[*element], ")"),
        Type::MonotonicRef(element) => list("mbox(", &[*element], ")"),
        Type::Tuple(parts) if types.has_value_tuples() => list("(", parts, ")"),
        Type::Tuple(parts) => list("tuple(", parts, ")"),
        Type::Function(signature) => {
            list("(", &signature.parameters, ")->");
            write(types, signature.result, text);
        }
        Type::Class { name, .. } => text.push_str(&types[*name]),
        Type::Any => text.push_str("any"),
        _ => text.push_str(types.kind(ty).map_or("never", Kind::name)),
    }
}

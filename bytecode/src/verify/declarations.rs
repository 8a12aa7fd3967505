//! Checks everything outside the code: positions, classes, the headers of functions, and what the host sees.

use super::{Checked, Within, find, require, types};
use crate::{
    Class, ClassId, Export, Function, Method, MethodType, Name, Program, Role, Span, Type, TypeId, limits,
};

pub(super) fn check(program: &Program) -> Checked {
    for (id, label) in program.labels.iter() {
        check_span(program, label.span).within(|| format!("label {}", id.0))?;
    }
    for function in program.functions.items() {
        check_header(program, function).within(|| format!("function {:?}", function.name))?;
    }
    for (id, class) in program.classes.iter() {
        check_class(program, id, class).within(|| format!("class {:?}", class.name))?;
    }
    for global in program.globals.items() {
        types::public(&program.types, global.ty).within(|| format!("global {:?}", global.name))?;
    }
    for host in program.hosts.items() {
        require!(
            host.arity as usize <= limits::PARAMETERS,
            "host function {:?} has too many parameters",
            host.name
        );
    }
    let mut exported = vec![false; program.classes.len()];
    for export in &program.exports {
        check_export(program, export, &mut exported).within(|| format!("export {:?}", export.name))?;
    }
    for declaration in &program.declarations {
        check_span(program, declaration.span)
            .and_then(|()| {
                declaration.global.map_or(Ok(()), |id| find(&program.globals, id, "global").map(drop))
            })
            .within(|| format!("declaration {:?}", declaration.name))?;
    }
    let main = find(&program.functions, program.main, "function")?;
    require!(main.parameters == 0 && main.result == TypeId::ANY, "main must take nothing and return `any`");
    if let Some(initializer) = program.initializer {
        let initializer = find(&program.functions, initializer, "function")?;
        require!(initializer.parameters == 0, "the initializer must take nothing");
    }
    Ok(())
}

fn check_span(program: &Program, Span { source, start, end }: Span) -> Checked {
    let text =
        program.sources.get(source as usize).and_then(|source| source.text.get(start as usize..end as usize));
    require!(text.is_some(), "{start}..{end} is not a range of characters in source {source}");
    Ok(())
}

fn check_header(program: &Program, function: &Function) -> Checked {
    let parameters = function.parameters as usize;
    let registers = function.registers.items();
    require!(registers.len() <= limits::REGISTERS, "it has more than {} registers", limits::REGISTERS);
    require!(parameters <= registers.len(), "it has more parameters than registers");
    registers.iter().try_for_each(|&ty| types::storable(&program.types, ty))?;
    let receiver = registers.first().is_some_and(|&ty| matches!(program.types[ty], Type::Instance { .. }));
    require!(
        parameters <= limits::PARAMETERS + usize::from(receiver),
        "it has more than {} parameters",
        limits::PARAMETERS
    );
    types::public(&program.types, function.result)?;
    require!(
        function.spans.len() == function.code.len(),
        "it does not have one position for each instruction"
    );
    function.spans.iter().try_for_each(|&span| check_span(program, span))
}

fn check_class(program: &Program, id: ClassId, class: &Class) -> Checked {
    require!(class.fields.len() <= limits::FIELDS, "it has more than {} fields", limits::FIELDS);
    require!(class.fields.is_empty() || !class.role.is_hosts(), "a class of the host's has no fields");
    class.fields.iter().try_for_each(|field| types::storable(&program.types, field.ty))?;
    class.methods.iter().chain(&class.adapters).try_for_each(|method| check_method(program, id, method))?;
    require!(class.adapters.is_sorted_by_key(|adapter| adapter.name), "its adapters are not sorted by name");
    for adapter in &class.adapters {
        find(program.types.names(), adapter.name, "name")?;
        require!(adapter.name != Name::CALL, "a class type cannot be called");
    }

    let mut has = class.methods.iter().map(|&Method { name, signature, .. }| MethodType { name, signature });
    match find(program.types.all(), class.ty, "type")? {
        Type::Class { methods, .. } => {
            require!(has.eq(methods.iter().copied()), "its methods are not those of its type");
        }
        Type::Function(signature) => {
            require!(
                class.role == Role::Plain && class.admits.is_empty() && class.adapters.is_empty(),
                "a closure has no role and no adapters, and admits no type"
            );
            let call = MethodType { name: Name::CALL, signature: class.ty };
            require!(has.next() == Some(call), "a closure's first method must be its call");
            if program.twins && !signature.is_untyped() {
                let is_twin = |method: MethodType| {
                    let twin = program.types.signature(method.signature).filter(|twin| twin.is_untyped());
                    method.name == Name::CALL
                        && twin.is_some_and(|twin| twin.parameters.len() == signature.parameters.len())
                };
                require!(has.next().is_some_and(is_twin), "a typed closure lacks its untyped twin");
            }
            require!(has.next().is_none(), "a closure has too many methods");
        }
        _ => return Err("its type is neither a class type nor a function type".into()),
    }
    Ok(())
}

fn check_method(program: &Program, id: ClassId, method: &Method) -> Checked {
    let signature = types::signature(&program.types, method.signature)?;
    let function = find(&program.functions, method.function, "function")?;
    let fits = match &function.registers.items()[..function.parameters as usize] {
        [receiver, parameters @ ..] => {
            matches!(program.types[*receiver], Type::Instance { class, .. } if class == id)
                && *parameters == *signature.parameters
                && function.result == signature.result
        }
        [] => false,
    };
    require!(fits, "function {:?} does not match the method's receiver and signature", function.name);
    Ok(())
}

fn check_export(program: &Program, export: &Export, exported: &mut [bool]) -> Checked {
    find(&program.labels, export.label, "label")?;
    let class = find(&program.classes, export.class, "class")?;
    require!(
        !std::mem::replace(&mut exported[usize::from(export.class)], true),
        "its class is exported twice"
    );
    let closure = program.types.signature(class.ty).is_some();
    require!(!closure || class.fields.is_empty(), "a singleton cannot have fields");
    // The host fills the fields by casting its values to their types.
    class.fields.iter().try_for_each(|field| types::public(&program.types, field.ty))
}

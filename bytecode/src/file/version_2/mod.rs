//! Writes and reads version 2, whose body is a series of sections: a four-byte tag, a length, and that many bytes.
//!
//! Later work adds sections without a new version. As in PNG, a tag that starts with a lower-case letter marks a
//! section that does not change what the program does, and that a reader may skip. Any other must be understood.
//! Write such a section only for a program that needs it, so that older readers still run the rest.

mod layout;
mod wire;

use super::errors::{Decoded, damaged, too_new};
use crate::{Class, Discipline, LabelId, Program, Role, Side, TypeId, Types};
use layout::{ClassExtension, Header};
use wire::Wire;

type Tag = [u8; 4];

const HEADER: Tag = *b"HEAD";
const SOURCES: Tag = *b"SRCS";
const NAMES: Tag = *b"NAME";
const TYPES: Tag = *b"TYPE";
const WRITTEN_ORDER: Tag = *b"ORDR";
const LABELS: Tag = *b"LABL";
const CLASSES: Tag = *b"CLAS";
const FUNCTIONS: Tag = *b"FUNC";
const GLOBALS: Tag = *b"GLOB";
const HOSTS: Tag = *b"HOST";
const EXPORTS: Tag = *b"EXPT";
const NOTATION: Tag = *b"note";

// Only a program that needs them has these.
const NOMINAL_TYPES: Tag = *b"NOMI";
const VALUE_TUPLES: Tag = *b"VTUP";
const CLASS_EXTENSIONS: Tag = *b"CLSX";
const CONTEXT_LABELS: Tag = *b"SIDE";
const INITIALIZER: Tag = *b"INIT";
const DISCIPLINE: Tag = *b"DISC";
const DECLARATIONS: Tag = *b"decl";

const KNOWN: [Tag; 19] = [
    HEADER,
    SOURCES,
    NAMES,
    TYPES,
    WRITTEN_ORDER,
    LABELS,
    CLASSES,
    FUNCTIONS,
    GLOBALS,
    HOSTS,
    EXPORTS,
    NOTATION,
    NOMINAL_TYPES,
    VALUE_TUPLES,
    CLASS_EXTENSIONS,
    CONTEXT_LABELS,
    INITIALIZER,
    DISCIPLINE,
    DECLARATIONS,
];

pub(super) fn encode(program: &Program) -> Vec<u8> {
    // Every field is named, so that a new one cannot be left out of files by accident.
    let &Program {
        ref sources,
        ref types,
        ref labels,
        ref classes,
        ref functions,
        ref globals,
        ref hosts,
        ref exports,
        ref declarations,
        main,
        initializer,
        blame,
        discipline,
        mixed,
        twins,
        host_mode,
    } = program;
    let extensions: Vec<_> = classes
        .iter()
        .filter(|(_, class)| {
            class.role != Role::Plain || !class.admits.is_empty() || !class.adapters.is_empty()
        })
        .map(|(class, Class { role, admits, adapters, .. })| ClassExtension {
            class,
            role: role.clone(),
            admits: admits.clone(),
            adapters: adapters.clone(),
        })
        .collect();
    let flipped: Vec<_> = labels.ids().filter(|&label| labels[label].side == Side::Context).collect();
    [
        section(HEADER, &Header { main, blame, mixed, twins, host_mode }),
        section(SOURCES, sources),
        section(NAMES, types.names()),
        section(TYPES, types.all()),
        section(WRITTEN_ORDER, types.written_order()),
        section(LABELS, labels),
        section(CLASSES, classes),
        section(FUNCTIONS, functions),
        section(GLOBALS, globals),
        section(HOSTS, hosts),
        section(EXPORTS, exports),
        section(NOTATION, &types.notation()),
        section_if(types.has_nominal_types(), NOMINAL_TYPES, types.nominal()),
        section_if(types.has_value_tuples(), VALUE_TUPLES, &true),
        section_if(!extensions.is_empty(), CLASS_EXTENSIONS, &extensions),
        section_if(!flipped.is_empty(), CONTEXT_LABELS, &flipped),
        section_if(initializer.is_some(), INITIALIZER, &initializer),
        section_if(discipline != Discipline::Wrapping, DISCIPLINE, &discipline),
        section_if(!declarations.is_empty(), DECLARATIONS, declarations),
    ]
    .concat()
}

fn section_if(is_needed: bool, tag: Tag, value: &impl Wire) -> Vec<u8> {
    if is_needed { section(tag, value) } else { Vec::new() }
}

fn section(tag: Tag, value: &impl Wire) -> Vec<u8> {
    let mut contents = Vec::new();
    value.write(&mut contents);
    let mut section = tag.to_vec();
    wire::write_bytes(&contents, &mut section);
    section
}

pub(super) fn decode(body: &[u8]) -> Decoded<Program> {
    let sections = Sections::of(body)?;
    let Header { main, blame, mixed, twins, host_mode } = sections.read(HEADER)?;
    let mut types =
        Types::from_parts(sections.read(TYPES)?, sections.read(NAMES)?, sections.read(WRITTEN_ORDER)?);
    // The notation only shapes messages, so a program runs without it, or with one from a later release.
    types.set_notation(sections.read(NOTATION).unwrap_or_default());
    types.set_value_tuples(sections.read_or_default(VALUE_TUPLES)?);
    for (ty, ancestors) in sections.read_or_default::<Vec<(TypeId, Vec<TypeId>)>>(NOMINAL_TYPES)? {
        types.declare_nominal(ty, ancestors);
    }
    let mut program = Program {
        sources: sections.read(SOURCES)?,
        types,
        labels: sections.read(LABELS)?,
        classes: sections.read(CLASSES)?,
        functions: sections.read(FUNCTIONS)?,
        globals: sections.read(GLOBALS)?,
        hosts: sections.read(HOSTS)?,
        exports: sections.read(EXPORTS)?,
        declarations: sections.read_or_default(DECLARATIONS)?,
        main,
        initializer: sections.read_or_default(INITIALIZER)?,
        blame,
        discipline: sections.read_or_default(DISCIPLINE)?,
        mixed,
        twins,
        host_mode,
    };
    for ClassExtension { class, role, admits, adapters } in
        sections.read_or_default::<Vec<_>>(CLASS_EXTENSIONS)?
    {
        let class = program.classes.items_mut().get_mut(usize::from(class));
        let class = class.ok_or_else(|| damaged("it extends a class that it does not have"))?;
        (class.role, class.admits, class.adapters) = (role, admits, adapters);
    }
    for label in sections.read_or_default::<Vec<LabelId>>(CONTEXT_LABELS)? {
        let label = program.labels.items_mut().get_mut(usize::from(label));
        label.ok_or_else(|| damaged("it flips a label that it does not have"))?.side = Side::Context;
    }
    Ok(program)
}

/// The contents of a file's known sections, which may come in any order.
struct Sections<'b>(Vec<(Tag, &'b [u8])>);

impl<'b> Sections<'b> {
    fn of(mut body: &'b [u8]) -> Decoded<Sections<'b>> {
        let mut sections = Sections(Vec::new());
        while !body.is_empty() {
            let (&tag, rest) =
                body.split_first_chunk().ok_or_else(|| damaged("it ends inside a section's tag"))?;
            body = rest;
            let contents = wire::read_bytes(&mut body)?;
            let name = tag.escape_ascii();
            if sections.find(tag).is_some() {
                return Err(damaged(&format!("it has two sections `{name}`")));
            } else if KNOWN.contains(&tag) {
                sections.0.push((tag, contents));
            } else if !tag[0].is_ascii_lowercase() {
                return Err(too_new(&format!(
                    "it needs the section `{name}`, which this kafkavm does not know"
                )));
            }
        }
        Ok(sections)
    }

    fn find(&self, wanted: Tag) -> Option<&'b [u8]> {
        self.0.iter().find(|&&(tag, _)| tag == wanted).map(|&(_, contents)| contents)
    }

    fn read_or_default<T: Wire + Default>(&self, tag: Tag) -> Decoded<T> {
        if self.find(tag).is_some() { self.read(tag) } else { Ok(T::default()) }
    }

    fn read<T: Wire>(&self, tag: Tag) -> Decoded<T> {
        let name = tag.escape_ascii();
        let mut contents = self.find(tag).ok_or_else(|| damaged(&format!("it has no section `{name}`")))?;
        let value =
            T::read(&mut contents).map_err(|fault| fault.note(format!("this is in the section `{name}`")))?;
        if !contents.is_empty() {
            return Err(damaged(&format!("the section `{name}` goes on past its contents")));
        }
        Ok(value)
    }
}

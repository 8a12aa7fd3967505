//! A released file keeps its meaning, a newer one is read or refused by name, and a broken one says how it is broken.

use kafkavm_bytecode::{
    Arguments, Code, FORMAT_VERSION, Instruction, MAGIC, Notation, Primitive, Register, decode, disassemble,
    encode, verify,
};

const VERSION_1: &[u8] = include_bytes!("../../../tests/fixtures/version-1.kbc");
const VERSION_2: &[u8] = include_bytes!("../../../tests/fixtures/version-2.kbc");
const BOTH: [(u32, &[u8]); 2] = [(1, VERSION_1), (2, VERSION_2)];
const HEADER: usize = 24;

fn complaint(bytes: &[u8]) -> String {
    let diagnostic = decode(bytes).expect_err("the file is broken");
    assert_eq!(diagnostic.code, Code::Bytecode);
    diagnostic.message
}

/// A file with a true header, whatever its body is.
fn framed(version: u32, body: &[u8]) -> Vec<u8> {
    let length = body.len() as u64;
    let checksum = crc32fast::hash(body);
    [&MAGIC[..], &version.to_le_bytes(), &length.to_le_bytes(), &checksum.to_le_bytes(), body].concat()
}

/// The file, with one stretch of its body replaced by another.
fn edited(file: &[u8], from: &[u8], to: &[u8]) -> Vec<u8> {
    let body = &file[HEADER..];
    let places: Vec<usize> = (0..body.len()).filter(|&at| body[at..].starts_with(from)).collect();
    let [at] = places[..] else { panic!("{from:?} is at {places:?}") };
    framed(file[8].into(), &[&body[..at], to, &body[at + from.len()..]].concat())
}

fn with_sections(before: &[u8], after: &[u8]) -> Vec<u8> {
    framed(2, &[before, &VERSION_2[HEADER..], after].concat())
}

/// A file whose main starts with this opcode, and then what a call of the built-in with no operands would have.
fn starting_with(opcode: u8, built_in: u8) -> Vec<u8> {
    let clock = Primitive::Clock.number() as u8;
    edited(&encode(&crate::compile("clock()")), &[2, 0, clock, 0], &[opcode, 0, built_in, 0])
}

#[test]
fn both_versions_keep_their_meaning() {
    for (version, file) in BOTH {
        let program = verify(decode(file).unwrap()).unwrap();
        assert_eq!(disassemble(&program), include_str!("../../../tests/fixtures/version-1.txt"));
        assert_eq!(encode(&program), VERSION_2);
        assert_eq!(framed(version, &file[HEADER..]), file);
    }
}

#[test]
fn primitives_keep_their_numbers() {
    let released = "+ - * / % & | ^ << >> < <= > >= == != - ! %condition %count print write str kind len int float \
        fixed byte char slice sqrt sin cos exp log floor pow abs min max clock args input %char-to-int %int-to-char \
        %read-int %read-float %read-char %write-error %part-count %round %ceiling %truncate %float-remainder \
        %float-quotient %tan %asin %acos %atan %min-number %max-number %read-bool";
    for (number, name) in (0..).zip(released.split(' ')) {
        assert_eq!(Primitive::from_number(number).unwrap().name(), name);
    }
}

#[test]
fn version_1_has_only_the_primitives_of_its_release() {
    let host = include_bytes!("../../../tests/fixtures/version-1/host.kbc");
    let with_built_in = |number| edited(host, &[2, 2, 20, 1], &[2, 2, number, 1]);
    assert!(disassemble(&verify(decode(&with_built_in(49)).unwrap()).unwrap()).contains("%write-error("));
    assert!(decode(&with_built_in(50)).is_ok());
    assert!(complaint(&with_built_in(51)).contains("damaged: version 1 has no built-in 51"));
}

#[test]
fn every_primitive_can_be_stored() {
    let mut program = crate::compile("clock()");
    for &primitive in Primitive::ALL {
        let instruction = Instruction::Primitive { to: Register(0), primitive, operands: Arguments::new() };
        let main = program.main;
        program.functions[main].code[0] = instruction.clone();
        assert_eq!(decode(&encode(&program)).unwrap().functions[main].code[0], instruction);
    }
}

#[test]
fn an_unknown_opcode_or_built_in_is_too_new() {
    assert!(decode(&starting_with(2, 43)).is_ok());
    assert!(complaint(&starting_with(99, 43)).contains("too new: it uses opcode 99,"));
    assert!(complaint(&starting_with(2, 127)).contains("too new: it uses built-in 127,"));
}

#[test]
fn an_unknown_section_is_skipped_only_if_its_tag_allows_it() {
    let skippable = b"xtra\x03abcxtra\x00";
    assert_eq!(encode(&decode(&with_sections(skippable, skippable)).unwrap()), VERSION_2);
    assert!(complaint(&with_sections(b"", b"Xtra\x03abc")).contains("too new: it needs the section `Xtra`"));
    assert!(complaint(&with_sections(b"\x1b[2J\x00", b"")).contains(r"the section `\x1b[2J`"));
}

#[test]
fn sections_come_once_each_in_any_order() {
    let hosts = b"HOST\x01\x00";
    let without = edited(VERSION_2, hosts, b"");
    assert_eq!(encode(&decode(&framed(2, &[hosts, &without[HEADER..]].concat())).unwrap()), VERSION_2);
    assert!(complaint(&without).contains("damaged: it has no section `HOST`"));
    assert!(complaint(&with_sections(hosts, b"")).contains("damaged: it has two sections `HOST`"));
    assert!(complaint(&edited(VERSION_2, hosts, b"HOST\x02\x00\x00")).contains("`HOST` goes on past"));
    assert!(complaint(&with_sections(b"", b"xtra\x04abc")).contains("damaged"));
}

#[test]
fn a_program_runs_without_a_notation_that_is_known() {
    let notation =
        |section: &[u8]| decode(&edited(VERSION_2, b"note\x01\x00", section)).unwrap().types.notation();
    assert_eq!(notation(b"note\x01\x01"), Notation::Lambda);
    assert_eq!(notation(b"note\x01\x63"), Notation::Kafka);
    assert_eq!(notation(b""), Notation::Kafka);
}

#[test]
fn every_prefix_is_truncated() {
    assert!(complaint(b"").contains("empty"));
    for (version, file) in BOTH {
        for length in 1..file.len() {
            assert!(complaint(&file[..length]).contains("truncated"), "{version}: {length}");
        }
    }
}

#[test]
fn every_changed_byte_is_noticed() {
    for (version, file) in BOTH {
        for at in 0..file.len() {
            let mut bytes = file.to_vec();
            bytes[at] ^= 0x10;
            let wanted: &[&str] = match at {
                0..8 => &["not a bytecode file"],
                8..12 => &["too new"],
                12..20 => &["truncated", "damaged"],
                _ => &["damaged"],
            };
            assert!(wanted.iter().any(|words| complaint(&bytes).contains(words)), "{version}: {at}");
        }
    }
}

/// The checksum does not cover the version.
#[test]
fn a_body_is_not_read_as_the_other_version() {
    assert!(decode(&framed(2, &VERSION_1[HEADER..])).is_err());
    assert!(decode(&framed(1, &VERSION_2[HEADER..])).is_err());
}

#[test]
fn a_newer_file_is_named_so_whatever_follows_its_version() {
    let bytes = [&MAGIC[..], &(FORMAT_VERSION + 1).to_le_bytes()].concat();
    assert!(complaint(&bytes).contains(&format!("too new: its format version is {}", FORMAT_VERSION + 1)));
}

#[test]
fn bytes_after_the_program_are_damage() {
    for (version, file) in BOTH {
        assert!(complaint(&[file, b"\n"].concat()).contains("damaged"));
        assert!(complaint(&framed(version, &[&file[HEADER..], &[0]].concat())).contains("damaged"));
    }
}

/// Room for 2^56 items cannot be had, so trying to reserve it would abort.
#[test]
fn a_huge_length_anywhere_reserves_nothing() {
    let huge = [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f];
    for (version, file) in BOTH {
        let body = &file[HEADER..];
        // Bytes are overwritten and not added, so that the lengths of the sections stay true.
        let places = 0..body.len() - huge.len();
        let refused = |&at: &usize| {
            decode(&framed(version, &[&body[..at], &huge, &body[at + huge.len()..]].concat())).is_err()
        };
        assert!(places.filter(refused).count() > body.len() / 2);
    }
}

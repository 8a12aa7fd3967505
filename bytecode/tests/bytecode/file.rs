//! A released file keeps its meaning, and a broken one says how it is broken.

use kafkavm_bytecode::{Code, FORMAT_VERSION, MAGIC, Primitive, decode, disassemble, encode, verify};

const VERSION_1: &[u8] = include_bytes!("../../../tests/fixtures/version-1.kbc");
const HEADER: usize = 24;

fn complaint(bytes: &[u8]) -> String {
    let diagnostic = decode(bytes).expect_err("the file is broken");
    assert_eq!(diagnostic.code, Code::Bytecode);
    diagnostic.message
}

/// A file with a true header, whatever its body is.
fn framed(body: &[u8]) -> Vec<u8> {
    let (length, checksum) = (body.len() as u64, crc32fast::hash(body));
    [&MAGIC[..], &FORMAT_VERSION.to_le_bytes(), &length.to_le_bytes(), &checksum.to_le_bytes(), body].concat()
}

/// If this fails, the encoding has changed: add a format version, and keep reading this one.
#[test]
fn version_1_keeps_its_bytes_and_its_meaning() {
    let program = verify(decode(VERSION_1).unwrap()).unwrap();
    assert_eq!(disassemble(&program), include_str!("../../../tests/fixtures/version-1.txt"));
    assert_eq!(encode(&program), VERSION_1);
    assert_eq!(framed(&VERSION_1[HEADER..]), VERSION_1);
}

#[test]
fn version_1_keeps_the_numbers_of_its_primitives() {
    let released = "+ - * / % & | ^ << >> < <= > >= == != - ! %condition %count print write str kind len int float \
        fixed byte char slice sqrt sin cos exp log floor pow abs min max clock args input %char-to-int %int-to-char \
        %read-int %read-float %read-char %write-error %part-count";
    for (number, name) in (0u8..).zip(released.split(' ')) {
        assert_eq!(postcard::from_bytes::<Primitive>(&[number]).unwrap().name(), name);
    }
}

#[test]
fn every_prefix_is_truncated() {
    assert!(complaint(b"").contains("empty"));
    for length in 1..VERSION_1.len() {
        assert!(complaint(&VERSION_1[..length]).contains("truncated"), "{length}");
    }
}

#[test]
fn every_changed_byte_is_noticed() {
    for at in 0..VERSION_1.len() {
        let mut bytes = VERSION_1.to_vec();
        bytes[at] ^= 0x10;
        let wanted: &[&str] = match at {
            0..8 => &["not a bytecode file"],
            8..12 => &["too new"],
            12..20 => &["truncated", "damaged"],
            _ => &["damaged"],
        };
        assert!(wanted.iter().any(|words| complaint(&bytes).contains(words)), "{at}");
    }
}

#[test]
fn a_newer_file_is_named_so_whatever_follows_its_version() {
    let bytes = [&MAGIC[..], &(FORMAT_VERSION + 1).to_le_bytes()].concat();
    assert!(complaint(&bytes).contains(&format!("too new: its format version is {}", FORMAT_VERSION + 1)));
}

#[test]
fn bytes_after_the_program_are_damage() {
    assert!(complaint(&[VERSION_1, b"\n"].concat()).contains("damaged"));
    assert!(complaint(&framed(&[&VERSION_1[HEADER..], &[0]].concat())).contains("damaged"));
}

/// Room for 2^56 items cannot be had, so trying to reserve it would abort.
#[test]
fn a_huge_length_anywhere_reserves_nothing() {
    let (body, huge) = (&VERSION_1[HEADER..], [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f]);
    let refused = |&at: &usize| decode(&framed(&[&body[..at], &huge, &body[at + 1..]].concat())).is_err();
    assert!((0..body.len()).filter(refused).count() > body.len() / 2);
}

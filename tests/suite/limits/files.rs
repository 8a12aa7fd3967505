//! Files as editors and other systems save them, in each language.

use crate::command::Scratch;
use crate::support::{self, Finished};

/// Each prints something, and then fails on its third line.
const PROGRAMS: [(&str, &str); 3] = [
    ("kf", "let größe = \"日本\"; // é\n    print(größe);\n1 / 0\n"),
    ("kfc", "let größe = \"日本\"; // é\n    print(größe);\n1 / 0\n"),
    ("grift", "(define größe 7) ; 日本\n    (print-int größe)\n(quotient 1 0)\n"),
];

fn run(name: &str, bytes: impl AsRef<[u8]>) -> Finished {
    let scratch = Scratch::with("");
    scratch.write(name, bytes);
    let finished = support::finish(scratch.command("run").arg(name), b"");
    Finished { stderr: finished.stderr.replace(name, "FILE"), ..finished }
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn ordinary_files_give_the_same_result_as_clean_ones() {
    for (extension, clean) in PROGRAMS {
        let name = format!("plain.{extension}");
        let expected = run(&name, clean);
        assert!(expected.code() == Some("divide") && expected.stderr.contains("FILE:3:"), "{expected:?}");
        assert!(["日本\n", "7"].contains(&expected.stdout.as_str()), "{expected:?}");
        let variants = [
            clean.replace('\n', "\r\n"),
            clean.replace('\n', "\r"),
            format!("\u{feff}{clean}"),
            clean.replace("    ", "\t"),
            clean.replace("    ", "\u{a0}"),
            clean.trim_end().into(),
        ];
        for variant in variants {
            assert_eq!(run(&name, &variant), expected, "{variant:?}");
        }
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(run(&name, utf16(&format!("\u{feff}{clean}"), order)), expected);
        }
        assert_eq!(run(&format!("mein Prögramm.{}", extension.to_uppercase()), clean), expected);
    }
}

#[test]
fn other_encodings_and_stray_characters_are_named() {
    for (extension, clean) in PROGRAMS {
        let files: [(Vec<u8>, _); 4] = [
            (utf16(clean, u16::to_le_bytes), "is not UTF-8"),
            (
                format!("\u{feff}{clean}").chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
                "is not UTF-8",
            ),
            (clean.chars().filter_map(|letter| u8::try_from(letter).ok()).collect(), "is not UTF-8"),
            (format!("\x1b[32m{clean}").into(), "unexpected character '\\u{1b}'"),
        ];
        for (bytes, cause) in files {
            let finished = run(&format!("plain.{extension}"), bytes);
            assert!(finished.code() == Some("syntax") && finished.stderr.contains(cause), "{finished:?}");
        }
    }
}

#[cfg(unix)]
#[test]
fn a_source_without_end_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("zeros.kf");
    std::os::unix::fs::symlink("/dev/zero", &path).unwrap();
    for command in ["run", "check", "translate"] {
        let finished = support::kafkavm([command.as_ref(), path.as_os_str()]);
        assert_eq!(finished.code(), Some("limit"), "{command}: {finished:?}");
    }
}

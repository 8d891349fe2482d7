//! Backup, restore and convert carry the files that bear a database's name.

use crate::support::{Scratch, windows_1252};

const BINARY: &[u8] = b"\x01\x00\x00\x00\xe9\xff\x90\x00\x00\x00\x07\x1a";

/// A database in Windows-1252 whose tables fold `é` to `X`, and take digits for letters.
fn with_tables() -> Scratch {
    let scratch = Scratch::empty();
    let upper = |byte: u8| if byte == 0xE9 { b'X' } else { byte.to_ascii_uppercase() };
    let numbers =
        |bytes: Vec<u8>| bytes.iter().map(|byte| format!("{byte:03} ")).collect::<String>();
    let letters = (0..=255).filter(|&byte: &u8| byte.is_ascii_alphanumeric() || byte == 0xE9);
    scratch.write("d.uctab", numbers((0..=255).map(upper).collect()));
    scratch.write("D.AcTab", numbers(letters.collect()));
    scratch.write("d.fst", "1 4 v1\n");
    scratch.write("d.wpr", windows_1252("página"));
    scratch.write("d.fmt", BINARY);
    scratch.write("d.par", "2=elsewhere/\n");
    scratch.write("d.jsonl", "{\"1\":\"café4\"}\n");
    scratch.run("isis import d.jsonl d --encoding windows-1252; mkdir copy back");
    scratch
}

#[test]
fn every_companion_is_carried_and_nothing_else() {
    let scratch = with_tables();
    scratch.run("isis backup d copy; isis restore copy/d back/e; isis convert d back/f");
    for copy in ["copy/d", "back/e", "back/f"] {
        for file in ["d.uctab", "D.AcTab", "d.wpr", "d.fmt"] {
            let copied = format!("{copy}{}", file[1..].to_lowercase());
            assert_eq!(scratch.read(&copied), scratch.read(file), "{copied}");
        }
        assert!(!scratch.path(format!("{copy}.jsonl")).exists());
    }
    assert!(scratch.path("back/e.par").exists() && !scratch.path("back/f.par").exists());
}

#[test]
fn converted_tables_do_the_same_in_the_new_encoding() {
    let scratch = with_tables();
    for (from, to, encoding) in [("d", "e", "cp850"), ("e", "f", "utf-8"), ("f", "g", "cp437")] {
        scratch.run(&format!(
            "isis convert {from} {to} --to-encoding {encoding}
            isis index {to} --uctab {to}.uctab --actab {to}.actab"
        ));
        assert_eq!(scratch.run(&format!("isis terms {to}")), "1\tCAFX4\n", "{encoding}");
        assert_eq!(scratch.read(format!("{to}.fmt")), BINARY);
    }
    assert_eq!(scratch.read("f.wpr"), "página".as_bytes());
}

use super::*;
use crate::error::ErrorKind;

fn upper(tables: &Tables, text: &str) -> String {
    let encoding = tables.encoding();
    encoding.decode(&tables.upper(&encoding.encode(text).unwrap())).into_owned()
}

fn words(tables: &Tables, text: &str) -> Vec<String> {
    let bytes = tables.encoding().encode(text).unwrap();
    tables.words(&bytes).map(|word| tables.encoding().decode(&bytes[word]).into_owned()).collect()
}

#[test]
fn unicode_folds_case_and_accents_in_every_script() {
    let tables = Tables::unicode(Encoding::Utf8);
    for (text, folded) in [
        ("Ação, Straße, Łódź", "ACAO, STRASSE, LODZ"),
        ("Ac\u{327}a\u{303}o", "ACAO"),
        ("Οδύσσειας ёлка", "ΟΔΥΣΣΕΙΑΣ ЕЛКА"),
        ("Tiếng Việt ≠ ẞ", "TIENG VIET ≠ SS"),
        ("أدب ሰላም 紅樓 한글 हिन्दी", "أدب ሰላም 紅樓 한글 हिन्दी"),
        ("か\u{3099}", "が"),
    ] {
        assert_eq!(upper(&tables, text), folded);
        assert_eq!(upper(&tables, folded), folded);
    }
    assert_eq!(tables.upper(b"a\xE9b"), b"A\xE9B");
}

#[test]
fn unicode_works_within_a_code_page() {
    assert_eq!(upper(&Tables::unicode(Encoding::Windows1252), "ßøæÿµ´"), "SSOÆYµ´");
    assert_eq!(upper(&Tables::unicode(Encoding::Windows1251), "Войнаё"), "ВОИНАЕ");
    assert_eq!(words(&Tables::unicode(Encoding::Cp850), "São, 12; land;"), ["São", "12", "land"]);
}

#[test]
fn each_han_character_is_a_word() {
    let found = words(&Tables::unicode(Encoding::Utf8), "a1紅樓b、ሰላም።हिन्दी");
    assert_eq!(found, ["a1", "紅", "樓", "b", "ሰላም", "हिन्दी"]);
}

#[test]
fn wxis_has_tables_of_its_own() {
    let tables = Tables::built_in(BuiltIn::Wxis, Encoding::Windows1252);
    assert_eq!(upper(&tables, "Øæðþßÿ’é"), "0æðþßY'E");
    assert_eq!(words(&tables, "ação 12"), ["a", "o"]);
}

#[test]
fn a_bad_line_is_named() {
    let tables = Tables::cisis(Encoding::Utf8);
    for text in ["097=065\n\n=065", "#\r\n\r\n097 098=065", "097=065\r\r098=300", "\n\n195=065"] {
        let error = tables.with_uctab(text.as_bytes()).unwrap_err();
        assert_eq!((error.kind(), error.line()), (ErrorKind::BadInput, Some(3)), "{text}");
    }
    let error = Tables::cisis(Encoding::Cp850).with_uctab(b"097\n=065\n098").unwrap_err();
    assert_eq!(error.line(), Some(2));
}

#[test]
fn a_table_saved_as_utf_16_is_the_same_table() {
    let text = "\u{FEFF}# é\r\n097=065\r\n195 159=083 083\r\n\x1A";
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let tables = Tables::cisis(Encoding::Utf8).with_uctab(&wide).unwrap();
    assert_eq!(upper(&tables, "aßb"), "ASSb");
}

#[test]
fn saved_tables_are_restored() {
    let utf8 = Tables::cisis(Encoding::Utf8).with_uctab(b"097=065\n204 129=").unwrap();
    let dos = Tables::cisis(Encoding::Cp850).with_actab(b"97,98").unwrap();
    for tables in [utf8.with_actab(b"195 169\n097").unwrap(), utf8, dos] {
        let restored = Tables::restore(tables.save(), tables.encoding()).unwrap();
        assert_eq!(restored, tables);
        assert_eq!(upper(&restored, "abé"), upper(&tables, "abé"));
        assert_eq!(words(&restored, "abcéa"), words(&tables, "abcéa"));
    }
}

#[test]
fn words_are_the_same_wherever_they_fall_in_the_mask() {
    let tables = Tables::cisis(Encoding::Windows1252);
    for len in 0..200 {
        let text: Vec<_> =
            (0..len).map(|at| if at * at % (len / 3 + 2) == 1 { b' ' } else { b'a' }).collect();
        let mut found = Vec::new();
        let keep = |word| {
            found.push(word);
            Ok(())
        };
        tables.each_word(&text, keep).unwrap();
        assert_eq!(found, Vec::from_iter(tables.words(&text)), "{len}");
    }
}

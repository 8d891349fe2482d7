use super::*;
use crate::error::ErrorKind;

fn detect(encoding: Encoding, fields: &[&str]) -> Detection {
    let mut detector = Detector::default();
    fields.iter().for_each(|field| detector.feed(&encoding.encode(field).unwrap()));
    detector.finish()
}

#[test]
fn every_byte_of_every_code_page_converts_there_and_back() {
    let bytes: Vec<u8> = (0..=255).collect();
    for encoding in Encoding::ALL.iter().filter(|encoding| !encoding.is_utf8()) {
        assert_eq!(encoding.encode(&encoding.decode(&bytes)).unwrap(), bytes, "{encoding}");
    }
}

#[test]
fn accents_convert_at_any_spacing_in_texts_of_every_length() {
    for (len, step) in (0..270).flat_map(|len| [1, 2, 7, 63, 64, 65, 300].map(|step| (len, step))) {
        let letter = |at: usize| match (at + 1) % step {
            0 if at.is_multiple_of(3) => (0x80, '€'),
            0 => (0xE9, 'é'),
            _ => (at as u8 % 0x80, char::from(at as u8 % 0x80)),
        };
        let (bytes, text): (Vec<u8>, String) = (0..len).map(letter).unzip();
        let mut out = b"before".to_vec();
        Encoding::Windows1252.decode_into(&bytes, &mut out);
        assert_eq!(out, format!("before{text}").as_bytes(), "{len} bytes, every {step}");
    }
}

#[test]
fn code_pages_have_their_own_characters() {
    for (name, bytes, text) in [
        ("ANSI", &b"\x80 a\xE7\xE3o"[..], "€ ação"),
        ("latin1", b"\x80\xE9", "\u{80}é"),
        ("ISO_8859-15", b"\xA4", "€"),
        ("850", b"a\x87\xC6o", "ação"),
        ("IBM437", b"\xE0", "α"),
        ("cp1251", b"\xCC\xE8\xF0", "Мир"),
        ("UTF8", b"\xC3\xA9 and a stray \xE9", "é and a stray é"),
    ] {
        assert_eq!(Encoding::from_name(name).unwrap().decode(bytes), text);
    }
    assert!(Encoding::from_name("ebcdic").unwrap_err().to_string().contains("`ebcdic`"));
}

#[test]
fn encoding_composes_accents_and_names_what_it_lacks() {
    assert_eq!(*Encoding::Cp850.encode("e\u{301}").unwrap(), *b"\x82");
    let error = Encoding::Windows1252.encode("é Ж").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Encoding);
    assert_eq!(error.to_string(), "windows-1252 has no character `Ж` (U+0416)");
}

#[test]
fn one_field_is_enough_to_tell_windows_from_dos() {
    let fields = [
        "Educación",
        "São Paulo",
        "AÇÃO",
        "Müller",
        "Études",
        "société",
        "^aÁfrica",
        "l'élève à Paris",
        "España",
        "Perú",
        "Bogotá",
        "Köln",
        "García",
        "bibliothèque",
    ];
    for encoding in [Encoding::Utf8, Encoding::Windows1252, Encoding::Cp850] {
        for field in fields {
            assert_eq!(detect(encoding, &[field]).encoding, encoding, "{field}");
        }
        assert_eq!(detect(encoding, &fields).confidence, Confidence::Certain);
    }
    for field in ["the “best” one", "Darwin’s", "1914–1918", "one – two", "5 €"] {
        assert_eq!(detect(Encoding::Windows1252, &[field]).encoding, Encoding::Windows1252);
    }
}

#[test]
fn detection_admits_what_it_cannot_know() {
    assert_eq!(detect(Encoding::Utf8, &["plain"]).confidence, Confidence::OnlyAscii);
    assert_eq!(detect(Encoding::Windows1251, &["Война и мир"; 50]).confidence, Confidence::Guess);
}

#[test]
fn a_file_reads_alike_however_it_was_saved() {
    let text = "'Año: 'v26/\r\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2], text: &str| -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    };
    let marked = format!("\u{FEFF}{text}");
    let windows = Encoding::Windows1252.encode(text).unwrap();
    for saved in [
        text.as_bytes(),
        marked.as_bytes(),
        &windows,
        &[&windows, &b"\x1A"[..]].concat(),
        &utf16(u16::to_le_bytes, &marked),
        &utf16(u16::to_be_bytes, &marked),
        &utf16(u16::to_le_bytes, text),
        &utf16(u16::to_be_bytes, text),
        &[utf16(u16::to_le_bytes, &marked), vec![CTRL_Z]].concat(),
    ] {
        assert_eq!(normalize_file(saved, Encoding::Windows1252).unwrap(), *windows);
        assert_eq!(normalize_file(saved, Encoding::Utf8).unwrap(), text.as_bytes());
    }
    let error = normalize_file("v1\n'Ж'".as_bytes(), Encoding::Cp850).unwrap_err();
    assert_eq!(error.to_string(), "line 2: cp850 has no character `Ж` (U+0416)");
}

#[test]
fn lines_end_in_three_ways() {
    let found: Vec<_> = lines(b"a\r\nb\rc\n\nd").collect();
    assert_eq!(found, [(1, &b"a"[..]), (2, b"b"), (3, b"c"), (4, b""), (5, b"d")]);
}

#[test]
fn pasted_utf_8_is_mended_and_nothing_else() {
    let mend = |encoding: Encoding, shown| mended(&encoding.encode(shown).unwrap(), encoding);
    for (shown, meant) in [
        ("EducaciÃ³n", "Educación"),
        ("São Paulo: EducaÃ§Ã£o â€“ SaÃºde", "São Paulo: Educação – Saúde"),
        ("ÐœÐ¸Ñ€ Ð¸", "Мир и"),
    ] {
        assert_eq!(mend(Encoding::Windows1252, shown).as_deref(), Some(meant));
    }
    for sound in ["plain", "AÇÃO", "“IRMÃ”", "CAFÉ»", "été\u{A0}»", "Fuß“"] {
        assert_eq!(mend(Encoding::Windows1252, sound), None, "{sound}");
    }
    assert_eq!(mend(Encoding::Windows1251, "Её книга"), None);
}

//! Every command reads `\^` within a subfield as a format does: as a `^` that ends nothing.

use crate::support::Scratch;

fn with_formula() -> Scratch {
    let scratch = Scratch::empty();
    scratch.write("a.id", "!ID 1\n!v245!10^aE=mc\\^2^bexplained\n");
    scratch.run("isis import a.id a");
    scratch
}

#[test]
fn in_a_format() {
    assert_eq!(with_formula().run("isis format a 'v245^a/v245^b'"), "E=mc^2\nexplained");
}

#[test]
fn in_marcxml() {
    let xml = with_formula().run("isis export a - --as marcxml");
    assert!(xml.contains(r#"<subfield code="a">E=mc^2</subfield>"#), "{xml}");
    assert_eq!(xml.matches("<subfield").count(), 2, "{xml}");
}

#[test]
fn in_marc_21() {
    let marc = with_formula().run("isis export a - --as marc21");
    assert!(marc.ends_with("\x1E10\x1FaE=mc^2\x1Fbexplained\x1E\x1D"), "{marc:?}");
}

#[test]
fn in_the_list_of_fields() {
    let list = with_formula().run("isis info a --fields");
    let codes: Vec<_> = list.split_whitespace().filter(|word| word.starts_with('^')).collect();
    assert_eq!(codes, ["^a", "^b"]);
}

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

#[test]
fn an_import_warns_of_a_backslash_that_joins_two_subfields() {
    let scratch = Scratch::empty();
    let field = |tag, first| {
        format!(
            r#"<datafield tag="{tag}" ind1="1" ind2="\"><subfield code="a">{first}</subfield><subfield code="b">end\</subfield></datafield>"#
        )
    };
    scratch
        .write("a.xml", format!("<record>{}{}</record>", field(245, "plain"), field(500, r"C:\")));
    let warnings = scratch.warnings("isis import a.xml d");
    assert!(
        warnings.contains("reads the next one as part of it (tag 500; record 1)"),
        "{warnings}"
    );
}

//! What is written reads back, and settings that cannot be understood are not passed over.

use std::fs;

use isis::jobs::{self, IfExists, ImportOptions};
use isis::{Database, Encoding, Progress, Sandbox, Script};

use crate::catalogue::{Catalogue, patch, record};

/// Its encoding is only assumed.
fn all_ascii() -> Catalogue {
    let catalogue = Catalogue::unindexed("isis1660", 2);
    assert!(!catalogue.file("isis").exists());
    catalogue
}

#[test]
fn every_kind_of_write_records_the_encoding_that_it_relies_on() {
    const TEXT: &str = "London–Paris";
    let write = |catalogue: &Catalogue| catalogue.open().write(&mut record(TEXT)).unwrap();
    let edit = |catalogue: &Catalogue| catalogue.edit_all(&format!("a1#{TEXT}#"));
    let append = |catalogue: &Catalogue| {
        let file = catalogue.file("jsonl");
        fs::write(&file, format!("{{\"1\":\"{TEXT}\"}}")).unwrap();
        let mut options = ImportOptions::default();
        options.if_exists = IfExists::Append;
        jobs::import(file, &catalogue.name, &Database::builder(), &options, Progress::silent())
            .unwrap();
    };
    let script = |catalogue: &Catalogue| {
        let source = format!(
            "<IsisScript><do task=update><parm name=db>{}</parm><parm name=mfn>New</parm>
            <field action=define tag=1102>Isis_Status</field>
            <update><field action=add tag=1>{TEXT}</field><write>Unlock</write></update></do></IsisScript>",
            catalogue.name.display()
        );
        let settings = Database::builder().sandbox(Sandbox::new().allow(catalogue.folder.path()));
        Script::compile(&source, &settings).unwrap().run(&[]).unwrap();
    };
    for change in [&write as &dyn Fn(&Catalogue), &edit, &append, &script] {
        let catalogue = all_ascii();
        change(&catalogue);
        assert!(catalogue.report("v1").ends_with(TEXT));
    }
}

#[test]
fn ascii_text_and_a_rolled_back_write_record_nothing() {
    let catalogue = all_ascii();
    let mut db = catalogue.open();
    db.transaction().unwrap().write(&mut record("é")).unwrap();
    db.write(&mut record("plain")).unwrap();
    assert!(!catalogue.file("isis").exists());
}

#[test]
fn an_open_handle_follows_the_encoding_that_another_records() {
    let catalogue = all_ascii();
    let mut early = catalogue.open();
    let mut first = early.read(1).unwrap();
    let mut other =
        Database::builder().writable(true).encoding(Encoding::Cp850).open(&catalogue.name).unwrap();
    other.write(&mut record("Ação")).unwrap();

    first.set(1, 1, "Você").unwrap();
    early.write(&mut first).unwrap();
    assert_eq!(early.encoding(), Encoding::Cp850);
    assert_eq!(catalogue.report("v1/"), "Você\nold 2\nAção\n");
}

#[test]
fn settings_that_cannot_be_understood_are_an_error() {
    let catalogue = all_ascii();
    catalogue.open().set_encoding(Encoding::Cp437).unwrap();
    let file = catalogue.file("isis");
    let is_refused = || {
        let checked = jobs::check(&catalogue.name, &Database::builder(), Progress::silent());
        let errors = [Database::open(&catalogue.name).err(), checked.err()];
        errors.iter().all(|error| error.as_ref().is_some_and(|error| error.file() == Some(&file)))
    };
    for text in ["version=2\n", "version=1\nencoding=klingon\n", "layout=none\n", "cp437\n", ""] {
        patch(&file, |bytes| *bytes = text.into());
        assert!(is_refused(), "{text}");
    }
    fs::remove_file(&file).unwrap();
    fs::create_dir(&file).unwrap();
    assert!(is_refused());
}

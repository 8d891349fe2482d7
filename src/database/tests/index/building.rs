//! Building an index, and telling how another program built one.

use std::fs;

use super::Library;
use crate::database::{IndexOptions, TermCursor};
use crate::error::ErrorKind;
use crate::exchange::LinkForm;
use crate::index::{self, BuildOptions, IndexSpec, LoadContent, PendingFlags, TextSource};
use crate::inverted::Direction;
use crate::progress::Progress;
use crate::text::{BuiltIn, Encoding, Tables};

const WORDS: &str = "1 4 (v1|%|)";

fn ansi(fst: &str, titles: &[&str]) -> Library {
    Library::with("isis1660", Encoding::Windows1252, fst, titles)
}

fn with_tables(tables: Tables) -> IndexSpec {
    IndexSpec { tables: Some(tables), ..IndexSpec::default() }
}

#[test]
fn a_new_index_finds_words_of_every_script() {
    let mut library =
        Library::new(WORDS, &["Война и мир", "Οδύσσεια; land;", "紅樓夢", "أدب ሰላም"]).indexed();
    for (typed, mfn) in
        [("ВОЙНА", 1), ("οδυσσεια", 2), ("land", 2), ("紅 . 樓", 3), ("أدب and ሰላም", 4)]
    {
        assert_eq!(library.find(typed), [mfn], "{typed}");
    }
}

#[test]
fn a_sort_that_spills_gives_the_same_index() {
    let titles: Vec<_> =
        (0..5000).map(|n| format!("common w{n} x{} y{} z{n}", n % 7, n * n % 1009)).collect();
    let mut library =
        Library::new("2 4 v1\n1 4 v1", &Vec::from_iter(titles.iter().map(String::as_str)))
            .indexed();
    let roomy = fs::read(library.path("db.ifp")).unwrap();
    let cramped = IndexOptions { memory: Some(0), ..IndexOptions::default() };
    assert_eq!(library.build_index(&cramped, Progress::silent()).unwrap().postings, 50_000);
    assert!(fs::read(library.path("db.ifp")).unwrap() == roomy);
}

#[test]
fn a_bad_fst_or_a_cancelled_inversion_leaves_the_old_index() {
    let mut library = Library::new(WORDS, &["sea salt"]).indexed();
    library.save("db.fst", "1 0 v1\r\n\r\n2 0 if p(v1) v2 fi\r\n");
    let error = library.build(&mut Progress::silent()).unwrap_err();
    assert_eq!(
        (error.file(), error.line(), error.column()),
        (Some(&*library.path("db.fst")), Some(3), Some(14))
    );
    library.save("db.fst", "1 0 v1");
    let error =
        library.build(&mut Progress::new(|_, _| std::ops::ControlFlow::Break(()))).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert_eq!(library.keys(), "SALT;SEA");
    assert!(
        fs::read_dir(library.path("")).unwrap().all(|file| !file
            .unwrap()
            .path()
            .to_string_lossy()
            .ends_with("new"))
    );
}

#[test]
fn saved_forms_of_the_fst_and_stop_words_give_the_same_keys() {
    let utf16 = |text: &str| {
        Vec::from_iter(
            "\u{FEFF}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes),
        )
    };
    type Form<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let forms: [Form; 5] = [
        &|text| text.trim_end().into(),
        &|text| format!("\u{FEFF}\n{}\x1A", text.replace('\n', "\r\n\r\n")).into(),
        &|text| text.replace('\n', "\r").replace(' ', "\t").into(),
        &|text| Encoding::Windows1252.encode(text).unwrap().into(),
        &utf16,
    ];
    for (form, encoding) in
        forms.iter().flat_map(|form| [(form, Encoding::Utf8), (form, Encoding::Windows1252)])
    {
        let library = Library::with("isis1660", encoding, "", &["Où est la forêt"]);
        library.save("db.fst", form("1 8 '/Título:/',v1\n2 0 'é'\n"));
        library.save("db.stw", form("où\nla \n"));
        assert_eq!(library.indexed().keys(), "E;TITULO:EST;TITULO:FORET");
    }
}

#[test]
fn the_tables_of_another_program_s_index_are_detected_and_kept() {
    let titles = ["Ação 1953 land; straße", "Øresund æon"];
    for which in [BuiltIn::Ansi, BuiltIn::Dos, BuiltIn::Wxis, BuiltIn::Unicode] {
        let tables = Tables::built_in(which, Encoding::Windows1252);
        let mut library =
            ansi("1 4 v1\n2 0 v1", &titles).indexed_by_others(with_tables(tables.clone()));
        assert_eq!(library.find("Øresund æon"), [2], "{tables}");
        assert_eq!(library.own_index().tables().unwrap(), tables);
        let before = library.all_postings();
        assert_eq!(library.indexed().all_postings(), before, "{tables}");
    }
}

#[test]
fn table_files_beside_the_database_count_only_if_they_agree() {
    let (cisis, letters) = (Tables::cisis(Encoding::Windows1252), b"045 097 098 099");
    for tables in [cisis.with_actab(letters).unwrap(), cisis] {
        let library = ansi(WORDS, &["a-b cd"]);
        library.save("isisac.tab", letters);
        assert_eq!(
            library.indexed_by_others(with_tables(tables.clone())).own_index().tables().unwrap(),
            tables
        );
    }
}

#[test]
fn what_was_remembered_lapses_when_another_program_rebuilds() {
    let mut library = ansi(WORDS, &["land; sea"]).indexed();
    let info = library.index_info();
    assert_eq!((&*info.tables, info.tables_are_detected), ("unicode", false));
    let mut library = library.indexed_by_others(IndexSpec::default());
    let info = library.index_info();
    assert_eq!((&*info.tables, info.tables_are_detected), ("cisis", true));
}

#[test]
fn a_rebuild_keeps_the_layout_of_an_empty_or_damaged_index() {
    for name in ["isis1030", "lind512"] {
        let layout = crate::store::Layout::from_name(name).unwrap().index;
        let library = Library::new(WORDS, &["short", "averyveryverylongwordindeed"]);
        let mut library =
            library.indexed_by_others(IndexSpec { layout: Some(layout), ..IndexSpec::default() });
        library.save("db.cnt", "");
        library.open_again();
        assert!(library.findings().contains("db.cnt"));
        let silent = &mut Progress::silent();
        assert!(
            library.own_index().change(|own, files| index::rebuild(own, files, silent)).unwrap()
        );
        library.delete(2).unwrap();
        library = library.indexed();
        library.open_again();
        assert_eq!(
            (library.own_index().layout().unwrap(), library.keys()),
            (layout, "SHORT".into())
        );
    }
}

#[test]
fn a_joined_index_is_read_and_then_replaced() {
    let mut library = Library::new(WORDS, &["sea salt"]).indexed();
    let parts = ["cnt", "n01", "n02", "l01", "l02", "ifp"]
        .map(|part| fs::read(library.path(&format!("db.{part}"))).unwrap());
    let header =
        parts.iter().flat_map(|part| format!("{:012}{:14}\r\n", part.len(), "").into_bytes());
    library.save("db.iy0", header.chain(parts.concat()).collect::<Vec<_>>());
    fs::remove_file(library.path("db.ifp")).unwrap();
    library.open_again();
    assert_eq!(library.find("salt"), [1]);
    library.put(0, "salt marsh");
    assert_eq!((library.find("salt"), library.path("db.iy0").exists()), (vec![1, 2], false));
}

#[test]
fn link_files_load_to_the_index_that_an_inversion_gives() {
    let mut library =
        Library::new("7 0 (v1/)", &["sea 1 2 3 4|a key of the second tree", "salt|sea 1 2 3 4"])
            .indexed();
    let (inverted, fixed) = (library.all_postings(), LinkForm::Fixed { mfn_width: 8 });
    let content = LoadContent::KeysAndPostings;
    for (unsorted, sorted) in [(LinkForm::Free, fixed), (fixed, LinkForm::Free)] {
        let mut index = library.own_index();
        index.empty().unwrap();
        index.write_link_files(1..=9, unsorted).unwrap();
        index.sort_link_files(unsorted, sorted).unwrap();
        assert_eq!(index.load_link_files(sorted, content, PendingFlags::Clear).unwrap(), 4);
        assert_eq!(library.all_postings(), inverted);
    }
    library.save("db.lk2", "1 7 1 1 SOUND\n\nnot a link");
    let loaded = library.own_index().load_link_files(LinkForm::Free, content, PendingFlags::Clear);
    assert_eq!(loaded.unwrap_err().line(), Some(3));
}

#[test]
fn a_second_index_can_follow_the_same_records() {
    let mut library = Library::new(WORDS, &["sea salt"]).indexed();
    let spec = IndexSpec {
        fst: Some(TextSource::Bytes(b"1 0 v1".into())),
        name: Some(library.path("titles")),
        ..IndexSpec::default()
    };
    let mut titles = library.new_index(spec).unwrap();
    let silent = &mut Progress::silent();
    let keeping = BuildOptions { pending_flags: PendingFlags::Keep, ..BuildOptions::default() };
    library.with_index(&mut titles).build(keeping, silent).unwrap();
    library.options.indexing = false;
    library.put(1, "salt marsh");

    let mut titles = library.with_index(&mut titles);
    assert_eq!(titles.update(1..=1, PendingFlags::Keep, silent).unwrap(), 1);
    let terms = titles.terms(std::ops::Bound::Unbounded, Direction::Forward, 9).unwrap();
    let in_use = terms.iter().filter(|term| term.postings > 0);
    assert_eq!(
        Vec::from_iter(in_use.map(|term| (&term.key[..], term.postings))),
        [(&b"SALT MARSH"[..], 1)]
    );
    assert_eq!(library.keys(), "SALT;SEA");
    assert_eq!(library.update(), 1);
    assert_eq!(
        (library.keys(), library.connection.snapshot.pending().unwrap().len()),
        ("MARSH;SALT".into(), 0)
    );
}

#[test]
fn a_cursor_turns_round_and_outlasts_writes() {
    let mut library = Library::new(WORDS, &["ash birch cedar"]).indexed();
    let mut cursor = TermCursor::before(&mut library, " bí").unwrap();
    let mut step = |library: &mut Library, direction| {
        let terms = cursor.step(&mut library.own_index(), direction, 2).unwrap();
        Vec::from_iter(terms.iter().map(|term| term.key())).join(" ")
    };
    assert_eq!(step(&mut library, Direction::Forward), "BIRCH CEDAR");
    library.put(0, "box");
    assert_eq!(step(&mut library, Direction::Forward), "");
    assert_eq!(step(&mut library, Direction::Backward), "BOX BIRCH");
    assert_eq!(step(&mut library, Direction::Backward), "ASH");
}

#[test]
fn long_utf8_keys_are_found_and_removed_wherever_they_were_cut() {
    let titles = ["Ж".repeat(29), format!("Z{}", "Ж".repeat(29)), format!("ZZ{}", "Ж".repeat(40))];
    let titles = titles.each_ref().map(String::as_str);
    let library = || Library::new("1 5 mpu,'/P=/',v1", &titles);
    for (mut library, lengths) in [
        (library().indexed(), [58, 59, 60]),
        (library().indexed_by_others(IndexSpec::default()), [58, 60, 60]),
    ] {
        let terms = TermCursor::start().next(&mut library, 9).unwrap();
        assert_eq!(Vec::from_iter(terms.iter().map(|term| term.key_bytes().len())), lengths);
        assert_eq!(library.findings(), "");
        for (title, mfn) in titles.into_iter().zip(1..) {
            let key = library.own_index().key(format!("p={title}").as_bytes()).unwrap();
            let postings = library.own_index().postings(&key, 0..9).unwrap();
            assert_eq!(
                (
                    library.find(&format!("p={title}")),
                    Vec::from_iter(postings.iter().map(|posting| posting.mfn))
                ),
                (vec![mfn], vec![mfn])
            );
            library.delete(mfn).unwrap();
        }
        assert_eq!(library.keys(), "");
    }
}

//! Formats on a database: their limits, many records at once, gizmos and decod.

use std::path::Path;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;

use crate::conversions::Conversions;
use crate::database::format::run_all;
use crate::database::{
    Database, Environment, Existing, Formatter, Loader, Options, Reader, Selection,
};
use crate::error::{ErrorKind, Result};
use crate::pft::{Escape, FormatEncoding, Pft};
use crate::record::{RawRecord, apply_update};
use crate::text::{Encoding, Tables};

fn record(fields: &str) -> RawRecord {
    let mut record = RawRecord::new();
    apply_update(&mut record, fields.as_bytes()).unwrap();
    record
}

fn run_in(environment: &Environment, source: &str) -> Result<String> {
    let format =
        Pft::compile(source.as_bytes(), &environment.compile_options(FormatEncoding::Unicode))?;
    let (mut formatter, mut out) = (Formatter::default(), Vec::new());
    formatter.context.use_environment(environment.clone());
    formatter.run(&format, None, &record("a1#one two#a2#x#a2#y#"), &mut out)?;
    Ok(String::from_utf8(out).unwrap())
}

fn run(source: &str) -> Result<String> {
    run_in(&Environment::default(), source)
}

fn on_a_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(1 << 20).spawn(test).unwrap().join().unwrap();
}

fn database(path: &Path, records: impl IntoIterator<Item = String>) -> Database {
    let mut loader = Loader::create(path, &Options::default(), Existing::Refuse).unwrap();
    records.into_iter().for_each(|fields| _ = loader.add(&record(&fields)).unwrap());
    loader.finish().unwrap()
}

#[test]
fn every_kind_of_nesting_is_limited_on_a_small_stack() {
    on_a_small_stack(|| {
        for (before, open, middle, close, after) in [
            ("", "s(", "'a'", ")", ""),
            ("", "if p(v1) then ", "'a'", " fi", ""),
            ("", "select v1 case 'x': ", "'a'", " endsel", ""),
            ("", "while 1=0 (", "'a'", ")", ""),
            ("", "s1:=(", "'a'", ")", ""),
            ("", "ref(0,", "'a'", ")", ""),
            ("", "left(", "'a'", ",1)", ""),
            ("f(", "(", "1", ")", ")"),
            ("f(", "-", "1", "", ")"),
            ("f(", "l(f(", "1", "),break)", ")"),
            ("f(", "1+2*val(f(", "1", "))", ")"),
            ("if ", "not ", "1=1", "", " then fi"),
            ("if ", "1=1 or (", "1=1", ")", " then fi"),
        ] {
            let nested =
                |depth| [before, &open.repeat(depth), middle, &close.repeat(depth), after].concat();
            assert!(run(&nested(40)).is_ok(), "{open}");
            assert_eq!(run(&nested(20_000)).unwrap_err().kind(), ErrorKind::Limit, "{open}");
        }
    });
}

#[test]
fn long_chains_are_not_nesting() {
    on_a_small_stack(|| {
        let choices: String = (0..3000).map(|n| format!("if e1={n} then '{n}' else ")).collect();
        assert_eq!(
            run(&format!("e1:=2998,{choices}{}", " fi '.'".repeat(3000))).unwrap(),
            format!("2998{}", ".".repeat(2999))
        );
        assert_eq!(run(&format!("f(0{},1,0)", "+1".repeat(20_000))).unwrap(), "20000");
    });
}

#[test]
fn a_raised_nesting_limit_gets_its_own_stack() {
    on_a_small_stack(|| {
        let mut environment = Environment::default();
        environment.limits.nesting = 5001;
        let source = ["s(".repeat(5000), "v2".into(), ")".repeat(5000)].concat();
        assert_eq!(run_in(&environment, &source).unwrap(), "xy");
    });
}

#[test]
fn endless_work_and_text_are_refused() {
    let mut environment = Environment::default();
    (environment.limits.steps, environment.limits.output) = (100_000, 100_000);
    for (source, limit) in [
        ("while 1=1 ()", "steps"),
        ("s1:=(x30000),while 1=1 (e1:=size(s1))", "steps"),
        ("while 1=1 (proc('a5##'))", "steps"),
        ("s1:=(x30000),newline(s1),while 1=1 (#%)", "steps"),
        ("x30000,while 1=1 (c30001)", "steps"),
        ("while 1=1 (x999)", "output"),
        ("s1:=('x'),while 1=1 (s1:=(s1,s1))", "output"),
        ("s1:=(x30000),replace(s1,' ',s1)", "output"),
        ("s1:=(x30000),newline(s1),lw(1),s1", "output"),
    ] {
        let error = run_in(&environment, source).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Limit && error.message().contains(limit),
            "{source}: {error}"
        );
    }
}

#[test]
fn a_format_of_countless_commands_is_refused() {
    let mut environment = Environment::default();
    environment.limits.source = 200_000;
    for source in ["/".repeat(100_001), " ".repeat(200_001)] {
        assert!(run_in(&environment, &source).unwrap_err().message().contains("`source` limit"));
    }
}

#[test]
fn includes_and_references_have_a_depth() {
    let folder = TempDir::new().unwrap();
    let own = folder.path().join("own.pft").display().to_string();
    std::fs::write(&own, format!("@{own},@{own}")).unwrap();
    assert!(run(&format!("@{own}")).unwrap_err().message().contains("include-depth"));
    let references =
        |depth| ["ref(['null']1,".repeat(depth), "mfn(1)".into(), ")".repeat(depth)].concat();
    assert_eq!(run(&references(32)).unwrap(), "1");
    assert!(run(&references(33)).unwrap_err().message().contains("ref-depth"));
}

#[test]
fn an_exit_gets_its_argument_on_each_pass() {
    let mut environment = Environment::default();
    environment.exits.register("Tag", Arc::new(|call| Ok([call.argument, b"!"].concat())));
    assert_eq!(run_in(&environment, "(&tag(v2)(2)/)").unwrap(), "  x!\n  y!\n");
    assert!(run_in(&environment, "&other()").unwrap_err().message().contains("`&other`"));
}

#[test]
fn bulk_output_is_in_order_and_complete_up_to_an_error() {
    let folder = TempDir::new().unwrap();
    let mut database =
        database(&folder.path().join("many"), (1..=3000).map(|n| format!("a1#{n}#")));
    database.delete(7).unwrap();
    let environment = Environment::default();
    // The blanks overflow a batch in the middle of a worker's part.
    let source = b"v1,ref(1,v1),if mfn>600 and mfn<700 then x32000 fi,e1:=1/(2900-mfn)";
    let format =
        Pft::compile(source, &environment.compile_options(FormatEncoding::Unicode)).unwrap();
    let backwards: Vec<u32> = (0..2900).rev().chain([9999]).collect();
    for (selection, mfns, fails_at) in [
        (Selection::from(3..), (3..2900).collect::<Vec<u32>>(), Some(2900)),
        (Selection::from(5..=9), (5..=9).collect(), None),
        (Selection::from(backwards), (1..2900).rev().collect(), None),
    ] {
        let mut seen = Vec::new();
        let mut reader = Reader::from(&mut database);
        let selected = selection.resolve(&mut reader).unwrap();
        let result = run_all(&mut Formatter::default(), &format, &mut reader, &selected, |batch| {
            seen.extend(batch.records().map(|(mfn, text)| (mfn, text.trim_ascii().to_vec())));
            Ok(())
        });
        let active = mfns.into_iter().filter(|&mfn| mfn != 7);
        assert_eq!(
            seen,
            active.map(|mfn| (mfn, format!("{mfn}1").into_bytes())).collect::<Vec<_>>()
        );
        assert_eq!(result.err().map(|error| error.mfn().unwrap()), fails_at);
    }
}

#[test]
fn a_gizmo_takes_the_longest_match_once() {
    let folder = TempDir::new().unwrap();
    let rules = [
        "a1#a#a2#ab#",
        "",
        "a1#ab#a2#X#",
        "a1#ab#a2#later#",
        "a1#2d#a11#hex#",
        "a1#z#a2#033#a21#asc#",
    ];
    database(&folder.path().join("gizmo"), rules.map(String::from));
    database(&folder.path().join("bad"), ["a1#a#", "a1#b#a1#c#"].map(String::from));
    let mut data = database(&folder.path().join("data"), ["a1#aab-z#a2#-#a9#a#".into()]);
    let mut conversions = Conversions::default();
    conversions.load_gizmo(&mut data, "gizmo", Some("1/2")).unwrap();
    let mut read = RawRecord::new();
    data.reader(&conversions).fetch(1, &mut read).unwrap();
    assert_eq!(read, record("=1a1#abX!#a2##a9#a#"));
    let error = conversions.load_gizmo(&mut data, "bad", None).unwrap_err();
    assert_eq!((error.kind(), error.mfn()), (ErrorKind::BadInput, Some(2)));
}

#[test]
fn decod_expands_codes_and_leaves_other_records_whole() {
    let folder = TempDir::new().unwrap();
    database(&folder.path().join("codes"), ["a1#one#", "a1#two#a2#TWO#"].map(String::from));
    database(&folder.path().join("rules"), ["a1#codes#a2#;#a3#5#".into()]);
    let mut data =
        database(&folder.path().join("data"), ["a5#2x;;9;^a1#a6#1#", "a5#8;9#"].map(String::from));
    let mut conversions = Conversions::default();
    conversions.load_decod(&mut data, "rules").unwrap();
    let mut read = RawRecord::new();
    for (mfn, expected) in [(1, "=1a5#twoxTWOx#a5#;9#a5#^aone#a6#1#"), (2, "=2a5#8;9#")] {
        data.reader(&conversions).fetch(mfn, &mut read).unwrap();
        assert_eq!(read, record(expected));
    }
}

const PIECES: &[&str] = &[
    "v1",
    "v2",
    "v2^a",
    "v1*2.3",
    "v2[2..]",
    "v1(9,3)",
    "'é→ <a=b> '",
    "\"p^\"",
    "|→|",
    "+",
    "/",
    "#",
    "%",
    "x3,",
    "c9,",
    "mdu,",
    "mhl,",
    ",",
    ",(v2",
    ",s(",
    ")",
    ")",
    ",if p(v2) then ",
    " fi,",
    ",break,",
    ",continue,",
    ",lw(2),",
    ",np(3),",
    ",newline(''),",
    ",newline('→→'),",
    ",s1:=(",
    ",s1,",
    ",mid(s1,2,3),",
    ",replace(s(v1),'o','→'),",
    ",ref->null(1,",
    ",proc('d2'),",
    ",proc('a2#^a#'),",
    ",f(size(",
    "),1,0),",
];

proptest! {
    #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_format_gives_whole_characters_or_an_error(
        pieces in prop::collection::vec(prop::sample::select(PIECES), 1..9),
        width in 0..12usize,
        encoding in prop::sample::select(&[Encoding::Utf8, Encoding::Cp850][..]),
    ) {
        let environment = Environment::default();
        if let Ok(format) = Pft::compile(pieces.concat().as_bytes(), &environment.compile_options(FormatEncoding::Unicode)) {
            let (mut formatter, mut out) = (Formatter::default(), Vec::new());
            (formatter.options.width, formatter.options.escape) = (width, Escape::Html);
            formatter.context.tables = Some(Tables::cisis(encoding));
            formatter.run(&format, None, &record("a1#one & two#a2#^ax#a2#y^#"), &mut out).unwrap();
            let text = String::from_utf8(out).unwrap();
            prop_assert!(!text.contains(['\x1a', 'â', '†']) && !text.contains("& "), "{}", text);
        }
    }

    #[test]
    fn quick_rounding_agrees_with_exact_rounding(units in 0..u32::MAX, shift in 0..8i32, decimals in 0..8usize) {
        let value = f64::from(units) / 10f64.powi(shift);
        prop_assert_eq!(run(&format!("f({value:?},1,{decimals})")).unwrap(), format!("{value:.decimals$}"));
    }
}

//! Calls that would go on for very long: their limits, and interrupting them.

use std::fs;
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use isis::jobs::{self, EditOptions, ExportOptions, ImportOptions};
use isis::{
    Database, DatabaseBuilder, Encoding, Error, ErrorKind, Format, IndexOptions, Interrupter,
    Progress, Record, Result, Sandbox, Script,
};
use tempfile::TempDir;

/// Enough for the work to be shared among threads.
const RECORDS: usize = 5000;
const ENDLESS: &str = "while 1=1 (e0:=e0+1)";
/// Some 2,500 steps.
const SLOW: &str = "while e0<250 (e0:=e0+1)";

struct Titles {
    folder: TempDir,
    name: PathBuf,
}

impl Titles {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let name = folder.path().join("titles");
        let mut db = Database::builder().create(&name).unwrap();
        let mut batch = db.transaction().unwrap();
        for number in 0..RECORDS {
            batch.write(&mut title(number)).unwrap();
        }
        batch.commit().unwrap();
        let titles = Self { folder, name };
        titles.set_fst("v1");
        db.build_index(&IndexOptions::default(), Progress::silent()).unwrap();
        titles
    }

    fn set_fst(&self, format: &str) {
        fs::write(self.name.with_extension("fst"), format!("1 4 {format}\n")).unwrap();
    }

    fn settings(&self, limit: &str, value: u64) -> DatabaseBuilder {
        let sandbox = Sandbox::new().allow(self.folder.path()).allow_commands(true);
        let sandbox = sandbox.search_in(self.folder.path()).limit(limit, value).unwrap();
        Database::builder()
            .encoding(Some(Encoding::Utf8))
            .writable(true)
            .timeout(Duration::from_secs(3600))
            .sandbox(sandbox)
    }

    fn open(&self, limit: &str, value: u64) -> Database {
        self.settings(limit, value).open(&self.name).unwrap()
    }

    fn files(&self) -> Vec<(PathBuf, Vec<u8>)> {
        let paths = fs::read_dir(self.folder.path()).unwrap().map(|entry| entry.unwrap().path());
        let mut files: Vec<_> = paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect();
        files.sort();
        files
    }
}

fn title(number: usize) -> Record {
    let mut record = Record::new();
    record.add(1, &format!("title {number}")).unwrap();
    record
}

fn format_of(db: &Database, source: &str) -> Format {
    Format::builder().for_database(db).compile(source).unwrap()
}

/// Each kind of call that runs a format on all the records.
fn calls_with(format: &str, titles: &Titles, settings: &DatabaseBuilder) -> Vec<Box<Call>> {
    titles.set_fst(format);
    let mut edit = EditOptions::default();
    edit.changes.proc = Some(format!("'a2#', {format}, 'x#'").into());
    let mut export = ExportOptions::default();
    export.changes = edit.changes.clone();
    let file = titles.folder.path().join("out.jsonl");
    let report = format_of(&settings.open(&titles.name).unwrap(), format);
    let key = report.clone();
    let script =
        Script::compile(&over_all(&format!("<display><pft>{format}</pft></display>")), settings)
            .unwrap();
    vec![
        Box::new(move |db| report.run(db, ..).map(drop)),
        Box::new(move |db| db.search("title")?.sort_by(db, &key)),
        Box::new(move |db| jobs::edit(db, &edit, Progress::silent()).map(drop)),
        Box::new(move |db| jobs::export(db, &file, &export, Progress::silent()).map(drop)),
        Box::new(|db| db.build_index(&IndexOptions::default(), Progress::silent()).map(drop)),
        Box::new(move |_| script.run(&[]).map(drop)),
    ]
}

type Call = dyn Fn(&mut Database) -> Result<()>;

fn over_all(body: &str) -> String {
    format!("<do task=mfnrange><parm name=db>titles</parm><loop>{body}</loop></do>")
}

#[track_caller]
fn assert_passes(limit: &str, error: Error) {
    assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    assert!(error.to_string().contains(&format!("`{limit}` limit")), "{error}");
}

/// Interrupts `call` from another thread, a moment after it has begun.
#[track_caller]
fn assert_is_interrupted<T>(call: impl FnOnce() -> Result<T>) {
    let stop = Interrupter::new();
    let _watch = stop.watch();
    let other = thread::spawn(move || {
        thread::sleep(Duration::from_millis(30));
        stop.interrupt();
    });
    assert_eq!(call().err().map(|error| error.kind()), Some(ErrorKind::Cancelled));
    other.join().unwrap();
}

#[test]
fn a_costly_search_ends_by_the_default_limit() {
    let titles = Titles::new();
    let mut db = Database::open(&titles.name).unwrap();
    let doubling = "s1:=(v1), while size(s1)<500000 (s1:=(s1,s1)), s1";
    let error = db.search(format!("? s({doubling})='x'")).unwrap_err();
    assert_passes("search-work", error);
}

#[test]
fn a_search_is_limited_whatever_makes_it_costly() {
    let titles = Titles::new();
    let mut db = titles.open("search-work", 1_000_000);
    let fields: Vec<_> = (2..5000).map(|tag| format!("v{tag}")).collect();
    let costly = [
        SLOW.to_owned(),
        "replace(s(x9000), ' ', 'ab')".to_owned(),
        "if s(x30000) : '  x ' then 'y' fi".to_owned(),
        "lw(2), f(1,2000,0)".to_owned(),
        format!("mpu, {}", "'a'".repeat(3000)),
        format!("if mfn=0 then {} fi", fields.join(",")),
    ];
    for format in costly {
        assert_passes("search-work", db.search(format!("? s({format})=v1")).unwrap_err());
    }
    let truncations = vec!["$"; 2000].join("+");
    assert_passes("search-work", db.search(truncations).unwrap_err());
    assert_eq!(db.search("? v1 : 'title'").unwrap().len(), RECORDS);
}

#[test]
fn records_earn_more_than_ordinary_work_takes() {
    let titles = Titles::new();
    let settings = titles.settings("work", 100_000);
    for call in calls_with("mfn(1), x1, v1, if v1 : '7' then '!' fi/", &titles, &settings) {
        call(&mut settings.open(&titles.name).unwrap()).unwrap();
    }
    let mut db = titles.open("search-work", 4_000_000);
    let mut batch = db.transaction().unwrap();
    for _ in 0..300 {
        let mut long = Record::new();
        long.add(3, &"abstract ".repeat(3000)).unwrap();
        batch.write(&mut long).unwrap();
    }
    batch.commit().unwrap();
    assert_eq!(db.search("? s(mhu,v3) : 'ABSTRACT' or s(mpu,v3) : 'X'").unwrap().len(), 300);
}

#[test]
fn each_call_that_formats_many_records_has_a_limit_and_changes_nothing() {
    let titles = Titles::new();
    let settings = titles.settings("work", 200_000);
    for format in [SLOW, "ref(1, ref(2, ref(3, ref(4, ref(5, ref(6, ref(7, v1)))))))"] {
        let calls = calls_with(format, &titles, &settings);
        let before = titles.files();
        for call in calls {
            assert_passes("work", call(&mut settings.open(&titles.name).unwrap()).unwrap_err());
            assert!(titles.files() == before);
        }
    }
}

#[test]
fn the_work_of_one_call_does_not_count_against_the_next() {
    let titles = Titles::new();
    titles.set_fst(&format!("if mfn>{RECORDS} then {SLOW} fi, v1"));
    let mut db = titles.open("work", 50_000);
    db.build_index(&IndexOptions::default(), Progress::silent()).unwrap();
    let slow = format_of(&db, SLOW);
    for number in 0..100 {
        db.write(&mut title(number)).unwrap();
        assert_eq!(slow.run(&mut db, 1..=2).unwrap(), "");
    }
}

#[test]
fn a_script_counts_the_formats_and_searches_in_its_loops() {
    let titles = Titles::new();
    let search = "<do task=search><parm name=db>titles</parm><parm name=count>1</parm>
        <parm name=expression>$</parm><loop></loop></do>";
    for body in [&format!("<display><pft>{SLOW}</pft></display>"), search] {
        let source = format!("<label>again</label>{body}<flow action=jump>again</flow>");
        let script = Script::compile(&source, &titles.settings("work", 200_000)).unwrap();
        assert_passes("work", script.run(&[]).unwrap_err());
    }
}

#[test]
fn an_interrupt_stops_each_call_and_leaves_all_as_it_was() {
    let titles = Titles::new();
    let settings = titles.settings("steps", u64::MAX);
    let mut calls = calls_with(ENDLESS, &titles, &settings);
    calls.push(Box::new(|db| db.search(format!("? s({ENDLESS})=v1")).map(drop)));
    calls.push(Box::new(|db| format_of(db, ENDLESS).run_record(&Record::new()).map(drop)));
    #[cfg(unix)]
    for command in ["exec sleep 3600", "exec sleep 3600 >&-"] {
        let source = format!("system('{command}')");
        calls.push(Box::new(move |db| format_of(db, &source).run(db, 1..=1).map(drop)));
    }
    let before = titles.files();
    let mut db = settings.open(&titles.name).unwrap();
    for call in calls {
        assert_is_interrupted(|| call(&mut db));
        assert!(titles.files() == before);
        assert_eq!(db.search("title").unwrap().len(), RECORDS);
    }
}

#[test]
fn an_interrupt_ends_a_wait_for_the_lock() {
    let titles = Titles::new();
    let settings = titles.settings("steps", 1000);
    let [mut holder, mut waiter] = [(); 2].map(|()| settings.open(&titles.name).unwrap());
    let batch = holder.transaction().unwrap();
    assert_is_interrupted(|| waiter.delete(1));
    assert_is_interrupted(|| jobs::unlock(&titles.name, &settings));
    drop(batch);
    waiter.delete(1).unwrap();
}

#[cfg(unix)]
#[test]
fn an_interrupt_ends_a_wait_for_a_pipe() {
    let folder = TempDir::new().unwrap();
    let pipe = folder.path().join("in.jsonl");
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let name = &folder.path().join("new");
    let options = ImportOptions::default();
    assert_is_interrupted(|| {
        jobs::import(&pipe, name, &Database::builder(), &options, Progress::silent())
    });
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn an_interrupt_reaches_only_the_watches_that_are_open() {
    let titles = Titles::new();
    let mut db = Database::open(&titles.name).unwrap();
    let [stop, other] = [(); 2].map(|()| Interrupter::new());
    stop.interrupt();
    let watch = stop.watch();
    let _inner = other.watch();
    assert!(db.search("title").is_ok());
    stop.interrupt();
    assert_eq!(db.search("title").unwrap_err().kind(), ErrorKind::Cancelled);
    drop(watch);
    assert!(db.search("title").is_ok());
}

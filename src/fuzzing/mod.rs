//! What the targets in `fuzz/` do with an input. Any result is fine but a panic, a hang or a huge
//! allocation. The tests replay `fuzz/cases/`, which holds the seeds and every finding.

mod files;
mod languages;

use std::path::Path;

use once_cell::sync::Lazy;

use crate::database::{Database, Environment, Existing, IndexOptions, Loader, Options};
use crate::exchange::Form;
use crate::limits::Limits;
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::Layout;
use crate::store::memory::Memory;
use crate::text::Encoding;
use crate::transaction::{Durability, Mode};

const FOLDER: &str = "/memory";
const BOOKS: &str = "/memory/books";

/// Runs the target of this name.
pub fn fuzz(target: &str, input: &[u8]) {
    // The first byte chooses among variants, and is part of the input too.
    let variant = input.first().copied().unwrap_or(0);
    let _ = match target {
        "format" => languages::format(input),
        "search" => languages::search(input),
        "script" => languages::script(input),
        "update" => languages::update(input),
        "tables" => languages::tables(input),
        "master" => files::master(input),
        "inverted" => files::inverted(input),
        "iso" => {
            files::import([Form::Iso, Form::Marc, Form::Marc21][usize::from(variant) % 3], input)
        }
        form => files::import(Form::from_name(form).expect("the name of a target"), input),
    };
}

/// Low limits keep each run short.
fn options(memory: &Memory) -> Options {
    let files = memory.files().with_folder(FOLDER.into()).confined_to(vec![FOLDER.into()]);
    let limits = Limits { steps: 2000, output: 1 << 16, response: 1 << 18, ..Limits::default() };
    let environment = Environment { files, limits, ..Environment::default() };
    let timeout = std::time::Duration::ZERO;
    Options {
        mode: Mode::Write,
        durability: Durability::Never,
        timeout,
        environment,
        ..Options::default()
    }
}

fn open(memory: &Memory) -> crate::error::Result<Database> {
    Database::open_with(Path::new(BOOKS), &options(memory))
}

/// A copy of the sample catalogue, indexed, in the layout with this number.
fn books(layout: u8) -> Memory {
    static BUILT: Lazy<Vec<Memory>> =
        Lazy::new(|| Layout::ALL.map(|(_, layout)| build(layout)).into());
    BUILT[usize::from(layout) % BUILT.len()].after_kill()
}

fn build(layout: Layout) -> Memory {
    let (sample, memory) = (Memory::default(), Memory::default());
    sample.put(format!("{BOOKS}.mst"), include_bytes!("../../sample/books.mst"));
    sample.put(format!("{BOOKS}.xrf"), include_bytes!("../../sample/books.xrf"));
    memory.put(format!("{BOOKS}.fst"), include_bytes!("../../sample/books.fst"));
    memory.put(format!("{BOOKS}.stw"), include_bytes!("../../sample/books.stw"));
    let options =
        Options { layout: Some(layout), encoding: Some(Encoding::Windows1252), ..options(&memory) };
    let mut loader = Loader::create(Path::new(BOOKS), &options, Existing::Refuse).unwrap();
    let (mut source, mut record) = (open(&sample).unwrap(), RawRecord::new());
    for mfn in 1..source.next_mfn().unwrap() {
        source.fetch(mfn, &mut record).unwrap();
        loader.add(&record).unwrap();
    }
    loader.finish().unwrap().build_index(&IndexOptions::default(), Progress::silent()).unwrap();
    memory.after_power_cut(|| true)
}

#[test]
fn no_seed_or_finding_panics() {
    let mut replayed = 0;
    for target in Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/cases").read_dir().unwrap() {
        let target = target.unwrap();
        for case in target.path().read_dir().unwrap() {
            let path = case.unwrap().path();
            println!("{}", path.display());
            fuzz(target.file_name().to_str().unwrap(), &std::fs::read(path).unwrap());
            replayed += 1;
        }
    }
    assert!(replayed >= 12);
}

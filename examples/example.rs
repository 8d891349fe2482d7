//! Formats, searches and updates a database.
//!
//!     cargo run --example example -- DATABASE [FORMAT [SEARCH]]
//!
//! It adds a field to the first record that it finds, so run it on a copy.

use std::env;
use std::process::ExitCode;

use isis::{Database, ErrorKind, Format};

const CARD: &str = r#"mfn(3),x2,mhl,v70+|; |,": "d70,v24/(|     |v999/)"#;

fn run(name: &str, source: &str, expression: &str) -> isis::Result<()> {
    let card = Format::compile(source)?;
    let mut db = Database::builder().writable(true).open(name)?;
    println!("The first records:\n{}", card.run(&mut db, 1..=3)?);

    let hits = db.search(expression)?;
    let first_page = hits.page(0, 5);
    println!("{} found by {expression}:", hits.len());
    print!("{}", card.run(&mut db, first_page)?);

    for &mfn in first_page {
        let mut record = db.read(mfn)?;
        record.add(999, "Revisé en Rust")?;
        // Durable, indexed, and refused if someone else has changed or locked the record.
        match db.write(&mut record) {
            Err(error) if error.kind() == ErrorKind::Locked => continue,
            written => written?,
        }
        println!("\nMFN {mfn}, with a new field 999:");
        print!("{}", card.run(&mut db, mfn..=mfn)?);
        break;
    }
    db.close()
}

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let outcome = match &arguments[..] {
        [name] => run(name, CARD, "$"),
        [name, source] => run(name, source, "$"),
        [name, source, expression] => run(name, source, expression),
        _ => {
            eprintln!("Usage: example DATABASE [FORMAT [SEARCH]]");
            return ExitCode::FAILURE;
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

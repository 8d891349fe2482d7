//! Opens, formats, searches and updates CDS/ISIS databases.
//!
//! The files are those of CDS/ISIS, WinISIS and CISIS, in any of their layouts and encodings, and the
//! original programs can go on using them. Text goes in and comes out as UTF-8.
//!
//! ```
//! # let (folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
//! # let export_file = folder.path().join("books.mrc");
//! use isis::jobs::{self, ExportOptions};
//! use isis::{Database, Format, Progress};
//!
//! let mut db = Database::builder().writable(true).open(books)?;
//!
//! let card = Format::compile("mhl, v70+|; |/ v24/")?;
//! let hits = db.search("water * plant$")?;
//! print!("{}", card.run(&mut db, hits.page(0, 20))?);
//!
//! for record in db.records(..) {
//!     println!("{:?}", record?.subfield(26, 'c'));
//! }
//!
//! let mut batch = db.transaction()?; // dropping it rolls back
//! let mut record = batch.read(4)?;
//! record.add(69, "<limnology>")?;
//! batch.write(&mut record)?;
//! batch.commit()?;
//! assert_eq!(db.search("limnology")?.mfns(), [4]);
//!
//! jobs::export(&mut db, export_file, &ExportOptions::default(), Progress::silent())?;
//! # Ok::<(), isis::Error>(())
//! ```
//!
//! # Where to look
//!
//! | to | use |
//! |---|---|
//! | open or create a database | [`Database`], [`DatabaseBuilder`] |
//! | read and change records | [`Record`], [`Transaction`]; [`Reader`] for gizmos |
//! | run a format | [`Format`], on a [`Selection`] |
//! | search, and browse the dictionary | [`Database::search`], [`Hits`], [`Database::terms`] |
//! | build the index | [`Database::build_index`] |
//! | run IsisScript | [`Script`] |
//! | import, export, check, repair, back up | [`jobs`] |
//! | limit what formats may do | [`Sandbox`] |
//! | stop a call from another thread | [`Interrupter`] |
//!
//! # Features
//!
//! Both are on by default, and a Rust program needs neither.
//!
//! | feature | adds |
//! |---|---|
//! | `c-api` | the exported C functions: `isis_*`, and those of ISISDLL |
//! | `commands` | the programs `isis` and `wxis` |

#![warn(missing_docs, missing_debug_implementations)]
// Some of the engine serves only the drop-ins, or only the commands.
#![cfg_attr(not(all(feature = "c-api", feature = "commands")), allow(dead_code, unused_imports))]

// From the bottom up, as `docs/architecture.md` describes them.
mod bit_set;
mod english;
mod error;

mod interrupt;
mod limits;
mod meter;
mod parallel;
mod printable;
mod progress;

mod text;

mod compat;
mod record;
mod store;

mod inverted;
mod master;
mod pft;

mod fst;

mod exchange;
mod search;
mod transaction;

mod conversions;

mod index;

mod database;

pub mod jobs;

mod script;

mod arguments;
mod wording;

#[cfg(feature = "commands")]
mod commands;
#[cfg(feature = "c-api")]
mod ffi;
#[cfg(any(test, fuzzing))]
mod fuzzing;

pub use conversions::Conversions;
pub use database::{
    Database, DatabaseBuilder, Field, Format, FormatBuilder, IndexOptions, Reader, Record, Records,
    Sandbox, Selection, Term, TermCursor, Terms, Transaction,
};
pub use error::{Error, ErrorKind, Remedy, Result};
pub use index::IndexReport;
pub use interrupt::{Interrupter, Watch};
pub use inverted::Posting;
pub use pft::{Dialect, Escape};
pub use progress::Progress;
pub use script::Script;
pub use search::{History, Hits, quote, quote_prefix};
pub use store::Layout;
pub use text::{Encoding, TextMode};
pub use transaction::{Counts, Durability};

// The entry points of this package's own programs, which are no part of the API.
#[cfg(feature = "commands")]
#[doc(hidden)]
pub use commands::{isis::cli_main, wxis::wxis_main};
#[cfg(fuzzing)]
#[doc(hidden)]
pub use fuzzing::fuzz;

/// Runs the example in the manual as a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Manual;

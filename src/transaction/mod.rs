//! A database's files as one handle sees and changes them: snapshots, commits, recovery and locks.
//!
//! Nothing here knows of formats or keys. The files of the index are only bytes that a commit
//! writes together with the master file.
//!
//! A [`Connection`] joins a [`Snapshot`], which reads, to what is needed for writing. Use its
//! snapshot inside [`read_snapshot`], a moment or a transaction; each keeps it true meanwhile.

mod changes;
mod commit;
mod connection;
mod contention;
mod encoding;
mod layout;
mod locks;
mod moment;
mod options;
mod owner_lock;
mod reading;
mod records;
mod recovery;
mod scan;
mod settings;
mod snapshot;
mod witness;
mod writer;

pub(crate) use changes::WriteOptions;
pub(crate) use connection::{Begin, Connection};
pub(crate) use contention::ExclusiveLock;
pub use options::Durability;
pub(crate) use options::{ConnectionOptions, Mode, OpenAs};
pub(crate) use owner_lock::{Claim, ClaimedWrite, Refusal, RefusalReason};
pub(crate) use reading::{Read, ReadMode, read_snapshot};
pub use records::Counts;
pub(crate) use records::max_record;
pub(crate) use scan::Scan;
pub(crate) use settings::{Settings, are_outdated as settings_are_outdated};
pub(crate) use snapshot::Snapshot;

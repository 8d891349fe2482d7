//! Building an index in the three steps of CDS/ISIS: extract to `.ln1` and `.ln2`, sort those into
//! `.lk1` and `.lk2`, and load those. In each pair the first file has the short keys.

use std::ops::RangeInclusive;

use super::load::{LoadContent, load, sort_links};
use super::spec::PendingFlags;
use super::state::Index;
use super::tables::rules_as_built;
use crate::error::Result;
use crate::exchange::{Link, LinkForm, LinkWriter, read_links};
use crate::inverted::{Posting, merge};
use crate::master::Status;
use crate::record::RawRecord;
use crate::store::{IndexLayout, Journal, Location, Postings, Staging};
use crate::transaction::{Connection, Durability};

const UNSORTED: [&str; 2] = ["ln1", "ln2"];
const SORTED: [&str; 2] = ["lk1", "lk2"];

/// Writes the keys of the active records in `mfns` to the unsorted files.
pub(crate) fn write_link_files(
    index: &mut Index,
    database: &mut Connection,
    mfns: RangeInclusive<u32>,
    form: LinkForm,
) -> Result<()> {
    let layout = index.layout_for_new_index(&mut database.snapshot)?;
    let rules = rules_as_built(index, database, layout)?;
    let key_form = index.key_form(database);
    let location = index.dictionary.owner(&database.snapshot).location.clone();
    let mut staging = location.staging();
    let mut writer = create_pair(&mut staging, UNSORTED, layout, form)?;
    let mut record = RawRecord::new();
    for mfn in mfns {
        match database.snapshot.fetch(mfn, &mut record)? {
            Status::Active => {
                let write = |key: &[u8], posting| writer.write(key, posting);
                index.each_link(&mut database.snapshot, &rules, key_form, &mut record, write)?;
            }
            Status::Deleted | Status::Absent => {}
            Status::End => break,
        }
    }
    writer.finish()?;
    install_pair(&location, staging, database)
}

pub(crate) fn sort_link_files(
    index: &mut Index,
    database: &mut Connection,
    unsorted: LinkForm,
    sorted: LinkForm,
) -> Result<()> {
    // The files have whole postings, whatever kind of index they are for.
    let layout = index.layout_for_new_index(&mut database.snapshot)?;
    let layout = IndexLayout { postings: Postings::Classic, ..layout };
    let location = &index.dictionary.owner(&database.snapshot).location;
    let (sorter, _) = sort_links(read_pair(location, UNSORTED, unsorted)?, layout, location)?;
    let mut staging = location.staging();
    let mut writer = create_pair(&mut staging, SORTED, layout, sorted)?;
    merge(&mut [sorter], |key, postings| {
        while let batch @ [_, ..] = postings.next()? {
            for &packed in batch {
                writer.write(key, Posting::unpack(packed, layout.postings))?;
            }
        }
        Ok(())
    })?;
    writer.finish()?;
    install_pair(location, staging, database)
}

/// Loads the index from the sorted files, as [`load`] does.
pub(crate) fn load_link_files(
    index: &mut Index,
    database: &mut Connection,
    form: LinkForm,
    content: LoadContent,
    pending_flags: PendingFlags,
) -> Result<u64> {
    let links = read_pair(&index.dictionary.owner(&database.snapshot).location, SORTED, form)?;
    load(index, database, links, content, pending_flags)
}

fn read_pair(
    location: &Location,
    [short, long]: [&str; 2],
    form: LinkForm,
) -> Result<impl Iterator<Item = Result<Link>> + use<>> {
    let short = read_links(location.open(short, false)?, form);
    let long = read_links(location.open(long, false)?, form);
    Ok(short.chain(long))
}

fn create_pair(
    staging: &mut Staging,
    [short, long]: [&str; 2],
    layout: IndexLayout,
    form: LinkForm,
) -> Result<LinkWriter> {
    Ok(LinkWriter::new([staging.create(short)?, staging.create(long)?], layout.key_lengths, form))
}

/// Link files are no part of the database, so they wait for none of its locks.
fn install_pair(location: &Location, staging: Staging, database: &Connection) -> Result<()> {
    let sync = database.snapshot.options.durability != Durability::Never;
    Journal::install_alone(location, staging, sync)
}

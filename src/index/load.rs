//! Making an index from links that were extracted earlier.

use super::build::{DEFAULT_MEMORY, install};
use super::spec::PendingFlags;
use super::state::Index;
use crate::error::Result;
use crate::exchange::Link;
use crate::inverted::{Loader, Sorter, merge};
use crate::search::to_key;
use crate::store::{IndexLayout, Location};
use crate::transaction::Connection;

/// What of the links goes into the index.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LoadContent {
    KeysAndPostings,
    KeysOnly,
}

/// Replaces the index with these links, in any order, in the open transaction. Returns their number.
pub(crate) fn load(
    index: &mut Index,
    database: &mut Connection,
    links: impl IntoIterator<Item = Result<Link>>,
    content: LoadContent,
    pending_flags: PendingFlags,
) -> Result<u64> {
    let layout = index.layout_for_new_index(&mut database.snapshot)?;
    let location = &index.dictionary.owner(&database.snapshot).location;
    let (sorter, count) = sort_links(links, layout, location)?;

    let mut staging = location.staging();
    let mut loader = Loader::new(&mut staging, layout)?;
    merge(&mut [sorter], |key, postings| match content {
        LoadContent::KeysAndPostings => loader.add(key, postings),
        LoadContent::KeysOnly => loader.add_key(key),
    })?;
    loader.finish(0)?;
    install(index, database, staging, pending_flags)?;
    Ok(count)
}

/// Cuts each key to the layout, and passes over links without a key or an MFN. Counts the rest.
pub(super) fn sort_links(
    links: impl IntoIterator<Item = Result<Link>>,
    layout: IndexLayout,
    location: &Location,
) -> Result<(Sorter, u64)> {
    let [_, longest_key] = layout.key_lengths;
    let mut sorter = Sorter::new(DEFAULT_MEMORY / 2, location.folder().to_owned());
    let mut count = 0;
    for link in links {
        let Link { mut key, posting } = link?;
        key.drain(..key.iter().take_while(|&&byte| byte <= b' ').count());
        let key = to_key(key, longest_key, false);
        if !key.is_empty() && posting.mfn > 0 {
            sorter.add(&key, posting.pack(layout.postings)?)?;
            count += 1;
        }
    }
    Ok((sorter, count))
}

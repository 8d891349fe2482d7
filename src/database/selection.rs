//! The records that a format, an iterator or a job is to take.

use std::ops::{Bound, Range, RangeBounds, RangeFrom, RangeFull, RangeInclusive, RangeToInclusive};

use super::moment::Reads;
use super::reader::Reader;
use crate::error::{Error, ErrorKind, Result};
use crate::search::Hits;

/// Some of a database's records: a range of MFNs, a list of them, or what a search finds.
///
/// Ranges, slices of MFNs and `&Hits` convert to it. A range may reach past the last record. MFNs
/// without an active record are passed over.
///
/// ```
/// # let (_folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
/// use isis::{Database, Selection};
///
/// let mut db = Database::open(books)?;
/// assert_eq!(db.records(7..=9).count(), 2); // MFN 8 is deleted
/// assert_eq!(db.records([3, 1]).next().unwrap()?.mfn(), 3);
/// assert_eq!(db.records(Selection::from(1..=3).within(2..)).count(), 2);
/// assert_eq!(db.records(Selection::search("darwin$").within(10..)).count(), 1);
/// # Ok::<(), isis::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Selection {
    source: MfnSource,
    first: u32,
    last: u32,
    /// The first and last MFN of a range that was given the wrong way round.
    backwards: Option<(u32, u32)>,
}

#[derive(Clone, Debug)]
enum MfnSource {
    All,
    List(Vec<u32>),
    Search(Vec<u8>),
}

impl Selection {
    /// Every record, which is also the default.
    pub fn all() -> Self {
        Self::of(MfnSource::All)
    }

    /// The records that `expression` finds when the selection is used, in ascending order.
    pub fn search(expression: impl AsRef<[u8]>) -> Self {
        Self::of(MfnSource::Search(expression.as_ref().to_vec()))
    }

    /// Keeps only those of its MFNs that are in `range`. An inclusive range that runs backwards, such
    /// as `5..=2`, is taken for a mistake: using the selection is then an error.
    pub fn within(self, range: impl RangeBounds<u32>) -> Self {
        let first = match range.start_bound() {
            Bound::Included(&first) => first.max(1),
            Bound::Excluded(before) => before.saturating_add(1),
            Bound::Unbounded => 1,
        };
        let last = match range.end_bound() {
            Bound::Included(&last) => last,
            Bound::Excluded(&end) if end <= first => return Vec::new().into(),
            Bound::Excluded(end) => end - 1,
            Bound::Unbounded => u32::MAX,
        };
        let backwards = self.backwards.or((first > last).then_some((first, last)));
        Self { first: first.max(self.first), last: last.min(self.last), backwards, ..self }
    }

    fn of(source: MfnSource) -> Self {
        Self { source, first: 1, last: u32::MAX, backwards: None }
    }

    /// What making the selection reads.
    pub(crate) fn reads(&self) -> Reads {
        Reads::index_if(matches!(self.source, MfnSource::Search(_)))
    }

    /// Whether it plainly has no more than one record.
    pub(super) fn is_single(&self) -> bool {
        match &self.source {
            MfnSource::All => self.first >= self.last,
            MfnSource::List(list) => list.len() <= 1,
            MfnSource::Search(_) => false,
        }
    }

    /// Runs any search, and cuts a range at the last record.
    pub(crate) fn resolve(self, reader: &mut Reader) -> Result<Mfns> {
        let Self { source, first, last, backwards } = self;
        if let Some((first, last)) = backwards {
            let cause = format!("the range from MFN {first} to MFN {last} runs backwards");
            return Err(Error::new(ErrorKind::InvalidArgument, cause));
        }
        let mut list = match source {
            MfnSource::All => {
                let end = reader.database.next_mfn()?.min(last.saturating_add(1));
                return Ok(Mfns::Range(first..end));
            }
            MfnSource::List(list) => list,
            MfnSource::Search(expression) => reader.search(expression)?.mfns,
        };
        list.retain(|mfn| (first..=last).contains(mfn));
        Ok(Mfns::List(list))
    }
}

impl Default for Selection {
    fn default() -> Self {
        Self::all()
    }
}

macro_rules! selection_from_ranges {
    ($($range:ty),*) => {$(
        impl From<$range> for Selection {
            fn from(range: $range) -> Self {
                Self::all().within(range)
            }
        }
    )*};
}

selection_from_ranges!(
    RangeFull,
    Range<u32>,
    RangeFrom<u32>,
    RangeInclusive<u32>,
    RangeToInclusive<u32>
);

impl From<Vec<u32>> for Selection {
    fn from(mfns: Vec<u32>) -> Self {
        Self::of(MfnSource::List(mfns))
    }
}

impl From<&[u32]> for Selection {
    fn from(mfns: &[u32]) -> Self {
        mfns.to_vec().into()
    }
}

impl<const N: usize> From<[u32; N]> for Selection {
    fn from(mfns: [u32; N]) -> Self {
        mfns.to_vec().into()
    }
}

impl From<&Hits> for Selection {
    fn from(hits: &Hits) -> Self {
        hits.mfns().into()
    }
}

/// The MFNs of a selection, in its order. Not all need be of active records.
pub(crate) enum Mfns {
    Range(Range<u32>),
    List(Vec<u32>),
}

impl Mfns {
    pub fn len(&self) -> usize {
        match self {
            Self::Range(range) => range.len(),
            Self::List(list) => list.len(),
        }
    }

    /// `position` is below [`Self::len`].
    #[inline]
    pub fn get(&self, position: usize) -> u32 {
        match self {
            Self::Range(range) => range.start + position as u32,
            Self::List(list) => list[position],
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = u32> + Clone {
        (0..self.len()).map(|position| self.get(position))
    }

    /// The positions of part `number`, when the MFNs are cut into parts of `size`.
    pub fn part(&self, number: usize, size: usize) -> Range<usize> {
        number * size..self.len().min((number + 1) * size)
    }
}

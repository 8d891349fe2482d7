//! Which encoding a database is in: the named one, the recorded one, or the one that its text shows.

use super::connection::Connection;
use super::scan::Scan;
use crate::error::Result;
use crate::master::{Status, unless_damaged};
use crate::record::RawRecord;
use crate::text::{Confidence, Detection, Detector, Encoding};

/// Records that are read together, since reading in order is cheap.
const RUN: u32 = 64;
/// After each this many runs, any text beyond ASCII is taken as evidence enough.
const RUNS_FOR_WEAK_EVIDENCE: u32 = 64;
/// After this many runs the search for evidence ends.
const MOST_RUNS: u32 = 1024;

impl Connection {
    /// The one that the caller named, or else the recorded one, or else the one that the text shows.
    #[inline]
    pub fn encoding(&self) -> Encoding {
        // Whatever keeps the records from being sampled is reported by the read that needs them.
        match self.snapshot.encoding.get() {
            Some(&encoding) => encoding,
            None => {
                self.settle_encoding().unwrap_or_else(|_| Detector::default().finish().encoding)
            }
        }
    }

    /// Like [`Self::encoding`], but fails if the records cannot be sampled.
    pub fn settle_encoding(&self) -> Result<Encoding> {
        let snapshot = &self.snapshot;
        let find = || {
            let known = snapshot.options.encoding.or_else(|| snapshot.recorded_encoding());
            known
                .or(snapshot.options.fallback_encoding)
                .map_or_else(|| Ok(self.guess()?.encoding), Ok)
        };
        snapshot.encoding.get_or_try_init(find).copied()
    }

    /// What a sample of the text looks like, whatever encoding is named or recorded.
    pub fn guess(&self) -> Result<Detection> {
        self.snapshot.guess.get_or_try_init(|| detect_encoding(self.scan_unverified())).copied()
    }

    /// Makes the open transaction record the encoding in `DB.isis`. No text is converted.
    pub fn record_encoding(&mut self, encoding: Encoding) -> Result<()> {
        self.change_settings(|settings| settings.set("encoding", encoding.name()))
    }

    /// From now on the recorded encoding counts, whichever the caller named on opening.
    pub fn drop_named_encoding(&mut self) {
        self.snapshot.options.encoding = None;
        self.snapshot.encoding.take();
    }

    /// For a write that puts `record`, whose text has been converted, in the place of `stored`. Its
    /// new letters could make the next reader guess another encoding, and so must record this one.
    pub(super) fn encoding_to_record(
        &self,
        record: &RawRecord,
        stored: &RawRecord,
    ) -> Result<Option<Encoding>> {
        let is_new = |data: &[u8]| !stored.fields().any(|old| old.data == data);
        if self.snapshot.recorded_encoding().is_some()
            || !record.fields().any(|field| !field.data.is_ascii() && is_new(field.data))
        {
            return Ok(None);
        }
        let encoding = self.settle_encoding()?;
        // An encoding that the caller has named wrongly must not spoil the database for everyone.
        Ok(Some(encoding)
            .filter(|&encoding| !self.guess().is_ok_and(|found| found.contradicts(encoding))))
    }
}

/// Judges by a sample that is spread over the whole database. Damaged records are passed over.
fn detect_encoding(mut scan: Scan) -> Result<Detection> {
    let last = scan.last_readable_mfn()?;
    let mut detector = Detector::default();
    let mut record = RawRecord::new();
    for (done, run) in (1..).zip(spread_over(last.div_ceil(RUN))) {
        for mfn in (run * RUN + 1..=last).take(RUN as usize) {
            if unless_damaged(scan.fetch(mfn, &mut record))? == Some(Status::Active) {
                record.fields().for_each(|field| detector.feed(field.data));
            }
        }
        let has_weak_evidence = done % RUNS_FOR_WEAK_EVIDENCE == 0
            && detector.finish().confidence != Confidence::OnlyAscii;
        if detector.has_enough() || has_weak_evidence || done == MOST_RUNS {
            break;
        }
    }
    Ok(detector.finish())
}

/// The numbers below `count`, in the order: the start, the middle, the quarters and so on. That is
/// what counting with the bits reversed gives.
fn spread_over(count: u32) -> impl Iterator<Item = u32> {
    let span = count.next_power_of_two();
    let reversed = move |turn: u32| turn.reverse_bits().checked_shr(32 - span.ilog2()).unwrap_or(0);
    (0..span).map(reversed).filter(move |&number| number < count)
}

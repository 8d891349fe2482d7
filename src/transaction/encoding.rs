//! Telling a database's encoding from its records.

use super::scan::Scan;
use crate::master::Status;
use crate::record::RawRecord;
use crate::text::{Confidence, Detection, Detector};

/// Records that are read together, since reading in order is cheap.
const RUN: u32 = 64;
/// After each this many runs, any text beyond ASCII is taken as evidence enough.
const RUNS_FOR_WEAK_EVIDENCE: u32 = 64;
/// After this many runs the search for evidence ends.
const MOST_RUNS: u32 = 1024;

/// Judges by a sample that is spread over the whole database. Unreadable records are passed over.
pub(crate) fn detect_encoding(mut scan: Scan) -> Detection {
    let last = scan.last_readable_mfn();
    let mut detector = Detector::default();
    let mut record = RawRecord::new();
    for (done, run) in (1..).zip(spread_over(last.div_ceil(RUN))) {
        for mfn in (run * RUN + 1..=last).take(RUN as usize) {
            if scan.fetch(mfn, &mut record).is_ok_and(|status| status == Status::Active) {
                record.fields().for_each(|field| detector.feed(field.data));
            }
        }
        let has_weak_evidence = done % RUNS_FOR_WEAK_EVIDENCE == 0
            && detector.finish().confidence != Confidence::OnlyAscii;
        if detector.has_enough() || has_weak_evidence || done == MOST_RUNS {
            break;
        }
    }
    detector.finish()
}

/// The numbers below `count`, in the order: the start, the middle, the quarters and so on. That is
/// what counting with the bits reversed gives.
fn spread_over(count: u32) -> impl Iterator<Item = u32> {
    let span = count.next_power_of_two();
    let reversed = move |turn: u32| turn.reverse_bits().checked_shr(32 - span.ilog2()).unwrap_or(0);
    (0..span).map(reversed).filter(move |&number| number < count)
}

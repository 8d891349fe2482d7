//! Which encoding a database's text is in.

use super::{Database, Status};
use crate::error::Result;
use crate::record::RawRecord;
use crate::text::{Confidence, Detection, Detector, Encoding};

/// Records that are read together, since reading in order is cheap.
const RUN: u32 = 64;
/// Runs after which any evidence will do, and after which none has to.
const SOME_RUNS: u32 = 64;
const MOST_RUNS: u32 = 1024;

impl Database {
    /// The one that the caller named, or else the recorded one, or else the one that the text shows.
    pub(crate) fn encoding(&self) -> Encoding {
        self.options.encoding.unwrap_or_else(|| {
            let detected = || self.sample(false).finish().encoding;
            *self.encoding.get_or_init(|| self.recorded_encoding().unwrap_or_else(detected))
        })
    }

    pub(crate) fn recorded_encoding(&self) -> Option<Encoding> {
        Encoding::from_name(self.settings().ok()?.get("encoding")?).ok()
    }

    /// Settles the encoding for everyone who opens the database from now on. No text is converted.
    pub(crate) fn record_encoding(&mut self, encoding: Encoding) -> Result<()> {
        self.transaction(|this| {
            let (mut settings, mut staging) = (this.settings()?, this.location.staging());
            settings.set("encoding", encoding.name());
            settings.stage(&mut staging)?;
            this.install(staging)
        })?;
        self.encoding = encoding.into();
        Ok(())
    }

    /// Judges by every readable record if `whole`, and else by a sample spread over the database.
    pub(crate) fn detect_encoding(&self, whole: bool) -> Result<Detection> {
        Ok(self.sample(whole).finish())
    }

    fn sample(&self, whole: bool) -> Detector {
        let (mut detector, mut record) = (Detector::default(), RawRecord::new());
        let mut scan = self.scan_as_seen().unconverted();
        let last = self.master.slots().unwrap_or(0).min(scan.next_mfn().saturating_sub(1));
        let runs = last.div_ceil(RUN);
        // Counting with the bits reversed visits the start, the middle, the quarters and so on.
        let span = runs.next_power_of_two();
        let spread = |turn: u32| turn.reverse_bits().checked_shr(32 - span.ilog2()).unwrap_or(0);
        let order = (0..span).map(|turn| if whole { turn } else { spread(turn) });
        for (done, run) in (1..).zip(order.filter(|&run| run < runs)) {
            for mfn in (run * RUN + 1..=last).take(RUN as usize) {
                if scan.fetch(mfn, &mut record).is_ok_and(|status| status == Status::Active) {
                    record.fields().for_each(|field| detector.feed(field.data));
                }
            }
            let has_any = || detector.finish().confidence != Confidence::OnlyAscii;
            let is_tired = done == MOST_RUNS || done % SOME_RUNS == 0 && has_any();
            if !whole && (detector.has_enough() || is_tired) {
                break;
            }
        }
        detector
    }
}

//! Finds the encoding of an exchange file from its first records.

use std::fmt;

use super::marc21::CODING_TAG;
use super::{Form, Reader, marc8};
use crate::error::{ErrorKind, Result};
use crate::record::RawRecord;
use crate::text::{Confidence, Detection, Detector, Encoding};

/// A file with this many bad records is not worth more study.
const MOST_BAD_RECORDS: usize = 100;

/// What the text of an exchange file is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileEncoding {
    /// An encoding that a database can have too.
    Text(Encoding),
    /// MARC-8, the older encoding of MARC 21.
    Marc8,
}

impl FileEncoding {
    /// Takes `marc-8`, or the [name of an encoding](Encoding::from_name).
    pub fn from_name(name: &str) -> Result<Self> {
        match name.trim().to_ascii_lowercase().replace(['-', '_'], "").as_str() {
            "marc8" | "ansel" => Ok(Self::Marc8),
            _ => Encoding::from_name(name).map(Self::Text),
        }
    }
}

impl fmt::Display for FileEncoding {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(encoding) => encoding.fmt(out),
            Self::Marc8 => out.write_str("marc-8"),
        }
    }
}

#[derive(Default)]
pub(super) struct Survey {
    detector: Detector,
    /// The number of fields that are not UTF-8 and could be MARC-8.
    marc8_fits: u64,
    /// The number of fields that can be neither.
    marc8_misfits: u64,
}

impl Survey {
    pub fn of(reader: &mut dyn Reader, form: Form) -> Self {
        let mut this = Self::default();
        let mut record = RawRecord::new();
        let mut bad = 0;
        while !this.detector.has_enough() && bad < MOST_BAD_RECORDS {
            match reader.next(&mut record) {
                Ok(false) => break,
                Ok(true) => this.feed(&record, form),
                Err(error) if error.kind() == ErrorKind::BadInput => bad += 1,
                // The import will meet it too, and can tell at which record.
                Err(_) => break,
            }
        }
        this
    }

    pub fn of_text(text: &[u8]) -> Self {
        let mut this = Self::default();
        for (_, line) in crate::text::lines(text) {
            this.detector.feed(line);
        }
        this
    }

    fn feed(&mut self, record: &RawRecord, form: Form) {
        let says_marc8 = record.get(CODING_TAG, 1) != Some(b"a");
        for field in record.fields() {
            self.detector.feed(field.data);
            if form == Form::Marc21 && Encoding::Utf8.has_stray_bytes(field.data) {
                if says_marc8 && marc8::is_plausible(field.data) {
                    self.marc8_fits += 1;
                } else {
                    self.marc8_misfits += 1;
                }
            }
        }
    }

    /// The file's encoding. A file that is not UTF-8 is in the code page of the database that it is
    /// meant for, unless it is certainly in the other one of DOS and Windows.
    pub fn encoding(&self, database: Option<Encoding>) -> Detection {
        let found = self.detector.finish();
        match database {
            Some(own) if found.confidence == Confidence::OnlyAscii => {
                Detection { encoding: own, ..found }
            }
            Some(own) if own.is_utf8() || found.encoding.is_utf8() => found,
            Some(own) if found.contradicts(own) => found,
            Some(own) => Detection { encoding: own, confidence: Confidence::Likely, ..found },
            None => found,
        }
    }

    /// The encoding of the MARC records that are not UTF-8. Many that claim MARC-8 are in a code
    /// page.
    pub fn marc_encoding(&self, database: Option<Encoding>) -> FileEncoding {
        let (code_page, confidence) = self.detector.code_page();
        let found = self.encoding(database).encoding;
        match confidence {
            _ if self.marc8_misfits * 4 <= self.marc8_fits => FileEncoding::Marc8,
            Confidence::Guess if self.marc8_misfits < self.marc8_fits => FileEncoding::Marc8,
            _ => FileEncoding::Text(if found.is_utf8() { code_page } else { found }),
        }
    }
}

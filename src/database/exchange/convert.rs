//! Copies a database to another layout or encoding.

use std::path::Path;

use super::{BATCH, Transfer, invalid};
use crate::database::{
    Database, Existing, IndexOptions, Link, Loader, Options, Status, TermCursor,
};
use crate::error::{Error, ErrorKind, Result};
use crate::exchange::{Loss, Warnings, recode};
use crate::inverted::Direction;
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::{Layout, Location, Postings};
use crate::text::{Encoding, mended, normalize_file, unicode_form};

/// The text files that belong to a database.
const COMPANIONS: [&str; 5] = ["fst", "stw", "pft", "fdt", "any"];

#[derive(Clone, Debug, Default)]
pub(crate) struct ConvertOptions {
    /// If not given, the same, or a roomier one if a record needs that.
    pub layout: Option<Layout>,
    /// If given, pasted UTF-8 and stray bytes are mended too. If not, no byte changes.
    pub encoding: Option<Encoding>,
    pub replace: bool,
}

impl Database {
    /// Keeps MFNs and deleted records. The records appear all or none, and the index after them.
    pub(crate) fn convert(
        &mut self,
        name: &Path,
        how: &ConvertOptions,
        progress: &mut Progress,
    ) -> Result<Transfer> {
        let (from, layout) = (self.encoding(), how.layout.unwrap_or_else(|| self.whole_layout()));
        let to = how.encoding.unwrap_or(from);
        let mut options = Options { layout: Some(layout), ..self.options.clone() };
        options.encoding =
            how.encoding.or(self.options.encoding).or_else(|| self.recorded_encoding());
        options.environment.files = options.environment.files.unconfined();
        let target = options.environment.files.locate(name)?;
        self.check_conversion(&target, how)?;

        let existing = if how.replace { Existing::Replace } else { Existing::Refuse };
        let mut loader = Loader::create(name, &options, existing)?;
        if how.layout.is_none() {
            loader.allow_widening();
        }
        let mut report = self.copy_records(&mut loader, how.encoding, progress)?;
        for extension in COMPANIONS.into_iter().filter(|own| how.replace || !target.exists(own)) {
            if let Some(text) = self.companion(extension, to)? {
                loader.staging().create(extension)?.write_at(&text, 0)?;
            }
        }
        let mut copy = loader.finish()?;
        report.note_widening(layout, &copy);
        if self.has_index()? {
            // The FST may name formats and databases that lie beside the original.
            copy.options.environment = self.format_environment();
            let failure = match self.index_options_for(to) {
                Ok(Some(index)) => copy.index_anew(index, progress).err(),
                Ok(None) => Some(invalid("the database has no FST")),
                Err(error) => Some(error),
            };
            if let Some(failure) = failure {
                if failure.kind() == ErrorKind::Cancelled {
                    return Err(failure);
                }
                report.warnings.push(match self.carry_keys(&mut copy) {
                    Ok(()) => format!("the keys were copied, and not made anew: {failure}"),
                    Err(error) => format!("the copy has no index: {failure}; {error}"),
                });
            }
        }
        copy.close().map(|()| report)
    }

    fn check_conversion(&self, target: &Location, how: &ConvertOptions) -> Result<()> {
        let (own, master) = (self.location.path("mst")?, target.path("mst")?);
        if master
            .canonicalize()
            .is_ok_and(|master| own.canonicalize().is_ok_and(|own| own == master))
        {
            return Err(invalid("a database cannot be converted onto itself").in_file(master));
        }
        if target.exists("mst") && !how.replace {
            let cause = "the database exists; ask to replace it (--replace)";
            return Err(Error::new(ErrorKind::AlreadyExists, cause).in_file(master));
        }
        // Whoever names only the present encoding, and wrongly, means it for the copy.
        if let (Some(named), None) = (self.options.encoding, how.encoding) {
            let found = self.detect_encoding(false)?;
            if found.contradicts(named) {
                let found = found.encoding;
                return Err(invalid(format!(
                    "the text looks like {found}, not {named}; name the encoding of the copy \
                     apart (--to-encoding)"
                ))
                .in_file(own));
            }
        }
        Ok(())
    }

    fn copy_records(
        &mut self,
        loader: &mut Loader,
        to: Option<Encoding>,
        progress: &mut Progress,
    ) -> Result<Transfer> {
        let (from, mut scan, mut record) = (self.encoding(), self.scan()?, RawRecord::new());
        let (mut records, mut warnings) = (0, Warnings::default());
        let end = if self.has_master() { scan.next_mfn() } else { 1 };
        for mfn in 1..end {
            let status = scan.fetch(mfn, &mut record)?;
            if matches!(status, Status::Active | Status::Deleted) {
                warnings.enter(mfn.into());
                let converted =
                    to.map_or(Ok(()), |to| convert(&mut record, from, to, &mut warnings));
                converted.and_then(|()| loader.add(&record)).map_err(|error| error.at_mfn(mfn))?;
                records += u64::from(status == Status::Active);
            }
            if mfn % BATCH as u32 == 0 || mfn + 1 == end {
                progress.report(mfn.into(), u64::from(end) - 1)?;
            }
        }
        loader.skip_to(end)?;
        Ok(Transfer { records, rejected: 0, warnings: warnings.lines("MFN") })
    }

    /// The database's text file with this extension, in the encoding `to`.
    fn companion(&self, extension: &str, to: Encoding) -> Result<Option<Vec<u8>>> {
        let (from, Some(bytes)) = (self.encoding(), self.location.read(extension)?) else {
            return Ok(None);
        };
        let converted = match unicode_form(&bytes).is_some() || str::from_utf8(&bytes).is_ok() {
            _ if from == to => return Ok(Some(bytes)),
            false if !from.is_utf8() => normalize_file(from.decode(&bytes).as_bytes(), to),
            _ => normalize_file(&bytes, to),
        };
        let path = self.location.path(extension)?;
        converted.map(Some).map_err(|error| error.in_file(path))
    }

    /// Gives `copy` the keys and postings of this database's index.
    fn carry_keys(&mut self, copy: &mut Database) -> Result<()> {
        let (from, to) = (self.encoding(), copy.encoding());
        // The LIND builds never clear a record's mark, so there it says nothing.
        let is_classic = self.index_layout()?.postings == Postings::Classic;
        let pending = if is_classic { self.pending()? } else { Vec::new() };
        let (mut cursor, mut terms) = (TermCursor::default(), Vec::new().into_iter());
        let mut next_key = || -> Result<Option<Vec<Link>>> {
            if terms.len() == 0 {
                terms = cursor.step(self, Direction::Forward, BATCH)?.into_iter();
            }
            let (Some(term), mut key) = (terms.next(), Vec::new()) else { return Ok(None) };
            from.convert_into(&term.key, to, &mut key)?;
            let postings = self.postings(&term.key, 0..usize::MAX)?.into_iter();
            Ok(Some(postings.map(|posting| Link { key: key.clone(), posting }).collect()))
        };
        let links = std::iter::from_fn(|| next_key().transpose()).flat_map(|links| match links {
            Ok(links) => links.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        });
        copy.transaction(|copy| {
            copy.load_index(links, pending.is_empty(), true)?;
            let mut current = copy.pending()?;
            current.retain(|mfn| pending.binary_search(mfn).is_err());
            current.into_iter().try_for_each(|mfn| copy.mark_indexed(mfn))
        })
    }

    /// The layout of the master file together with that of the index.
    pub(crate) fn whole_layout(&mut self) -> Layout {
        let preferred = self.preferred_layout();
        Layout { index: self.index_layout().unwrap_or(preferred.index), ..preferred }
    }

    pub(super) fn index_anew(&mut self, how: IndexOptions, progress: &mut Progress) -> Result<()> {
        self.set_index_options(how);
        self.invert(progress).map(drop)
    }
}

fn convert(
    record: &mut RawRecord,
    from: Encoding,
    to: Encoding,
    warnings: &mut Warnings,
) -> Result<()> {
    recode(
        record,
        |data| !data.is_ascii(),
        |field, out| {
            let whole = if from.is_utf8() { None } else { mended(field.data, from) };
            if whole.is_some() {
                warnings.note(Loss::Mended, field.tag);
            } else if from.is_utf8() && from.has_stray_bytes(field.data) {
                warnings.note(Loss::StrayBytesRead, field.tag);
            }
            to.encode_into(&whole.map_or_else(|| from.decode(field.data), Into::into), out)
        },
    )
}

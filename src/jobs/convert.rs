//! Copies a database to another layout or encoding.

use std::path::Path;

use super::companions::converted_companion;
use super::outdated::refuse_outdated_pointers;
use super::pipeline::{Deleted, Pipeline};
use super::transfer::{TransferReport, index_spec_for_copy, invalid, stops_the_job};
use crate::database::{Database, Draft, Existing, Loader, Options, Reader, Reads, TermCursor};
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::exchange::{Link, Loss, Losses, Numbering, Warning, recode};
use crate::index::{BuildOptions, PendingFlags};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::{Layout, Location, Postings};
use crate::text::{Encoding, mended};
use crate::transaction::ReadMode;

/// What the copy that [`convert`] makes is to be like.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConvertOptions {
    /// The default is the same, or a roomier one if a record needs that.
    pub layout: Option<Layout>,
    /// If given, pasted UTF-8 and stray bytes are mended too. If not, no byte of the text changes.
    pub encoding: Option<Encoding>,
    /// Replaces a database of the copy's name.
    pub replace: bool,
}

/// Copies a database, with its MFNs, its deleted records and its companion files, and indexes the
/// copy as the original is indexed. The copy is of one moment, and appears whole or not at all.
pub fn convert<'a>(
    database: impl Into<Reader<'a>>,
    copy: impl AsRef<Path>,
    options: &ConvertOptions,
    mut progress: Progress,
) -> Result<TransferReport> {
    let mut original = database.into();
    original.database.refuse_in_transaction()?;
    let (draft, report) = original.at_one_moment(Reads::RecordsAndIndex, |original| {
        draft_copy(original, copy.as_ref(), options, &mut progress)
    })?;
    draft.install(Existing::replace_if(options.replace)).map(|()| report)
}

fn draft_copy(
    Reader { database: original, conversions }: Reader,
    name: &Path,
    options: &ConvertOptions,
    progress: &mut Progress,
) -> Result<(Draft, TransferReport)> {
    let layout = options.layout.unwrap_or_else(|| original.layout());
    let known_encoding =
        || original.options().encoding.or(original.connection.snapshot.recorded_encoding());
    let mut settings = Options {
        layout: Some(layout),
        encoding: options.encoding.or_else(known_encoding),
        ..original.options().clone()
    };
    settings.environment.files = settings.environment.files.unconfined();
    let target = settings.environment.files.locate(name)?;
    refuse_mistakes(original, &target, options)?;
    if original.has_master() {
        refuse_outdated_pointers(&mut original.connection.snapshot, progress)?;
    }

    let mut loader = Loader::create(name, &settings, Existing::replace_if(options.replace))?;
    if options.layout.is_none() {
        loader.allow_widening();
    }
    let from = original.encoding();
    let mut report =
        Pipeline::run_whole(original.reader(conversions), Deleted::Take, |pipeline| {
            copy_records(pipeline, &mut loader, from, options.encoding, progress)
        })?;
    let encoding = options.encoding.unwrap_or(original.encoding());
    for companion in original.location().companions()? {
        let extension = companion.extension;
        if (options.replace || !target.exists(extension))
            && let Some(text) = converted_companion(original, companion, encoding)?
        {
            loader.staging().create(extension)?.write_at(&text, 0)?;
        }
    }
    let mut draft = loader.into_draft()?;
    let copy = &mut draft.database;
    report.note_widening(layout, copy);

    if original.has_index()?
        && let Err(failure) = index_like(original, copy, encoding, progress)
    {
        if stops_the_job(&failure) {
            return Err(failure);
        }
        report.warnings.push(match copy_keys(original, copy) {
            Ok(()) => Warning::KeysCopied(failure),
            // The original has no index that could be used, so the copy loses nothing.
            Err(error) if error.kind() == ErrorKind::Damaged => {
                Warning::NotIndexed(failure.adding(&error.to_string()))
            }
            Err(error) if stops_the_job(&error) => return Err(error),
            Err(error) => return Err(failure.adding(&error.to_string())),
        });
    }
    Ok((draft, report))
}

fn refuse_mistakes(original: &Database, target: &Location, options: &ConvertOptions) -> Result<()> {
    let master = target.path("mst")?;
    if original.location().has_file_at("mst", &master) {
        return Err(invalid("a database cannot be converted onto itself").in_file(master));
    }
    if target.exists("mst") && !options.replace {
        let error = Error::new(ErrorKind::AlreadyExists, "the database exists");
        return Err(error.in_file(master).suggesting(Remedy::Replace));
    }
    // A user who names one encoding, and one that the original plainly does not have, most likely
    // means it for the copy.
    if let (Some(named), None) = (original.options().encoding, options.encoding) {
        let found = original.detect_encoding()?;
        if found.contradicts(named) {
            let error = invalid(format!("the text looks like {}, not {named}", found.encoding));
            return Err(error
                .in_file(original.location().path("mst")?)
                .suggesting(Remedy::NameEncodingOfCopy));
        }
    }
    Ok(())
}

fn copy_records(
    pipeline: &mut Pipeline,
    loader: &mut Loader,
    from: Encoding,
    to: Option<Encoding>,
    progress: &mut Progress,
) -> Result<TransferReport> {
    let mut losses = Losses::default();
    let mut records = 0;
    pipeline.each(progress, |record| {
        let mfn = record.mfn();
        losses.enter(mfn.into());
        if let Some(to) = to {
            mend_and_recode(record, from, to, &mut losses).map_err(|error| error.at_mfn(mfn))?;
        }
        loader.add(record).map_err(|error| error.at_mfn(mfn))?;
        records += u64::from(!record.is_deleted());
        Ok(())
    })?;
    loader.skip_to(pipeline.next_mfn())?;
    Ok(TransferReport { records, rejected: 0, warnings: losses.finish(Numbering::Mfn) })
}

fn mend_and_recode(
    record: &mut RawRecord,
    from: Encoding,
    to: Encoding,
    losses: &mut Losses,
) -> Result<()> {
    let is_beyond_ascii = |data: &[u8]| !data.is_ascii();
    recode(record, is_beyond_ascii, |field, out| {
        if !from.is_utf8()
            && let Some(text) = mended(field.data, from)
        {
            losses.note(Loss::Mended, field.tag);
            return to.encode_into(&text, out);
        }
        if from.is_utf8() && from.has_stray_bytes(field.data) {
            losses.note(Loss::StrayBytesRead, field.tag);
        }
        to.encode_into(&from.decode(field.data), out)
    })
}

fn index_like(
    original: &mut Database,
    copy: &mut Database,
    encoding: Encoding,
    progress: &mut Progress,
) -> Result<()> {
    let spec = index_spec_for_copy(original, encoding)?
        .ok_or_else(|| invalid("the database has no FST"))?;
    // The FST may name formats and databases that lie beside the original.
    let mut index = copy.new_index_in(spec, &original.format_environment())?;
    copy.with_index(&mut index).build(BuildOptions::default(), progress).map(drop)
}

/// Gives `copy` the keys and postings of the original's index, and the same records pending.
fn copy_keys(original: &mut Database, copy: &mut Database) -> Result<()> {
    // The LIND builds never clear a record's pending flag, so there it says nothing.
    let pending = if original.own_index().layout()?.postings == Postings::Classic {
        original.read_snapshot(ReadMode::Refreshed, |connection| connection.snapshot.pending())?
    } else {
        Vec::new()
    };
    let links = all_links(original, copy.encoding());
    copy.transact(|copy| {
        copy.own_index().load(links, PendingFlags::Keep)?;
        let connection = &mut copy.connection;
        let mut start = 1;
        for mfn in pending {
            connection.clear_pending(start..mfn)?;
            start = mfn + 1;
        }
        connection.clear_pending(start..u32::MAX)
    })
}

/// Every link of the index, with its key in the encoding `to`.
fn all_links(database: &mut Database, to: Encoding) -> impl Iterator<Item = Result<Link>> {
    const TERMS_AT_A_TIME: usize = 256;
    let from = database.encoding();
    let mut cursor = TermCursor::start();
    let mut terms = Vec::new().into_iter();
    let mut links_of_next_term = move || -> Result<Option<Vec<Link>>> {
        if terms.len() == 0 {
            terms = cursor.next(database, TERMS_AT_A_TIME)?.into_iter();
        }
        let Some(term) = terms.next() else { return Ok(None) };
        let mut key = Vec::new();
        from.convert_into(term.key_bytes(), to, &mut key)?;
        let postings = database.postings(&term, ..)?.into_iter();
        Ok(Some(postings.map(|posting| Link { key: key.clone(), posting }).collect()))
    };
    std::iter::from_fn(move || links_of_next_term().transpose()).flat_map(|links| match links {
        Ok(links) => links.into_iter().map(Ok).collect(),
        Err(error) => vec![Err(error)],
    })
}

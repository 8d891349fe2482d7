//! Link files: keys and postings as lines of text, on their way from the records to the index.

use std::io::Write;
use std::ops::RangeInclusive;

use super::{DEFAULT_MEMORY, Link};
use crate::database::{Database, Kind, Mode, Options, Status};
use crate::error::{Error, ErrorKind, Result};
use crate::inverted::{Loader, Posting, Sorter, merge};
use crate::record::RawRecord;
use crate::search::to_key;
use crate::store::{File, IndexLayout, Location, Postings, Staging};
use crate::text::CTRL_Z;

const BUFFER: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LinkForm {
    /// `MFN TAG OCC CNT KEY`.
    Free,
    /// The padded key, and then the numbers in columns, the first of them this wide.
    Fixed { mfn_width: usize },
}

impl LinkForm {
    fn parse(self, line: &[u8]) -> Option<Link> {
        let mut rest = line.trim_ascii();
        let mut numbers = [0u32; 4];
        for index in 0..4 {
            let (digits, index) = if self == Self::Free {
                let digits;
                (digits, rest) = rest.split_at(rest.iter().position(u8::is_ascii_whitespace)?);
                (digits, index)
            } else {
                let digits;
                (rest, digits) = rest.split_at(rest.iter().rposition(u8::is_ascii_whitespace)?);
                (digits.trim_ascii(), 3 - index)
            };
            numbers[index] = str::from_utf8(digits).ok()?.parse().ok()?;
            rest = rest.trim_ascii();
        }
        let [mfn, tag, occurrence, count] = numbers;
        let posting = Posting {
            mfn,
            tag: tag.try_into().ok()?,
            occurrence: occurrence as u8,
            count: count as u16,
        };
        Some(Link { key: rest.to_vec(), posting })
    }

    fn other(self) -> Self {
        if self == Self::Free { Self::Fixed { mfn_width: 0 } } else { Self::Free }
    }
}

/// The files of the short and of the long keys.
struct LinkWriter<W> {
    files: [(File, W); 2],
    lengths: [usize; 2],
    form: LinkForm,
}

fn writer(
    staging: &mut Staging,
    extensions: [&str; 2],
    layout: IndexLayout,
    form: LinkForm,
) -> Result<LinkWriter<impl Write + use<>>> {
    let [short, long] = extensions
        .map(|extension| staging.create(extension).map(|file| (file.clone(), file.writer())));
    Ok(LinkWriter { files: [short?, long?], lengths: layout.key_lengths, form })
}

impl<W: Write> LinkWriter<W> {
    fn write(&mut self, key: &[u8], posting: Posting) -> Result<()> {
        let Posting { mfn, tag, occurrence, count } = posting;
        let tree = usize::from(key.len() > self.lengths[0]);
        let (before, after) = match self.form {
            LinkForm::Free => (format!("{mfn} {tag} {occurrence} {count} "), String::from("\r\n")),
            LinkForm::Fixed { mfn_width } => {
                let (padding, width) =
                    (self.lengths[tree].saturating_sub(key.len()), mfn_width.saturating_sub(1));
                (
                    String::new(),
                    format!("{:padding$} {mfn:width$} {tag:5} {occurrence:4} {count:4}\r\n", ""),
                )
            }
        };
        let (file, out) = &mut self.files[tree];
        let written = [before.as_bytes(), key, after.as_bytes()]
            .into_iter()
            .try_for_each(|part| out.write_all(part));
        written.map_err(|error| Error::io("write", file.path(), error))
    }

    fn finish(mut self) -> Result<()> {
        let flush = |(file, out): &mut (File, W)| {
            out.flush().map_err(|error| Error::io("write", file.path(), error))
        };
        self.files.iter_mut().try_for_each(flush)
    }
}

/// The links of one file. A line that is not in `form` may be in the other.
fn read(
    location: &Location,
    extension: &str,
    form: LinkForm,
) -> Result<impl Iterator<Item = Result<Link>> + use<>> {
    let file = location.open(extension, false)?;
    let (mut buffer, mut start, mut offset, mut number) = (Vec::new(), 0, 0, 0);
    let mut next = move || -> Result<Option<Link>> {
        loop {
            let mut end = memchr::memchr(b'\n', &buffer[start..]);
            if end.is_none() {
                buffer.resize(BUFFER, 0);
                let filled = file.read_at(&mut buffer, offset)?;
                buffer.truncate(filled);
                (start, end) = (0, memchr::memchr(b'\n', &buffer));
            }
            let line = &buffer[start..end.map_or(buffer.len(), |end| start + end + 1)];
            if line.is_empty() {
                return Ok(None);
            }
            (start, offset, number) = (start + line.len(), offset + line.len() as u64, number + 1);
            if !matches!(line.trim_ascii(), [] | [CTRL_Z]) {
                let bad = || Error::new(ErrorKind::BadInput, "expected a key and four numbers");
                let link = form.parse(line).or_else(|| form.other().parse(line));
                return link.map(Some).ok_or_else(|| bad().in_file(file.path()).at_line(number));
            }
        }
    };
    Ok(std::iter::from_fn(move || next().transpose()))
}

/// A sorter that holds the links, and their number.
fn gather(
    location: &Location,
    layout: IndexLayout,
    links: impl IntoIterator<Item = Result<Link>>,
) -> Result<([Sorter; 1], u64)> {
    let (mut sorter, mut count) =
        (Sorter::new(DEFAULT_MEMORY / 2, location.folder().to_owned()), 0);
    for link in links {
        let Link { mut key, posting } = link?;
        key.drain(..key.iter().take_while(|&&byte| byte <= b' ').count());
        let key = to_key(key, layout.key_lengths[1], false);
        if !key.is_empty() && posting.mfn > 0 {
            sorter.add(&key, posting.pack(layout.postings)?)?;
            count += 1;
        }
    }
    Ok(([sorter], count))
}

impl Database {
    /// Replaces the index with an empty one. The records keep their marks.
    pub(crate) fn create_index(&mut self) -> Result<()> {
        self.load_index([], false, true).map(drop)
    }

    /// Replaces the index with these links, in any order, and returns their number.
    /// Without `with_postings` it gets the keys alone.
    pub(crate) fn load_index(
        &mut self,
        links: impl IntoIterator<Item = Result<Link>>,
        clear_marks: bool,
        with_postings: bool,
    ) -> Result<u64> {
        let (location, layout) = self.destination()?;
        let ((mut sorter, count), mut staging) =
            (gather(&location, layout, links)?, location.staging());
        let mut loader = Loader::new(&mut staging, layout)?;
        merge(&mut sorter, |key, postings| {
            if with_postings { loader.add(key, postings) } else { loader.add_key(key) }
        })?;
        loader.finish(0)?;
        self.install_index(staging, clear_marks).map(|()| count)
    }

    /// Loads the index from `.lk1` and `.lk2`, as [`Self::load_index`] does.
    pub(crate) fn load_link_files(
        &mut self,
        form: LinkForm,
        clear_marks: bool,
        with_postings: bool,
    ) -> Result<u64> {
        let location = self.index_owner()?.location();
        let links = read(location, "lk1", form)?.chain(read(location, "lk2", form)?);
        self.load_index(links, clear_marks, with_postings)
    }

    /// Sorts `.ln1` and `.ln2` into `.lk1` and `.lk2`.
    pub(crate) fn sort_link_files(&mut self, unsorted: LinkForm, sorted: LinkForm) -> Result<()> {
        let (location, layout) = self.destination()?;
        let layout = IndexLayout { postings: Postings::Classic, ..layout };
        let links = read(&location, "ln1", unsorted)?.chain(read(&location, "ln2", unsorted)?);
        let ((mut sorter, _), mut staging) =
            (gather(&location, layout, links)?, location.staging());
        let mut out = writer(&mut staging, ["lk1", "lk2"], layout, sorted)?;
        merge(&mut sorter, |key, postings| {
            while let batch @ [_, ..] = postings.next()? {
                batch.iter().try_for_each(|&posting| {
                    out.write(key, Posting::unpack(posting, layout.postings))
                })?;
            }
            Ok(())
        })?;
        out.finish()?;
        self.install_link_files(staging)
    }

    /// They are no part of the database, so they wait for none of its locks.
    fn install_link_files(&mut self, staging: Staging) -> Result<()> {
        let location = self.index_owner()?.location().clone();
        let options = Options { mode: Mode::Write, ..self.options().clone() };
        Self::at(location, &options, Kind::IndexOnly)?.install(staging)
    }

    /// Writes the keys of the active records in `mfns` to `.ln1` and `.ln2`.
    pub(crate) fn write_link_files(
        &mut self,
        mfns: RangeInclusive<u32>,
        form: LinkForm,
    ) -> Result<()> {
        let (location, layout) = self.destination()?;
        let (rules, mut staging, mut record) =
            (self.rules_for_updates(layout)?, location.staging(), RawRecord::new());
        let mut out = writer(&mut staging, ["ln1", "ln2"], layout, form)?;
        for mfn in mfns {
            match self.fetch(mfn, &mut record)? {
                Status::End => break,
                Status::Active => {
                    self.each_link(&rules, self.key_form(), &mut record, |key, posting| {
                        out.write(key, posting)
                    })?;
                }
                _ => {}
            }
        }
        out.finish()?;
        self.install_link_files(staging)
    }
}

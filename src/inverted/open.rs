//! Finding an inverted file's parts, and telling its layout from their sizes.

use std::path::Path;

use super::Inverted;
use super::lists::PostingsFile;
use super::page::{PageShape, TreeControl, u16_at, u32_at};
use super::section::Section;
use super::tree::Tree;
use crate::error::{Error, ErrorKind, Result};
use crate::store::{File, IndexLayout, Layout, Postings};

/// Which files hold an inverted file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Classic,
    Lind,
    /// All six parts in one read-only `.iy0`.
    Joined,
}

impl Kind {
    pub(super) fn of(postings: Postings) -> Self {
        if postings == Postings::Classic { Self::Classic } else { Self::Lind }
    }

    /// Control, nodes, leaves and postings, in the order that `.iy0` has them.
    pub fn extensions(self) -> [&'static str; 6] {
        match self {
            Self::Lind => ["cnt", "n01", "n02", "ly1", "ly2", "iyp"],
            _ => ["cnt", "n01", "n02", "l01", "l02", "ifp"],
        }
    }
}

/// Opens the files of one inverted file.
pub(crate) trait Source {
    fn name(&self) -> &Path;
    fn file(&mut self, extension: &'static str) -> Result<File>;
}

/// One of the six files, or its part of an `.iy0`.
struct Part {
    section: Section,
    len: u64,
}

/// How closely a file's size has to agree with the number of pages in `.cnt`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum SizeMatch {
    Exact,
    /// An update that was interrupted, or is under way, leaves pages beyond those that are counted.
    AtLeast,
}

impl Inverted {
    /// `likely` settles what the files leave open, such as the key length of an empty tree.
    pub fn open(source: &mut impl Source, likely: IndexLayout) -> Result<(Self, Kind)> {
        let mut last_error = None;
        // The originals prefer an `.iy0`. Of the others, the one that agrees with `.cnt` is live.
        for (kind, postings) in [(Kind::Joined, "iy0"), (Kind::Classic, "ifp"), (Kind::Lind, "iyp")]
        {
            match source.file(postings).and_then(|_| Self::open_as(source, kind, likely)) {
                Ok(index) => return Ok((index, kind)),
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) if kind == Kind::Joined => return Err(error),
                Err(error) => last_error = Some(error),
            }
        }
        Err(match (last_error, source.file("cnt")) {
            (Some(error), _) => error,
            (None, Ok(control)) => {
                Error::damaged(control.path(), "the index has lost its postings file")
            }
            (None, Err(error)) if error.kind() == ErrorKind::NotFound => no_index(source.name()),
            (None, Err(error)) => error,
        })
    }

    pub fn open_as(source: &mut impl Source, kind: Kind, likely: IndexLayout) -> Result<Self> {
        let mut parts = Vec::with_capacity(6);
        if kind == Kind::Joined {
            split_joined(&source.file("iy0")?, &mut parts)?;
        } else {
            // A commit writes files in the order of opening, so what is pointed to comes first.
            for extension in kind.extensions().into_iter().rev() {
                let file = source.file(extension).map_err(missing_as_damage)?;
                let len = file.len()?;
                parts.insert(0, Part { section: Section::new(file, 0), len });
            }
        }
        let Ok([control, short_nodes, long_nodes, short_leaves, long_leaves, lists]) =
            <[Part; 6]>::try_from(parts)
        else {
            return Err(Error::damaged(source.name(), "the header is cut"));
        };
        let Part { section: mut control, len: control_len } = control;
        let bytes = control.get(0, 52)?;
        // Some copies have trailing bytes, so the second record's own number decides.
        let packed = control_len < 56 || (control_len > 56 && u16_at(bytes, 28) != 2);
        let size = TreeControl::size(packed);
        let controls = [
            TreeControl::decode(control.get(0, 26)?),
            TreeControl::decode(control.get(size as u64, 26)?),
        ];
        let mut files = [[short_nodes, short_leaves], [long_nodes, long_leaves]];
        let layout = detect(&mut files, &controls, kind, IndexLayout { packed, ..likely })?;
        let tree = |index: usize, [nodes, leaves]: [Part; 2]| {
            Tree::new(layout, index, controls[index], nodes.section, leaves.section)
        };
        let [short, long] = files;
        let trees = [tree(0, short), tree(1, long)];
        let lists = PostingsFile::new(lists.section, layout.postings);
        Ok(Self { layout, trees, lists, control })
    }
}

/// The layout that the files of a damaged index most resemble, or else `likely`.
pub(crate) fn resembled_layout(source: &mut impl Source, likely: IndexLayout) -> IndexLayout {
    let mut len = |extension| source.file(extension).and_then(|file| file.len()).unwrap_or(0);
    let mut resemblance = |layout: &IndexLayout| {
        let [control, pages @ .., _] = Kind::of(layout.postings).extensions();
        let shapes =
            [PageShape::node, PageShape::leaf].map(|shape| [shape(*layout, 0), shape(*layout, 1)]);
        let sizes = pages.into_iter().map(&mut len).zip(shapes.as_flattened());
        let whole = sizes.filter(|(len, shape)| *len > 0 && len % shape.size() as u64 == 0).count();
        whole + usize::from(len(control) == 2 * TreeControl::size(layout.packed) as u64)
    };
    let layouts = std::iter::once(likely).chain(Layout::ALL.map(|(_, layout)| layout.index));
    layouts.min_by_key(|layout| std::cmp::Reverse(resemblance(layout))).unwrap_or(likely)
}

pub(crate) fn no_index(database: &Path) -> Error {
    Error::new(ErrorKind::NoIndex, "the database has no index").in_file(database)
}

/// A file that is missing while the postings file exists is damage.
fn missing_as_damage(error: Error) -> Error {
    match (error.kind(), error.file()) {
        (ErrorKind::NotFound, Some(file)) => {
            Error::damaged(file, "this part of the index is missing")
        }
        _ => error,
    }
}

/// Finds the parts of an `.iy0`. It starts with a line for each, which gives the part's size.
fn split_joined(file: &File, parts: &mut Vec<Part>) -> Result<()> {
    let mut header = Section::new(file.clone(), 0);
    let mut size_at = |offset: u64| {
        let size = str::from_utf8(header.get(offset, 12)?).ok().and_then(|text| text.parse().ok());
        size.ok_or_else(|| Error::damaged(file.path(), "the header does not give six sizes"))
    };
    let line: u64 = size_at(0)? / 2;
    let mut base = 6 * line;
    for index in 0..6 {
        let size = size_at(index * line)?;
        parts.push(Part { section: Section::new(file.clone(), base), len: size });
        base += size;
    }
    Ok(())
}

/// The layout whose pages fill the files exactly, or failing that one whose pages are found there.
fn detect(
    files: &mut [[Part; 2]; 2],
    controls: &[TreeControl; 2],
    kind: Kind,
    likely: IndexLayout,
) -> Result<IndexLayout> {
    const KEY_LENGTHS: [[usize; 2]; 4] = [[16, 60], [16, 256], [16, 512], [10, 30]];
    let kinds = [likely.postings, Postings::Classic, Postings::Lind, Postings::LindG4];
    let kinds =
        kinds.into_iter().filter(|&postings| kind == Kind::Joined || kind == Kind::of(postings));
    let layouts = kinds.flat_map(|postings| {
        let own = (Kind::of(postings) == Kind::of(likely.postings)).then_some(likely.key_lengths);
        let lengths = own.into_iter().chain(KEY_LENGTHS);
        lengths.map(move |key_lengths| IndexLayout { key_lengths, postings, ..likely })
    });
    // The file to blame, as indexes into `files`: the furthest one at which any layout failed.
    let mut suspect = (0, 0);
    for size_match in [SizeMatch::Exact, SizeMatch::AtLeast] {
        for layout in layouts.clone() {
            let misfit = [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().find(|&(tree, leaf)| {
                let (shape, pages) = match leaf {
                    0 => (PageShape::node(layout, tree), controls[tree].nodes),
                    _ => (PageShape::leaf(layout, tree), controls[tree].leaves),
                };
                !fits(&mut files[tree][leaf], shape, pages, size_match)
            });
            match misfit {
                None => return Ok(layout),
                Some(part) => suspect = suspect.max(part),
            }
        }
    }
    let cause = "the file's size does not agree with the rest of the index";
    Err(files[suspect.0][suspect.1].section.damaged(cause))
}

/// Whether `part` holds `pages` pages of this shape.
fn fits(part: &mut Part, shape: PageShape, pages: u32, size_match: SizeMatch) -> bool {
    let page_size = shape.size() as u64;
    let counted_len = u64::from(pages) * page_size;
    if pages == 0 || part.len == counted_len {
        return true;
    }
    if size_match == SizeMatch::Exact || part.len < counted_len {
        return false;
    }
    // The first page starts at 0 in every shape, so only a later one can confirm this shape.
    let number = if part.len >= 2 * page_size { pages.max(2) } else { pages };
    let header = part.section.get(shape.offset(number), 8);
    header.is_ok_and(|header| u32_at(header, 0) == number && u16_at(header, 6) == shape.tree)
}

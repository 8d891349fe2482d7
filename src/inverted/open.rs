//! Finding an inverted file's parts, and telling its layout from their sizes.

use std::path::Path;

use super::Inverted;
use super::lists::Lists;
use super::page::{Control, Shape, u16_at, u32_at};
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

/// A section and its length.
type Part = (Section, u64);

impl Inverted {
    /// `likely` settles what the files leave open, such as the key length of an empty tree.
    pub fn open(source: &mut impl Source, likely: IndexLayout) -> Result<(Self, Kind)> {
        let mut outcomes = Vec::new();
        // The originals prefer an `.iy0`. Of the others, the one that agrees with `.cnt` is live.
        for (kind, postings) in [(Kind::Joined, "iy0"), (Kind::Classic, "ifp"), (Kind::Lind, "iyp")]
        {
            match source.file(postings).and_then(|_| Self::open_as(source, kind, likely)) {
                Ok(index) => return Ok((index, kind)),
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) if kind == Kind::Joined => return Err(error),
                Err(error) => outcomes.push(error),
            }
        }
        Err(match (outcomes.pop(), source.file("cnt")) {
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
                let file = source.file(extension).map_err(missing)?;
                let len = file.len()?;
                parts.insert(0, (Section::new(file, 0), len));
            }
        }
        let Ok([(mut control, control_len), n1, n2, l1, l2, (lists, _)]) =
            <[Part; 6]>::try_from(parts)
        else {
            return Err(Error::damaged(source.name(), "the header is cut"));
        };
        let bytes = control.get(0, 52)?;
        // Some copies have trailing bytes, so the second record's own number decides.
        let packed = control_len < 56 || (control_len > 56 && u16_at(bytes, 28) != 2);
        let size = Control::size(packed);
        let controls =
            [Control::decode(control.get(0, 26)?), Control::decode(control.get(size as u64, 26)?)];
        let mut files = [[n1, l1], [n2, l2]];
        let layout = detect(&mut files, &controls, kind, IndexLayout { packed, ..likely })?;
        let tree = |index: usize, [nodes, leaves]: [Part; 2]| {
            Tree::new(layout, index, controls[index], nodes.0, leaves.0)
        };
        let [short, long] = files;
        let (trees, lists) = ([tree(0, short), tree(1, long)], Lists::new(lists, layout.postings));
        Ok(Self { layout, trees, lists, control })
    }
}

/// The layout that the files of a damaged index most resemble, or else `likely`.
pub(crate) fn resembled_layout(source: &mut impl Source, likely: IndexLayout) -> IndexLayout {
    let mut len = |extension| source.file(extension).and_then(|file| file.len()).unwrap_or(0);
    let mut resemblance = |layout: &IndexLayout| {
        let [control, pages @ .., _] = Kind::of(layout.postings).extensions();
        let shapes = [Shape::node, Shape::leaf].map(|shape| [shape(*layout, 0), shape(*layout, 1)]);
        let sizes = pages.into_iter().map(&mut len).zip(shapes.as_flattened());
        let whole = sizes.filter(|(len, shape)| *len > 0 && len % shape.size() as u64 == 0).count();
        whole + usize::from(len(control) == 2 * Control::size(layout.packed) as u64)
    };
    let layouts = std::iter::once(likely).chain(Layout::ALL.map(|(_, layout)| layout.index));
    layouts.min_by_key(|layout| std::cmp::Reverse(resemblance(layout))).unwrap_or(likely)
}

pub(crate) fn no_index(database: &Path) -> Error {
    Error::new(ErrorKind::NoIndex, "the database has no index; `isis index` builds one")
        .in_file(database)
}

fn missing(error: Error) -> Error {
    match (error.kind(), error.file()) {
        (ErrorKind::NotFound, Some(file)) => {
            Error::damaged(file, "this part of the index is missing")
        }
        _ => error,
    }
}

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
        parts.push((Section::new(file.clone(), base), size));
        base += size;
    }
    Ok(())
}

/// The layout whose pages fill the files exactly, or failing that one whose pages are found there.
fn detect(
    files: &mut [[Part; 2]; 2],
    controls: &[Control; 2],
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
    let mut suspect = (0, 0);
    for exactly in [true, false] {
        for layout in layouts.clone() {
            let misfit = [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().find(|&(tree, leaf)| {
                let (shape, pages) = match leaf {
                    0 => (Shape::node(layout, tree), controls[tree].nodes),
                    _ => (Shape::leaf(layout, tree), controls[tree].leaves),
                };
                !fits(&mut files[tree][leaf], shape, pages, exactly)
            });
            match misfit {
                None => return Ok(layout),
                Some(part) => suspect = suspect.max(part),
            }
        }
    }
    let cause = "the file's size does not agree with the rest of the index";
    Err(files[suspect.0][suspect.1].0.damaged(cause))
}

/// An update that was interrupted, or is under way, leaves pages beyond those that are counted.
fn fits((file, len): &mut Part, shape: Shape, pages: u32, exactly: bool) -> bool {
    let size = shape.size() as u64;
    if pages == 0 || *len == u64::from(pages) * size {
        return true;
    }
    let mut bears_number = |number: u32| {
        let header = file.get(shape.offset(number), 8);
        header.is_ok_and(|header| (u32_at(header, 0), u16_at(header, 6)) == (number, shape.tree))
    };
    let last = pages.max(if *len >= 2 * size { 2 } else { 1 });
    !exactly && *len > u64::from(pages) * size && bears_number(last)
}

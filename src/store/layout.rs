//! The ways in which the originals' builds lay out their files.

use Lengths::{Narrow, Wide};
use Packing::{Aligned, Packed};

use crate::error::{Error, ErrorKind, Result};

/// How a master file and its inverted file are laid out, which differs between the builds of the
/// original programs. The two are independent: a name such as `isis1660` is a preset for new files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(crate) master: MasterLayout,
    pub(crate) index: IndexLayout,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct MasterLayout {
    /// No filler bytes, as on Windows.
    pub packed: bool,
    /// 32-bit lengths, as in the FFI builds.
    pub wide: bool,
    /// Pointers lose this many low bits, so that the file can be larger.
    pub shift: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct IndexLayout {
    /// No filler bytes, as on Windows.
    pub packed: bool,
    /// The longest key of the tree of short keys, and of the tree of long keys.
    pub key_lengths: [usize; 2],
    pub postings: Postings,
}

/// What an inverted file keeps for each key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Postings {
    /// Whole postings, which can be updated in place.
    Classic,
    /// Only MFNs, of three bytes each.
    Lind,
    /// Only MFNs, of four bytes each.
    LindG4,
}

/// Whether a build's structs have filler bytes.
#[derive(Clone, Copy)]
enum Packing {
    Aligned,
    Packed,
}

/// The size of the lengths in a record's leader and directory.
#[derive(Clone, Copy)]
enum Lengths {
    Narrow,
    Wide,
}

const fn preset(
    packing: Packing,
    lengths: Lengths,
    shift: u8,
    key_lengths: [usize; 2],
    postings: Postings,
) -> Layout {
    let packed = matches!(packing, Packed);
    let wide = matches!(lengths, Wide);
    Layout {
        master: MasterLayout { packed, wide, shift },
        index: IndexLayout { packed, key_lengths, postings },
    }
}

impl Layout {
    pub(crate) const ALL: [(&str, Layout); 15] = [
        ("isis1660", preset(Aligned, Narrow, 0, [16, 60], Postings::Classic)),
        ("isis1030", preset(Aligned, Narrow, 0, [10, 30], Postings::Classic)),
        ("win1660", preset(Packed, Narrow, 0, [16, 60], Postings::Classic)),
        ("win1030", preset(Packed, Narrow, 0, [10, 30], Postings::Classic)),
        ("bigisis", preset(Aligned, Wide, 6, [16, 256], Postings::Classic)),
        ("winbigisis", preset(Packed, Wide, 3, [16, 256], Postings::Classic)),
        ("ffi1660", preset(Aligned, Wide, 3, [16, 60], Postings::Classic)),
        ("lind", preset(Aligned, Narrow, 0, [16, 60], Postings::Lind)),
        ("lind512", preset(Aligned, Narrow, 0, [16, 512], Postings::Lind)),
        ("lindg4", preset(Aligned, Narrow, 6, [16, 60], Postings::LindG4)),
        ("lind512g4", preset(Aligned, Narrow, 6, [16, 512], Postings::LindG4)),
        ("ffi", preset(Aligned, Wide, 3, [16, 60], Postings::Lind)),
        ("ffi512", preset(Aligned, Wide, 3, [16, 512], Postings::Lind)),
        ("ffig4", preset(Aligned, Wide, 6, [16, 60], Postings::LindG4)),
        ("ffi512g4", preset(Aligned, Wide, 6, [16, 512], Postings::LindG4)),
    ];

    /// The preset of that name, such as `isis1660`, `win1030`, `bigisis` or `lind`. The error lists all.
    pub fn from_name(name: &str) -> Result<Self> {
        let found = Self::ALL.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim()));
        found.map(|&(_, layout)| layout).ok_or_else(|| {
            let names = Self::ALL.map(|(name, _)| name).join(", ");
            let cause = format!("there is no layout `{name}`; choose from {names}");
            Error::new(ErrorKind::InvalidArgument, cause)
        })
    }

    /// The name that [`Self::from_name`] takes. Files that match no preset exactly, such as a master
    /// file with an index of another build, get the name of the nearest.
    pub fn name(&self) -> &'static str {
        Self::nearest(self.master, Some(self.index)).0
    }

    /// The preset that goes best with a master file that has no inverted file.
    pub(crate) fn for_master(master: MasterLayout) -> Self {
        Self { master, index: Self::nearest(master, None).1.index }
    }

    /// The preset with the largest records and files that can still be indexed in place.
    pub(crate) fn roomy(packed: bool) -> Self {
        if packed {
            preset(Packed, Wide, 3, [16, 256], Postings::Classic)
        } else {
            preset(Aligned, Wide, 6, [16, 256], Postings::Classic)
        }
    }

    fn nearest(master: MasterLayout, index: Option<IndexLayout>) -> (&'static str, Layout) {
        let distance = |(_, preset): &(&str, Layout)| {
            let leader_differs =
                preset.master.packed != master.packed || preset.master.wide != master.wide;
            let index_differs = match index {
                Some(index) => index != preset.index,
                None => preset.index.postings != Postings::Classic,
            };
            let shift_differs = index.is_some() && preset.master.shift != master.shift;
            (leader_differs, index_differs, shift_differs)
        };
        Self::ALL.into_iter().min_by_key(distance).unwrap_or(Self::ALL[0])
    }
}

impl Default for Layout {
    fn default() -> Self {
        let packing = if cfg!(windows) { Packed } else { Aligned };
        preset(packing, Narrow, 0, [16, 60], Postings::Classic)
    }
}

impl MasterLayout {
    /// The longest record that the originals read by default, with its leader, directory and
    /// padding.
    pub fn max_record(&self) -> usize {
        if self.wide { 1 << 20 } else { 32_766 }
    }

    /// Records start at, and are padded to, a multiple of this.
    pub fn unit(&self) -> usize {
        1 << self.shift.max(1)
    }

    pub fn leader_size(&self) -> usize {
        18 + 2 * usize::from(!self.packed) + 4 * usize::from(self.wide)
    }

    /// The bytes of one field's entry in a record's directory.
    pub fn entry_size(&self) -> usize {
        if !self.wide {
            6
        } else if self.packed {
            10
        } else {
            12
        }
    }

    /// The bytes that a record takes in the file.
    pub fn record_size(&self, fields: usize, data_len: usize) -> usize {
        (self.leader_size() + fields * self.entry_size() + data_len).next_multiple_of(self.unit())
    }
}

//! The ways in which the originals' builds lay out their files.

use crate::error::{Error, ErrorKind, Result};

/// The two halves are independent, and a name is only a preset for new files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub master: MasterLayout,
    pub index: IndexLayout,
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
    /// Of the short and of the long keys.
    pub key_lengths: [usize; 2],
    pub postings: Postings,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Postings {
    Classic,
    Lind,
    LindG4,
}

const fn preset(
    packed: bool,
    wide: bool,
    shift: u8,
    key_lengths: [usize; 2],
    postings: Postings,
) -> Layout {
    Layout {
        master: MasterLayout { packed, wide, shift },
        index: IndexLayout { packed, key_lengths, postings },
    }
}

impl Layout {
    pub const ALL: [(&str, Layout); 15] = [
        ("isis1660", preset(false, false, 0, [16, 60], Postings::Classic)),
        ("isis1030", preset(false, false, 0, [10, 30], Postings::Classic)),
        ("win1660", preset(true, false, 0, [16, 60], Postings::Classic)),
        ("win1030", preset(true, false, 0, [10, 30], Postings::Classic)),
        ("bigisis", preset(false, true, 6, [16, 256], Postings::Classic)),
        ("winbigisis", preset(true, true, 3, [16, 256], Postings::Classic)),
        ("ffi1660", preset(false, true, 3, [16, 60], Postings::Classic)),
        ("lind", preset(false, false, 0, [16, 60], Postings::Lind)),
        ("lind512", preset(false, false, 0, [16, 512], Postings::Lind)),
        ("lindg4", preset(false, false, 6, [16, 60], Postings::LindG4)),
        ("lind512g4", preset(false, false, 6, [16, 512], Postings::LindG4)),
        ("ffi", preset(false, true, 3, [16, 60], Postings::Lind)),
        ("ffi512", preset(false, true, 3, [16, 512], Postings::Lind)),
        ("ffig4", preset(false, true, 6, [16, 60], Postings::LindG4)),
        ("ffi512g4", preset(false, true, 6, [16, 512], Postings::LindG4)),
    ];

    pub fn from_name(name: &str) -> Result<Self> {
        let found = Self::ALL.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim()));
        found.map(|&(_, layout)| layout).ok_or_else(|| {
            let names = Self::ALL.map(|(name, _)| name).join(", ");
            Error::new(
                ErrorKind::InvalidArgument,
                format!("there is no layout `{name}`; choose from {names}"),
            )
        })
    }

    /// The preset with this leader and inverted file, or else the nearest. Any build honours any shift.
    pub fn name(&self) -> &'static str {
        Self::nearest(self.master, Some(self.index)).0
    }

    /// The preset that goes best with a master file that has no inverted file.
    pub fn for_master(master: MasterLayout) -> Self {
        Self { master, index: Self::nearest(master, None).1.index }
    }

    /// The preset with the largest records and files that can still be indexed in place.
    pub fn roomy(packed: bool) -> Self {
        preset(packed, true, if packed { 3 } else { 6 }, [16, 256], Postings::Classic)
    }

    fn nearest(master: MasterLayout, index: Option<IndexLayout>) -> (&'static str, Layout) {
        let distance = |(_, preset): &(&str, Layout)| {
            let leader = (preset.master.packed, preset.master.wide) != (master.packed, master.wide);
            let keys = index
                .map_or(preset.index.postings != Postings::Classic, |index| index != preset.index);
            (leader, keys, index.is_some() && preset.master.shift != master.shift)
        };
        Self::ALL.into_iter().min_by_key(distance).unwrap_or(Self::ALL[0])
    }
}

impl Default for Layout {
    fn default() -> Self {
        preset(cfg!(windows), false, 0, [16, 60], Postings::Classic)
    }
}

impl MasterLayout {
    /// The most that the originals read without being told otherwise: leader, directory, data and padding.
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

    pub fn entry_size(&self) -> usize {
        match (self.wide, self.packed) {
            (false, _) => 6,
            (true, true) => 10,
            (true, false) => 12,
        }
    }

    /// The bytes that a record takes in the file.
    pub fn record_size(&self, fields: usize, data_len: usize) -> usize {
        (self.leader_size() + fields * self.entry_size() + data_len).next_multiple_of(self.unit())
    }
}

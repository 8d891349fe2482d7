//! The files of an index: keeping them open while others write, and looking up keys in them.
//!
//! Keys are in the database's own bytes. With no index, reading fails with `NoIndex`.

use std::ops::{Bound, ControlFlow, Range};
use std::path::{Path, PathBuf};

use super::stored_spec::StoredIndexSpec;
use crate::error::{ErrorKind, Result};
use crate::inverted::{self, Direction, Inverted, Kind, Posting, RawTerm, no_index};
use crate::search::possible_keys;
use crate::store::{File, IndexLayout, Layout, Location, Staging};
use crate::text::Encoding;
use crate::transaction::{Connection, ConnectionOptions, Mode, OpenAs, Snapshot};

/// Each method takes the snapshot or connection of the database, which it uses unless the inverted
/// file has a name of its own.
#[derive(Default)]
pub(crate) struct Dictionary {
    /// The files of an inverted file that is not named after the master file.
    separate: Option<Box<Connection>>,
    cache: Cache,
}

#[derive(Default)]
struct Cache {
    opened: Option<Opened>,
    /// The epoch at which there was no index, and where its `.cnt` would appear.
    absent: Option<(u64, PathBuf)>,
    /// Counts the indexes that have been opened, so that what was learnt of an earlier one can go.
    generation: u64,
}

pub(super) struct Opened {
    pub inverted: Inverted,
    pub kind: Kind,
    /// `None` if another program built the index.
    pub stored_spec: Option<StoredIndexSpec>,
    /// Those of the snapshot at the time.
    epoch: u64,
    version: u64,
}

impl inverted::Source for Snapshot {
    fn name(&self) -> &Path {
        self.location.name()
    }

    fn file(&mut self, extension: &'static str) -> Result<File> {
        self.index_file(extension)
    }
}

impl Dictionary {
    /// The inverted file at `location`, which may be the database's own under another name.
    pub fn at(location: Location, database: &Snapshot) -> Result<Self> {
        if location.path("cnt").ok() == database.location.path("cnt").ok() {
            return Ok(Self::default());
        }
        Self::separate(location, database.options)
    }

    /// Like [`Self::at`], for an inverted file that will only be searched.
    pub fn read_only(location: Location, database: &Snapshot) -> Result<Self> {
        Self::separate(location, ConnectionOptions { mode: Mode::Read, ..database.options })
    }

    fn separate(location: Location, options: ConnectionOptions) -> Result<Self> {
        let separate = Connection::open(location, options, OpenAs::IndexOnly)?;
        Ok(Self { separate: Some(Box::new(separate)), cache: Cache::default() })
    }

    /// The same inverted file, for another thread.
    pub(super) fn duplicate(&self) -> Result<Self> {
        let separate = self.separate.as_ref().map(|separate| separate.duplicate()).transpose()?;
        Ok(Self { separate: separate.map(Box::new), cache: Cache::default() })
    }

    /// The snapshot that has the index's files.
    pub fn owner<'a>(&'a self, database: &'a Snapshot) -> &'a Snapshot {
        self.separate.as_ref().map_or(database, |separate| &separate.snapshot)
    }

    pub(super) fn owner_mut<'a>(&'a mut self, database: &'a mut Snapshot) -> &'a mut Snapshot {
        self.separate.as_mut().map_or(database, |separate| &mut separate.snapshot)
    }

    /// Call this before each use of an inverted file that may have no master file of its name.
    #[inline]
    pub fn refresh(&mut self, database: &mut Snapshot) -> Result<()> {
        self.owner_mut(database).refresh_if_no_master()
    }

    pub(super) fn generation(&self) -> u64 {
        self.cache.generation
    }

    pub(super) fn open(&mut self, database: &mut Snapshot) -> Result<&mut Opened> {
        let owner = self.separate.as_mut().map_or(database, |separate| &mut separate.snapshot);
        self.cache.open(owner)
    }

    pub fn inverted(&mut self, database: &mut Snapshot) -> Result<&mut Inverted> {
        Ok(&mut self.open(database)?.inverted)
    }

    /// Whether there is an index, even a damaged one.
    pub fn exists(&mut self, database: &mut Snapshot) -> Result<bool> {
        match self.open(database) {
            Err(error) if error.kind() == ErrorKind::NoIndex => Ok(false),
            Err(error) if error.kind() != ErrorKind::Damaged => Err(error),
            _ => Ok(true),
        }
    }

    pub fn layout(&mut self, database: &mut Snapshot) -> Result<IndexLayout> {
        Ok(self.inverted(database)?.layout())
    }

    /// False for a LIND index, which can only be built anew.
    pub fn changes_in_place(&mut self, database: &mut Snapshot) -> bool {
        self.open(database).is_ok_and(|opened| opened.kind == Kind::Classic)
    }

    /// Whether all the index is in one `.iy0` file.
    pub fn is_joined(&mut self, database: &mut Snapshot) -> Result<bool> {
        Ok(self.open(database)?.kind == Kind::Joined)
    }

    /// How the index was built, if we built it. For one too damaged to open, `DB.isis` is believed.
    pub fn stored_spec(&mut self, database: &mut Snapshot) -> Result<Option<StoredIndexSpec>> {
        match self.open(database) {
            Ok(opened) => Ok(opened.stored_spec.clone()),
            Err(error) if error.kind() == ErrorKind::Damaged => self.unverified_spec(database),
            Err(error) if error.kind() == ErrorKind::NoIndex => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// What `DB.isis` says, which may be of an earlier index. The index is not opened.
    pub fn unverified_spec(&self, database: &Snapshot) -> Result<Option<StoredIndexSpec>> {
        Ok(StoredIndexSpec::read(self.owner(database).settings()?))
    }

    /// The key for text that is in upper case already: cut, and without trailing blanks.
    pub fn cut(
        &mut self,
        database: &mut Snapshot,
        text: &[u8],
        encoding: Encoding,
    ) -> Result<Vec<u8>> {
        let [_, longest] = self.layout(database)?.key_lengths;
        // Programs differ on where they cut a UTF-8 key, so take the first cut that the index has.
        let mut keys = possible_keys(text, longest, encoding.is_utf8());
        while keys.len() > 1 && self.term(database, &keys[0])?.is_none() {
            keys.remove(0);
        }
        Ok(keys.swap_remove(0))
    }

    pub fn term(&mut self, database: &mut Snapshot, key: &[u8]) -> Result<Option<RawTerm>> {
        let Some(mut found) = self.inverted(database)?.find(key)? else { return Ok(None) };
        Ok(Some(RawTerm { key: key.trim_ascii_end().to_vec(), postings: found.count()? }))
    }

    /// Up to `limit` terms, starting at `from`.
    pub fn terms(
        &mut self,
        database: &mut Snapshot,
        from: Bound<&[u8]>,
        direction: Direction,
        limit: usize,
    ) -> Result<Vec<RawTerm>> {
        let mut terms = Vec::new();
        self.inverted(database)?.walk(from, direction, |key, mut found| {
            if terms.len() < limit {
                terms.push(RawTerm { key: key.to_vec(), postings: found.count()? });
            }
            Ok(if terms.len() < limit { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        })?;
        Ok(terms)
    }

    /// Those of a key's postings that fall in `range`, counted from 0.
    pub fn postings(
        &mut self,
        database: &mut Snapshot,
        key: &[u8],
        range: Range<usize>,
    ) -> Result<Vec<Posting>> {
        let inverted = self.inverted(database)?;
        let kind = inverted.layout().postings;
        let mut postings = Vec::new();
        if let Some(mut found) = inverted.find(key)? {
            let unpack = |packed: &u64| Posting::unpack(*packed, kind);
            found.read_range(range, |batch| postings.extend(batch.iter().map(unpack)))?;
        }
        Ok(postings)
    }

    /// Changes the inverted file in the database's open transaction. A separate one commits at once.
    pub(super) fn change(
        &mut self,
        database: &mut Connection,
        change: impl FnOnce(&mut Inverted) -> Result<()>,
    ) -> Result<()> {
        let apply = |owner: &mut Connection| {
            let opened = self.cache.open(&mut owner.snapshot)?;
            // Any other dictionary of the same files must drop what it has read.
            opened.version = owner.snapshot.next_version();
            change(&mut opened.inverted)
        };
        match &mut self.separate {
            Some(separate) => separate.change_lone_index(apply),
            None => apply(database),
        }
    }

    /// As [`Self::change`], for new files that replace the whole inverted file.
    pub(super) fn install(&mut self, database: &mut Connection, files: Staging) -> Result<()> {
        match &mut self.separate {
            Some(separate) => separate.change_lone_index(|owner| owner.install(files)),
            None => database.install(files),
        }
    }
}

impl Cache {
    #[inline]
    fn open(&mut self, owner: &mut Snapshot) -> Result<&mut Opened> {
        let is_current =
            |opened: &Opened| opened.version == owner.version() && opened.epoch == owner.epoch();
        if !self.opened.as_ref().is_some_and(is_current) {
            let same_files = self.opened.take().filter(|opened| opened.epoch == owner.epoch());
            self.opened = Some(match same_files.and_then(|earlier| reopen(earlier, owner)) {
                Some(reopened) => reopened,
                None => self.open_afresh(owner)?,
            });
        }
        Ok(self.opened.as_mut().expect("it has just been opened"))
    }

    fn open_afresh(&mut self, owner: &mut Snapshot) -> Result<Opened> {
        // Looking for each file in every letter case would slow every write to a database that
        // has no index.
        if let Some((epoch, control_file)) = &self.absent
            && *epoch == owner.epoch()
            && !owner.location.storage().is_file(control_file)
        {
            return Err(no_index(owner.location.name()));
        }
        self.absent = None;
        self.generation += 1;

        // An empty tree does not show its key length, so a likely layout has to settle that.
        let stored_spec = StoredIndexSpec::read(owner.settings()?);
        let preferred = owner.preferred_layout().index;
        let likely = stored_spec.as_ref().map_or(preferred, |stored| stored.layout);
        let (mut inverted, kind) = Inverted::open(owner, likely).inspect_err(|error| {
            if error.kind() == ErrorKind::NoIndex {
                self.absent = owner.location.path("cnt").ok().map(|path| (owner.epoch(), path));
            }
        })?;

        let stored_spec = stored_spec.and_then(|stored| stored.if_true_of(&mut inverted));
        let usual = Layout::for_master(owner.master.layout).index;
        if stored_spec.is_none() && likely != usual && inverted.layout() != preferred {
            // The hint was wrong, so another program built the index, most likely in its usual way.
            inverted = Inverted::open_as(owner, kind, usual)?;
        }
        Ok(Opened { inverted, kind, stored_spec, epoch: owner.epoch(), version: owner.version() })
    }
}

/// Drops what was read of an index. `None` if another program has built it anew in the same files.
fn reopen(earlier: Opened, owner: &mut Snapshot) -> Option<Opened> {
    let mut inverted = Inverted::open_as(owner, earlier.kind, earlier.inverted.layout()).ok()?;
    let is_same = earlier.stored_spec.as_ref().is_none_or(|stored| stored.describes(&mut inverted));
    is_same.then_some(Opened { inverted, version: owner.version(), ..earlier })
}

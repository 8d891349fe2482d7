//! Reads ahead as far as the reader has shown that it goes on in order.

use std::sync::Arc;

use crate::error::Result;
use crate::store::{File, Mmap};

const MOST_AHEAD: usize = 128 << 10;
/// A jump forward by less than this still counts as reading in order.
const GAP: u64 = 4096;

/// A file behind two windows: updated records lie far from their neighbours, and must not cost
/// the reader its place among the rest.
#[derive(Clone)]
pub(super) struct ReadAhead {
    pub file: File,
    map: Option<Arc<Mmap>>,
    windows: [Window; 2],
    least_ahead: usize,
}

#[derive(Clone, Default)]
struct Window {
    bytes: Vec<u8>,
    start: u64,
    /// How many of `bytes` hold the file's bytes from `start` on.
    filled: usize,
    /// How much is read at a time. It doubles while reads go on in order.
    ahead: usize,
}

impl ReadAhead {
    pub fn new(file: File, least_ahead: usize) -> Self {
        Self { file, map: None, windows: Default::default(), least_ahead }
    }

    /// Reads through a memory mapping from now on, if the file can be mapped.
    pub fn try_map(&mut self) {
        self.map = self.file.map().map(Arc::new);
    }

    /// A clone that has read nothing ahead.
    pub fn fresh_clone(&self) -> Self {
        Self {
            file: self.file.clone(),
            map: self.map.clone(),
            windows: Default::default(),
            ..*self
        }
    }

    /// The bytes from `offset` on: at least `len` of them, unless the file ends first.
    #[inline]
    pub fn get(&mut self, offset: u64, len: usize) -> Result<&[u8]> {
        let end = offset + len as u64;
        if self.mapped().is_some_and(|map| end <= map.len() as u64) && !self.file.is_holding() {
            return Ok(self.mapped().map_or(&[], |map| &map[offset as usize..]));
        }
        let holds = |window: &Window| window.start <= offset && end <= window.end();
        let index = match self.windows.iter().position(holds) {
            Some(index) => index,
            None => self.fill(offset, len)?,
        };
        let window = &self.windows[index];
        Ok(&window.bytes[(offset - window.start) as usize..window.filled])
    }

    #[inline]
    pub fn mapped(&self) -> Option<&[u8]> {
        self.map.as_deref().map(|map| &map[..])
    }

    /// Drops what was read, since the file may have changed.
    #[inline]
    pub fn forget(&mut self) {
        for window in &mut self.windows {
            window.filled = 0;
            window.ahead /= 4;
        }
    }

    /// Reads into the window that `offset` continues, or else into the one that reads less far
    /// ahead, and returns its index.
    #[cold]
    fn fill(&mut self, offset: u64, len: usize) -> Result<usize> {
        let goes_on = |window: &Window| (window.start..window.end() + GAP).contains(&offset);
        let continued = self.windows.iter().position(goes_on);
        let index = continued.unwrap_or(usize::from(self.windows[1].ahead < self.windows[0].ahead));
        let window = &mut self.windows[index];
        let ahead = if continued.is_some() { window.ahead * 2 } else { 0 };
        window.ahead = ahead.clamp(self.least_ahead, MOST_AHEAD);
        let wanted = if len > MOST_AHEAD {
            self.file.len()?.saturating_sub(offset).min(len as u64) as usize
        } else {
            len.max(window.ahead)
        };
        if window.bytes.len() < wanted {
            window.bytes.resize(wanted, 0);
        }
        window.start = offset;
        window.filled = 0;
        window.filled = self.file.read_at(&mut window.bytes[..wanted], offset)?;
        Ok(index)
    }
}

impl Window {
    #[inline]
    fn end(&self) -> u64 {
        self.start + self.filled as u64
    }
}

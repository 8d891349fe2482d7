//! Puts MFNs in the order of their keys. Keys that do not fit in memory go to a temporary file.

use std::cmp::Ordering;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use crate::error::{Error, Result};
use crate::interrupt;

pub(super) struct KeySorter {
    /// Reverses the order of keys, or leaves it.
    direct: fn(Ordering) -> Ordering,
    memory: usize,
    /// The keys end to end, and each MFN with the place of its key.
    keys: Vec<u8>,
    entries: Vec<(Range<usize>, u32)>,
    /// A file for each sorted run that has left memory, in order of arrival.
    runs: Vec<File>,
}

impl KeySorter {
    pub fn new(direct: fn(Ordering) -> Ordering, memory: usize) -> Self {
        Self { direct, memory, keys: Vec::new(), entries: Vec::new(), runs: Vec::new() }
    }

    /// `append_key` adds the key to the end of what it is given.
    #[inline]
    pub fn add(&mut self, mfn: u32, append_key: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        let start = self.keys.len();
        append_key(&mut self.keys);
        self.entries.push((start..self.keys.len(), mfn));
        if self.keys.len() + size_of_val(&self.entries[..]) > self.memory {
            self.spill().map_err(failed)?;
        }
        Ok(())
    }

    /// Equal keys keep their order, and empty ones come last.
    pub fn finish(mut self) -> Result<Vec<u32>> {
        if self.runs.is_empty() {
            self.sort();
            return Ok(self.entries.into_iter().map(|(_, mfn)| mfn).collect());
        }
        self.spill().map_err(failed)?;
        let mut runs = Vec::new();
        for file in self.runs {
            let mut run = Run { file: BufReader::new(file), key: Vec::new(), mfn: 0 };
            if run.advance().map_err(failed)? {
                runs.push(run);
            }
        }
        let mut mfns = Vec::new();
        // There are few runs. Of equal keys `min_by` takes the first, which arrived first.
        while let Some(least) =
            (0..runs.len()).min_by(|&a, &b| compare(&runs[a].key, &runs[b].key, self.direct))
        {
            interrupt::check()?;
            mfns.push(runs[least].mfn);
            if !runs[least].advance().map_err(failed)? {
                runs.remove(least);
            }
        }
        Ok(mfns)
    }

    fn sort(&mut self) {
        let Self { keys, direct, .. } = self;
        self.entries.sort_by(|(a, _), (b, _)| compare(&keys[a.clone()], &keys[b.clone()], *direct));
    }

    #[cold]
    fn spill(&mut self) -> io::Result<()> {
        self.sort();
        let mut out = BufWriter::new(tempfile::tempfile()?);
        for (key, mfn) in self.entries.drain(..) {
            out.write_all(&mfn.to_ne_bytes())?;
            out.write_all(&(key.len() as u32).to_ne_bytes())?;
            out.write_all(&self.keys[key])?;
        }
        self.keys.clear();
        let mut file = out.into_inner()?;
        file.seek(SeekFrom::Start(0))?;
        self.runs.push(file);
        Ok(())
    }
}

/// A sorted run in a file, and the entry that was last read from it.
struct Run {
    file: BufReader<File>,
    key: Vec<u8>,
    mfn: u32,
}

impl Run {
    /// Returns false at the end.
    fn advance(&mut self) -> io::Result<bool> {
        let mut head = [[0; 4]; 2];
        match self.file.read_exact(head.as_flattened_mut()) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(false),
            read => read?,
        }
        let [mfn, len] = head.map(u32::from_ne_bytes);
        self.mfn = mfn;
        self.key.resize(len as usize, 0);
        self.file.read_exact(&mut self.key).map(|()| true)
    }
}

#[inline]
fn compare(one: &[u8], other: &[u8], direct: fn(Ordering) -> Ordering) -> Ordering {
    one.is_empty().cmp(&other.is_empty()).then(direct(one.cmp(other)))
}

fn failed(error: io::Error) -> Error {
    Error::io("keep the sort keys there", &std::env::temp_dir(), error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_is_the_same_in_little_memory() {
        let sorted = |direct, memory| {
            let mut sorter = KeySorter::new(direct, memory);
            for mfn in 1..500 {
                let key = vec![b'a' + (mfn * 7 % 11) as u8; mfn as usize % 3];
                sorter.add(mfn, |keys| keys.extend(key)).unwrap();
            }
            sorter.finish().unwrap()
        };
        for direct in [|order| order, Ordering::reverse] {
            assert_eq!(sorted(direct, 700), sorted(direct, usize::MAX));
        }
    }
}

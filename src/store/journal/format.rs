//! The bytes of a journal, as `docs/files.md` lays them out.

use nom::bytes::complete::tag;
use nom::combinator::{all_consuming, map_res, verify};
use nom::multi::{length_count, length_data};
use nom::number::complete::{le_u32, le_u64};
use nom::{IResult, Parser};
use xxhash_rust::xxh3::xxh3_64;

use super::{Change, Edit, Journal};
use crate::store::INDEX_EXTENSIONS;

const MAGIC: &[u8] = b"ISISJNL1";
/// The magic number, and the body's checksum and length.
const HEADER: usize = MAGIC.len() + 16;

impl Journal {
    pub(super) fn encode(&self) -> Vec<u8> {
        fn number(out: &mut Vec<u8>, value: usize) {
            out.extend((value as u64).to_le_bytes());
        }
        fn bytes(out: &mut Vec<u8>, bytes: &[u8]) {
            number(out, bytes.len());
            out.extend_from_slice(bytes);
        }
        let mut out = vec![0; HEADER];
        for value in [self.commits, self.next_mfn_before, self.next_mfn] {
            out.extend(value.to_le_bytes());
        }
        out.extend(self.free.to_le_bytes());
        number(&mut out, self.edits.len());
        for edit in &self.edits {
            bytes(&mut out, edit.extension.as_bytes());
            out.extend(edit.len_before.to_le_bytes());
            number(&mut out, edit.changes.len());
            for change in &edit.changes {
                out.extend(change.offset.to_le_bytes());
                bytes(&mut out, &change.before);
                bytes(&mut out, &change.after);
            }
        }
        number(&mut out, self.installed.len());
        for (extension, len) in &self.installed {
            bytes(&mut out, extension.as_bytes());
            out.extend(len.to_le_bytes());
        }
        number(&mut out, self.removed.len());
        for extension in &self.removed {
            bytes(&mut out, extension.as_bytes());
        }
        let (header, body) = out.split_at_mut(HEADER);
        let sum = xxh3_64(body).to_le_bytes();
        let len = (body.len() as u64).to_le_bytes();
        header.copy_from_slice(&[MAGIC, &sum, &len].concat());
        out
    }

    /// Gives `None` for a journal that is torn, or is none of ours. Older bytes may follow it.
    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let (_, (_, sum, body)) = (tag(MAGIC), le_u64, sized).parse(bytes).ok()?;
        // A fuzzer cannot guess a checksum, and must get past it.
        if !cfg!(fuzzing) && xxh3_64(body) != sum {
            return None;
        }
        all_consuming(journal).parse(body).ok().map(|(_, journal)| journal)
    }
}

fn count(input: &[u8]) -> IResult<&[u8], usize> {
    map_res(le_u64, usize::try_from).parse(input)
}

fn sized(input: &[u8]) -> IResult<&[u8], &[u8]> {
    length_data(count).parse(input)
}

fn extension(input: &[u8]) -> IResult<&[u8], String> {
    let plain = |name: &[u8]| !name.is_empty() && name.iter().all(u8::is_ascii_alphanumeric);
    verify(sized, plain).map(|name| String::from_utf8_lossy(name).into_owned()).parse(input)
}

/// The extension of one of a database's own files. A journal that came with someone else's database
/// must not be able to alter any other kind of file.
fn own_extension(input: &[u8]) -> IResult<&[u8], String> {
    let ours =
        |name: &str| ["mst", "xrf", "isis"].contains(&name) || INDEX_EXTENSIONS.contains(&name);
    verify(extension, ours).parse(input)
}

fn edit(input: &[u8]) -> IResult<&[u8], Edit> {
    let change = (le_u64, sized, sized).map(|(offset, before, after)| Change {
        offset,
        before: before.to_vec(),
        after: after.to_vec(),
    });
    let change = verify(change, |change: &Change| change.offset < 1 << 48);
    (own_extension, le_u64, length_count(count, change))
        .map(|(extension, len_before, changes)| Edit { extension, len_before, changes })
        .parse(input)
}

fn journal(input: &[u8]) -> IResult<&[u8], Journal> {
    let (input, (commits, next_mfn_before, next_mfn, free)) =
        (le_u32, le_u32, le_u32, le_u64).parse(input)?;
    let (input, edits) = length_count(count, edit).parse(input)?;
    let (input, installed) = length_count(count, (extension, le_u64)).parse(input)?;
    let (input, removed) = length_count(count, own_extension).parse(input)?;
    Ok((input, Journal { commits, free, next_mfn_before, next_mfn, edits, installed, removed }))
}

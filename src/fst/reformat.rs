//! An FST as a recipe for a new record, where each item is a field and not a key.

use super::extract::{between, take_delimited};
use super::{Fst, Technique};
use crate::error::Result;
use crate::pft::Pft;
use crate::record::{RawRecord, subfield_ranges_for_fst};
use crate::text::{Tables, lines};

impl Fst {
    /// Adds the fields to `new`. Their text is as the formats give it, `%` included, and lines with
    /// tag 0 add none. `run` appends a format's output.
    pub fn reformat(
        &self,
        tables: &Tables,
        new: &mut RawRecord,
        mut run: impl FnMut(&Pft, &mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let mut output = Vec::new();
        for line in self.lines.iter().filter(|line| line.tag > 0) {
            output.clear();
            run(&line.format, &mut output)?;
            let mut text = &output[..];
            if line.redirected {
                take_delimited(&mut text);
            }
            let prefix = line.prefixed.then(|| take_delimited(&mut text)).flatten();
            for (_, piece) in lines(text) {
                let mut add = |range: std::ops::Range<usize>| {
                    if !piece[range.clone()].trim_ascii().is_empty() {
                        new.add(line.tag, &[prefix.unwrap_or_default(), &piece[range]].concat());
                    }
                };
                match line.technique {
                    Technique::WholeLine => add(0..piece.len()),
                    Technique::Subfield => subfield_ranges_for_fst(piece).for_each(add),
                    Technique::Between(open, close) => between(piece, open, close).for_each(add),
                    Technique::Word => tables.words(piece).for_each(add),
                }
            }
        }
        Ok(())
    }
}

//! Lists of tags, and the three ways in which they are written.

use std::fmt;
use std::ops::RangeInclusive;

use nom::Parser;
use nom::character::complete::{char, multispace0, u16 as tag_number};
use nom::combinator::all_consuming;
use nom::multi::many0;
use nom::sequence::preceded;

/// The tags that something, such as a gizmo, applies to. An empty list covers every tag.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct TagList(Vec<RangeInclusive<u16>>);

impl TagList {
    #[inline]
    pub fn covers(&self, tag: u16) -> bool {
        self.0.is_empty() || self.0.iter().any(|range| range.contains(&tag))
    }

    /// Reads `24,70/79` or `24,70-79`, as `mx` takes it. An empty text is the empty list.
    pub fn parse(text: &[u8]) -> Option<Self> {
        if text.is_empty() {
            return Some(Self::default());
        }
        str::from_utf8(text).ok()?.split(',').map(parse_range).collect()
    }

    /// Reads the `,24,70` that follows the database in `proc('Gdb,24,70')`. It has no ranges.
    pub fn parse_for_proc(text: &[u8]) -> Option<Self> {
        let tag = preceded((char::<_, ()>(','), multispace0), tag_number);
        let (_, tags) = all_consuming(many0(tag)).parse(text).ok()?;
        Some(tags.into_iter().map(|tag| tag..=tag).collect())
    }

    /// The tags that an IsisScript list selects. See [`script_tag_items`] for its grammar.
    pub fn parse_for_script(text: &[u8]) -> Result<Self, TagListError> {
        script_tag_items(text).map(|item| Ok(item?.from)).collect()
    }
}

fn parse_range(text: &str) -> Option<RangeInclusive<u16>> {
    let (first, last) = text.split_once(['/', '-']).unwrap_or((text, text));
    let range = first.trim().parse().ok()?..=last.trim().parse().ok()?;
    (!range.is_empty()).then_some(range)
}

impl FromIterator<RangeInclusive<u16>> for TagList {
    fn from_iter<I: IntoIterator<Item = RangeInclusive<u16>>>(ranges: I) -> Self {
        Self(ranges.into_iter().collect())
    }
}

/// Writes what [`TagList::parse`] reads.
impl fmt::Display for TagList {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, range) in self.0.iter().enumerate() {
            let separator = if index == 0 { "" } else { "," };
            write!(out, "{separator}{}", range.start())?;
            if range.end() != range.start() {
                write!(out, "/{}", range.end())?;
            }
        }
        Ok(())
    }
}

/// One item of an IsisScript list: fields to copy, delete or convert.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TagItem {
    pub from: RangeInclusive<u16>,
    /// The tags that the fields get: the same range, or one other tag.
    pub to: RangeInclusive<u16>,
    /// The offset in the list at which the item starts.
    pub position: usize,
}

/// A mistake in an IsisScript list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub(crate) struct TagListError {
    /// The offset in the list of the number that is wrong.
    pub position: usize,
    pub cause: &'static str,
}

/// The items of an IsisScript list such as `1,11/19,[30:20]`, where the last gives field 30 the
/// tag 20. Anything that is not a digit separates, and an unfinished item counts for nothing.
///
/// Items come one at a time, because a script acts on those that precede a mistake.
pub(crate) fn script_tag_items(text: &[u8]) -> impl Iterator<Item = Result<TagItem, TagListError>> {
    ScriptList { text, at: 0 }
}

struct ScriptList<'a> {
    text: &'a [u8],
    at: usize,
}

impl Iterator for ScriptList<'_> {
    type Item = Result<TagItem, TagListError>;

    fn next(&mut self) -> Option<Self::Item> {
        let position = self.skip_to(|byte| byte.is_ascii_digit() || *byte == b'[')?;
        let (first, _) = self.next_tag()?;
        if self.text[position] == b'[' {
            let (target, at) = self.next_tag()?;
            if target == 0 {
                let cause = "a field cannot get the tag 0";
                return Some(Err(TagListError { position: at, cause }));
            }
            return Some(Ok(TagItem { from: first..=first, to: target..=target, position }));
        }
        let mut range = first..=first;
        if self.text[self.at..].trim_ascii_start().starts_with(b"/")
            && let Some((last, at)) = self.next_tag()
        {
            if last < first {
                let cause = "the range ends before it begins";
                return Some(Err(TagListError { position: at, cause }));
            }
            range = first..=last;
        }
        Some(Ok(TagItem { from: range.clone(), to: range, position }))
    }
}

impl ScriptList<'_> {
    fn skip_to(&mut self, is_wanted: impl Fn(&u8) -> bool) -> Option<usize> {
        self.at += self.text[self.at..].iter().position(is_wanted)?;
        Some(self.at)
    }

    /// The next number, and the offset of its first digit.
    fn next_tag(&mut self) -> Option<(u16, usize)> {
        let start = self.skip_to(u8::is_ascii_digit)?;
        let mut number = 0_i64;
        while let Some(digit @ b'0'..=b'9') = self.text.get(self.at) {
            number = number.saturating_mul(10).saturating_add(i64::from(digit - b'0'));
            self.at += 1;
        }
        // Like every number in a script, a tag keeps only its low 32 bits.
        Some((u16::try_from(number as i32).unwrap_or(u16::MAX), start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_empty_list_covers_every_tag() {
        assert!(TagList::default().covers(0));
        let list = TagList::from_iter([24..=24, 70..=79]);
        assert!(list.covers(24) && list.covers(79));
        assert!(!list.covers(25));
    }

    #[test]
    fn a_list_reads_back_as_it_is_written() {
        for text in ["", "24", "24,70/79"] {
            assert_eq!(TagList::parse(text.as_bytes()).unwrap().to_string(), text);
        }
        assert_eq!(TagList::parse(b" 24 , 70-79"), TagList::parse(b"24,70/79"));
        for bad in ["24,", ",24", "79/70", "v24", "65536", "1/2/3"] {
            assert_eq!(TagList::parse(bad.as_bytes()), None, "{bad}");
        }
    }

    #[test]
    fn proc_takes_single_tags_only() {
        assert_eq!(TagList::parse_for_proc(b""), Some(TagList::default()));
        assert_eq!(TagList::parse_for_proc(b",24, 70"), TagList::parse(b"24,70"));
        assert_eq!(TagList::parse_for_proc(b",70/79"), None);
    }

    #[test]
    fn a_script_may_renumber_fields_and_leave_an_item_unfinished() {
        let items: Result<Vec<_>, _> = script_tag_items(b"v1 11 / 19,[30:20],[5").collect();
        let expected = [
            TagItem { from: 1..=1, to: 1..=1, position: 1 },
            TagItem { from: 11..=19, to: 11..=19, position: 3 },
            TagItem { from: 30..=30, to: 20..=20, position: 11 },
        ];
        assert_eq!(items.unwrap(), expected);
    }

    #[test]
    fn a_mistake_in_a_script_has_its_position() {
        assert_eq!(TagList::parse_for_script(b"1,19/11").unwrap_err().position, 5);
        assert_eq!(TagList::parse_for_script(b"[30:0]").unwrap_err().position, 4);
    }
}

//! Tables of logical file names and settings.

use std::sync::Arc;

/// Entries `name=value`, in order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cipar(Arc<[(Vec<u8>, Vec<u8>)]>);

impl Cipar {
    /// Reads the text as the originals do: a line end, tab or `;` ends an entry, `/*` ends the
    /// table, and only leading blanks are dropped.
    pub fn parse(text: &[u8]) -> Self {
        let entries =
            text.split(|byte| b"\r\n\t;\x1a".contains(byte)).map(<[u8]>::trim_ascii_start);
        let pairs =
            entries.take_while(|entry| entry.trim_ascii_end() != b"/*").filter_map(|entry| {
                let equals = memchr::memchr(b'=', entry)?;
                Some((entry[..equals].to_vec(), entry[equals + 1..].to_vec()))
            });
        Self(pairs.collect())
    }

    /// The same table without blanks around names and values. The originals keep such blanks.
    pub(super) fn trimmed(&self) -> Self {
        let trim = |text: &[u8]| text.trim_ascii().to_vec();
        Self(self.0.iter().map(|(name, value)| (trim(name), trim(value))).collect())
    }

    /// What `name` stands for. The first exact match wins, and failing that the last
    /// `prefix*=value*`.
    pub fn lookup(&self, name: &[u8]) -> Option<Vec<u8>> {
        if let Some(value) = self.exact(name) {
            return Some(value.to_vec());
        }
        self.0.iter().rev().find_map(|(logical, value)| {
            let rest = name.strip_prefix(logical.strip_suffix(b"*")?)?;
            Some([value.strip_suffix(b"*")?, rest].concat())
        })
    }

    /// What the names lead to.
    pub(super) fn targets(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter().map(|(_, value)| &value[..]).filter(|value| !value.is_empty())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The shift of a new master file, from `DB/mstxl` or `mstxl`: a number, or a capacity such as
    /// `4G`.
    pub fn shift(&self, database: &[u8]) -> Option<u8> {
        let value =
            self.setting(&[database, b"/mstxl"].concat()).or_else(|| self.setting(b"mstxl"))?;
        let shift = match value.strip_suffix(['G', 'g']) {
            Some(gigabytes) => gigabytes.parse::<u8>().ok()?.checked_ilog2()? as u8 + 1,
            None => match value.parse().ok()? {
                4 => 3,
                shift => shift,
            },
        };
        (shift <= 6).then_some(shift)
    }

    /// The `maxmfrl` setting: the longest record that the user's originals are set up to read.
    pub fn max_record(&self) -> Option<usize> {
        self.setting(b"maxmfrl")?.parse().ok()
    }

    fn setting(&self, name: &[u8]) -> Option<&str> {
        std::str::from_utf8(self.exact(name)?).ok().map(str::trim)
    }

    fn exact(&self, name: &[u8]) -> Option<&[u8]> {
        let (_, value) = self.0.iter().find(|(logical, _)| logical == name)?;
        Some(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_exact_name_wins_and_else_the_last_pattern() {
        let cipar =
            Cipar::parse(b"b*=x*\r\n  books.*=/data/b.*;books.pft=one\tbooks.pft=two\n/*\nlate=1");
        let found = |name: &str| {
            cipar.lookup(name.as_bytes()).map(|value| String::from_utf8(value).unwrap())
        };
        assert_eq!(found("books.pft").as_deref(), Some("one"));
        assert_eq!(found("books.mst").as_deref(), Some("/data/b.mst"));
        assert_eq!(found("bib.mst").as_deref(), Some("xib.mst"));
        assert_eq!((found("BOOKS.mst"), found("late")), (None, None));
    }

    #[test]
    fn the_shift_is_a_number_or_a_capacity() {
        for (text, shift) in [
            ("mstxl=4", Some(3)),
            ("mstxl=32G", Some(6)),
            ("mstxl=1\nb/mstxl=2G", Some(2)),
            ("mstxl=9", None),
        ] {
            assert_eq!(Cipar::parse(text.as_bytes()).shift(b"b"), shift, "{text}");
        }
    }
}

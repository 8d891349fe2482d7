//! The upper half of a single-byte encoding, as tables for both directions.

/// Where the characters of a code page come from.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Web(&'static encoding_rs::Encoding),
    /// An ISO 8859 part that browsers replace by its Windows superset.
    WithControls(&'static encoding_rs::Encoding),
    Dos(&'static [char; 128]),
    DosWithGaps(&'static [Option<char>; 128]),
}

/// A byte that its code page leaves out becomes this private character plus its value, so that
/// every text converts there and back.
const UNASSIGNED: u32 = 0xF700;

pub(super) struct CodePage {
    chars: [char; 128],
    /// Up to three bytes of UTF-8, and their number.
    utf8: [[u8; 4]; 256],
    /// Sorted by character.
    bytes: [(char, u8); 128],
}

impl CodePage {
    pub fn new(source: Source) -> Self {
        let chars: [char; 128] = std::array::from_fn(|index| {
            let byte = 0x80 + index as u8;
            let assigned = match source {
                Source::WithControls(_) if byte < 0xA0 => Some(char::from(byte)),
                Source::Web(web) | Source::WithControls(web) => web
                    .decode_without_bom_handling_and_without_replacement(&[byte])
                    .and_then(|text| text.chars().next()),
                Source::Dos(table) => Some(table[index]),
                Source::DosWithGaps(table) => table[index],
            };
            assigned.or(char::from_u32(UNASSIGNED + u32::from(byte))).unwrap_or_default()
        });
        let utf8 = std::array::from_fn(|byte| {
            let character =
                byte.checked_sub(0x80).map_or(char::from(byte as u8), |index| chars[index]);
            let mut entry = [0; 4];
            entry[3] = character.encode_utf8(&mut entry).len() as u8;
            entry
        });
        let mut bytes = std::array::from_fn(|index| (chars[index], 0x80 + index as u8));
        bytes.sort_unstable();
        Self { chars, utf8, bytes }
    }

    pub fn char_of(&self, byte: u8) -> char {
        byte.checked_sub(0x80).map_or(char::from(byte), |index| self.chars[usize::from(index)])
    }

    /// For a character beyond ASCII.
    pub fn byte_of(&self, character: char) -> Option<u8> {
        let found = self.bytes.binary_search_by_key(&character, |entry| entry.0);
        found.ok().map(|index| self.bytes[index].1)
    }

    pub fn assigns(&self, byte: u8) -> bool {
        let character = self.char_of(byte);
        byte.is_ascii()
            || !(character.is_control() || character as u32 == UNASSIGNED + u32::from(byte))
    }

    /// Each turn copies a block whole, and then overwrites it from its first byte beyond ASCII, or
    /// else its last, with that byte's UTF-8. So no branch depends on where the accents are.
    pub fn decode_into(&self, bytes: &[u8], out: &mut Vec<u8>) {
        const BLOCK: usize = 16;
        const HIGH_BITS: u128 = u128::MAX / 0xFF * 0x80;
        const LAST_BIT: u128 = 1 << 127;
        /// Keeps the room that is made at a time, three bytes for each, within the cache.
        const STRETCH: usize = 1024;
        for mut rest in bytes.chunks(STRETCH) {
            let mut end = out.len();
            out.resize(end + 3 * rest.len() + 1, 0);
            let room = out.as_mut_slice();
            while let Some(block) = rest.first_chunk::<BLOCK>() {
                let plain = (u128::from_le_bytes(*block) & HIGH_BITS | LAST_BIT).trailing_zeros()
                    as usize
                    / 8;
                room[end..end + BLOCK].copy_from_slice(block);
                end = self.put(block[plain], room, end + plain);
                rest = &rest[plain + 1..];
            }
            end = rest.iter().fold(end, |end, &byte| self.put(byte, room, end));
            out.truncate(end);
        }
    }

    /// Writes all four bytes of the entry, and returns where the character ends.
    #[inline(always)]
    fn put(&self, byte: u8, room: &mut [u8], at: usize) -> usize {
        let entry = &self.utf8[usize::from(byte)];
        room[at..at + 4].copy_from_slice(entry);
        at + usize::from(entry[3])
    }

    /// On meeting a character that the code page lacks, appends nothing and returns it.
    pub fn encode_into(&self, mut text: &str, out: &mut Vec<u8>) -> Result<(), char> {
        let start = out.len();
        loop {
            let (ascii, rest) = text.split_at(ascii_prefix(text.as_bytes()));
            out.extend_from_slice(ascii.as_bytes());
            let mut rest = rest.chars();
            let Some(character) = rest.next() else { return Ok(()) };
            let Some(byte) = self.byte_of(character) else {
                out.truncate(start);
                return Err(character);
            };
            out.push(byte);
            text = rest.as_str();
        }
    }
}

/// The number of ASCII bytes that `bytes` begin with.
#[inline]
pub(crate) fn ascii_prefix(bytes: &[u8]) -> usize {
    encoding_rs::Encoding::ascii_valid_up_to(bytes)
}

//! The upper half of a single-byte encoding, as tables for both directions.

/// Where the characters of a code page come from.
#[derive(Clone, Copy)]
pub(super) enum CharacterSource {
    Web(&'static encoding_rs::Encoding),
    /// An ISO 8859 part that browsers replace by its Windows superset.
    WithControls(&'static encoding_rs::Encoding),
    Dos(&'static [char; 128]),
    DosWithGaps(&'static [Option<char>; 128]),
}

/// A byte that its code page leaves out becomes this private character plus its value, so that
/// every text converts there and back.
const UNASSIGNED: u32 = 0xF700;

/// The bytes that are converted at a time: one for each bit of a `u64`.
const BLOCK: usize = 64;

pub(super) struct CodePage {
    chars: [char; 128],
    /// For each byte, up to three bytes of UTF-8, and in the fourth how many they are.
    utf8: [[u8; 4]; 256],
    /// Sorted by character.
    bytes: [(char, u8); 128],
}

impl CodePage {
    pub fn new(source: CharacterSource) -> Self {
        let chars: [char; 128] = std::array::from_fn(|index| {
            let byte = 0x80 + index as u8;
            let assigned = match source {
                CharacterSource::WithControls(_) if byte < 0xA0 => Some(char::from(byte)),
                CharacterSource::Web(web) | CharacterSource::WithControls(web) => web
                    .decode_without_bom_handling_and_without_replacement(&[byte])
                    .and_then(|text| text.chars().next()),
                CharacterSource::Dos(table) => Some(table[index]),
                CharacterSource::DosWithGaps(table) => table[index],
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

    pub fn decode_into(&self, mut bytes: &[u8], out: &mut Vec<u8>) {
        while let Some(window) = bytes.first_chunk() {
            self.decode_block(window, BLOCK, out);
            bytes = &bytes[BLOCK..];
        }
        let mut padded = [0; 3 * BLOCK];
        padded[..bytes.len()].copy_from_slice(bytes);
        for (start, block) in (0..).step_by(BLOCK).zip(bytes.chunks(BLOCK)) {
            if let Some(window) = padded[start..].first_chunk() {
                self.decode_block(window, block.len(), out);
            }
        }
    }

    /// Converts the first `len` bytes of `window`. If that is less than a block, the rest of the
    /// block must be zeros. Each run of ASCII is copied as a whole block and then cut back, since a
    /// copy of a fixed size needs neither a call nor a branch. That is why the window is two blocks
    /// long.
    #[inline(always)]
    fn decode_block(&self, window: &[u8; 2 * BLOCK], len: usize, out: &mut Vec<u8>) {
        let mut accents = high_bits(&window[..BLOCK]);
        let mut end = out.len();
        let mut done = 0;
        out.extend_from_slice(&window[..BLOCK]);
        while accents != 0 {
            let at = accents.trailing_zeros() as usize;
            let entry = &self.utf8[usize::from(window[at])];
            end += at - done;
            out.truncate(end);
            out.extend_from_slice(entry);
            end += usize::from(entry[3]);
            out.truncate(end);
            done = at + 1;
            accents = accents & (accents - 1);
            out.extend_from_slice(&window[done..done + BLOCK]);
        }
        out.truncate(end + len - done);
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

/// A bit for each byte of a block that is beyond ASCII, the first one lowest.
#[inline(always)]
fn high_bits(block: &[u8]) -> u64 {
    // The product gathers the top bits of eight bytes in its highest byte.
    let gathered =
        |word: u64| (word & 0x8080_8080_8080_8080).wrapping_mul(0x2_0408_1020_4081) >> 56;
    block
        .as_chunks()
        .0
        .iter()
        .rev()
        .fold(0, |bits, &word| bits << 8 | gathered(u64::from_le_bytes(word)))
}

/// The number of ASCII bytes that `bytes` begin with.
#[inline]
pub(crate) fn ascii_prefix(bytes: &[u8]) -> usize {
    encoding_rs::Encoding::ascii_valid_up_to(bytes)
}

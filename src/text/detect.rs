//! Tells UTF-8, Windows-1252, cp850 and cp437 apart by the text itself.

use std::collections::HashMap;
use std::fmt;

use super::{Encoding, ascii_prefix};

/// In order of preference, where the text fits several equally.
const CODE_PAGES: [Encoding; 3] = [Encoding::Windows1252, Encoding::Cp850, Encoding::Cp437];

/// Gathers evidence, a field at a time.
#[derive(Default)]
pub(crate) struct Detector {
    utf8_fields: u64,
    other_fields: u64,
    /// The bytes above ASCII in fields that are not UTF-8, with what stands on either side.
    sightings: HashMap<(Neighbour, u8, Neighbour), u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Detection {
    pub encoding: Encoding,
    pub confidence: Confidence,
    /// Fields beyond ASCII that are valid UTF-8.
    pub utf8_fields: u64,
    /// Fields that are not valid UTF-8.
    pub other_fields: u64,
}

impl Detection {
    /// Whether the text is clearly not in `encoding`. Only UTF-8 and the Western code pages can be
    /// told apart.
    pub fn contradicts(&self, encoding: Encoding) -> bool {
        use Encoding::{Cp437, Cp850, Cp858, Cp860, Iso8859_1, Iso8859_15, Utf8, Windows1252};
        match (self.encoding, encoding) {
            _ if self.confidence == Confidence::OnlyAscii => false,
            (Utf8, Utf8) => false,
            (_, Utf8) => true,
            (Utf8, _) if self.other_fields == 0 => true,
            _ if self.confidence != Confidence::Certain => false,
            (Utf8, _)
            | (Windows1252, Cp437 | Cp850 | Cp858 | Cp860)
            | (Cp437 | Cp850, Windows1252 | Iso8859_1 | Iso8859_15) => true,
            _ => false,
        }
    }
}

/// How sure a detected encoding is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Confidence {
    /// Nothing beyond ASCII was seen, so every encoding reads the text alike.
    OnlyAscii,
    /// The text hardly favours it.
    Guess,
    /// The text favours it.
    Likely,
    /// The text clearly rules out the others that are looked for.
    Certain,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Neighbour {
    Lower,
    Upper,
    Digit,
    /// Another byte above ASCII.
    High,
    /// A blank, punctuation, or the edge of the field.
    Break,
}

impl Neighbour {
    fn of(byte: Option<&u8>) -> Self {
        match byte {
            Some(b'a'..=b'z') => Self::Lower,
            Some(b'A'..=b'Z') => Self::Upper,
            Some(b'0'..=b'9') => Self::Digit,
            Some(0x80..) => Self::High,
            _ => Self::Break,
        }
    }

    fn is_letter(self) -> bool {
        matches!(self, Self::Lower | Self::Upper)
    }
}

impl Detector {
    pub fn feed(&mut self, field: &[u8]) {
        let first = ascii_prefix(field);
        if first == field.len() {
            return;
        }
        if !Encoding::Utf8.has_stray_bytes(&field[first..]) {
            self.utf8_fields += 1;
            return;
        }
        self.other_fields += 1;
        for (at, &byte) in field.iter().enumerate().skip(first).filter(|(_, byte)| **byte > 0x7F) {
            let before = match &field[..at] {
                [.., b'^', _] => None,
                before => before.last(),
            };
            let key = (Neighbour::of(before), byte, Neighbour::of(field.get(at + 1)));
            let count = self.sightings.entry(key).or_default();
            *count = count.saturating_add(1);
        }
    }

    /// Whether more text is unlikely to change the answer.
    pub fn has_enough(&self) -> bool {
        self.utf8_fields + self.other_fields >= 200
    }

    pub fn finish(&self) -> Detection {
        let Self { utf8_fields, other_fields, .. } = *self;
        let (encoding, confidence) = if utf8_fields + other_fields == 0 {
            (Encoding::Windows1252, Confidence::OnlyAscii)
        } else if utf8_fields > other_fields {
            let is_clear = utf8_fields >= 3 && other_fields * 20 <= utf8_fields;
            (Encoding::Utf8, if is_clear { Confidence::Certain } else { Confidence::Likely })
        } else {
            self.code_page()
        };
        Detection { encoding, confidence, utf8_fields, other_fields }
    }

    /// The best code page for the fields that are not UTF-8.
    pub fn code_page(&self) -> (Encoding, Confidence) {
        let total = |points: &dyn Fn(Neighbour, u8, Neighbour) -> i64| -> i64 {
            let each = self.sightings.iter();
            each.map(|(&(before, byte, after), &n)| points(before, byte, after) * i64::from(n))
                .sum()
        };
        let [windows, cp850, cp437] = CODE_PAGES.map(|page| {
            total(&|before, byte, after| plausibility(before, page.char_of(byte), after))
        });
        let bytes = total(&|_, _, _| 1);
        let in_runs = total(&|before, _, after| {
            i64::from(before == Neighbour::High && after == Neighbour::High)
        });
        let dos = cp850.max(cp437);
        let encoding = if windows >= dos {
            Encoding::Windows1252
        } else if cp850 >= cp437 {
            Encoding::Cp850
        } else {
            Encoding::Cp437
        };
        let best = windows.max(dos);
        let lead = (windows - dos).abs();
        // Whole words above ASCII are another alphabet, whose code page only the user knows.
        let confidence = if in_runs * 4 > bytes || best < bytes || lead < 3 {
            Confidence::Guess
        } else if lead >= 40 && best >= bytes * 2 {
            Confidence::Certain
        } else {
            Confidence::Likely
        };
        (encoding, confidence)
    }
}

/// Points for a character in this place, in the languages that these code pages serve.
fn plausibility(before: Neighbour, character: char, after: Neighbour) -> i64 {
    use Neighbour::{Break, Digit, High, Lower, Upper};
    let in_word = before.is_letter() || after.is_letter();
    let inside_word = before.is_letter() && after.is_letter();
    match character {
        'á' | 'é' | 'í' | 'ó' | 'ú' | 'ñ' | 'ç' | 'ã' | 'õ' | 'â' | 'ê' | 'ô' | 'à' | 'è' | 'ü'
        | 'ö' | 'ä' | 'ß' | 'å' | 'ø' | 'æ' | 'ì' | 'ò' | 'ù' | 'î' | 'ï' | 'û' | 'ë' => {
            match (before, after) {
                (Upper, Upper) => 0,
                (Digit, _) | (_, Digit) => -1,
                (Break, _) if matches!(character, 'ô' | 'û' | 'ù' | 'æ') => 0,
                (_, Break) if matches!(character, 'ö' | 'û' | 'æ') => 0,
                (Break, Break) if matches!(character, 'à' | 'é' | 'è') => 2,
                (Break, Break) => -1,
                _ => 3,
            }
        }
        'Á' | 'É' | 'Í' | 'Ó' | 'Ú' | 'Ñ' | 'Ç' | 'Ã' | 'Õ' | 'Â' | 'Ê' | 'Ô' | 'À' | 'È' | 'Ü'
        | 'Ö' | 'Ä' | 'Å' | 'Ø' | 'Æ' => match (before, after) {
            (Lower, _) => -3,
            (Upper, Lower) | (Digit, _) | (Break, Break | Digit) => -1,
            (Break, Lower) if character == 'Ç' => 0,
            (Break, _) => 2,
            _ => 3,
        },
        '’' | '´' => 2,
        '“' | '‘' | '«' | '¿' | '¡' if matches!(before, Break | High) => 2,
        '”' | '»' | '…' if matches!(after, Break | High) => 2,
        '–' | '—' | '€' | '£' | '©' | '®' | '§' | '•' | '½' | '¼' | '±' | '\u{A0}' if !in_word => {
            2
        }
        'º' | 'ª' | '°' | '²' | '³' if !inside_word => 2,
        '\u{2500}'..='\u{25FF}' => -3,
        _ if character.is_control() => -4,
        _ if character.is_alphabetic() => -i64::from(character.is_uppercase() && before == Lower),
        _ if inside_word => -3,
        _ => -1,
    }
}

impl fmt::Display for Confidence {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::OnlyAscii => "assumed, as the text is all ASCII",
            Self::Guess => "a guess",
            Self::Likely => "likely",
            Self::Certain => "certain",
        })
    }
}

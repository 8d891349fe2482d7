//! The encodings that a database may be in, and conversion to and from UTF-8.

use std::borrow::Cow;
use std::fmt;

use oem_cp::code_table as dos;
use once_cell::sync::OnceCell;
use unicode_normalization::UnicodeNormalization;

use super::code_page::{CharacterSource, CodePage, ascii_prefix};
use crate::error::{Error, ErrorKind, Result};

macro_rules! encodings {
    ($($variant:ident $name:literal $source:expr,)*) => {
        /// UTF-8, or a code page with one byte for each character and ASCII in its lower half.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Encoding {
            /// utf-8
            Utf8,
            $(#[doc = $name] $variant,)*
        }

        impl Encoding {
            pub(crate) const ALL: &[Self] = &[Self::Utf8, $(Self::$variant,)*];

            /// Its usual name, which [`Self::from_name`] takes.
            pub fn name(self) -> &'static str {
                match self { Self::Utf8 => "utf-8", $(Self::$variant => $name,)* }
            }

            fn source(self) -> Option<CharacterSource> {
                use CharacterSource::*;
                match self { Self::Utf8 => None, $(Self::$variant => Some($source),)* }
            }
        }
    };
}

encodings! {
    Windows874 "windows-874" Web(encoding_rs::WINDOWS_874),
    Windows1250 "windows-1250" Web(encoding_rs::WINDOWS_1250),
    Windows1251 "windows-1251" Web(encoding_rs::WINDOWS_1251),
    Windows1252 "windows-1252" Web(encoding_rs::WINDOWS_1252),
    Windows1253 "windows-1253" Web(encoding_rs::WINDOWS_1253),
    Windows1254 "windows-1254" Web(encoding_rs::WINDOWS_1254),
    Windows1255 "windows-1255" Web(encoding_rs::WINDOWS_1255),
    Windows1256 "windows-1256" Web(encoding_rs::WINDOWS_1256),
    Windows1257 "windows-1257" Web(encoding_rs::WINDOWS_1257),
    Windows1258 "windows-1258" Web(encoding_rs::WINDOWS_1258),
    Iso8859_1 "iso-8859-1" WithControls(encoding_rs::WINDOWS_1252),
    Iso8859_2 "iso-8859-2" Web(encoding_rs::ISO_8859_2),
    Iso8859_3 "iso-8859-3" Web(encoding_rs::ISO_8859_3),
    Iso8859_4 "iso-8859-4" Web(encoding_rs::ISO_8859_4),
    Iso8859_5 "iso-8859-5" Web(encoding_rs::ISO_8859_5),
    Iso8859_6 "iso-8859-6" Web(encoding_rs::ISO_8859_6),
    Iso8859_7 "iso-8859-7" Web(encoding_rs::ISO_8859_7),
    Iso8859_8 "iso-8859-8" Web(encoding_rs::ISO_8859_8),
    Iso8859_9 "iso-8859-9" WithControls(encoding_rs::WINDOWS_1254),
    Iso8859_10 "iso-8859-10" Web(encoding_rs::ISO_8859_10),
    Iso8859_11 "iso-8859-11" WithControls(encoding_rs::WINDOWS_874),
    Iso8859_13 "iso-8859-13" Web(encoding_rs::ISO_8859_13),
    Iso8859_14 "iso-8859-14" Web(encoding_rs::ISO_8859_14),
    Iso8859_15 "iso-8859-15" Web(encoding_rs::ISO_8859_15),
    Iso8859_16 "iso-8859-16" Web(encoding_rs::ISO_8859_16),
    Koi8R "koi8-r" Web(encoding_rs::KOI8_R),
    Koi8U "koi8-u" Web(encoding_rs::KOI8_U),
    Cp437 "cp437" Dos(&dos::DECODING_TABLE_CP437),
    Cp720 "cp720" Dos(&dos::DECODING_TABLE_CP720),
    Cp737 "cp737" Dos(&dos::DECODING_TABLE_CP737),
    Cp775 "cp775" Dos(&dos::DECODING_TABLE_CP775),
    Cp850 "cp850" Dos(&dos::DECODING_TABLE_CP850),
    Cp852 "cp852" Dos(&dos::DECODING_TABLE_CP852),
    Cp855 "cp855" Dos(&dos::DECODING_TABLE_CP855),
    Cp857 "cp857" DosWithGaps(&dos::DECODING_TABLE_CP857),
    Cp858 "cp858" Dos(&dos::DECODING_TABLE_CP858),
    Cp860 "cp860" Dos(&dos::DECODING_TABLE_CP860),
    Cp861 "cp861" Dos(&dos::DECODING_TABLE_CP861),
    Cp862 "cp862" Dos(&dos::DECODING_TABLE_CP862),
    Cp863 "cp863" Dos(&dos::DECODING_TABLE_CP863),
    Cp864 "cp864" DosWithGaps(&dos::DECODING_TABLE_CP864),
    Cp865 "cp865" Dos(&dos::DECODING_TABLE_CP865),
    Cp866 "cp866" Dos(&dos::DECODING_TABLE_CP866),
    Cp869 "cp869" Dos(&dos::DECODING_TABLE_CP869),
}

impl Encoding {
    /// Ignores case and punctuation, and knows `ansi`, `oem`, `latin1`, `cp1252`, `850` and so on.
    pub fn from_name(name: &str) -> Result<Self> {
        fn bare_name(name: &str) -> String {
            let mut plain = name.to_ascii_lowercase();
            plain.retain(char::is_alphanumeric);
            let vendor_prefixes = ["windows", "win", "cp", "ibm", "dos", "oem"];
            let number = vendor_prefixes.iter().find_map(|prefix| plain.strip_prefix(prefix));
            number.filter(|number| !number.is_empty()).unwrap_or(&plain).to_owned()
        }
        let wanted = bare_name(name);
        let known = match wanted.as_str() {
            "ansi" => Some(Self::Windows1252),
            "oem" | "dos" => Some(Self::Cp850),
            "latin1" => Some(Self::Iso8859_1),
            "latin2" => Some(Self::Iso8859_2),
            "latin5" => Some(Self::Iso8859_9),
            "latin9" => Some(Self::Iso8859_15),
            "65001" => Some(Self::Utf8),
            _ => Self::ALL.iter().copied().find(|known| bare_name(known.name()) == wanted),
        };
        known.ok_or_else(|| {
            let cause = format!(
                "unknown encoding `{name}`; use utf-8, windows-1250 to windows-1258, \
                 iso-8859-1 to iso-8859-16, koi8-r, or a DOS code page such as cp850 or cp437"
            );
            Error::new(ErrorKind::InvalidArgument, cause)
        })
    }

    pub(crate) fn is_utf8(self) -> bool {
        self == Self::Utf8
    }

    fn code_page(self) -> Option<&'static CodePage> {
        static PAGES: [OnceCell<Box<CodePage>>; Encoding::ALL.len()] =
            [const { OnceCell::new() }; Encoding::ALL.len()];
        let cell = &PAGES[self as usize];
        match cell.get() {
            Some(page) => Some(page),
            None => self.source().map(|from| &**cell.get_or_init(|| Box::new(CodePage::new(from)))),
        }
    }

    /// What a byte means on its own. In UTF-8 that is a stray byte, read as Windows-1252.
    pub(crate) fn char_of(self, byte: u8) -> char {
        match self.code_page() {
            Some(page) => page.char_of(byte),
            None => Self::Windows1252.char_of(byte),
        }
    }

    /// The single byte for a character, if there is one.
    pub(crate) fn byte_of(self, character: char) -> Option<u8> {
        if character.is_ascii() {
            return Some(character as u8);
        }
        self.code_page()?.byte_of(character)
    }

    /// Never fails and drops nothing. A byte that is no part of a UTF-8 character is read as
    /// Windows-1252.
    pub fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        if (self.is_utf8() || bytes.is_ascii())
            && let Ok(text) = str::from_utf8(bytes)
        {
            return Cow::Borrowed(text);
        }
        let mut text = Vec::with_capacity(bytes.len() + bytes.len() / 4);
        self.decode_into(bytes, &mut text);
        Cow::Owned(String::from_utf8(text).unwrap_or_default())
    }

    /// Appends `bytes` to `out` as UTF-8.
    pub(crate) fn decode_into(self, bytes: &[u8], out: &mut Vec<u8>) {
        if let Some(page) = self.code_page() {
            return page.decode_into(bytes, out);
        }
        let mut rest = bytes;
        loop {
            let (valid, stray) = rest.split_at(encoding_rs::Encoding::utf8_valid_up_to(rest));
            out.extend_from_slice(valid);
            let Some((stray, after)) = stray.split_at_checked(1) else { return };
            Self::Windows1252.decode_into(stray, out);
            rest = after;
        }
    }

    /// Composes accents where that helps, and fails on a character that the encoding lacks.
    pub fn encode(self, text: &str) -> Result<Cow<'_, [u8]>> {
        if self.is_utf8() || text.is_ascii() {
            return Ok(Cow::Borrowed(text.as_bytes()));
        }
        let mut bytes = Vec::with_capacity(text.len());
        self.encode_into(text, &mut bytes)?;
        Ok(Cow::Owned(bytes))
    }

    /// Appends what [`Self::encode`] gives, or nothing if it fails.
    pub(crate) fn encode_into(self, text: &str, out: &mut Vec<u8>) -> Result<()> {
        let Some(page) = self.code_page() else {
            out.extend_from_slice(text.as_bytes());
            return Ok(());
        };
        let encoded = page
            .encode_into(text, out)
            .or_else(|_| page.encode_into(&text.nfc().collect::<String>(), out));
        encoded.map_err(|lacking| {
            let cause = format!("{self} has no character `{lacking}` (U+{:04X})", lacking as u32);
            Error::new(ErrorKind::Encoding, cause)
        })
    }

    /// Appends `bytes` to `out` in another encoding.
    pub(crate) fn convert_into(self, bytes: &[u8], target: Self, out: &mut Vec<u8>) -> Result<()> {
        if self == target || ascii_prefix(bytes) == bytes.len() {
            out.extend_from_slice(bytes);
        } else if target.is_utf8() {
            self.decode_into(bytes, out);
        } else {
            target.encode_into(&self.decode(bytes), out)?;
        }
        Ok(())
    }

    /// Whether `bytes` hold any that are not text in this encoding.
    pub(crate) fn has_stray_bytes(self, bytes: &[u8]) -> bool {
        match self.code_page() {
            Some(page) => bytes[ascii_prefix(bytes)..].iter().any(|&byte| !page.assigns(byte)),
            None => encoding_rs::Encoding::utf8_valid_up_to(bytes) < bytes.len(),
        }
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

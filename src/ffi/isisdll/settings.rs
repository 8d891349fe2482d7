//! Settings for which the API has no call. They are read once, from the environment or else from
//! the `isis32.ini` beside the library.

use std::env;
use std::path::PathBuf;

use once_cell::sync::Lazy;

use super::constants::ERR_PAROUTRANG;
use super::failure::{CallResult, fail};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;
use crate::store::{Files, Layout};
use crate::text::{Encoding, lines, normalize_file};
use crate::transaction::Durability;

const MAX_FILE: usize = 1 << 20;
/// Each setting's name in the file, and its environment variable.
const NAMES: [(&str, &str); 5] = [
    ("abi", "ISISDLL_ABI"),
    ("durability", "ISIS_DURABILITY"),
    ("encoding", "ISIS_ENCODING"),
    ("layout", "ISIS_LAYOUT"),
    ("limits", "ISIS_LIMITS"),
];

/// The version whose structs and habits the program expects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Abi {
    Five,
    Seven,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Settings {
    pub abi: Abi,
    pub durability: Durability,
    pub encoding: Option<Encoding>,
    /// The layout of new databases.
    pub layout: Layout,
    pub limits: Limits,
}

static SETTINGS: Lazy<Result<Settings>> = Lazy::new(Settings::read);

/// Fails if a setting is wrong, and then no application can be made.
pub(super) fn settings() -> CallResult<Settings> {
    SETTINGS.as_ref().copied().or_else(|error| fail(ERR_PAROUTRANG, error.to_string()))
}

#[inline]
pub(super) fn abi() -> Abi {
    SETTINGS.as_ref().map_or(Abi::Five, |settings| settings.abi)
}

/// The value for the version in use.
#[inline]
pub(super) fn by_version<T>(five: T, seven: T) -> T {
    if abi() == Abi::Five { five } else { seven }
}

impl Settings {
    fn defaults() -> Result<Self> {
        let layout = Layout::from_name("win1030")?;
        Ok(Self {
            abi: Abi::Five,
            durability: Durability::Close,
            encoding: None,
            layout,
            limits: Limits::default(),
        })
    }

    fn read() -> Result<Self> {
        let mut settings = Self::defaults()?;
        let files = Files::default();
        let file = match library_path() {
            Some(library) => files.find(&library.with_file_name("isis32.ini"))?,
            None => None,
        };
        if let Some(file) = file {
            let text = files.read(&file, MAX_FILE)?;
            settings.set_from_file(&text).map_err(|error| error.in_file(file))?;
        }
        for (name, variable) in NAMES {
            if let Some(value) = env::var_os(variable).filter(|value| !value.is_empty()) {
                let set = settings.set(name, value.to_string_lossy().trim());
                set.map_err(|error| Error::new(error.kind(), format!("{variable}: {error}")))?;
            }
        }
        Ok(settings)
    }

    fn set_from_file(&mut self, text: &[u8]) -> Result<()> {
        for (number, line) in lines(&normalize_file(text, Encoding::Utf8)?) {
            let line = String::from_utf8_lossy(line);
            let line = line.split([';', '#']).next().unwrap_or_default().trim();
            if !line.is_empty() && !line.starts_with('[') {
                let (name, value) = line.split_once('=').unwrap_or((line, ""));
                let set = self.set(&name.trim().to_lowercase(), value.trim().trim_matches('"'));
                set.map_err(|error| error.at_line(number))?;
            }
        }
        Ok(())
    }

    fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let wrong = |cause| Err(Error::new(ErrorKind::InvalidArgument, cause));
        match (name, value) {
            ("abi", "5" | "5.2") => self.abi = Abi::Five,
            ("abi", "7" | "7.6") => self.abi = Abi::Seven,
            ("abi", _) => return wrong(format!("there is no version `{value}`; choose 5 or 7")),
            ("durability", _) => self.durability = Durability::from_name(value)?,
            ("encoding", _) => self.encoding = Some(Encoding::from_name(value)?),
            ("limits", _) => self.limits.set_all(value)?,
            ("layout", _) => self.layout = Layout::from_name(value)?,
            _ => {
                let names = NAMES.map(|(name, _)| name).join(", ");
                return wrong(format!("there is no setting `{name}`; choose from {names}"));
            }
        }
        Ok(())
    }
}

/// The file that this code was loaded from.
#[cfg(unix)]
fn library_path() -> Option<PathBuf> {
    // SAFETY: `Dl_info` is pointers, for which zero is valid. The name that `dladdr` leaves there
    // lasts as long as the library is loaded.
    let name = unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        libc::dladdr((&raw const SETTINGS).cast(), &raw mut found);
        std::ffi::CStr::from_ptr(found.dli_fname.as_ref()?)
    };
    Some(crate::text::path_from_bytes(name.to_bytes()))
}

#[cfg(windows)]
fn library_path() -> Option<PathBuf> {
    use std::ffi::OsString;
    use std::os::windows::ffi::OsStringExt;

    use windows_sys::Win32::System::LibraryLoader::{
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT,
        GetModuleFileNameW, GetModuleHandleExW,
    };

    const LONGEST_PATH: u32 = 32_768;
    let flags =
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    let mut module = std::ptr::null_mut();
    let mut name = vec![0; LONGEST_PATH as usize];
    // SAFETY: the address is only compared with those of the modules, and `name` has room for
    // `LONGEST_PATH` characters.
    let len = unsafe {
        match GetModuleHandleExW(flags, (&raw const SETTINGS).cast(), &raw mut module) {
            0 => return None,
            _ => GetModuleFileNameW(module, name.as_mut_ptr(), LONGEST_PATH),
        }
    };
    Some(OsString::from_wide(&name[..len as usize]).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &[u8]) -> Result<Settings> {
        let mut settings = Settings::defaults()?;
        settings.set_from_file(text).map(|()| settings)
    }

    #[test]
    fn the_file_is_read_however_it_was_saved() {
        let clean = read(b"abi=7\ndurability=commit\n").unwrap();
        assert_eq!((clean.abi, clean.durability), (Abi::Seven, Durability::Commit));
        let text = "\u{feff}[ISIS32]\r\n; für 7.6\r\n\r\nABI\t= 7.6 ; new\rDurability=\"commit\"";
        let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for saved in [text.as_bytes(), &utf16, b"abi=7\r\ndurability=commit\r\n\x1a"] {
            assert_eq!(read(saved).unwrap(), clean);
        }
    }

    #[test]
    fn a_wrong_setting_is_named_with_its_line() {
        let message = |text| read(text).unwrap_err().to_string();
        assert_eq!(message(b"\nabi=6"), "line 2: there is no version `6`; choose 5 or 7");
        assert!(message(b"api=7").starts_with("line 1: there is no setting `api`"));
    }
}

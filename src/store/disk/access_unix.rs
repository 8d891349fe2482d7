//! Gives a new file the owner, group, mode and extended attributes of another, on Unix.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use xattr::FileExt;

use super::retry;

/// The attribute in which Linux keeps a POSIX ACL.
const POSIX_ACL: &str = "system.posix_acl_access";
/// The ACLs of network file systems. Setting the mode rewrites them.
const OTHER_ACLS: [&str; 2] = ["system.nfs4_acl", "system.cifs_acl"];
/// Attributes that vouch for a file's contents, and so would be false of other contents.
const OF_THE_CONTENTS: [&str; 3] = ["security.capability", "security.ima", "security.evm"];
const MODE_BITS: u32 = 0o7777;

/// Tells whether `file` now has the owner, group, mode and ACL of `model`, or there is no model.
///
/// Only root may give a file away. Where the owner or the group cannot be kept, an ACL keeps their
/// rights if the file system has ACLs.
pub(crate) fn take_access_of(file: &File, model: &Path) -> bool {
    match retry(|| model.metadata()) {
        Ok(wanted) => copy_access(file, model, &wanted).unwrap_or(false),
        Err(error) => error.kind() == io::ErrorKind::NotFound,
    }
}

fn copy_access(file: &File, model: &Path, wanted: &Metadata) -> io::Result<bool> {
    let owners = |found: &Metadata| (found.uid(), found.gid());
    let mut own = retry(|| file.metadata())?;
    if owners(&own) != owners(wanted) {
        let _ = retry(|| fchown(file, Some(wanted.uid()), Some(wanted.gid())))
            .or_else(|_| retry(|| fchown(file, None, Some(wanted.gid()))));
        own = retry(|| file.metadata())?;
    }
    let names: Vec<_> = unless_unsupported(retry(|| xattr::list_deref(model)).map(Vec::from_iter))?;
    let is_among = |name: &OsStr, list: &[&str]| list.iter().any(|listed| name == *listed);
    let (other_acls, names): (Vec<_>, Vec<_>) =
        names.into_iter().partition(|name| is_among(name, &OTHER_ACLS));
    for name in names.iter().filter(|name| *name != POSIX_ACL && !is_among(name, &OF_THE_CONTENTS))
    {
        // A label such as SELinux's may be refused, and the file then has its folder's.
        let _ = copy_attribute(file, model, name);
    }

    let acl = unless_unsupported(retry(|| xattr::get_deref(model, POSIX_ACL)))?;
    let keeps_owners = owners(&own) == owners(wanted);
    if !keeps_owners {
        let stand_in = Acl::of(wanted.mode(), acl.as_deref()).for_other_owners(wanted, &own);
        if retry(|| file.set_xattr(POSIX_ACL, &stand_in.to_bytes())).is_ok() {
            return Ok(false);
        }
    }
    if unless_unsupported(retry(|| file.get_xattr(POSIX_ACL)))? != acl {
        match &acl {
            Some(acl) => retry(|| file.set_xattr(POSIX_ACL, acl))?,
            // It came from the folder's default ACL.
            None => retry(|| file.remove_xattr(POSIX_ACL))?,
        }
    }
    let mode = wanted.mode() & if keeps_owners { MODE_BITS } else { 0o777 };
    if retry(|| file.metadata())?.mode() & MODE_BITS != mode {
        file.set_permissions(Permissions::from_mode(mode))?;
    }
    other_acls.iter().try_for_each(|name| copy_attribute(file, model, name))?;
    // Some file systems accept a mode and ignore it.
    Ok(keeps_owners && retry(|| file.metadata())?.mode() & MODE_BITS == mode)
}

fn copy_attribute(file: &File, model: &Path, name: &OsStr) -> io::Result<()> {
    match retry(|| xattr::get_deref(model, name))? {
        Some(value) if retry(|| file.get_xattr(name))?.as_ref() != Some(&value) => {
            retry(|| file.set_xattr(name, &value))
        }
        _ => Ok(()),
    }
}

/// A file system without extended attributes has none to copy.
fn unless_unsupported<T: Default>(result: io::Result<T>) -> io::Result<T> {
    match result {
        Err(error) if matches!(error.raw_os_error(), Some(libc::ENOTSUP | libc::ENOSYS)) => {
            Ok(T::default())
        }
        result => result,
    }
}

/// A POSIX ACL: the rights for each kind of entry and id, in the order that Linux demands. The
/// numbers are those of `<linux/posix_acl.h>` and `<linux/posix_acl_xattr.h>`.
struct Acl(BTreeMap<(u16, u32), u16>);

impl Acl {
    const VERSION: u32 = 2;
    const NO_ID: u32 = u32::MAX;
    const OWNER: (u16, u32) = (0x01, Self::NO_ID);
    const NAMED_USER: u16 = 0x02;
    const GROUP: (u16, u32) = (0x04, Self::NO_ID);
    const NAMED_GROUP: u16 = 0x08;
    const MASK: (u16, u32) = (0x10, Self::NO_ID);
    const OTHERS: (u16, u32) = (0x20, Self::NO_ID);

    /// The rights that a file gives in effect, with its mask applied.
    fn of(mode: u32, attribute: Option<&[u8]>) -> Self {
        let [owner, mask, others] = [6, 3, 0].map(|shift| (mode >> shift & 7) as u16);
        let mut entries = BTreeMap::from([(Self::GROUP, mask)]);
        let stored = attribute.and_then(|bytes| bytes.get(4..)).unwrap_or_default();
        for &[kind, kind_high, rights, _, id @ ..] in stored.as_chunks::<8>().0 {
            let key = (u16::from_le_bytes([kind, kind_high]), u32::from_le_bytes(id));
            entries.insert(key, u16::from(rights) & mask);
        }
        entries.extend([(Self::OWNER, owner), (Self::OTHERS, others)]);
        Self(entries)
    }

    /// Names the owner and the group of `wanted`, for a file that has those of `own`.
    fn for_other_owners(self, wanted: &Metadata, own: &Metadata) -> Self {
        let Self(mut entries) = self;
        if own.uid() != wanted.uid() {
            entries.insert((Self::NAMED_USER, wanted.uid()), entries[&Self::OWNER]);
        }
        if own.gid() != wanted.gid() {
            let rights = entries[&Self::GROUP];
            *entries.entry((Self::NAMED_GROUP, wanted.gid())).or_default() |= rights;
            // The file's own group must gain nothing.
            let named = entries.get(&(Self::NAMED_GROUP, own.gid()));
            entries.insert(Self::GROUP, *named.unwrap_or(&entries[&Self::OTHERS]));
        }
        let is_masked = |key| ![Self::OWNER, Self::MASK, Self::OTHERS].contains(key);
        let masked = entries.iter().filter(|(key, _)| is_masked(key));
        let mask = masked.fold(0, |mask, (_, rights)| mask | rights);
        entries.insert(Self::MASK, mask);
        Self(entries)
    }

    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Self::VERSION.to_le_bytes().to_vec();
        for ((kind, id), rights) in &self.0 {
            bytes.extend(kind.to_le_bytes());
            bytes.extend(rights.to_le_bytes());
            bytes.extend(id.to_le_bytes());
        }
        bytes
    }
}

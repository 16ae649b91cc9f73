//! Lets everyone who may write to a cache's folder write to what is in it, whatever their umask.

use std::fs::{self, Metadata, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, lchown};
use std::path::Path;

const GROUP_WRITES: u32 = 0o020;
const OTHERS_WRITE: u32 = 0o002;
/// In such a folder, as in `/tmp`, others may add files but are not meant to change ours.
const STICKY: u32 = 0o1000;

/// Whether other users may write to a folder.
pub fn is_shared(folder: &Metadata) -> bool {
    folder.mode() & (GROUP_WRITES | OTHERS_WRITE) != 0
}

/// Gives `path` the group and the rights of its folder. Only its owner can, so failures are ignored.
pub fn share(path: &Path) {
    let folder = path.parent().and_then(|folder| fs::metadata(folder).ok()).filter(is_shared);
    let file = fs::symlink_metadata(path).ok().filter(|file| !file.is_symlink());
    let (Some(folder), Some(file)) = (folder, file) else { return };
    let mut classes = 0;
    if folder.mode() & (OTHERS_WRITE | STICKY) == OTHERS_WRITE {
        classes = 0o077;
    } else if folder.mode() & (GROUP_WRITES | OTHERS_WRITE) == GROUP_WRITES
        && (file.gid() == folder.gid() || lchown(path, None, Some(folder.gid())).is_ok())
    {
        classes = 0o070;
    }
    // Nobody gets more than the owner has, so a file that was made read-only stays so.
    let mode = file.mode() | ((file.mode() >> 6 & 0o7) * 0o011) & classes;
    if mode != file.mode() {
        let _ = fs::set_permissions(path, Permissions::from_mode(mode));
    }
}

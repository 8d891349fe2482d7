//! Which files belong to a database, by their extensions.

/// The files of an inverted file of any kind.
pub(crate) const INDEX_EXTENSIONS: [&str; 10] =
    ["cnt", "n01", "n02", "l01", "l02", "ifp", "ly1", "ly2", "iyp", "iy0"];

/// Files of our own: the journal and the settings. They lie beside the master file whatever a cipar
/// says, so that every program finds the same ones.
pub(crate) const SIDE_EXTENSIONS: [&str; 2] = ["jnl", "isis"];

/// The text files that bear a database's name, and go with it when it is copied.
pub(crate) const COMPANION_EXTENSIONS: [&str; 10] =
    ["fst", "stw", "fdt", "pft", "fmt", "any", "srt", "val", "def", "tab"];

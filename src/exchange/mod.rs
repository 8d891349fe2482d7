//! Files that carry records between systems.

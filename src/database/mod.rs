//! The API that every door uses.

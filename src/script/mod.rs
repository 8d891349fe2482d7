//! IsisScript.

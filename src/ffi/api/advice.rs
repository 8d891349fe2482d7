//! What the C API, and the bindings on it, call each remedy.

use crate::wording::Vocabulary;

/// Repairing and unlocking are mostly left to whoever looks after the server, so they name the command too.
pub(super) const VOCABULARY: Vocabulary = Vocabulary {
    check: "`isis_db_check`",
    repair: "`isis_db_repair` (or the command `isis repair`)",
    unlock: "`isis_db_unlock` (or the command `isis unlock`)",
    compact: "`isis_db_compact`",
    build_index: "`isis_db_build_index`",
    build_index_by_fst: "`isis_db_build_index` with the option `fst`",
    convert: "`isis_db_convert`",
    convert_encoding: "`isis_db_convert` with the option `encoding`",
    encoding_of_copy: "the option `encoding` of `isis_db_convert`",
    append: "the option `append`",
    replace: "the option `replace`",
    allow: "the `allow` options",
};

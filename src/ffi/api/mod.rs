//! The C API, `isis_*`. The comments on exported items become those of `isis.h`, in this order.

// Shared by the others.
mod call;
mod settings;

mod status;

mod buffer;

mod options;

mod database;

mod writing;

mod record;

mod format;

mod search;

mod terms;

mod care;

mod exchange;

mod script;

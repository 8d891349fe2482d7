//! The C API, `isis_*`. The comments on exported items become those of `isis.h`.

mod buffer;
mod call;
mod status;

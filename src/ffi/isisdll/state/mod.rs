//! What the handles stand for. A [`space::Space`] joins the parts that the other files define, and
//! shares an [`application::Application`] with other spaces.

pub(super) mod application;
pub(super) mod formats;
pub(super) mod history;
pub(super) mod indexing;
pub(super) mod inverted;
pub(super) mod iso;
pub(super) mod master;
pub(super) mod named;
pub(super) mod shelf;
pub(super) mod space;
mod text_files;

pub(crate) struct Salvage;

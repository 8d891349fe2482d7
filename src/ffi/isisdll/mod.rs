//! The ISISDLL API, `Isis*`. The comments on exported items become those of `isisdll.h`.

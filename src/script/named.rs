//! A macro for the enums whose variants are spelled in scripts.

/// Declares an enum with `ALL`, `name` and `from_name`.
macro_rules! named {
    ($(#[$doc:meta])* enum $name:ident { $($variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(in crate::script) enum $name { $($variant,)* }

        #[allow(dead_code, reason = "not every such enum is listed or printed")]
        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $text,)* }
            }

            pub fn from_name(name: &[u8]) -> Option<Self> {
                $(if name == $text.as_bytes() { return Some(Self::$variant); })*
                None
            }
        }
    };
}

pub(super) use named;

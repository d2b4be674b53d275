//! Macros that keep tables and builders to one line an entry.

/// Declares an enum whose variants are GL enums, optionally with a table row for each.
macro_rules! gl_table {
    (
        $(#[$meta:meta])*
        $name:ident, $what:literal, $row:ty { $($variant:ident = $constant:ident => $value:expr,)* }
    ) => {
        gl_table! { $(#[$meta])* $name, $what { $($variant = $constant,)* } }

        impl $name {
            const fn row(self) -> $row {
                match self { $(Self::$variant => $value,)* }
            }
        }
    };
    ($(#[$meta:meta])* $name:ident, $what:literal { $($variant:ident = $constant:ident,)* }) => {
        pastey::paste! {
            $(#[$meta])*
            #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
            #[non_exhaustive]
            pub enum $name {$(
                #[doc = concat!("`GL_", stringify!($constant), "`")]
                #[doc(alias = "GL_" $constant)]
                $variant,
            )*}
        }

        impl $name {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];

            /// The GL enum.
            pub const fn gl(self) -> $crate::pixel::Enum {
                match self { $(Self::$variant => $crate::pixel::constants::$constant,)* }
            }
        }

        impl TryFrom<$crate::pixel::Enum> for $name {
            type Error = $crate::Error;

            fn try_from(value: $crate::pixel::Enum) -> $crate::Result<Self> {
                let found = Self::ALL.iter().find(|known| known.gl() == value.in_core());
                found.copied().ok_or_else(|| value.refused($what))
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                $crate::pixel::parse_among(text, $what, Self::ALL, Self::gl)
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.gl().fmt(f)
            }
        }
    };
}
pub(crate) use gl_table;

/// Declares builder methods that each replace one field.
macro_rules! setters {
    ($($(#[$doc:meta])* $field:ident: $kind:ty,)*) => {$(
        $(#[$doc])*
        pub fn $field(mut self, $field: $kind) -> Self {
            self.$field = $field.into();
            self
        }
    )*};
}
pub(crate) use setters;

/// Declares an enum whose variants have names of their own, which GL does not know.
macro_rules! named {
    (
        $(#[$meta:meta])* $name:ident, $what:literal {
            $($(#[$doc:meta])* $variant:ident = $text:literal,)*
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$doc])* $variant,)*
        }

        impl $name {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];
        }

        impl std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                $crate::pixel::choose($what, text, [$(($text, Self::$variant)),*].into_iter())
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self { $(Self::$variant => $text,)* })
            }
        }
    };
}
pub(crate) use named;

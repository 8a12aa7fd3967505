//! How version 2 stores numbers, texts and lists, and the macros with which `layout.rs` builds on them.

use crate::file::errors::{Decoded, damaged};
use crate::{Arguments, Table};
use std::collections::BTreeMap;

/// What can be stored. Each value takes at least one byte, so no list is longer than its file.
pub(super) trait Wire: Sized {
    fn write(&self, out: &mut Vec<u8>);

    /// Takes a value from the front of `input`.
    fn read(input: &mut &[u8]) -> Decoded<Self>;
}

/// Integers wider than a byte are LEB128, zigzagged if they are signed. A float is its eight bytes.
macro_rules! scalars {
    ($($ty:ty),*) => {$(
        impl Wire for $ty {
            fn write(&self, out: &mut Vec<u8>) {
                postcard::to_io(self, out).expect("a vector takes any bytes");
            }

            fn read(input: &mut &[u8]) -> Decoded<Self> {
                let (value, rest) =
                    postcard::take_from_bytes(input).map_err(|_| damaged("a value is malformed or cut short"))?;
                *input = rest;
                Ok(value)
            }
        }
    )*};
}

scalars!(bool, u8, u16, u32, u64, i64, f64, String);

/// Takes as many bytes as the number in front of them says.
pub(super) fn read_bytes<'i>(input: &mut &'i [u8]) -> Decoded<&'i [u8]> {
    let length = read_length(input)?;
    let (bytes, rest) = input.split_at(length);
    *input = rest;
    Ok(bytes)
}

pub(super) fn write_bytes(bytes: &[u8], out: &mut Vec<u8>) {
    (bytes.len() as u64).write(out);
    out.extend_from_slice(bytes);
}

fn read_length(input: &mut &[u8]) -> Decoded<usize> {
    let length = u64::read(input)?;
    if length > input.len() as u64 {
        return Err(damaged("a length goes past the end"));
    }
    Ok(length as usize)
}

fn write_list<T: Wire>(items: &[T], out: &mut Vec<u8>) {
    (items.len() as u64).write(out);
    items.iter().for_each(|item| item.write(out));
}

/// The list grows as its items are read, so a false length reserves nothing.
fn read_list<T: Wire, List: FromIterator<T>>(input: &mut &[u8]) -> Decoded<List> {
    (0..read_length(input)?).map(|_| T::read(input)).collect()
}

impl<T: Wire> Wire for Vec<T> {
    fn write(&self, out: &mut Vec<u8>) {
        write_list(self, out);
    }

    fn read(input: &mut &[u8]) -> Decoded<Self> {
        read_list(input)
    }
}

impl<T: Wire> Wire for Box<[T]> {
    fn write(&self, out: &mut Vec<u8>) {
        write_list(self, out);
    }

    fn read(input: &mut &[u8]) -> Decoded<Self> {
        read_list(input)
    }
}

impl<I: From<usize> + Into<usize>, T: Wire> Wire for Table<I, T> {
    fn write(&self, out: &mut Vec<u8>) {
        write_list(self.items(), out);
    }

    fn read(input: &mut &[u8]) -> Decoded<Self> {
        read_list(input)
    }
}

impl Wire for Arguments {
    fn write(&self, out: &mut Vec<u8>) {
        write_list(self, out);
    }

    fn read(input: &mut &[u8]) -> Decoded<Self> {
        read_list(input)
    }
}

/// A list of pairs.
impl<K: Wire + Ord, V: Wire> Wire for BTreeMap<K, V> {
    fn write(&self, out: &mut Vec<u8>) {
        (self.len() as u64).write(out);
        for (key, value) in self {
            key.write(out);
            value.write(out);
        }
    }

    fn read(input: &mut &[u8]) -> Decoded<Self> {
        // Collecting would link a sort for each type of map.
        let mut map = BTreeMap::new();
        map.extend(read_list::<(K, V), Vec<_>>(input)?);
        Ok(map)
    }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    fn write(&self, out: &mut Vec<u8>) {
        self.0.write(out);
        self.1.write(out);
    }

    fn read(input: &mut &[u8]) -> Decoded<Self> {
        Ok((A::read(input)?, B::read(input)?))
    }
}

impl<T: Wire> Wire for Option<T> {
    fn write(&self, out: &mut Vec<u8>) {
        self.is_some().write(out);
        self.iter().for_each(|value| value.write(out));
    }

    fn read(input: &mut &[u8]) -> Decoded<Self> {
        bool::read(input)?.then(|| T::read(input)).transpose()
    }
}

/// Stores each id as its number.
macro_rules! ids {
    ($($id:ident),*) => {$(
        impl Wire for $id {
            fn write(&self, out: &mut Vec<u8>) {
                self.0.write(out);
            }

            fn read(input: &mut &[u8]) -> Decoded<Self> {
                u32::read(input).map($id)
            }
        }
    )*};
}

/// Stores each struct as its fields, in the order given. Those after a `;` have a section of their own, and start
/// with the value given. A field that is not listed is a compile error.
macro_rules! records {
    ($($record:ident { $($field:ident),* $(; $($later:ident: $value:expr),*)? })*) => {$(
        impl Wire for $record {
            fn write(&self, out: &mut Vec<u8>) {
                $(self.$field.write(out);)*
            }

            fn read(input: &mut &[u8]) -> Decoded<Self> {
                Ok($record { $($field: Wire::read(input)?,)* $($($later: $value),*)? })
            }
        }
    )*};
}

/// Stores an enum as its variant's number, and then that variant's fields in the order given.
/// A variant that is not listed, or a number that is used twice, is a compile error.
macro_rules! variants {
    ($choice:ident, $what:literal { $($number:literal $variant:ident $({ $($field:ident),* })? $(($($part:ident),*))?;)* }) => {
        impl Wire for $choice {
            fn write(&self, out: &mut Vec<u8>) {
                match self {
                    $($choice::$variant $({ $($field),* })? $(($($part),*))? => {
                        u32::write(&$number, out);
                        $($($field.write(out);)*)?
                        $($($part.write(out);)*)?
                    })*
                }
            }

            #[deny(unreachable_patterns)]
            fn read(input: &mut &[u8]) -> Decoded<Self> {
                match u32::read(input)? {
                    $($number => {
                        $($(let $field = Wire::read(input)?;)*)?
                        $($(let $part = Wire::read(input)?;)*)?
                        Ok($choice::$variant $({ $($field),* })? $(($($part),*))?)
                    })*
                    number => Err(unknown($what, number)),
                }
            }
        }
    };
}

pub(super) use {ids, records, variants};

//! Names the casts of a wrapper for compiled code, which may know the wrapper's shape but not its labels, or
//! nothing of it at all. Each name gets a number, under which the cast cache keeps its outcomes by wrapper.

use super::{CastCache, Planner};
use crate::{Cast, Method, Tag};
use kafkavm_bytecode::{Access, Name, TypeId};
use rustc_hash::FxHashMap;

/// Picks one of a class's methods.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Selector {
    Place(u32),
    Named(Name, TypeId),
    /// That of an array's items, with whatever this access does to the array or the item first.
    Items(Access),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// What this access does to the receiver itself. It fails if there is no such method.
    Receiver(Access),
    Argument(u8),
    Result,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct WrapperCast {
    pub method: Selector,
    pub operand: Operand,
    /// The way from there into tuples, outermost first: each one's class, and the part.
    path: [Option<(Tag, u16)>; 3],
}

/// The number of a [`WrapperCast`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct WrapperSite(pub(crate) u32);

#[derive(Default)]
pub(super) struct WrapperSites {
    casts: Vec<WrapperCast>,
    numbers: FxHashMap<WrapperCast, WrapperSite>,
}

impl WrapperCast {
    pub fn of(method: Selector, operand: Operand) -> WrapperCast {
        WrapperCast { method, operand, path: [None; 3] }
    }

    /// What this does to one part of the tuples of a class, unless that lies too deep.
    pub fn within(mut self, class: Tag, part: usize) -> Option<WrapperCast> {
        *self.path.iter_mut().find(|step| step.is_none())? = Some((class, part as u16));
        Some(self)
    }
}

impl Planner {
    /// Gives nothing once the numbers have run out.
    pub fn wrapper_site(&mut self, cast: WrapperCast) -> Option<WrapperSite> {
        let WrapperSites { casts, numbers } = &mut self.wrapper_sites;
        let site = *numbers.entry(cast).or_insert_with(|| {
            casts.push(cast);
            WrapperSite(casts.len() as u32 - 1)
        });
        (site.0 < CastCache::SITES).then_some(site)
    }

    pub(crate) fn wrapper_cast(&self, site: WrapperSite) -> WrapperCast {
        self.wrapper_sites.casts[site.0 as usize]
    }

    pub fn method(&self, class: Tag, method: Selector) -> Option<&Method> {
        let class = &self.classes[class];
        class.methods.get(match method {
            Selector::Place(place) => place as usize,
            Selector::Named(name, signature) => self.classes.method_for(class, name, signature)?.0,
            Selector::Items(_) => 0,
        })
    }

    /// What a class that needs no opening does to an argument or a result.
    pub(crate) fn cast_in(&mut self, class: Tag, cast: WrapperCast) -> Option<Cast> {
        let method = self.method(class, cast.method)?;
        let whole = match cast.operand {
            Operand::Receiver(_) => Cast::IDENTITY,
            Operand::Argument(index) => {
                method.arguments.get(usize::from(index)).copied().unwrap_or(Cast::IDENTITY)
            }
            Operand::Result => method.result,
        };
        cast.path
            .into_iter()
            .flatten()
            .try_fold(whole, |cast, (tuple, part)| self.part_cast(cast, tuple, part.into()))
    }
}

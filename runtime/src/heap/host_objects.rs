//! The objects that stand for the host's own. They are held weakly, so that the host learns of their deaths.

/// Invariant: none of `old` is in the nursery, so a minor collection need not look at them.
#[derive(Default)]
pub(super) struct HostObjects {
    young: Vec<u64>,
    old: Vec<u64>,
}

/// What a collection has done with an object.
pub(super) enum Fate {
    Dead,
    Young(u64),
    Old(u64),
}

impl HostObjects {
    pub fn add(&mut self, object: u64) {
        self.young.push(object);
    }

    /// Asks for the fate of each object that the collection may have moved or freed.
    pub fn sweep(&mut self, major: bool, mut fate: impl FnMut(u64) -> Fate) {
        let old = if major { std::mem::take(&mut self.old) } else { Vec::new() };
        for object in old.into_iter().chain(std::mem::take(&mut self.young)) {
            match fate(object) {
                Fate::Dead => {}
                Fate::Young(object) => self.young.push(object),
                Fate::Old(object) => self.old.push(object),
            }
        }
    }
}

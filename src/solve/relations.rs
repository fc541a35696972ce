//! The octagons of a state, one for each of its function's packs.

use crate::domain::Octagon;
use std::rc::Rc;

/// A pack of which nothing is known has none. States share the list and each octagon until they change it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Relations(Option<Rc<Vec<Option<Rc<Octagon>>>>>);

impl Relations {
    pub fn get(&self, pack: usize) -> Option<&Octagon> {
        self.0.as_ref()?.get(pack)?.as_deref()
    }

    pub fn set(&mut self, pack: usize, octagon: Octagon) {
        if self.get(pack) != Some(&octagon) {
            let octagons = Rc::make_mut(self.0.get_or_insert_default());
            octagons.resize(octagons.len().max(pack + 1), None);
            octagons[pack] = Some(Rc::new(octagon));
        }
    }

    /// Forgets the packs that are not wanted.
    pub fn retain(&mut self, is_wanted: impl Fn(usize) -> bool) {
        let Some(octagons) = &mut self.0 else { return };
        for pack in (0..octagons.len()).filter(|&pack| !is_wanted(pack)) {
            if octagons[pack].is_some() {
                Rc::make_mut(octagons)[pack] = None;
            }
        }
    }

    /// Covers both, by `bound` on the octagons that differ.
    pub fn combine(&self, other: &Self, mut bound: impl FnMut(&Octagon, &Octagon) -> Octagon) -> Self {
        let both = |(a, b): (&Option<Rc<Octagon>>, &Option<Rc<Octagon>>)| match (a.as_ref()?, b.as_ref()?) {
            (a, b) if Rc::ptr_eq(a, b) || b.is_within(a) => Some(a.clone()),
            (a, b) => Some(Rc::new(bound(a, b))),
        };
        match (&self.0, &other.0) {
            (Some(a), Some(b)) if Rc::ptr_eq(a, b) => self.clone(),
            (Some(a), Some(b)) => Self(Some(Rc::new(a.iter().zip(b.iter()).map(both).collect()))),
            _ => Self::default(),
        }
    }
}

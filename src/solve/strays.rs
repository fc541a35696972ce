//! What a context does to blocks that it knows no name for.
//!
//! The pointer analysis says what a call may write and free by object, and so mixes up the blocks of one site. But a
//! block that the caller has a name for, and did not hand in, can be reached in the callee only by a pointer without a
//! name. Where the callee wrote and freed through names alone, that block is as it was.

use crate::pointer::{ObjectId, Pointers, Region};
use smallvec::SmallVec;

/// Beyond so many, anything may have been touched.
const MOST: usize = 24;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stray {
    In(ObjectId),
    Within(Region),
    Anywhere,
}

#[derive(Clone, Default)]
pub struct StraySet(SmallVec<[Stray; 2]>);

impl StraySet {
    pub fn add(&mut self, stray: Stray) {
        if self.0.len() == MOST || stray == Stray::Anywhere {
            self.0 = SmallVec::from_slice(&[Stray::Anywhere]);
        } else if !self.is_anywhere() && stray != Stray::Within(Region::EMPTY) && !self.0.contains(&stray) {
            self.0.push(stray);
        }
    }

    /// Adds a callee's, which lie within the call's region.
    pub fn add_all(&mut self, callees: &Self, region: Region) {
        match callees.is_anywhere() || self.0.len() + callees.0.len() > MOST / 2 && !callees.0.is_empty() {
            true => self.add(Stray::Within(region)),
            false => callees.0.iter().for_each(|&stray| self.add(stray)),
        }
    }

    fn is_anywhere(&self) -> bool {
        self.0[..] == [Stray::Anywhere]
    }

    pub fn may_touch(&self, pointers: &Pointers, object: ObjectId) -> bool {
        self.0.iter().any(|&stray| match stray {
            Stray::In(other) => other == object,
            Stray::Within(region) => pointers.region_touches(region, object, 0, i64::MAX),
            Stray::Anywhere => true,
        })
    }
}

#[derive(Clone, Default)]
pub struct Strays {
    pub writes: StraySet,
    pub frees: StraySet,
}

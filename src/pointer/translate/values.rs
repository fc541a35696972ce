//! The terms of values. An aggregate of a few words has a lane for each, so that a pair of a pointer and a length, or
//! of two pointers, is not mixed.

use super::{Lanes, Nodes, Term, Translator};
use crate::ir::{Constant, Piece, Type, ValueId};
use crate::pointer::Offsets;
use crate::pointer::graph::Access;
use crate::pointer::graph::places::{ABSOLUTE, OUTSIDE};
use crate::pointer::indices::signed_constant;
use smallvec::smallvec;

const MOST_LANES: u64 = 8;
/// No object lies so close to address zero, on either side.
const NEAR_NULL: u64 = 4096;

impl Translator<'_> {
    pub(super) fn type_of(&self, value: ValueId) -> Type {
        self.world.program.values[value].ty
    }

    pub(super) fn lane_count(&self, ty: Type) -> usize {
        match ty {
            Type::Bytes(size @ 1..) if u64::from(size) <= MOST_LANES * self.word => {
                u64::from(size).div_ceil(self.word) as usize
            }
            _ => 1,
        }
    }

    /// The bytes of one lane of a type.
    pub(super) fn lane_access(&self, ty: Type, lane: usize) -> Access {
        let (size, start) = (u64::from(self.world.program.size_of(ty)), lane as u64 * self.word);
        match self.lane_count(ty) {
            1 => Access::first(Some(size).filter(|&size| size > 0)),
            _ => Access::at(start as i64, self.word.min(size - start)),
        }
    }

    /// All the bytes of a value.
    pub(super) fn access_of(&self, value: ValueId) -> Access {
        Access::of_type(self.world.program, self.type_of(value))
    }

    pub(super) fn new_nodes(&mut self, ty: Type) -> Nodes {
        (0..self.lane_count(ty)).map(|_| self.constraints.graph.node()).collect()
    }

    /// A value that is mentioned before its definition gets nodes, which the definition fills.
    pub(super) fn lanes(&mut self, value: ValueId) -> Lanes {
        let index = value.as_u32() as usize;
        if self.values[index].is_empty() {
            self.values[index] = match self.world.program.constant(value) {
                Some(constant) => self.constant(constant, self.type_of(value)),
                None => self.new_nodes(self.type_of(value)).into_iter().map(Term::of).collect(),
            };
        }
        self.values[index].clone()
    }

    /// All lanes together.
    pub(super) fn term(&mut self, value: ValueId) -> Term {
        if let [only] = self.values[value.as_u32() as usize][..] {
            return only;
        }
        let lanes = self.lanes(value);
        self.constraints.union(lanes)
    }

    pub(super) fn define(&mut self, value: ValueId, lanes: Lanes) {
        let lanes = self.regroup(lanes, self.lane_count(self.type_of(value)));
        let known = &mut self.values[value.as_u32() as usize];
        if known.is_empty() {
            *known = lanes;
            return;
        }
        for (known, lane) in known.clone().into_iter().zip(lanes) {
            if let Term::Node(placeholder, _) = known {
                self.constraints.flow(lane, placeholder);
            }
        }
    }

    /// The same lanes if their number fits, and otherwise their union in each.
    pub(super) fn regroup(&mut self, lanes: Lanes, count: usize) -> Lanes {
        if lanes.len() == count { lanes } else { smallvec![self.constraints.union(lanes); count] }
    }

    pub(super) fn flow_lanes(&mut self, lanes: Lanes, nodes: &[u32]) {
        for (lane, &node) in self.regroup(lanes, nodes.len()).into_iter().zip(nodes) {
            self.constraints.flow(lane, node);
        }
    }

    /// What some of a value's bytes may hold.
    pub(super) fn part(&mut self, value: ValueId, bytes: Access) -> Term {
        let ty = self.type_of(value);
        let lanes = self.lanes(value).into_iter().enumerate();
        let lanes: Lanes =
            lanes.filter(|&(lane, _)| self.lane_access(ty, lane).overlaps(bytes)).map(|(_, term)| term).collect();
        self.constraints.union(lanes)
    }

    fn constant(&mut self, constant: &Constant, ty: Type) -> Lanes {
        let term = match constant {
            Constant::Int(_) | Constant::Float(_) | Constant::Null | Constant::Unwritten => Term::Nothing,
            &Constant::Address { symbol, offset } => {
                Term::At(self.facts.objects.of_symbol(symbol), Offsets::exactly(offset))
            }
            Constant::Opaque(operands) => self.opaque_constant(operands, ty),
            Constant::Aggregate(contents) => {
                let pieces = contents.pieces.iter().filter_map(|(offset, piece)| match *piece {
                    Piece::Value(value) => Some((self.access_of(value).shifted_by(*offset), self.term(value))),
                    Piece::Bytes(_) => None,
                });
                let pieces: Vec<_> = pieces.collect();
                let count = self.lane_count(ty);
                let lane = |lane| {
                    let bytes = self.lane_access(ty, lane);
                    self.constraints.union(pieces.iter().filter(|piece| piece.0.overlaps(bytes)).map(|piece| piece.1))
                };
                return (0..count).map(lane).collect();
            }
        };
        smallvec![term; self.lane_count(ty)]
    }

    fn opaque_constant(&mut self, operands: &[ValueId], ty: Type) -> Term {
        let mut terms: Lanes = operands.iter().map(|&operand| self.term(operand).anywhere()).collect();
        terms.iter().for_each(|&term| self.constraints.expose(term));
        let is_small = |&operand: &ValueId| {
            signed_constant(self.world.program, operand).is_some_and(|address| address.unsigned_abs() < NEAR_NULL)
        };
        if ty == Type::Pointer {
            terms.push(self.constraints.token(if operands.iter().any(is_small) { ABSOLUTE } else { OUTSIDE }));
        }
        self.constraints.union(terms)
    }
}

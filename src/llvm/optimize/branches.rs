//! Decided branches and dead blocks.

use super::Optimizer;
use crate::chi::Term;
use crate::ir::{BlockId, Terminator};
use crate::llvm::view::{Block, Shape, Value};
use llvm_sys::LLVMOpcode::{LLVMLandingPad, LLVMPHI, LLVMUnreachable};
use rustc_hash::FxHashMap;

impl Optimizer<'_> {
    pub(super) fn apply_branches(&mut self) {
        let function = self.origins.function(self.function);
        // A token has no poison to stand in for it.
        let is_token = |value: Value| value.ty().shape() == Shape::Void && !value.ty().is_void();
        if function.blocks().flat_map(Block::instructions).any(is_token) {
            return;
        }
        let blocks = self.results.program.functions[self.function].blocks;
        let (dead, live): (Vec<_>, Vec<_>) = blocks.iter().partition(|&block| self.is_dead(block));
        for block in live {
            if let Some(target) = self.only_way_out(block) {
                let block = self.origins.block(block);
                self.editor.place_before(block.terminator());
                let old = block.terminator();
                self.editor.jump(self.origins.block(target));
                self.editor.erase(old);
                self.done.decided_branches += 1;
            }
        }
        let dead: Vec<Block> = dead.into_iter().map(|block| self.origins.block(block)).collect();
        dead.iter().for_each(|&block| self.empty(block));
        self.mend_phis(function);
        for block in dead {
            if Some(block) != function.entry() && !self.editor.is_block_used(block) {
                self.editor.erase_block(block);
            }
        }
    }

    fn is_dead(&self, block: BlockId) -> bool {
        self.solved.cfg.position(block).is_none() || self.solved.merged.guard(block) == Term::BOTTOM
    }

    /// The one successor that a branch or switch can take.
    fn only_way_out(&self, block: BlockId) -> Option<BlockId> {
        let tested = self.on_all_paths(self.solved.merged.terminator_operand(block));
        let constant = tested.and_then(|leaf| leaf.as_constant());
        match (&self.results.program.blocks[block].terminator, constant) {
            (&Terminator::Branch { if_true, if_false, .. }, Some(truth)) => {
                Some(if truth != 0 { if_true } else { if_false })
            }
            (Terminator::Switch { cases, default, .. }, Some(value)) => {
                Some(cases.iter().find(|&&(case, _)| case == value).map_or(*default, |&(_, target)| target))
            }
            (Terminator::Branch { .. } | Terminator::Switch { .. }, None) => {
                let mut live =
                    self.solved.cfg.successors(block).iter().copied().filter(|&target| !self.is_dead(target));
                live.next().filter(|_| live.next().is_none())
            }
            _ => None,
        }
    }

    /// Leaves `unreachable`, and the landing pad that an `invoke` may still need.
    fn empty(&mut self, block: Block) {
        let doomed: Vec<Value> =
            block.instructions().filter(|instruction| instruction.opcode() != LLVMLandingPad).collect();
        if doomed[0].opcode() == LLVMUnreachable {
            return;
        }
        for &instruction in doomed.iter().rev() {
            if self.editor.is_used(instruction) {
                self.editor.replace_uses(instruction, self.editor.poison(instruction.ty()));
            }
            self.editor.erase(instruction);
        }
        self.editor.place_at_end(block);
        self.editor.unreachable();
        self.done.dead_blocks += 1;
    }

    /// Gives each phi one operand for each edge that is left. The C interface cannot remove one, so it is made anew.
    fn mend_phis(&self, function: Value) {
        let edges = function.edge_sources();
        for block in function.blocks() {
            let sources = edges.get(&block).map_or(&[][..], Vec::as_slice);
            let phis = block.instructions().take_while(|instruction| instruction.opcode() == LLVMPHI);
            let stale: Vec<Value> = phis.filter(|phi| phi.operand_count() as usize != sources.len()).collect();
            stale.into_iter().for_each(|phi| self.remake_phi(phi, block, sources));
        }
    }

    fn remake_phi(&self, old: Value, block: Block, sources: &[Block]) {
        let operands: FxHashMap<Block, Value> =
            (0..).zip(old.operands()).map(|(index, value)| (old.incoming_block(index), value)).collect();
        self.editor.place_at_start(block);
        let new = if sources.is_empty() { self.editor.poison(old.ty()) } else { self.editor.phi(old.ty()) };
        sources.iter().for_each(|from| self.editor.add_incoming(new, operands[from], *from));
        let name = old.name().to_vec();
        self.editor.replace_uses(old, new);
        self.editor.erase(old);
        if !sources.is_empty() {
            self.editor.set_name(new, &name);
        }
    }
}

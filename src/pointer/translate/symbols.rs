//! The objects that exist before the program runs, and the ways into it.

use super::{Term, Translator};
use crate::ir::{Constant, Global, Op, Piece, Symbol};
use crate::pointer::graph::places::OUTSIDE;
use crate::pointer::graph::{Access, Shape};
use crate::pointer::{Object, ObjectId, ObjectKind};

impl Translator<'_> {
    pub(super) fn add_objects(&mut self) {
        let program = self.world.program;
        let without_cells = Shape { is_constant: true, is_plain: true, ..Shape::default() };
        self.new_object(ObjectKind::Outside, None, without_cells);
        let library =
            self.facts.objects.all.push(Object { kind: ObjectKind::Library, size: None, inherits: Vec::new() });
        debug_assert_eq!(library, ObjectId::LIBRARY);
        self.constraints.graph.add_library(library);
        for (id, global) in &program.globals {
            let size = global.size.filter(|_| !self.world.is_replaceable(global.linkage));
            let object = self.new_object(ObjectKind::Global(id), size, self.shape_of(global));
            self.facts.objects.of_global[id] = object.into();
            self.facts.static_objects.extend((!global.thread_local).then_some(object));
        }
        for (id, function) in &program.functions {
            self.facts.is_wrapper[id] = function.has_body() && self.wrappers.summary(id).blocks.is_some();
            // The call graph lists only bodies for a pointer from outside, and a wrapper's caller names its blocks.
            let stays_named = !function.has_body() || self.facts.is_wrapper[id];
            let shape = Shape { is_code: true, stays_named, ..without_cells };
            let object = self.new_object(ObjectKind::Function(id), None, shape);
            self.facts.objects.of_function[id] = object.into();
        }
        // All stack objects exist, so that even code that never runs can be asked about them.
        for (id, value) in &program.values {
            let size = match value.op {
                Op::Param { by_value: Some(size), .. } | Op::Alloca { size, count: None, .. } => Some(size),
                Op::Alloca { size, count: Some(count), .. } => match program.constant(count) {
                    Some(&Constant::Int(count)) => u64::try_from(count).ok().and_then(|count| count.checked_mul(size)),
                    _ => None,
                },
                _ => continue,
            };
            let object = self.new_object(ObjectKind::Stack(id), size, Shape::default());
            self.facts.is_private[object] = self.wrappers.private_stack.contains(&id);
            program.function_of(id).into_iter().for_each(|function| self.facts.frame_objects[function].push(object));
        }
    }

    /// Whether what it first holds is up to other modules.
    fn is_defined_outside(&self, global: &Global) -> bool {
        global.initializer.is_none() || self.world.is_replaceable(global.linkage)
    }

    fn shape_of(&self, global: &Global) -> Shape {
        // Programs walk from one pinned global of a section to the next.
        let is_one_cell = self.is_defined_outside(global) || global.pinned;
        let has_addresses =
            global.initializer.iter().flat_map(|all| &all.pieces).any(|piece| matches!(piece.1, Piece::Value(_)));
        Shape {
            is_one_cell,
            is_constant: global.constant,
            // It may lie in a section of code, or be a label in assembly.
            is_code: global.pinned || global.initializer.is_none(),
            is_plain: global.constant && !is_one_cell && !has_addresses,
            ..Shape::default()
        }
    }

    pub(super) fn add_roots(&mut self) {
        let program = self.world.program;
        for (id, global) in &program.globals {
            let object = self.facts.objects.of_symbol(Symbol::Global(id));
            for (offset, piece) in global.initializer.iter().flat_map(|contents| &contents.pieces) {
                if let &Piece::Value(value) = piece {
                    let (term, access) = (self.term(value), self.access_of(value).shifted_by(*offset));
                    self.initialise(object, access, term);
                }
            }
            if self.is_defined_outside(global) || global.pinned {
                let outside = self.constraints.token(OUTSIDE);
                self.initialise(object, Access::ANYWHERE, outside);
            }
            if global.initializer.is_none() || self.world.is_visible(global.linkage, global.pinned) {
                self.constraints.graph.escape(object);
            }
        }
        for (id, function) in &program.functions {
            if function.has_body() && self.world.is_visible(function.linkage, function.pinned) {
                self.constraints.graph.escape(self.facts.objects.of_symbol(Symbol::Function(id)));
            }
        }
        let main = program.function_named("main");
        main.iter()
            .chain(&program.constructors)
            .chain(&program.destructors)
            .for_each(|&id| self.enter_from_outside(id));
    }

    fn initialise(&mut self, object: ObjectId, access: Access, value: Term) {
        if let Some(cell) = self.constraints.graph.initialised(object, access) {
            self.constraints.flow(value, cell);
        }
    }
}

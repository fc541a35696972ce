//! Calls of functions that have a model.

use super::calls::Outcome;
use super::{Called, Lanes, Term, Translator, Watch};
use crate::ir::{Call, FuncId, Type, ValueId};
use crate::models::{self, Content, Model, Role, Size, Source, Tail, TailUsage, When};
use crate::pointer::derivation::is_wide;
use crate::pointer::graph::Access;
use crate::pointer::graph::places::{NUMBER, OUTSIDE};
use crate::pointer::modelled::{constant_size, in_argument, replaced_argument, returns_only_copy_of_block};
use crate::pointer::{ObjectId, Offsets};
use smallvec::smallvec;

/// A call, with the model of one of its callees.
#[derive(Clone, Copy)]
struct Site<'a> {
    value: ValueId,
    call: &'a Call,
    model: &'a Model,
}

impl<'a> Translator<'a> {
    pub(super) fn apply_model(&mut self, value: ValueId, call: &'a Call, model: &'a Model, outcome: &mut Outcome) {
        let site = Site { value, call, model };
        self.allocate(site);
        for &source in &model.returns {
            let term = self.source(site, source);
            match source {
                Source::Fresh if returns_only_copy_of_block(model) => outcome.fresh = term,
                _ if in_argument(source).is_some() => outcome.handed_back.push(term),
                _ => outcome.old.push(smallvec![term]),
            }
        }
        for read in &model.reads {
            let (pointer, size) = self.span(site, read.access);
            if read.sent {
                let sent = self.constraints.load(pointer, Access::first(size));
                self.constraints.tell(sent);
                // Whoever reads it back may be outside code.
                self.constraints.escape(sent);
            }
        }
        for write in &model.writes {
            let (pointer, size) = self.span(site, write.access);
            self.write(site, pointer, size, &write.content);
        }
        for keep in &model.keeps {
            let term = self.source(site, keep.pointer);
            match keep.slot {
                Some(slot) => self.constraints.flow(term, self.slots[slot.0 as usize]),
                None => self.constraints.escape_as_pointer(term),
            }
        }
        // The effects will ask what is freed.
        model.frees.map(|free| self.source(site, free.pointer));
        self.exchange_data(site, outcome);
        model.tail.into_iter().for_each(|tail| self.use_tail(site, tail));
        self.register_callbacks(site);
        if model.role == Some(Role::VaStart) {
            self.start_list(site);
        }
    }

    /// A function may write its plain arguments to a file, as `putc` does, and yield them again, as `getc` does.
    fn exchange_data(&mut self, Site { value, call, model }: Site, outcome: &mut Outcome) {
        let program = self.world.program;
        let is_data = |value: ValueId| !matches!(program.values[value].ty, Type::Pointer | Type::Void);
        let data: Vec<ValueId> =
            call.args[..model.parameters].iter().copied().filter(|&argument| is_data(argument)).collect();
        let data = self.mix(&data);
        let is_pure = model.keeps_errno && model.allocates.is_none();
        if !is_pure && is_data(value) {
            self.constraints.tell(data);
        }
        if is_data(value) && model.returns.is_empty() {
            outcome.old.push(smallvec![if is_pure { data } else { self.constraints.heard() }]);
        }
    }

    fn source(&mut self, site: Site, source: Source) -> Term {
        let term = match source {
            Source::Null => return Term::Nothing,
            Source::Argument(_) | Source::Inside(_) | Source::Around(_) => {
                let argument =
                    in_argument(source).map(|(position, offsets)| self.term(site.call.args[position]).plus(offsets));
                return argument.unwrap_or_default();
            }
            Source::Held(position) => {
                let holder = self.term(site.call.args[position]);
                self.constraints.load(holder, Access::ANYWHERE).anywhere()
            }
            Source::Kept(slot) => Term::of(self.slots[slot.0 as usize]).anywhere(),
            Source::Library { .. } => Term::At(ObjectId::LIBRARY, Offsets::ANY),
            Source::Fresh => {
                let size = site.model.allocates.as_ref().map_or(Size::Unknown, |new| new.size);
                Term::At(self.heap_object(site.value, site.call, size), Offsets::ZERO)
            }
            Source::Outside => self.constraints.token(OUTSIDE),
        };
        self.hidden.insert((site.value, Some(source)), term);
        term
    }

    fn sources(&mut self, site: Site, sources: &[Source]) -> Term {
        let terms: Lanes = sources.iter().map(|&source| self.source(site, source)).collect();
        self.constraints.union(terms)
    }

    fn span(&mut self, site: Site, access: models::Access) -> (Term, Option<u64>) {
        (self.source(site, access.pointer), constant_size(access.size, self.world.program, site.call))
    }

    fn allocate(&mut self, site: Site) {
        let Some(new) = &site.model.allocates else { return };
        let block = self.source(site, Source::Fresh);
        match replaced_argument(site.model) {
            Some(position) => self.reallocate(site.value, site.call, position, new.size),
            None => self.write(site, block, constant_size(new.size, self.world.program, site.call), &new.content),
        }
    }

    fn write(&mut self, site: Site, pointer: Term, size: Option<u64>, content: &Content) {
        let written = match *content {
            Content::Data | Content::Zeros | Content::Unwritten => return,
            Content::Input => self.constraints.token(NUMBER),
            Content::Fill(position) => self.term(site.call.args[position]),
            Content::Copy(position) => {
                let from = self.term(site.call.args[position]);
                return self.constraints.copy_memory(from, pointer, size, self.word);
            }
            Content::Mixed(position) => {
                let from = self.term(site.call.args[position]);
                self.constraints.load(from, Access::ANYWHERE)
            }
            Content::Pointers(ref sources) => self.sources(site, sources),
        };
        self.constraints.store(pointer, Access::first(size), written);
    }

    fn use_tail(&mut self, site: Site, tail: Tail) {
        let program = self.world.program;
        let arguments: Vec<(Term, Option<Type>)> = match tail.list {
            Some(list) => {
                let list = self.term(site.call.args[list]);
                let arguments = self.arguments_in(list);
                self.hidden.insert((site.value, None), arguments);
                vec![(arguments, None)]
            }
            None => {
                let arguments = site.call.args[site.model.parameters..].iter();
                arguments.map(|&argument| (self.term(argument), Some(self.type_of(argument)))).collect()
            }
        };
        let (content, may_print_pointers) =
            (tail.writes(program, site.call), tail.may_print_pointers(program, site.call));
        for (argument, ty) in arguments {
            match (tail.usage, ty) {
                (TailUsage::Print { .. }, _) if may_print_pointers => self.constraints.tell(argument),
                (TailUsage::Print { .. }, Some(Type::Pointer)) => {}
                (TailUsage::Print { .. }, Some(ty)) if is_wide(program, ty) => self.constraints.tell(argument),
                (TailUsage::Print { .. }, _) => self.constraints.expose(argument),
                (TailUsage::Scan { .. }, _) => self.write(site, argument, None, &Content::Input),
                (TailUsage::Read | TailUsage::Update, _) => {}
            }
            content.iter().for_each(|content| self.write(site, argument, None, content));
        }
    }

    fn start_list(&mut self, site: Site) {
        let program = self.world.program;
        let area = program.function_of(site.value).and_then(|function| self.frames[function].variadic);
        let area = area.map_or(Term::Nothing, |area| Term::At(area, Offsets::ANY));
        let list = self.term(site.call.args[0]);
        self.constraints.store(list, Access::of_va_list(program), area);
    }

    fn register_callbacks(&mut self, site: Site) {
        for callback in &site.model.callbacks {
            let registered = self.facts.callbacks.entry(site.value).or_default();
            let index = registered.len();
            registered.push((callback.when, Called::default()));
            let arguments = callback.args.iter().map(|sources| self.sources(site, sources)).collect();
            let function = self.source(site, callback.function);
            if let Some((function, _)) = self.constraints.split(function) {
                self.watch(function, Watch::Callback { call: site.value, index, arguments });
            }
        }
    }

    pub(super) fn found_callback(&mut self, call: ValueId, index: usize, object: ObjectId, arguments: &[Term]) {
        let (program, function) = (self.world.program, self.function_of(object));
        let (when, called) = &mut self.facts.callbacks.entry(call).or_default()[index];
        // A handler that was there before is put back.
        if object == ObjectId::LIBRARY && *when == When::Signal {
            return;
        }
        match function.map(|function| (function, called.functions.binary_search(&function))) {
            Some((_, Ok(_))) => return,
            Some((function, Err(position))) => called.functions.insert(position, function),
            None => (called.escaped_functions, called.unknown_code) = (true, true),
        }
        if function.is_none_or(|function| !self.world.has_final_body(function)) {
            called.unknown_code = true;
            arguments.iter().for_each(|&argument| self.constraints.escape_as_pointer(argument));
        }
        let Some(function) = function.filter(|&function| program.functions[function].has_body()) else { return };
        self.reach(function);
        self.facts
            .callback_parameters
            .extend(program.functions[function].params.iter().map(|parameter| (function, parameter)));
        for (position, &argument) in arguments.iter().enumerate() {
            self.pass(function, position, smallvec![argument]);
        }
        for (position, parameter) in program.functions[function].params.iter().enumerate().skip(arguments.len()) {
            let unknown = self.given_by_outside(self.type_of(parameter));
            self.pass(function, position, smallvec![unknown]);
        }
        self.return_outside(function);
        self.hand_back_outside(function, arguments);
    }

    /// A callback's result escapes, and with it the arguments that it is or whose contents it took over.
    fn hand_back_outside(&mut self, function: FuncId, arguments: &[Term]) {
        let summary = self.wrappers.summary(function);
        for &argument in summary.handed_back.iter().filter_map(|&(position, _)| arguments.get(position)) {
            self.constraints.escape_as_pointer(argument);
        }
        let replaced = summary.blocks.iter().flat_map(|blocks| &blocks.replaced);
        for &argument in replaced.filter_map(|&position| arguments.get(position)) {
            let contents = self.constraints.load(argument, Access::ANYWHERE);
            self.constraints.escape(contents);
        }
    }
}

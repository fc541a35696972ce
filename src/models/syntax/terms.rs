//! The parts of clauses: parameters, pointers, sizes and contents.

use super::entry::Reader;
use super::tokens::{Parsed, quote};
use crate::models::signature::Kind;
use crate::models::{Access, Bound, Content, Family, Size, Slot, Source};

impl Reader<'_, '_, '_> {
    fn is_parameter_next(&self) -> bool {
        self.parameters.iter().any(|&(name, _)| name.is_some() && name == self.tokens.peek())
    }

    /// In a size, an integer parameter hides a named size, and any other does not.
    fn is_count_next(&self) -> bool {
        self.parameters.iter().any(|&(name, kind)| name.is_some() && name == self.tokens.peek() && kind.is_integer())
    }

    fn parameter(&mut self, what: &str, fits: fn(Kind) -> bool) -> Parsed<usize> {
        let word = self.tokens.word(what)?;
        match self.parameters.iter().position(|&(name, _)| name == Some(word)) {
            Some(index) if fits(self.parameters[index].1) => Ok(index),
            Some(_) => Err(self.tokens.mistake(format!("{} is not {what}", quote(word)))),
            None => Err(self.tokens.mistake(format!("no parameter is named {}", quote(word)))),
        }
    }

    pub fn pointer_parameter(&mut self) -> Parsed<usize> {
        self.parameter("a pointer parameter", |kind| kind == Kind::Pointer)
    }

    fn integer_parameter(&mut self) -> Parsed<usize> {
        self.parameter("an integer parameter", Kind::is_integer)
    }

    fn closed<T>(&mut self, inner: T) -> Parsed<T> {
        self.tokens.expect(")")?;
        Ok(inner)
    }

    /// `name(p)`, if it comes next.
    fn applied<T>(&mut self, name: &str, make: fn(usize) -> T) -> Parsed<Option<T>> {
        if !self.tokens.eat_call(name) {
            return Ok(None);
        }
        let pointer = self.pointer_parameter()?;
        self.closed(Some(make(pointer)))
    }

    pub fn slot(&mut self) -> Parsed<Slot> {
        Ok(Slot(self.parser.slots.number(self.tokens.word("the name of a slot")?)))
    }

    pub fn family(&mut self) -> Parsed<Family> {
        Ok(Family(self.parser.families.number(self.tokens.word("the name of a family, such as `malloc`")?)))
    }

    pub fn source(&mut self) -> Parsed<Source> {
        let derived = [("inside", Source::Inside as fn(_) -> _), ("around", Source::Around), ("held", Source::Held)];
        for (name, make) in derived {
            if let Some(source) = self.applied(name, make)? {
                return Ok(source);
            }
        }
        if self.tokens.eat_call("kept") {
            let slot = self.slot()?;
            return self.closed(Source::Kept(slot));
        }
        if self.tokens.eat_call("library") {
            return self.library_extent();
        }
        let library = Source::Library { before: 0, after: 0 };
        let plain =
            [("null", Source::Null), ("library", library), ("fresh", Source::Fresh), ("outside", Source::Outside)];
        match plain.into_iter().find(|(word, _)| self.tokens.eat(word)) {
            Some((_, source)) => Ok(source),
            None => self.parameter("a pointer", |_| true).map(Source::Argument),
        }
    }

    /// The rest of `library(after)` or `library(before, after)`.
    fn library_extent(&mut self) -> Parsed<Source> {
        let first = self.constant_size()?.unwrap_or(0) as u32;
        let second = self.tokens.eat(",").then(|| self.constant_size()).transpose()?;
        self.closed(match second {
            Some(after) => Source::Library { before: first, after: after.unwrap_or(0) as u32 },
            None => Source::Library { before: 0, after: first },
        })
    }

    /// A choice of pointers, or `data` for none.
    pub fn sources(&mut self) -> Parsed<Vec<Source>> {
        if !self.is_parameter_next() && self.tokens.eat("data") {
            return Ok(Vec::new());
        }
        let mut sources = vec![self.source()?];
        while self.tokens.eat("|") {
            sources.push(self.source()?);
        }
        Ok(sources)
    }

    /// A pointer parameter, or what is held in its target.
    pub fn given_pointer(&mut self) -> Parsed<Source> {
        match self.applied("held", Source::Held)? {
            Some(held) => Ok(held),
            None => self.pointer_parameter().map(Source::Argument),
        }
    }

    /// A number or a named size; `None` if that is not known on this target.
    fn constant_size(&mut self) -> Parsed<Option<u64>> {
        if let Some(bytes) = self.tokens.eat_number::<u32>() {
            return Ok(Some(bytes.into()));
        }
        let name = self.tokens.word("a size")?;
        let known = self.parser.sizes.get(name).copied();
        known.ok_or_else(|| {
            self.tokens.mistake(format!("{} is no integer parameter, number or named size", quote(name)))
        })
    }

    fn size(&mut self) -> Parsed<Size> {
        if self.tokens.eat_call("string") {
            let string = self.pointer_parameter()?;
            let limit = self.tokens.eat(",").then(|| self.integer_parameter()).transpose()?;
            return self.closed(limit.map_or(Size::String(string), |limit| Size::StringWithin { string, limit }));
        }
        if self.tokens.eat_call("joined") {
            let string = self.pointer_parameter()?;
            self.tokens.expect(",")?;
            let more = self.bound()?;
            return self.closed(Size::Joined { string, more });
        }
        if !self.is_count_next() {
            let bytes = self.constant_size()?;
            let factor = if self.tokens.eat("*") { self.constant_size()? } else { Some(1) };
            return Ok(bytes.zip(factor).map_or(Size::Unknown, |(bytes, factor)| Size::Bytes(bytes * factor)));
        }
        let count = self.integer_parameter()?;
        Ok(match self.tokens.eat("*") {
            false => Size::Argument(count),
            true if self.is_count_next() => Size::Product(count, self.integer_parameter()?),
            true => self.constant_size()?.map_or(Size::Unknown, |bytes| Size::Scaled(count, bytes)),
        })
    }

    /// `[size]` or `[<=size]`, if it comes next, and whether it is written as exact.
    ///
    /// A file is checked once for all targets, so no mistake may depend on whether a named size is known.
    pub fn extent(&mut self) -> Parsed<Option<(Size, bool)>> {
        if !self.tokens.eat("[") {
            return Ok(None);
        }
        let exact = !self.tokens.eat("<=");
        let size = self.size()?;
        self.tokens.expect("]")?;
        Ok(Some((size, exact && !matches!(size, Size::Joined { .. }))))
    }

    pub fn access_through(&mut self, pointer: Source) -> Parsed<Access> {
        let is_argument = matches!(pointer, Source::Argument(_));
        let nullable = self.tokens.eat("?") || !is_argument;
        let extent = self.extent()?;
        if !is_argument && extent.is_some() {
            return Err(self.tokens.mistake("only an access through a parameter can have a size"));
        }
        let (size, exact) = extent.unwrap_or((Size::Unknown, false));
        Ok(Access { pointer, size, exact: exact && size != Size::Unknown, nullable })
    }

    pub fn access(&mut self) -> Parsed<Access> {
        match self.source()? {
            Source::Null | Source::Fresh | Source::Library { .. } => {
                Err(self.tokens.mistake("an access cannot go through `null`, `fresh` or `library`"))
            }
            Source::Argument(index) if self.parameters[index].1 != Kind::Pointer => {
                Err(self.tokens.mistake("an access needs a pointer parameter"))
            }
            pointer => self.access_through(pointer),
        }
    }

    /// `= content`, or `default` without the sign.
    pub fn content(&mut self, default: Content) -> Parsed<Content> {
        if !self.tokens.eat("=") {
            return Ok(default);
        }
        if self.tokens.eat_call("fill") {
            let byte = self.integer_parameter()?;
            return self.closed(Content::Fill(byte));
        }
        if let Some(content) = self.applied("copy", Content::Copy)? {
            return Ok(content);
        }
        if let Some(content) = self.applied("mixed", Content::Mixed)? {
            return Ok(content);
        }
        if !self.is_parameter_next() {
            let plain = [("data", Content::Data), ("input", Content::Input), ("zeros", Content::Zeros)];
            if let Some((_, content)) = plain.into_iter().find(|(word, _)| self.tokens.eat(word)) {
                return Ok(content);
            }
        }
        self.sources().map(Content::Pointers)
    }

    pub fn bound(&mut self) -> Parsed<Bound> {
        if let Some(constant) = self.tokens.eat_number() {
            return Ok(Bound::Constant(constant));
        }
        match self.applied("length", Bound::Length)? {
            Some(length) => Ok(length),
            None => self.integer_parameter().map(Bound::Argument),
        }
    }
}

//! The clauses of a model, each of which starts with a keyword.

use super::entry::{Condition, Reader};
use super::tokens::{Parsed, quote};
use crate::models::{
    Allocation, Bound, Callback, Certainty, Content, Delivery, Free, Keep, Range, Read, Role, Size, Tail, TailUsage,
    When, Write,
};

const ROLES: [(&str, Role); 13] = [
    ("assert", Role::Assert),
    ("assert-failure", Role::AssertFailure),
    ("alias", Role::Alias),
    ("lifetime-start", Role::LifetimeStart),
    ("lifetime-end", Role::LifetimeEnd),
    ("assume", Role::Assume),
    ("va-start", Role::VaStart),
    ("va-copy", Role::VaCopy),
    ("stack-restore", Role::StackRestore),
    ("long-jump", Role::LongJump),
    ("string-length", Role::StringLength),
    ("wide-string-length", Role::WideStringLength),
    ("scan-count", Role::ScanCount),
];

impl Reader<'_, '_, '_> {
    /// Reads to the end of the statement.
    pub fn clauses(&mut self) -> Parsed<()> {
        while !self.tokens.is_done() {
            let keyword = self.tokens.word("a clause")?;
            if self.repeats(keyword) {
                return Err(self.tokens.mistake(format!("the model already has a clause like {}", quote(keyword))));
            }
            self.clause(keyword)?;
            if !self.tokens.is_done() {
                self.tokens.expect(";")?;
            }
        }
        Ok(())
    }

    /// Whether the clause would silently replace an earlier one.
    fn repeats(&self, keyword: &str) -> bool {
        let model = &self.draft.model;
        match keyword {
            "returns" => !model.returns.is_empty(),
            "range" => model.range.is_some(),
            "allocates" | "may-allocate" => model.allocates.is_some(),
            "delivers" => model.delivers.is_some(),
            "frees" | "frees-on-success" | "may-free" => model.frees.is_some(),
            "prints" | "scans" | "reads-rest" | "updates-rest" => model.tail.is_some(),
            "role" => model.role.is_some(),
            "terminates" => model.terminates.is_some(),
            "result-holds" => model.result_holds.is_some(),
            _ => false,
        }
    }

    fn clause(&mut self, keyword: &str) -> Parsed<()> {
        match keyword {
            "returns" => self.draft.model.returns = self.sources()?,
            "range" => self.draft.model.range = Some(self.range()?),
            "reads" | "sends" => {
                let access = self.access()?;
                self.draft.model.reads.push(Read { access, sent: keyword == "sends" });
            }
            "writes" => self.write()?,
            "terminates" => self.draft.model.terminates = Some(self.pointer_parameter()?),
            "result-holds" => self.draft.model.result_holds = Some(self.source()?),
            "allocates" => self.allocation(false)?,
            "may-allocate" => self.allocation(true)?,
            "delivers" => self.delivery()?,
            "frees" => self.free(Certainty::Always)?,
            "frees-on-success" => self.free(Certainty::OnSuccess)?,
            "may-free" => self.free(Certainty::Maybe)?,
            "keeps" => self.keep()?,
            "calls" => self.callback(When::Now)?,
            "calls-later" => self.callback(When::Later)?,
            "spawns" => self.callback(When::Thread)?,
            "calls-on-signal" => self.callback(When::Signal)?,
            "prints" => self.format(|format| TailUsage::Print { format })?,
            "scans" => self.format(|format| TailUsage::Scan { format })?,
            "reads-rest" => self.draft.model.tail = Some(Tail { list: None, usage: TailUsage::Read }),
            "updates-rest" => self.draft.model.tail = Some(Tail { list: None, usage: TailUsage::Update }),
            "role" => self.draft.model.role = Some(self.tokens.choice("a role", &ROLES)?),
            "noreturn" => self.draft.model.never_returns = true,
            "unwinds" => self.draft.model.may_unwind = true,
            "returns-twice" => self.draft.model.returns_twice = true,
            "synchronises" => self.draft.model.synchronises = true,
            "runs-outside-code" => self.draft.model.runs_outside_code = true,
            "keeps-errno" => self.draft.model.keeps_errno = true,
            "unless-named" => self.conditions(Condition::NotNamed)?,
            "unless-defined" => self.conditions(Condition::NotDefined)?,
            "if-target" => self.conditions(Condition::Target)?,
            "if-whole-program" => self.draft.conditions.push(Condition::WholeProgram),
            "unmodelled" => self.draft.unmodelled = true,
            _ => return Err(self.tokens.mistake(format!("there is no clause {}", quote(keyword)))),
        }
        Ok(())
    }

    fn range(&mut self) -> Parsed<Range> {
        let low = self.bound()?;
        self.tokens.expect("..")?;
        match (low, self.bound()?) {
            (Bound::Constant(low), Bound::Constant(high)) if low > high => {
                Err(self.tokens.mistake("the range is empty"))
            }
            (_, high) => Ok(Range { low, high }),
        }
    }

    fn write(&mut self) -> Parsed<()> {
        let write = Write { access: self.access()?, content: self.content(Content::Data)? };
        self.draft.model.writes.push(write);
        Ok(())
    }

    fn allocation(&mut self, may_fail: bool) -> Parsed<()> {
        let family = self.family()?;
        let size = match self.extent()? {
            None => Size::Unknown,
            Some((size, true)) => size,
            Some((_, false)) => return Err(self.tokens.mistake("a block's size is exact or left out")),
        };
        let content = self.content(Content::Unwritten)?;
        self.draft.model.allocates = Some(Allocation { family, size, content, may_fail });
        Ok(())
    }

    fn delivery(&mut self) -> Parsed<()> {
        let to = self.pointer_parameter()?;
        self.tokens.expect("with")?;
        let success = self.range()?;
        self.tokens.expect("else")?;
        self.draft.model.delivers = Some(Delivery { to, success, failure: self.range()? });
        Ok(())
    }

    fn free(&mut self, certainty: Certainty) -> Parsed<()> {
        let family = self.family()?;
        self.draft.model.frees = Some(Free { pointer: self.given_pointer()?, family, certainty });
        Ok(())
    }

    fn keep(&mut self) -> Parsed<()> {
        let pointer = self.source()?;
        let slot = self.tokens.eat("in").then(|| self.slot()).transpose()?;
        self.draft.model.keeps.push(Keep { pointer, slot });
        Ok(())
    }

    fn callback(&mut self, when: When) -> Parsed<()> {
        let function = self.given_pointer()?;
        self.tokens.expect("(")?;
        let mut args = Vec::new();
        while !self.tokens.eat(")") {
            if !args.is_empty() {
                self.tokens.expect(",")?;
            }
            args.push(self.sources()?);
        }
        self.draft.model.callbacks.push(Callback { function, args, when });
        Ok(())
    }

    fn format(&mut self, usage: fn(usize) -> TailUsage) -> Parsed<()> {
        let usage = usage(self.pointer_parameter()?);
        let list = self.tokens.peek_is_word().then(|| self.pointer_parameter()).transpose()?;
        self.draft.model.tail = Some(Tail { list, usage });
        Ok(())
    }

    fn conditions(&mut self, make: fn(Box<str>) -> Condition) -> Parsed<()> {
        loop {
            let symbol = self.tokens.word("a symbol")?;
            self.draft.conditions.push(make(symbol.into()));
            if !self.tokens.peek_is_word() {
                return Ok(());
            }
        }
    }
}

//! The compiler that has loaded us as a plugin, and the module that it lends.

use super::error::Cause;
use super::module::check_pointers;
use super::shim::{self, Text};
use super::stack::on_deep_stack;
use super::view::ModuleView;
use super::{LLVM_MAJOR, Optimized, Origins, Results};
use crate::ir::{Program, ValueId};
use crate::report::Facts;
use llvm_sys::prelude::{LLVMModuleRef, LLVMValueRef};
use std::ffi::{c_char, c_uint, c_void};

/// LLVM's `PassPluginLibraryInfo`.
#[repr(C)]
pub struct PluginInfo {
    api_version: u32,
    name: *const c_char,
    version: *const c_char,
    register: unsafe extern "C" fn(*mut c_void),
    #[cfg(not(any(feature = "llvm19", feature = "llvm20", feature = "llvm21")))]
    before_code_generation: *const c_void,
}

impl PluginInfo {
    /// Fails with the host's version of LLVM if that is not ours.
    pub fn for_host() -> Result<Self, u32> {
        if let Some(other) = host_version().filter(|major| major.to_string() != LLVM_MAJOR) {
            return Err(other);
        }
        Ok(Self {
            api_version: if LLVM_MAJOR < "22" { 1 } else { 2 },
            name: c"chi-llvm".as_ptr(),
            version: concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast(),
            register: shim::chi_register,
            #[cfg(not(any(feature = "llvm19", feature = "llvm20", feature = "llvm21")))]
            before_code_generation: std::ptr::null(),
        })
    }
}

/// A search without a symbol version finds the host's LLVM before the one that we brought along.
fn host_version() -> Option<u32> {
    type GetVersion = unsafe extern "C" fn(*mut c_uint, *mut c_uint, *mut c_uint);
    let [mut major, mut minor, mut patch] = [0; 3];
    // SAFETY: every LLVM that has this function gives it this type.
    unsafe {
        let found = libc::dlsym(libc::RTLD_DEFAULT, c"LLVMGetVersion".as_ptr());
        std::mem::transmute::<*mut c_void, Option<GetVersion>>(found)?(&mut major, &mut minor, &mut patch);
    }
    Some(major)
}

/// LLVM's three kinds of optimisation remark.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum RemarkKind {
    Passed,
    Missed,
    Analysis,
}

/// A valid module, lent for the run of one pass. Only the C++ side makes one. The origins that its methods take are
/// those of the module as it is now.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Lent(LLVMModuleRef);

/// The C++ side's table of the values whose targets are known.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Watcher(*mut c_void);

/// `size` bytes at `offset` from one of some watched values. Only the C++ side makes one, for the length of a query.
#[repr(C)]
pub struct Access {
    roots: *const u32,
    count: usize,
    /// The offset is not known.
    pub anywhere: bool,
    pub offset: i64,
    pub size: u64,
}

impl Access {
    pub fn roots(&self) -> &[u32] {
        // SAFETY: the C++ side keeps so many roots there while the access lives.
        unsafe { std::slice::from_raw_parts(self.roots, self.count) }
    }
}

impl Lent {
    /// Runs an analysis on a deep stack, which a compiler's threads do not have.
    pub fn work<R>(self, work: impl FnOnce() -> R) -> R {
        on_deep_stack(work)
    }

    pub fn lower(self) -> Result<(Program, Origins), Cause> {
        // SAFETY: the module is valid.
        unsafe { check_pointers(ModuleView::new(self.0)).map(|()| super::lower(self.0)) }
    }

    pub fn annotate(self, origins: &Origins, facts: &Facts) {
        // SAFETY: as the type says.
        unsafe { super::annotate::annotate(self.0, origins, facts, None) }
    }

    /// The origins are of no use afterwards.
    pub fn optimize(self, origins: &Origins, results: Results) -> Optimized {
        // SAFETY: as the type says.
        unsafe { super::optimize(self.0, origins, results) }
    }

    pub fn wants_remarks(self) -> bool {
        // SAFETY: the module is live.
        unsafe { shim::chi_wants_remarks(self.0) }
    }

    /// At the instruction of `site`, or else at the next one that the module has.
    pub fn remark(self, lowered: (&Program, &Origins), site: ValueId, kind: RemarkKind, name: &str, message: &str) {
        let (program, origins) = lowered;
        let Some(block) = program.values[site].block else { return };
        let mut onwards = program.blocks[block].instructions.iter().filter(|&value| value >= site);
        let instruction = onwards.find_map(|value| origins.value(value));
        // SAFETY: what a block's instructions stem from are live instructions, and a block ends in one.
        unsafe {
            let instruction =
                instruction.unwrap_or_else(|| llvm_sys::core::LLVMGetLastInstruction(origins.block(block)));
            shim::chi_remark(kind, Text::new(name.as_bytes()), instruction, Text::new(message.as_bytes()));
        }
    }

    /// Has the compiler show a warning, or an error that fails the compilation.
    pub fn complain(self, is_error: bool, message: &str) {
        // SAFETY: the module is live.
        unsafe { shim::chi_complain(self.0, is_error, Text::new(message.as_bytes())) }
    }
}

impl Watcher {
    /// `value` is one of the lent module's origins.
    pub(crate) fn watch(self, value: LLVMValueRef, root: u32) {
        // SAFETY: the table and the value are live.
        unsafe { shim::chi_watch(self.0, value, root) }
    }
}

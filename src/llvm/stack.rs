//! A stack that is deep enough for LLVM.

/// Runs `work` with room for LLVM's recursion over nested types, constants and metadata. What the reader accepted
/// with this much room is then also laid out, written and freed with it.
pub(super) fn on_deep_stack<R>(work: impl FnOnce() -> R) -> R {
    const STACK_BYTES: usize = 256 << 20;
    struct Handed<T>(T);
    // SAFETY: this thread only waits meanwhile, and nothing of LLVM's is tied to a thread.
    unsafe impl<T> Send for Handed<T> {}

    let mut work = Some(work);
    let handed = Handed(&mut work);
    let result = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || {
            let whole = handed;
            Handed(whole.0.take().map(|work| work()))
        });
        thread.ok()?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).0
    });
    // Where no thread can be had, the stack at hand has to do.
    result.or_else(|| work.map(|work| work())).expect("the work ran on one of the two threads")
}

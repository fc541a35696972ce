//! What one function does, in terms that a pointer analysis and a value analysis can both use.
//!
//! A model is complete: the function touches no memory of the module, keeps no pointer and calls nothing but as the
//! model says. Arguments are counted from 0.

/// A hidden variable of the library, such as `strtok`'s position. Below [`super::Models::slot_count`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(pub u32);

/// The allocators and the functions that free their blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Family(pub u32);

impl Family {
    /// C++ exception objects, which the runtime frees by itself.
    pub const EXCEPTION: Self = Self(0);
}

/// Where a pointer comes from. A list of sources is a choice among them; an empty list is plain data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    Null,
    /// Exactly this argument.
    Argument(usize),
    /// Somewhere in the object that this argument points into, at or after the argument. If the model reads the
    /// argument as a string, no further than its terminator.
    Inside(usize),
    /// Anywhere in the object that this argument points into.
    Around(usize),
    /// Somewhere in the target of any pointer that is stored in the object that this argument points into.
    Held(usize),
    /// Somewhere in the target of a pointer that was kept in the slot.
    Kept(Slot),
    /// The library's own memory, which holds plain data and pointers to itself. At least `before` bytes lie before
    /// the pointer, and `after` from it on. It may be the same memory at each call.
    Library {
        before: u32,
        after: u32,
    },
    /// The start of the block that [`Model::allocates`] describes.
    Fresh,
    /// Whatever outside code could yield: null, its own memory, the library's, or anything that has escaped.
    Outside,
}

/// A number of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Bytes(u64),
    /// This argument, unsigned.
    Argument(usize),
    /// The product of two arguments.
    Product(usize, usize),
    /// This argument, unsigned, times a constant.
    Scaled(usize, u64),
    /// The string that this argument points to before the call, with its terminator.
    String(usize),
    /// As `String`, but no more than the `limit` argument. A negative one, such as `printf`'s precision, is no limit.
    StringWithin {
        string: usize,
        limit: usize,
    },
    /// At most the string that this argument points to before the call, so many bytes more, and a terminator.
    Joined {
        string: usize,
        more: Bound,
    },
    Unknown,
}

/// The bytes from a pointer on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    /// `Argument`, or with an unknown size `Inside`, `Around`, `Held`, `Kept` or `Outside`.
    pub pointer: Source,
    pub size: Size,
    /// Every call that returns touches all those bytes, if the pointer is not null. Otherwise it touches any or none.
    pub exact: bool,
    /// Null is allowed, and then nothing is touched. Otherwise it is a fault, but one that a system call may survive.
    pub nullable: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Read {
    pub access: Access,
    /// The bytes leave the process, and the pointers among them may come back as [`Content::Input`].
    pub sent: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    /// Unknown bytes, which hold no pointer.
    Data,
    /// Unknown bytes from a file or socket, which may hold any pointer that a [`Read::sent`] let out.
    Input,
    Zeros,
    /// The low byte of this argument, repeated.
    Fill(usize),
    /// The bytes that this argument points to before the call, each at the same distance from the start.
    Copy(usize),
    /// Plain data, and bytes from anywhere in the object that this argument points into, at any offset.
    Mixed(usize),
    /// One of these pointers, if the size is a pointer's. Otherwise plain data and any of them, at any offset.
    Pointers(Vec<Source>),
    /// Only in a fresh block: nothing yet.
    Unwritten,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Write {
    pub access: Access,
    pub content: Content,
}

/// One end of a [`Range`], included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    Constant(i64),
    /// This argument, unsigned.
    Argument(usize),
    /// The length of the string that this argument points to, which is less than the bytes left in its object.
    Length(usize),
}

/// Of an integer result, read as signed if `low` is a negative constant and as unsigned otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: Bound,
    pub high: Bound,
}

/// A new heap block, which reaches the caller wherever the model says [`Source::Fresh`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Allocation {
    pub family: Family,
    pub size: Size,
    /// With `Copy`, as much as both blocks have room for; the rest is unwritten, and all of it if the argument is null.
    pub content: Content,
    /// The call may return without it.
    pub may_fail: bool,
}

/// How a call tells whether it has stored the address of its new block. For a size of zero it may store null instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delivery {
    /// The argument that points to where it goes.
    pub to: usize,
    pub success: Range,
    pub failure: Range,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Certainty {
    Always,
    /// When the allocation succeeds, and perhaps when its size is zero, as `realloc` does.
    OnSuccess,
    Maybe,
}

/// The end of a heap block. Null is allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Free {
    /// `Argument` or `Held`.
    pub pointer: Source,
    pub family: Family,
    pub certainty: Certainty,
}

/// A pointer that outlives the call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Keep {
    pub pointer: Source,
    /// Without a slot, it escapes to outside code.
    pub slot: Option<Slot>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    /// Any number of times before the call returns, between its own reads and writes.
    Now,
    /// From a later call that [`Model::runs_outside_code`], from outside code, or after `main`.
    Later,
    /// On a new thread. What it returns escapes.
    Thread,
    /// As a signal handler: between any two instructions from now on.
    Signal,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Callback {
    /// `Argument`, or `Held` as for `sigaction`. Targets that are no functions, such as `SIG_IGN`, are not called.
    pub function: Source,
    pub args: Vec<Vec<Source>>,
    pub when: When,
}

/// What happens to the variadic arguments, or those of a `va_list`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tail {
    /// The argument that is the `va_list`, which the call also reads and advances. `None`: those from
    /// [`Model::parameters`] on.
    pub list: Option<usize>,
    pub usage: TailUsage,
}

/// Each access is of unknown size, from a pointer that may be null. See [`Tail::writes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TailUsage {
    /// Their targets are read.
    Read,
    /// Their targets are read, and written with plain data.
    Update,
    /// Their targets are read, and written with plain data by a `%n` in the format.
    Print { format: usize },
    /// Their targets are written with [`Content::Input`], or by a `%p` or `%m` in the format with [`Source::Outside`].
    Scan { format: usize },
}

/// A meaning that the analyses know by heart. The rest of the model is still true, and sound without it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Asks whether argument 0 is not zero.
    Assert,
    /// The failing arm of C's `assert`.
    AssertFailure,
    /// Asks whether arguments 0 and 1 never alias.
    Alias,
    /// The object of the last argument comes to life, unwritten. LLVM before 22 passes a size first.
    LifetimeStart,
    LifetimeEnd,
    /// Argument 0 is true.
    Assume,
    /// Makes the list at argument 0 yield the caller's variadic arguments, which the rest of the model cannot say.
    VaStart,
    /// Copies the list at argument 1 to argument 0.
    VaCopy,
    /// Ends the stack objects made since the `llvm.stacksave` that gave argument 0.
    StackRestore,
    /// Goes on at a call that returns twice.
    LongJump,
    /// Yields exactly the length of the string at argument 0.
    StringLength,
    /// The same, in characters of four bytes.
    WideStringLength,
    /// Yields how many conversions of its format it has assigned, or -1.
    ScanCount,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Model {
    /// How many arguments come before the variadic ones. No other field names one beyond them.
    pub parameters: usize,
    /// Empty if the result holds no pointer. `Argument` may also name an integer.
    pub returns: Vec<Source>,
    /// The pointer into the library's memory that the result points to.
    pub result_holds: Option<Source>,
    pub range: Option<Range>,
    pub allocates: Option<Allocation>,
    pub delivers: Option<Delivery>,
    pub reads: Vec<Read>,
    /// All take their content from memory as it was before the call.
    pub writes: Vec<Write>,
    /// This argument is left pointing to a string that ends within its write, unless that is empty or null is yielded.
    /// With a [`TailUsage::Print`], the string is what was printed.
    pub terminates: Option<usize>,
    pub tail: Option<Tail>,
    pub frees: Option<Free>,
    pub keeps: Vec<Keep>,
    pub callbacks: Vec<Callback>,
    pub role: Option<Role>,
    pub never_returns: bool,
    /// It may throw by itself. A callback that runs now may also unwind through it.
    pub may_unwind: bool,
    pub returns_twice: bool,
    /// Other threads' writes may show after it.
    pub synchronises: bool,
    /// It may also do whatever outside code may when called with no arguments, such as run exit handlers.
    pub runs_outside_code: bool,
    /// It leaves `errno` and all other [`Source::Library`] memory as they were.
    pub keeps_errno: bool,
}

impl Model {
    /// Whether a call only asks a question.
    pub fn is_marker(&self) -> bool {
        matches!(self.role, Some(Role::Assert | Role::Alias))
    }
}

/* The facts, as `tables.rs` and `probes.rs` lay them out: records of 32-bit words that name each other by index.
 * The runtime includes no header, so that it compiles for any target without that target's C library. */
typedef __UINT32_TYPE__ u32;
typedef __UINT64_TYPE__ u64;
typedef __INT64_TYPE__ i64;
typedef __UINTPTR_TYPE__ address;
typedef __SIZE_TYPE__ size_t;
typedef _Bool bool;
typedef struct { u32 low, high; } wide;
typedef u32 text; /* an index into the strings */

extern const u32 __chi_audit_words[];
extern const char __chi_audit_strings[];
extern void *const __chi_audit_addresses[];

#define AT(type, index) ((const struct type *)(__chi_audit_words + (index)))
#define TEXT(index) (__chi_audit_strings + (index))
#define HEADER AT(header, 0)

static u64 whole(wide number) { return (u64)number.high << 32 | number.low; }

struct header { u32 fact_count, symbol_count, symbols; };

/* The global or function that has the same position among the addresses. */
struct symbol { u32 object, is_private_function; wide size; };

struct object { text name; u32 is_heap; };

/* The numbers start, start + stride, ... start + span, modulo 2 to the bits. */
struct progression { u32 bits; wide start, span, stride; };

enum { BOTTOM, ANYTHING }; /* terms without a record */
enum { NODE = 1, POINTER = 2, UNWRITTEN = 4, OPEN = 8, MAY_STRAY = 16, CALLEES = 32, NUMBERS = 64 };
struct term { u32 flags, count; };
struct node { struct term term; u32 decision, age, children[]; };
struct integers { struct term term; u32 progressions[]; };
struct pointer { struct term term; u32 null_offsets; struct target { u32 object, offsets; } targets[]; };

/* `loop` is that of its innermost loop's head. Decision 0 is the context in which the function was entered. */
struct decision { text name; u32 loop; };
struct function { text name; u32 context_count, ages, decision_count; struct decision decisions[]; };
#define NONE 0xffffffffu

enum { ESCAPES = 1, COMPUTES_ADDRESS = 2, NARROW = 4 };
/* `claim` holds on all paths. The terms are that of the merged frame, then one for each context. */
struct probe { text subject, file; u32 line, fact, flags, claim, terms[]; };

/* At a loop's head, children from `first_back_edge` on end a round of the decisions `first` to `end`. */
struct block { u32 probe, decision, loop, first_back_edge, first, end; };

/* Sorted by `from`. A function is named by its record and, for an indirect call, its object. */
struct link { u32 from, function, object, to; };
struct call { u32 probe, decision, link_count; struct link links[]; };

enum { SIZED = 1, STRING = 2, FILLS = 4, RESIZES = 8, ROUNDS_UP = 16 };
/* An indirect call allocates only if it enters `allocator`. A wrapper's block had one of the `inherited` names. */
struct allocation { u32 object, flags, allocator, inherited_count, inherited[]; };

enum check { NOT_ZERO, DISTINCT, IN_BOUNDS, LIVE, FREEABLE };

/* A decision's state is 0 while it is not taken, then one more than its child. If the child cannot be observed, it is
 * HIDDEN and a bit for each child that some fact has ruled out. */
#define HIDDEN 0x80000000u
#define HIDDEN_CHILDREN 31

/* The contexts of which a call entered one. None if that is not known. */
enum { MOST_CANDIDATES = 4 };
struct candidates { u32 count, contexts[MOST_CANDIDATES]; };

/* One call of an audited function. The state of a decision at an age is at `decision * ages + age`. */
struct frame {
  u64 callee, requested, resized;
  u32 function;
  struct candidates candidates;
  u32 states[];
};

/* Why a value is outside the promise. */
enum { TAINT_UNWRITTEN = 1, TAINT_POISON = 2 };

/* Fresh memory and `undef` are filled with this byte, so that what was never written can be told. */
#define FILLER 0xa5

static bool has_member(u32 index, u64 number) {
  const struct progression *progression = AT(progression, index);
  u64 distance = (number - whole(progression->start)) & ~0ull >> (64 - progression->bits);
  u64 stride = whole(progression->stride);
  return distance <= whole(progression->span) && (stride < 2 || distance % stride == 0);
}

static u32 hash(u64 key, u32 bits) { return key * 0x9e3779b97f4a7c15ull >> (64 - bits); }

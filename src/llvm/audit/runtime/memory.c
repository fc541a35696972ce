/* Which objects have been where. A pointer may dangle and its address be used again, so nothing is ever forgotten: a
 * pointer fits a target if some block of that object is, or once was, at the right distance. That also spares us from
 * following returns, exceptions and `longjmp`. Records are only added, without locks, so threads and signal handlers
 * need no care. */
void *mmap(void *, size_t, int, int, int, long);

struct record {
  struct record *next_exact, *next_near;
  address base;
  u64 size; /* the greatest so far */
  u64 extent;
  u32 object;
  u32 is_live;
};

/* Objects without a name. The record of HEAP_STATE has the extent and liveness of the latest heap block at its base. */
enum { HEAP_STATE, PRIVATE_FUNCTION };

enum { BUCKET_BITS = 20, RECENT_BITS = 14, CHUNK_RECORDS = 1 << 14 };
static struct record *by_base[1 << BUCKET_BITS], *by_granule[1 << BUCKET_BITS], *recent[1 << RECENT_BITS];
static u32 levels_used;
static _Thread_local struct record *spare_records;
static _Thread_local u32 spare_count;
static bool out_of_records;

#define READ(place) __atomic_load_n(&(place), __ATOMIC_ACQUIRE)
#define WRITE(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELEASE)

/* A block is listed at the granule of its base, on the first level whose granules are larger than it. */
static u32 shift_of(u32 level) { return 5 + 4 * level; }

static u32 level_of(u64 size) {
  u32 level = 0;
  while (level < 14 && size >> shift_of(level)) level++;
  return level;
}

static struct record **granule(u64 number, u32 level) { return &by_granule[hash(number * 16 + level, BUCKET_BITS)]; }
static struct record **bucket(u32 object, address base) { return &by_base[hash(base + ((u64)object << 36), BUCKET_BITS)]; }

/* Not from malloc, which may be the program's own and audited. */
static struct record *new_record(void) {
#ifdef __linux__
  enum { READ_WRITE = 3, PRIVATE_ANONYMOUS = 0x22 };
#else
  enum { READ_WRITE = 3, PRIVATE_ANONYMOUS = 0x1002 };
#endif
  u32 left = __atomic_exchange_n(&spare_count, 0, __ATOMIC_RELAXED);
  struct record *record = spare_records;
  if (!left) {
    record = mmap(0, CHUNK_RECORDS * sizeof *record, READ_WRITE, PRIVATE_ANONYMOUS, -1, 0);
    if (record == (void *)-1) return WRITE(out_of_records, 1), (struct record *)0;
    left = CHUNK_RECORDS;
  }
  spare_records = record + 1;
  WRITE(spare_count, left - 1);
  return record;
}

static void push(struct record **head, struct record *record, struct record **next) {
  *next = READ(*head);
  while (!__atomic_compare_exchange_n(head, next, record, 1, __ATOMIC_RELEASE, __ATOMIC_ACQUIRE)) {}
}

static struct record *starting_at(u32 object, address base) {
  struct record *record = READ(*bucket(object, base));
  while (record && (record->base != base || record->object != object)) record = record->next_exact;
  return record;
}

static struct record *remember(u32 object, address base, u64 size) {
  struct record *record = starting_at(object, base);
  if (record && size <= READ(record->size)) return record;
  u32 level = level_of(size);
  if (record && level == level_of(READ(record->size))) return WRITE(record->size, size), record;
  if (!(record = new_record())) return 0;
  *record = (struct record){.base = base, .size = size, .object = object};
  push(bucket(object, base), record, &record->next_exact);
  if (object <= PRIVATE_FUNCTION) return record;
  __atomic_fetch_or(&levels_used, 1u << level, __ATOMIC_RELEASE);
  push(granule((u64)base >> shift_of(level), level), record, &record->next_near);
  return record;
}

/* A question about the blocks around a pointer. */
struct search {
  bool (*accepts)(const struct search *, const struct record *);
  const void *wanted;
  address pointer;
  u64 extent;
  bool must_live;
};

static bool answers(const struct search *search, const struct record *record) {
  u64 offset = search->pointer - record->base, size = READ(record->size);
  return offset <= size && search->extent <= size - offset && search->accepts(search, record);
}

static struct record *find(const struct search *search) {
  struct record **cached = &recent[hash(search->pointer, RECENT_BITS)], *record = READ(*cached);
  if (record && answers(search, record)) return record;
  for (u32 levels = READ(levels_used); levels; levels &= levels - 1) {
    u32 level = __builtin_ctz(levels);
    for (u64 back = 0; back < 2; back++)
      for (record = READ(*granule(((u64)search->pointer >> shift_of(level)) - back, level)); record; record = record->next_near)
        if (answers(search, record)) return WRITE(*cached, record), record;
  }
  return 0;
}

static bool is_live(const struct record *record) {
  const struct record *state = AT(object, record->object)->is_heap ? starting_at(HEAP_STATE, record->base) : 0;
  return !state || READ(state->is_live);
}

static bool is_target(const struct search *search, const struct record *record) {
  const struct pointer *leaf = search->wanted;
  u32 low = 0, high = leaf->term.count;
  while (low < high) {
    u32 middle = (low + high) / 2;
    if (leaf->targets[middle].object < record->object) low = middle + 1; else high = middle;
  }
  for (; low < leaf->term.count && leaf->targets[low].object == record->object; low++)
    if (has_member(leaf->targets[low].offsets, search->pointer - record->base)) return !search->must_live || is_live(record);
  return 0;
}

static bool is_inherited(const struct search *search, const struct record *record) {
  const struct allocation *allocation = search->wanted;
  for (u32 index = 0; index < allocation->inherited_count; index++)
    if (allocation->inherited[index] == record->object) return is_live(record);
  return 0;
}

/* Values that were outside the promise when they went to memory or to another function, where their taint cannot
 * follow. A collision only excuses a test. */
enum { SUSPECT_BITS = 22, TAINT_STRAY = 4 };
static unsigned char suspects[1 << SUSPECT_BITS];

static void suspect(u64 value, u32 taint) { __atomic_fetch_or(&suspects[hash(value, SUSPECT_BITS)], taint, __ATOMIC_RELAXED); }
static u32 suspicion(u64 value) { return READ(suspects[hash(value, SUSPECT_BITS)]); }

/* Only an exact offset tells the block of a pointer that has left it. */
static bool is_at_exact_target(const struct pointer *leaf, address pointer) {
  for (u32 index = 0; index < leaf->term.count; index++) {
    const struct progression *offsets = AT(progression, leaf->targets[index].offsets);
    const struct record *record = whole(offsets->span) ? 0 : starting_at(leaf->targets[index].object, pointer - whole(offsets->start));
    if (!record) continue;
    if (pointer - record->base > READ(record->size)) suspect(pointer, TAINT_STRAY);
    return 1;
  }
  return 0;
}

static bool is_known(const struct search *search, const struct record *record) { return 1; }

/* It lies in no known block, nor where a 64-bit system maps the blocks that we do not know. */
static bool is_number(address pointer) {
  return ((u64)pointer >> 32 == 0 || (u64)pointer >> 48 != 0) && !find(&(struct search){is_known, 0, pointer});
}

static bool points_to(const struct pointer *leaf, address pointer) {
  enum { FEW = 8 };
  if (leaf->null_offsets && has_member(leaf->null_offsets, (__INTPTR_TYPE__)pointer)) return 1;
  if (leaf->term.flags & OPEN && pointer && !(leaf->term.flags & CALLEES && starting_at(PRIVATE_FUNCTION, pointer))) return 1;
  if (leaf->term.count <= FEW && is_at_exact_target(leaf, pointer)) return 1;
  if (pointer && find(&(struct search){is_target, leaf, pointer})) return 1;
  if (leaf->term.flags & NUMBERS && is_number(pointer)) return 1;
  return (leaf->term.count > FEW && is_at_exact_target(leaf, pointer)) || READ(out_of_records);
}

/* What the run says: a broken fact, and on request how many facts it exercised. */
char *getenv(const char *), *strstr(const char *, const char *);
int dprintf(int, const char *, ...), fcntl(int, int, ...), fileno(void *), ftruncate(int, long), fclose(void *);
void *fopen(const char *, const char *);
_Noreturn void abort(void);

enum { EXERCISED = 1, EXCUSED = 2, BROKEN = 4 };
static unsigned char *marks; /* for each fact */
static int log_file = 2;
static bool counts, goes_on;

#define SAY(...) dprintf(log_file, __VA_ARGS__)

static void mark(const struct probe *probe, unsigned char how) {
  if (marks && probe->fact != NONE && !(READ(marks[probe->fact]) & how)) __atomic_fetch_or(&marks[probe->fact], how, __ATOMIC_RELAXED);
}

/* The marks live in the file that CHI_AUDIT_MARKS names, if any, so that several runs add up. */
static void start_report(void) {
  enum { READ_WRITE = 3, SHARED = 1, DUPLICATE = 0, HIGH_DESCRIPTOR = 200 };
  extern unsigned char __chi_audit_marks[];
  const char *options = getenv("CHI_AUDIT"), *path = getenv("CHI_AUDIT_MARKS");
  counts = options && strstr(options, "count");
  goes_on = options && strstr(options, "continue");
  marks = __chi_audit_marks;
  /* The program may close or redirect standard error. */
  int copy = options ? fcntl(2, DUPLICATE, HIGH_DESCRIPTOR) : -1;
  if (copy >= 0) log_file = copy;
  if (!path) return;
  void *file = fopen(path, "a+"), *shared = (void *)-1;
  if (file && !ftruncate(fileno(file), HEADER->fact_count + 1)) shared = mmap(0, HEADER->fact_count + 1, READ_WRITE, SHARED, fileno(file), 0);
  if (shared != (void *)-1) marks = shared; else SAY("chi-llvm audit: cannot keep marks in %s\n", path);
  if (file) fclose(file);
}

__attribute__((destructor(101))) static void say_counts(void) {
  if (!counts) return;
  u32 exercised = 0, excused = 0, broken = 0;
  for (u32 fact = 0; fact < HEADER->fact_count; fact++) {
    exercised += !!(marks[fact] & EXERCISED);
    excused += !!(marks[fact] & EXCUSED);
    broken += !!(marks[fact] & BROKEN);
  }
  SAY("chi-llvm audit: %u of %u facts exercised, %u broken, %u excused at times\n", exercised, HEADER->fact_count, broken, excused);
}

static long long as_signed(u64 number, u32 bits) { return bits == 1 ? number & 1 : (i64)(number << (64 - bits)) >> (64 - bits); }

static void say_progression(u32 index) {
  const struct progression *progression = AT(progression, index);
  u64 start = whole(progression->start), span = whole(progression->span), stride = whole(progression->stride);
  if (!span) return (void)SAY("%lld", as_signed(start, progression->bits));
  SAY("[%lld, %lld]", as_signed(start, progression->bits), as_signed(start + span, progression->bits));
  if (stride > 1) SAY(" by %llu", (unsigned long long)stride);
}

static void say_leaf(const struct term *leaf) {
  enum { MOST = 12 };
  const struct pointer *pointer = leaf->flags & POINTER ? (const void *)leaf : 0;
  bool is_set = pointer || leaf->count != 1 || leaf->flags & UNWRITTEN;
  u32 said = 0;
#define ITEM(...) (SAY("%s", said++ ? ", " : ""), SAY(__VA_ARGS__))
  if (is_set) SAY("{");
  if (pointer && pointer->null_offsets) ITEM("null + "), say_progression(pointer->null_offsets);
  for (u32 index = 0; index < leaf->count && index < MOST; index++) {
    ITEM("%s", pointer ? TEXT(AT(object, pointer->targets[index].object)->name) : "");
    if (pointer) SAY(" + ");
    say_progression(pointer ? pointer->targets[index].offsets : ((const struct integers *)leaf)->progressions[index]);
  }
  if (leaf->count > MOST) ITEM("...");
  if (leaf->flags & OPEN) ITEM("other addresses");
  if (leaf->flags & UNWRITTEN) ITEM("never written");
  if (is_set) SAY("}");
}

static void say_term(const struct frame *frame, u32 term, int *room) {
  if (term <= ANYTHING) return (void)SAY(term == BOTTOM ? "impossible" : "any");
  if (--*room < 0) return (void)SAY("...");
  const struct node *node = AT(node, term);
  if (!(node->term.flags & NODE)) return say_leaf(&node->term);
  const struct function *function = AT(function, frame->function);
  u32 state = frame->states[node->decision * function->ages + node->age];
  SAY("χ[%s", TEXT(function->decisions[node->decision].name));
  if (node->age) SAY(", age %u", node->age);
  SAY("%s](", state ? "" : ", not taken");
  for (u32 child = 0; child < node->term.count; child++) {
    SAY("%s%s", child ? ", " : "", is_possible(state, child) ? "*" : "");
    say_term(frame, node->children[child], room);
  }
  SAY(")");
}

static bool is_any(const struct search *search, const struct record *record) { return is_live(record); }

/* `seen` is null for a block. */
static void broken(const struct frame *frame, const struct probe *probe, u32 term, const char *scope, const u64 *seen) {
  static unsigned char unreachable_reports;
  enum { MOST_UNREACHABLE_REPORTS = 50 };
  if (probe->fact != NONE ? marks && marks[probe->fact] & BROKEN && goes_on : unreachable_reports >= MOST_UNREACHABLE_REPORTS) return;
  unreachable_reports += probe->fact == NONE;
  mark(probe, BROKEN);
  SAY("chi-llvm audit: broken fact: %s in %s", TEXT(probe->subject), TEXT(AT(function, frame->function)->name));
  if (probe->line) SAY(" at %s:%u", TEXT(probe->file), probe->line);
  SAY("\n  claimed%s", scope);
  if (term != ANYTHING) SAY(": "), say_term(frame, term, &(int){100});
  if (seen) {
    const struct record *block = find(&(struct search){is_any, 0, *seen, 1});
    SAY("\n  seen: %lld (0x%llx)", (long long)*seen, (unsigned long long)*seen);
    if (block) SAY(", perhaps %s + %llu", TEXT(AT(object, block->object)->name), (unsigned long long)(*seen - block->base));
  } else {
    SAY("\n  seen: it is reached");
  }
  SAY("%s\n", term > ANYTHING && AT(term, term)->flags & NODE ? ", on the path marked *" : "");
  if (!goes_on) abort();
}

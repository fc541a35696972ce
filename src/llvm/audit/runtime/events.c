/* What the audited code calls. */
void *memset(void *, int, size_t);

/* The call that this thread is about to make, if something is known of the context that it enters. */
static _Thread_local struct { u32 function; struct candidates candidates; } announced;

static void start(void) {
  static u32 stage;
  enum { FRESH, STARTING, READY };
  static _Thread_local bool is_starter;
  u32 expected = FRESH;
  if (READ(stage) == READY || is_starter) return;
  if (!__atomic_compare_exchange_n(&stage, &expected, STARTING, 0, __ATOMIC_ACQUIRE, __ATOMIC_ACQUIRE)) {
    while (READ(stage) != READY) {}
    return;
  }
  is_starter = 1;
  for (u32 index = 0; index < HEADER->symbol_count; index++) {
    const struct symbol *symbol = AT(symbol, HEADER->symbols) + index;
    remember(symbol->object, (address)__chi_audit_addresses[index], whole(symbol->size));
    if (symbol->is_private_function) remember(PRIVATE_FUNCTION, (address)__chi_audit_addresses[index], 0);
  }
  start_report();
  WRITE(stage, READY);
}

static u32 *state_of(struct frame *frame, u32 decision) { return &frame->states[decision * AT(function, frame->function)->ages]; }

static u32 test_term(struct frame *frame, const struct probe *probe, u32 term, const char *scope, const u64 *seen) {
  if (term == ANYTHING) return 0;
  u32 excuses = judge(frame, term, seen ? *seen : 0, probe->flags, 1);
  if (excuses != NONE) return excuses;
  broken(frame, probe, term, scope, seen);
  return 0;
}

static void settle_context(struct frame *frame) {
  if (frame->candidates.count == 1) frame->states[0] = frame->candidates.contexts[0] + 1;
}

/* Drops the candidates in which the fact would be broken, but for the last. Hidden decisions mean something else in
 * each, so they learn nothing yet. */
static u32 test_contexts(struct frame *frame, const struct probe *probe, const u64 *seen) {
  struct candidates *left = &frame->candidates;
  u32 excuses = 0;
  for (u32 index = left->count; index-- && left->count > 1;) {
    u32 verdict = judge(frame, probe->terms[1 + left->contexts[index]], seen ? *seen : 0, probe->flags, 0);
    if (verdict != NONE) excuses |= verdict; else left->contexts[index] = left->contexts[--left->count];
  }
  settle_context(frame);
  if (left->count != 1 || probe->terms[1 + left->contexts[0]] == probe->terms[0]) return excuses;
  return excuses | test_term(frame, probe, probe->terms[1 + left->contexts[0]], " in this context", seen);
}

static u32 test(struct frame *frame, const struct probe *probe, const u64 *seen) {
  u32 excuses = test_contexts(frame, probe, seen);
  excuses |= test_term(frame, probe, probe->terms[0], "", seen);
  excuses |= test_term(frame, probe, probe->claim, " by the pointer analysis", seen);
  mark(probe, excuses ? EXCUSED : EXERCISED);
  return excuses;
}

void __chi_audit_enter(struct frame *frame, u32 index) {
  const struct function *function = AT(function, index);
  frame->function = index;
  frame->candidates = announced.function == index ? announced.candidates : (struct candidates){function->context_count == 1};
  announced.function = 0;
  for (u32 slot = 0; slot < function->decision_count * function->ages; slot++) frame->states[slot] = 0;
  frame->states[0] = HIDDEN;
  settle_context(frame);
  start();
}

/* The loop's own decisions grow a round older, and those of its inner loops are forgotten. */
static void end_round(struct frame *frame, const struct block *head) {
  const struct function *function = AT(function, frame->function);
  for (u32 decision = head->first; decision < head->end; decision++) {
    u32 *states = &frame->states[decision * function->ages];
    for (u32 age = function->ages - 1; age; age--) states[age] = function->decisions[decision].loop == head->loop ? states[age - 1] : 0;
    states[0] = 0;
  }
}

void __chi_audit_block(struct frame *frame, u32 index, u32 child) {
  const struct block *block = AT(block, index);
  if (child >= block->first_back_edge) end_round(frame, block);
  if (block->decision) *state_of(frame, block->decision) = child + 1;
  if (block->probe) test(frame, AT(probe, block->probe), 0);
}

/* The bits of a tainted condition do not tell which child the facts speak of. */
void __chi_audit_select(struct frame *frame, u32 decision, u32 condition, u32 taint) {
  *state_of(frame, decision) = taint ? HIDDEN : condition ? 1 : 2;
}

/* Returns the value's taint, given that of its operands. */
u32 __chi_audit_value(struct frame *frame, u32 index, u64 value, u32 taint) {
  if (!index) return 0;
  const struct probe *probe = AT(probe, index);
  if (taint) mark(probe, EXCUSED); else taint = test(frame, probe, &value);
  if (taint && (probe->flags & ESCAPES || taint & TAINT_STRAY)) suspect(value, taint);
  return taint & ~TAINT_STRAY;
}

/* Adds the contexts that the call may enter from one of its caller's. Fails if there are none, or too many. */
static bool announce(const struct call *call, u32 from, u64 callee) {
  struct candidates *found = &announced.candidates;
  u32 low = 0, high = call->link_count, linked = 0;
  while (low < high) {
    u32 middle = (low + high) / 2;
    if (call->links[middle].from < from) low = middle + 1; else high = middle;
  }
  for (const struct link *link = call->links + low; link < call->links + call->link_count && link->from == from; link++) {
    if (link->object && !starting_at(link->object, callee)) continue;
    if (found->count == MOST_CANDIDATES) return 0;
    u32 index = 0;
    while (index < found->count && found->contexts[index] != link->to) index++;
    found->contexts[index] = link->to, found->count += index == found->count;
    announced.function = link->function, linked = 1;
  }
  return linked;
}

void __chi_audit_call(struct frame *frame, u32 index, u64 callee) {
  const struct call *call = AT(call, index);
  frame->callee = callee;
  announced.function = 0;
  if (call->decision) *state_of(frame, call->decision) = HIDDEN;
  if (call->probe) test(frame, AT(probe, call->probe), &callee);
  bool is_known = 1;
  announced.candidates.count = 0;
  for (u32 index = 0; index < frame->candidates.count; index++) is_known &= announce(call, frame->candidates.contexts[index], callee);
  if (!is_known) announced.function = 0;
}

static void fill(address base, u64 size) {
  enum { MOST = 64 << 20 }; /* A larger block may count on staying untouched. */
  memset((void *)base, FILLER, size < MOST ? size : MOST);
}

void __chi_audit_stack(u32 object, u64 base, u64 size, u32 is_fresh) {
  if (object) remember(object, base, size);
  if (is_fresh) fill(base, size);
}

/* Before a call that may allocate `requested` bytes, or free `freed`. */
void __chi_audit_request(struct frame *frame, u64 requested, u64 freed) {
  struct record *state = freed ? starting_at(HEAP_STATE, freed) : 0;
  frame->requested = requested, frame->resized = freed;
  if (state) WRITE(state->is_live, 0);
}

__attribute__((weak)) size_t malloc_usable_size(void *);

static void allocated(const struct frame *frame, const struct allocation *allocation, address block) {
  u64 size = allocation->flags & STRING ? __builtin_strlen((const char *)block) + 1 : frame->requested, kept = 0;
  /* A program that asks how large its block really is may use all of that. */
  if (allocation->flags & ROUNDS_UP && malloc_usable_size) size = malloc_usable_size((void *)block);
  if (allocation->flags & RESIZES && frame->resized) {
    const struct record *old = starting_at(HEAP_STATE, frame->resized);
    kept = old ? READ(old->extent) : size;
  }
  if (allocation->flags & FILLS && kept < size) fill(block + kept, size - kept);
  remember(allocation->object, block, size);
  struct record *state = remember(HEAP_STATE, block, 0);
  if (state) WRITE(state->extent, size), WRITE(state->is_live, 1);
}

/* Gives the block that a wrapper returns its name outside the wrapper. Blocks that were there before may answer the
 * search too, so each gets the name. */
static bool takes_name(const struct search *search, const struct record *record) {
  if (is_inherited(search, record)) remember(((const struct allocation *)search->wanted)->object, record->base, READ(record->size));
  return 0;
}

void __chi_audit_allocation(struct frame *frame, u32 index, u64 result) {
  if (!index) return;
  const struct allocation *allocation = AT(allocation, index);
  bool is_allocator = allocation->flags & (SIZED | STRING) && (!allocation->allocator || starting_at(allocation->allocator, frame->callee));
  if (is_allocator && result) allocated(frame, allocation, result);
  if (!is_allocator && result) find(&(struct search){takes_name, allocation, result});
  struct record *unmoved = !result && allocation->flags & RESIZES ? starting_at(HEAP_STATE, frame->resized) : 0;
  if (unmoved) WRITE(unmoved->is_live, 1);
}

static bool passes(enum check check, const struct probe *probe, u64 subject, u64 other) {
  const struct record *state;
  switch (check) {
  case NOT_ZERO: return subject || !other;
  case DISTINCT: return subject != other || !subject;
  case FREEABLE: return !subject || ((state = starting_at(HEAP_STATE, subject)) && READ(state->is_live)) || READ(out_of_records);
  default:
    if (!subject || !other || READ(out_of_records)) return 1;
    return find(&(struct search){is_target, AT(pointer, probe->claim), subject, check == LIVE ? 0 : other, check == LIVE});
  }
}

/* `other` is the number of bytes that an access touches, or the second pointer of an alias marker. */
void __chi_audit_check(struct frame *frame, u32 index, u32 check, u64 subject, u64 other) {
  const struct probe *probe = AT(probe, index);
  mark(probe, EXERCISED);
  if (!passes(check, probe, subject, other)) broken(frame, probe, ANYTHING, " to be proved", &subject);
}

/* Whether a value fits the leaf of the path that was taken. A decision that was not taken must fit with every child.
 * One that cannot be observed must fit with some child, and with the same one for all facts until it is taken again. */

enum { MOST_HIDDEN = 8 };

struct trial {
  struct frame *frame;
  u64 value;
  u32 probe_flags;
  /* The reasons for which some leaf was let off, once `lenient`. */
  bool lenient;
  u32 excuses;
  /* The states of the hidden decisions that were met with several children left. */
  u32 hidden_count;
  struct { u32 *state, arity; } hidden[MOST_HIDDEN];
};

static bool is_possible(u32 state, u32 child) {
  if (state & HIDDEN) return child >= HIDDEN_CHILDREN || !(state >> child & 1);
  return !state || state == child + 1;
}

static bool has_filler(u64 value) {
  for (; value; value >>= 8)
    if ((value & 0xff) == FILLER) return 1;
  return 0;
}

static u32 excuse(const struct trial *trial, const struct term *leaf) {
  u32 reasons = TAINT_POISON | (leaf->flags & UNWRITTEN ? TAINT_UNWRITTEN : 0) | (leaf->flags & POINTER ? TAINT_STRAY : 0);
  u32 found = suspicion(trial->value);
  if (trial->probe_flags & NARROW || has_filler(trial->value)) found |= TAINT_UNWRITTEN;
  if (trial->probe_flags & COMPUTES_ADDRESS && leaf->flags & MAY_STRAY) found |= TAINT_STRAY;
  return found & reasons;
}

static bool fits_leaf(struct trial *trial, const struct term *leaf) {
  if (leaf->flags & POINTER) {
    if (points_to((const struct pointer *)leaf, trial->value)) return 1;
  } else {
    for (u32 index = 0; index < leaf->count; index++)
      if (has_member(((const struct integers *)leaf)->progressions[index], trial->value)) return 1;
  }
  u32 reasons = trial->lenient ? excuse(trial, leaf) : 0;
  trial->excuses |= reasons;
  return reasons;
}

static void note_hidden(struct trial *trial, u32 *state, u32 arity) {
  for (u32 index = 0; index < trial->hidden_count; index++)
    if (trial->hidden[index].state == state) return;
  if (trial->hidden_count == MOST_HIDDEN) return;
  trial->hidden[trial->hidden_count].state = state;
  trial->hidden[trial->hidden_count++].arity = arity < HIDDEN_CHILDREN ? arity : HIDDEN_CHILDREN;
}

static bool fits(struct trial *trial, u32 term) {
  if (term <= ANYTHING) return term == ANYTHING;
  const struct node *node = AT(node, term);
  if (!(node->term.flags & NODE)) return fits_leaf(trial, &node->term);
  u32 *state = &trial->frame->states[node->decision * AT(function, trial->frame->function)->ages + node->age];
  bool is_hidden = *state & HIDDEN;
  if (*state && !is_hidden) return *state <= node->term.count && fits(trial, node->children[*state - 1]);
  if (is_hidden) note_hidden(trial, state, node->term.count);
  for (u32 child = 0; child < node->term.count; child++)
    if (is_possible(*state, child) && fits(trial, node->children[child]) == is_hidden) return is_hidden;
  return !is_hidden;
}

/* Rules out the children of hidden decisions with which the term would not fit. */
static void narrow(struct trial *trial, u32 term) {
  for (u32 index = 0; index < trial->hidden_count; index++) {
    u32 *state = trial->hidden[index].state, before = *state, after = before;
    u32 left = ~before & ~(~0u << trial->hidden[index].arity);
    if (!(left & (left - 1))) continue;
    for (; left; left &= left - 1) {
      u32 child = left & -left;
      *state = ~child;
      if (!fits(trial, term)) after |= child;
    }
    *state = after;
  }
}

/* Returns NONE if the term is broken, or else the reasons for which the value had to be excused. */
static u32 judge(struct frame *frame, u32 term, u64 value, u32 probe_flags, bool narrows) {
  struct trial trial;
  trial.frame = frame, trial.value = value, trial.probe_flags = probe_flags;
  trial.lenient = trial.excuses = trial.hidden_count = 0;
  bool fits_strictly = fits(&trial, term);
  trial.lenient = 1;
  if (!fits_strictly && !fits(&trial, term)) return NONE;
  u32 excuses = trial.excuses;
  if (narrows) narrow(&trial, term);
  return excuses;
}

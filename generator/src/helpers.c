static int $h = #;
LINKAGE int $g = #, $row[4] = {#, #, #, #}, *$gp = &$g, *$gq = &$row[1];
static const int $table[4] = {#, #, #, #};
static int *const $places[2] = {&$g, &$h};
static struct record $shared = {#, #, &$h, {#, #}};
static struct node *$stack;
static long $landing[64];
static int $plus(int a, int b) { return (short)(a + b); }
static int $first(int a, int b) { $h = #; return a; }
static binary *$hook = $plus;
static int $toss(void) { return in() & 1 ? # : #; }
static int $same(int a) { return a; }
static void $put(int *p, int a) { *p = a; }
static void $swap(int *p, int *q) { int a = *p; *p = *q; *q = a; }
static void $aim(int **pp, int *p) { *pp = p; }
static void $both(int *p, int *q) { if (in() & 1) { *p = #; *q = #; } else { *p = #; *q = #; } }
static int $find(int a, int *found) { if (a & 1) return -1; if (in() & 1) return 1; *found = #; return 0; }
static void *$allocate(size_t size) { void *block = malloc(size); if (!block) abort(); return block; }
static void *$try_allocate(size_t size) { return in() & 3 ? malloc(size) : 0; }
static void $release(void *block) { free(block); }
static void $drop(struct node *n) { while (n) { struct node *next = n->next; free(n); n = next; } }
static struct node *$node(int value, int *p, struct node *next) {
  struct node *n = $allocate(sizeof *n);
  n->value = value; n->p = p; n->next = next;
  return n;
}
static int $spread(int count, ...) {
  __builtin_va_list list;
  int last = #;
  __builtin_va_start(list, count);
  while (count--) { int *p = __builtin_va_arg(list, int *); last = *p; *p = __builtin_va_arg(list, int); }
  __builtin_va_end(list);
  return last;
}
static int $order(const void *p, const void *q) { $g = #; return *(const int *)p - *(const int *)q; }
static void *$work(void *p) { *(int *)p = #; $h = #; return p; }
static void $bail(int *p) { *p = #; if (in() & 1) longjmp($landing, 2); $g = #; }
static int $attempt(int *p) {
  volatile int stage = #;
  $g = #;
  if (_setjmp($landing)) { out($g); out(*p); return stage; }
  stage = #; $g = #;
  $bail(p);
  $g = #;
  if (in() & 1) longjmp($landing, 1);
  return $g;
}
static int $count(void) { return in() & 3 ? $count() + 1 : #; }
static void $climb(int *p);
static void $descend(int *p) { if (in() & 3) { $climb(p); out(*p); } }
static void $climb(int *p) { *p = #; $descend(p); ++*p; }
static struct node *$chain(int length) { return length ? $node(length, &$g, $chain(length - 1)) : 0; }
static int $make(int **made) { if (in() % 3 == 0) return -1; *made = $allocate(sizeof(int)); **made = #; return 0; }
static int *$cached(void) { static int *kept; if (!kept) *(kept = $allocate(sizeof(int))) = #; return kept; }
static int *$local(int *p, int dangles) { int own = 1; return dangles ? &own : p; }
static volatile int $raised;
static void $handle(int number) { $raised = #; $h = #; }
static struct { binary *act; int operand; } $actions[2] = {{$plus, #}, {$first, #}};
static void $touch(struct node *n) { while (n && in() & 1) n = n->next; if (n) n->value = #; }
static int $total(const int *all, int count) { int sum = 0; for (int i = 0; i < count; i++) sum += all[i]; return sum; }

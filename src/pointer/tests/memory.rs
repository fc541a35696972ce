//! Fields, arrays, copies and heap blocks.

use super::Case;

#[test]
fn fields_stay_apart_and_a_pointer_may_leave_its_object() {
    Case::check(
        r#"struct job { int *id; struct link { struct link *next; } link; int *owner; };
        static struct link *head;
        static int **before;
        int main(void) {
          struct job job = {&a, {0}, &b};
          head = &job.link;
          TARGETS(head, "job+8");
          TARGETS(((struct job *)((char *)head - 8))->id, "a");
          before = &job.id - 1;
          TARGETS(before, "job-8");
          TARGETS(before[3], "b");
        }"#,
    );
}

#[test]
fn an_index_leaves_its_array_unless_something_bounds_it() {
    Case::check(
        r#"static struct { int *first; int *items[4]; int *last; } s = {&a, {&b}, &c};
        static struct { int *key, *value; } table[3] = {{&a, &b}, {&a, &b}};
        int main(void) {
          int i = input();
          TARGETS(s.items[i], "a b c");
          TARGETS(s.items[i & 3], "b");
          TARGETS(s.items[(unsigned)i % 5], "b c");
          TARGETS(s.items[(unsigned char)i], "b c");
          if (i >= 0 && i < 4) TARGETS(&s.items[i], "s+8..32/8");
          if (i < 4) TARGETS(s.items[i], "a b");
          for (int j = 0; j < 4; j++) TARGETS(s.items[j], "b");
          for (int j = 3; j >= 0; j--) TARGETS(s.items[j], "b");
          for (size_t j = 0; input(); j++) TARGETS(&s.items[j], "s+8../8");
          for (signed char j = 0; input(); j++) TARGETS(s.items[j], "a b c");
          for (int **p = s.items; input(); p++) TARGETS(*p, "b c");
          TARGETS(table[i].value, "b");
        }"#,
    );
}

#[test]
fn a_counter_that_is_tested_at_the_end_of_its_round_is_bounded() {
    Case::new(
        r#"static struct { int *items[40]; int *last; } s = {{&a}, &b};
        int main(void) {
          consume(0);
          #pragma nounroll
          for (int i = 0; i < 40; i++) TARGETS(s.items[i], "a");
        }"#,
        "c",
        &["-O1"],
        true,
    );
}

#[test]
fn copies_keep_offsets() {
    Case::check(
        r#"struct pair { int *x, *y; };
        struct big { int *x; char text[200]; int *y; };
        static struct pair swap(struct pair p) { return (struct pair){p.y, p.x}; }
        static void by_value(struct big copy) { TARGETS(copy.y, "b c"); copy.y = &c; }
        int main(void) {
          struct pair p = {&a, &b}, q = swap(p), r;
          TARGETS(q.x, "b");
          memcpy(&r, &p, input());
          TARGETS(r.y, "b");
          struct big from, to;
          from.x = &a, from.y = &b;
          to = from;
          by_value(to);
          TARGETS(to.x, "a");
          TARGETS(to.y, "b");
          int *slots[4] = {0};
          memcpy(slots + 1, &p.y, input());
          TARGETS(slots[1], "b");
          TARGETS(slots[0], "");
        }"#,
    );
}

#[test]
fn wrappers_yield_a_block_for_each_caller() {
    let case = Case::check(
        r#"static void *checked(void *p) { if (!p) abort(); return p; }
        static void *xmalloc(size_t n) { return checked(malloc(n)); }
        static void *(*allocate)(size_t) = xmalloc;
        static char *with_header(size_t n) { size_t *p = allocate(n + 8); *p = n; return (char *)(p + 1); }
        static int **new_cell(void) { int **cell = xmalloc(16); cell[1] = &c; return cell; }
        int main(void) {
          int **p = new_cell(), **q = new_cell();
          *p = &a, *q = &b;
          TARGETS(p, "new_cell");
          TARGETS(*q, "b");
          TARGETS(q[1], "c");
          TARGETS(with_header(1), "with_header+8");
          TARGETS(with_header(2), "with_header#2+8");
          TARGETS(checked(&a), "a");
        }"#,
    );
    let (inner, outer) = (case.object("xmalloc"), case.object("new_cell#2"));
    assert_eq!(case.pointers.renamed(case.call("new_cell", 1), inner), outer);
    assert_eq!(case.pointers.renamed(case.call("checked", 0), inner), inner);
    assert_eq!(case.pointers.object(outer).size, Some(16));
}

#[test]
fn a_block_that_the_wrapper_keeps_has_one_name() {
    Case::check(
        r#"static void *last;
        static void remember(void *p) { last = p; }
        static void *tracked(void) { void *p = malloc(8); remember(p); return p; }
        static void *pool;
        static void *pooled(void) { void *p = pool; pool = 0; return p ? p : calloc(1, 8); }
        int main(void) {
          TARGETS(tracked(), "malloc");
          TARGETS(last, "malloc");
          pool = pooled();
          TARGETS(pooled(), "pooled pooled#2");
        }"#,
    );
}

#[test]
fn each_caller_of_a_realloc_wrapper_gets_its_own_contents() {
    Case::check(
        r#"static void *xrealloc(void *p, size_t n) { return p ? realloc(p, n) : malloc(n); }
        static int **grow(int **p) { p = xrealloc(p, 64); TARGETS(p[0], "a b"); p[1] = &c; return p; }
        int main(void) {
          int **p = calloc(1, 8), **q = calloc(1, 8);
          *p = &a, *q = &b;
          p = grow(p), q = grow(q);
          TARGETS(p[0], "a");
          TARGETS(q[0], "b");
          TARGETS(q[1], "c");
        }"#,
    );
}

#[test]
fn a_visible_wrapper_lets_only_outside_code_s_blocks_escape() {
    let source = r#"int **new_cell(void) { int **p = malloc(16); p[1] = &c; return p; }
        void use(void) { int **p = new_cell(); *p = &a; TARGETS(*p, "a"); }"#;
    let case = Case::new(source, "c", &[], false);
    assert!(case.escaped("c") && !case.escaped("a") && !case.escaped("new_cell"));
}

#[test]
fn atomics_move_pointers() {
    Case::check(
        r#"static int *cell = &a;
        int main(void) {
          int *expected = 0;
          __atomic_exchange_n(&cell, &b, __ATOMIC_SEQ_CST);
          __atomic_compare_exchange_n(&cell, &expected, &c, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
          TARGETS(expected, "a b c");
        }"#,
    );
}

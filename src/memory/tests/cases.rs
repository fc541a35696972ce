//! Small C and C++ programs. `show(p)` asks where `p` may point.

use super::Analysed;
use crate::config::PointerLevel::{self, Andersen, Context, Flow};
use crate::ir::{Op, ValueId};
use crate::llvm::testing::compile;
use crate::pointer::{Location, ObjectKind, Pointers};

const PRELUDE: &str = "#include <stdlib.h>\n#include <string.h>\n#define show(p) chi_no_alias((void *)(p), 0)
    void chi_no_alias(void *, void *); void outside(void); static int a, b, c;\n";

pub fn analysed(source: &str, whole_program: bool) -> Analysed {
    let language = if source.contains("catch") { "c++" } else { "c" };
    Analysed::new(compile(&format!("{PRELUDE}{source}"), language, &[]).lower().0, whole_program)
}

impl Analysed {
    fn name(&self, pointers: &Pointers, location: Location) -> String {
        let program = &self.program;
        let name = match pointers.object(location.object).kind {
            ObjectKind::Global(global) => program.globals[global].name.trim_start_matches("_ZL1"),
            ObjectKind::Function(function) => &program.functions[function].name,
            ObjectKind::Stack(value) => program.values[value].name.as_deref().unwrap(),
            ObjectKind::Heap(_) => "heap",
            _ => return "outside".into(),
        };
        if location.first <= 0 { name.into() } else { format!("{name}+{}", location.first) }
    }

    /// The first arguments of the `show`s, in the order of their lines.
    pub fn shown(&self) -> Vec<ValueId> {
        let program = &self.program;
        let calls = program.values.values().filter_map(|value| match &value.op {
            Op::Call(call) if self.models.model(program.direct_callee(call)?)?.is_marker() => {
                Some((value.place, call.args[0]))
            }
            _ => None,
        });
        let mut calls: Vec<_> = calls.collect();
        calls.sort();
        calls.into_iter().map(|(_, argument)| argument).collect()
    }

    fn answers(&self, level: PointerLevel) -> String {
        let pointers = self.at(level);
        let answer = |value| {
            let mut names: Vec<_> =
                super::locations(&pointers, value).into_iter().map(|at| self.name(&pointers, at)).collect();
            names.sort();
            names.join(" ")
        };
        self.shown().into_iter().map(answer).collect::<Vec<_>>().join("; ")
    }
}

fn whole(source: &str) -> String {
    analysed(source, true).answers(Context)
}

fn open(source: &str) -> String {
    analysed(source, false).answers(Context)
}

/// The example of Staiger-Stöhr's appendices A to C.
pub const APPENDIX: &str = "int **p, **q, *x, *y;
    void f(void) { show(p); show(*p); **p = 1; q = p; }
    void g(void) { x = &a; f(); show(x); *x = 3; }
    void h(void) { a = 4; p = &x; g(); show(q); x = *q; show(x); b = a; }
    void k(void) { b = 2; p = &y; y = &b; g(); show(q); y = *q; show(y); }
    int main(int n) { if (n) h(); else k(); }";

#[test]
fn the_example_of_the_appendices() {
    let analysed = analysed(APPENDIX, true);
    assert_eq!(analysed.answers(Andersen), "x y; a b; a b; x y; a b; x y; a b");
    // A and B: `*x = 3` has one target, but `q` comes back to each caller with the other's target too.
    assert_eq!(analysed.answers(Flow), "x y; a b; a; x y; a; x y; a b");
    // C
    assert_eq!(analysed.answers(Context), "x y; a b; a; x; a; y; b");
}

#[test]
fn a_store_with_one_target_replaces() {
    let source = "static int *p, *q; static void set(int **where, int *what) { *where = what; }
        int main(int n) { p = &a; show(p); set(&p, &b); show(p); *(n ? &p : &q) = &c; show(p); p = 0; show(p); }";
    assert_eq!(whole(source), "a; b; b c; ");
}

#[test]
fn a_store_blocks_until_it_has_a_target() {
    // Were `a` let past the store before `pp` is known, it would stay.
    let source = "static int *p, **pp, ***ppp, ****pppp;
        int main() { pppp = &ppp; *pppp = &pp; *ppp = &p; p = &a; *pp = &b; show(p); }";
    assert_eq!(whole(source), "b");
}

#[test]
fn many_objects_under_one_name_get_weak_updates() {
    assert_eq!(whole("int main() { int **h = malloc(8); *h = &a; *h = &b; show(*h); }"), "a b");
    assert_eq!(
        whole("int *row[4]; int main(int n) { row[1] = &a; row[n] = &b; show(row[1]); row[1] = &c; show(row[1]); }"),
        "a b; c"
    );
    let recursive = "static void f(int n, int **outer) { int *mine = &a; if (outer) { *outer = &b; show(mine); } if (n) f(0, &mine); }
        int main() { f(1, 0); }";
    assert_eq!(whole(recursive), "a b");
    let in_loop = "int main(int n) { int **old = 0; while (n--) { int **new = __builtin_alloca(8); *new = &a;
        if (old) { *old = &b; show(*new); } old = new; } }";
    assert_eq!(whole(in_loop), "a b");
}

#[test]
fn a_local_that_stays_in_its_frame_is_one_object() {
    let source = "static void set(int **where, int *what) { *where = what; }
        void f(int n) { int *mine = &a; if (n) f(n - 1); outside(); show(mine); set(&mine, &b); show(mine); }";
    assert_eq!(open(source), "a; b");
}

#[test]
fn fields_copies_and_initialisers() {
    let source = "struct pair { int *first, *second; }; static struct pair s = {&a, &b};
        int main() { show(s.first); s.first = &c; struct pair t = s; s.second = &a; show(t.first); show(t.second);
        memset(&t, 0, sizeof t); show(t.first); ((char *)&s)[1] = 0; show(s.first); }";
    assert_eq!(whole(source), "a; c; b; ; c");
}

#[test]
fn the_call_graph_shrinks() {
    let source =
        "static int *p; static void one(void) { p = &a; } static void two(void) { p = &b; } static void (*hook)(void);
        int main() { hook = one; hook(); show(p); hook = two; hook(); show(p); }";
    let analysed = analysed(source, true);
    assert_eq!(analysed.answers(Flow), "a; b");
    let edges = |level| analysed.at(level).statistics(&analysed.program, &analysed.models).indirect_edges;
    assert_eq!((edges(Andersen), edges(Flow)), (4, 2));
}

#[test]
fn a_result_returns_to_its_own_caller() {
    let source = "static int *kept; struct two { int x, y; } s, t;
        static int *pass(int *p, int n) { kept = p; return n ? pass(kept, n - 1) : kept; }
        static int *second(struct two *p) { kept = &p->y; return kept; }
        int main() { show(pass(&a, 2)); show(pass(&b, 2)); show(second(&s)); show(second(&t)); }";
    let analysed = analysed(source, true);
    assert_eq!(analysed.answers(Flow), "a b; a b; s+4 t+4; s+4 t+4");
    assert_eq!(analysed.answers(Context), "a; b; s+4; t+4");
}

#[test]
fn an_offset_that_a_callee_adds_comes_back_through_memory() {
    let source = "static int *kept, *base; struct two { int x, y; } s, t;
        static void aim(struct two *p) { kept = &p->y; } static void advance(void) { kept = base + 1; }
        int main() { aim(&s); show(kept); aim(&t); show(kept); base = &s.x; advance(); show(kept); }";
    assert_eq!(whole(source), "s+4; t+4; s+4");
}

/// Andersen's analysis takes such a call for one of outside code.
#[test]
fn an_escaped_callee_that_only_the_order_of_statements_reveals() {
    let program = |callee: &str, more: &str| {
        let source = format!(
            "void *(*hook)(long), **where; {more}
            void api(void) {{ where = (void **)&hook; *where = {callee}; show(hook(1)); }}"
        );
        analysed(&source, false)
    };
    let wrapper = program("make", "void *make(long n) { return malloc(n); }");
    assert_eq!(wrapper.answers(Context), "outside");

    let others = (0..20).map(|n| format!("static void *f{n}(long n) {{ return 0; }} void *p{n} = f{n};"));
    let of_another_type = program("odd", &format!("void *odd(void) {{ return &a; }} {}", String::from_iter(others)));
    assert_eq!(of_another_type.answers(Context), "outside");

    let declared = program("malloc", "");
    assert!(!declared.at(Context).is_complete(declared.shown()[0]));
}

#[test]
fn a_local_whose_address_comes_back_through_a_pipe_is_not_private() {
    let source = "#include <stdio.h>
        #include <unistd.h>
        static void f(int n) { int *mine = &a, **sent = &mine, **got;
          if (n) { for (int i = 0; i < 8; i++) putchar(((char *)&sent)[i]); f(0); }
          else { mine = &b; read(3, &got, 8); show(*got); } }
        int main() { f(1); }";
    assert_eq!(whole(source), "a b outside");
}

#[test]
fn a_wrappers_block_holds_what_its_caller_gave() {
    let source = "static int **box(int *p) { int **block = malloc(8); *block = p; return block; }
        static int **boxed(int *p) { return box(p); }
        int main() { int **x = boxed(&a), **y = boxed(&b); show(*x); show(*y); show(*(int **)realloc(x, 16)); }";
    let analysed = analysed(source, true);
    assert_eq!(analysed.answers(Andersen), "a b; a b; a b");
    assert_eq!(analysed.answers(Context), "a; b; a b");
}

#[test]
fn outside_code_may_call_back_and_enter_anywhere() {
    let source = "static int *p; void set(void) { p = &b; } void get(void) { show(p); }
        void run(void) { p = &a; show(p); outside(); show(p); }";
    assert_eq!(open(source), "a b; a; a b");
    let callback = "static int *p; static int order(const void *x, const void *y) { show(p); p = &b; return 0; }
        int main() { int row[2]; p = &a; qsort(row, 2, 4, order); show(p); }";
    assert_eq!(whole(callback), "a b; a b");
    let early =
        "static int *p = &a; __attribute__((constructor)) static void start(void) { p = &b; } int main() { show(p); }";
    assert_eq!(whole(early), "a b");
}

#[test]
fn a_block_made_in_a_callback_is_seen() {
    let source = "static int **last; static int **box(int *p) { int **block = malloc(8); *block = p; return block; }
        static int order(const void *x, const void *y) { last = box(&a); return 0; }
        int main() { int row[2]; qsort(row, 2, 4, order); show(*last); }";
    assert_eq!(whole(source), "a");
}

#[test]
fn jumps_and_exceptions_skip_the_rest_of_a_function() {
    let jump =
        "#include <setjmp.h>\nstatic jmp_buf home; static int *p; static void leave(void) { p = &b; longjmp(home, 1); }
        int main() { p = &a; if (setjmp(home)) { show(p); return 0; } leave(); }";
    assert_eq!(whole(jump), "a b");
    let exception = "static int *p; static void fail(int n) { p = &b; if (n) throw 1; p = &c; }
        int main(int n, char **) { p = &a; try { fail(n); show(p); } catch (int) { show(p); } }";
    assert_eq!(whole(exception), "c; a b c");
}

#[test]
fn threads_signals_and_volatile_memory() {
    let thread = "#include <pthread.h>\nstatic int *p; static void *work(void *unused) { p = &b; return 0; }
        static void await(pthread_t t) { pthread_join(t, 0); }
        int main() { pthread_t t; pthread_create(&t, 0, work, 0); p = &a; show(p); await(t); show(p);
        p = &a; __atomic_thread_fence(__ATOMIC_SEQ_CST); show(p); }";
    assert_eq!(whole(thread), "a; a b; a b");
    let handler = "#include <signal.h>\nstatic int *p, *q; static void note(int n) { show(q); p = &b; }
        int main() { signal(SIGINT, note); p = &a; show(p); q = &a; q = &c; show(q); }";
    assert_eq!(whole(handler), "a c; a b; c");
    assert_eq!(whole("static int *volatile p; int main() { p = &a; p = &b; show(p); }"), "a b");
}

#[test]
fn a_pointer_that_is_stored_as_a_number_is_not_lost() {
    let source = "static union { int *p; unsigned long n; } u;
        int main(int n, char **none) { u.p = &a; u.n = (char *)&b - *none; show(u.p); u.p = &c; show(u.p); }";
    let answers = whole(source);
    assert!(answers.contains('b') && answers.ends_with("outside; c"), "{answers}");
}

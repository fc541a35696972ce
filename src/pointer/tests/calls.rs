//! The call graph, and outside code.

use super::Case;

#[test]
fn calls_through_pointers_find_each_other() {
    let case = Case::check(
        r#"typedef int *(*getter)(void);
        static int *get_a(void) { return &a; }
        static int *get_b(void) { return &b; }
        static int *unused(void) { return &c; }
        static getter choose(void) { return input() ? get_a : get_b; }
        static getter (*chooser)(void) = choose;
        getter spare = unused;
        int main(void) { TARGETS(chooser()(), "a b"); }"#,
    );
    let (pointers, call) = (&case.pointers, case.call("*", 1));
    assert_eq!(case.functions(pointers.callees(call)), "get_a get_b");
    assert!(pointers.is_complete(call) && !pointers.is_reachable(case.function("unused")));
    assert_eq!(pointers.callers(case.function("get_b")), [call]);
    assert_eq!(case.functions(pointers.components().last().unwrap()), "main");
}

#[test]
fn a_callee_is_dropped_only_if_it_needs_what_it_is_not_given() {
    let case = Case::check(
        r#"static void fewer(void) {}
        static void ignores(int *p, int *q) { *p = 1; }
        static void needs(int *p, int *q) { *q = 1; }
        static void real(double x) { a = x; }
        static void *table[] = {fewer, ignores, needs, real};
        int main(void) { ((void (*)(int *))table[input()])(&a); }"#,
    );
    assert_eq!(case.functions(case.pointers.callees(case.call("*", 0))), "fewer ignores");
}

#[test]
fn outside_code_reaches_what_it_is_handed() {
    let case = Case::check(
        r#"static int *hook(int *p) { TARGETS(p, "outside"); return &b; }
        static struct { int *data; int *(*hook)(int *); } handed = {&a, hook};
        static int *const fixed = &a;
        int main(void) {
          consume(&handed), consume((void *)&fixed);
          TARGETS(handed.data, "outside");
          TARGETS(*(int *volatile *)&fixed, "a");
          handed.hook(0);
        }"#,
    );
    let (pointers, call) = (&case.pointers, case.call("*", 0));
    assert!(case.escaped("a") && case.escaped("b") && pointers.is_entry(case.function("hook")));
    assert_eq!(case.functions(pointers.callees(call)), "hook");
    assert!(!pointers.is_complete(call));
}

#[test]
fn the_open_world_names_what_is_visible() {
    let source = r#"int *visible = &a;
        static int *hidden = &b;
        __attribute__((weak)) void replaceable(int *p) {}
        void api(void) { TARGETS(hidden, "b"); replaceable(&c); }
        int main(void) { api(); }"#;
    let open = Case::new(source, "c", &[], false);
    assert!(open.escaped("a") && !open.escaped("b") && open.escaped("c"));
    assert!(open.pointers.is_entry(open.function("api")) && open.pointers.is_recursive(open.function("api")));
    let whole = Case::check(source);
    assert!(!whole.escaped("a") && !whole.escaped("c"));
    assert!(!whole.pointers.is_entry(whole.function("api")) && !whole.pointers.is_recursive(whole.function("api")));
}

#[test]
fn a_visible_hook_lists_its_own_function_and_of_many_others_those_of_its_type() {
    let others: String = (0..20).map(|n| format!("static int f{n}(void) {{ return 0; }} void *p{n} = f{n};")).collect();
    let source = r#"static void same_type(void *p) {}
        void *other = same_type;
        void (*release)(void *) = free;
        void api(void *p) { release(p); }"#;
    let case = Case::new(&format!("{source}{others}"), "c", &[], false);
    assert_eq!(case.functions(case.pointers.callees(case.call("*", 0))), "free same_type");
    assert!(!case.pointers.is_complete(case.call("*", 0)));
}

#[test]
fn a_visible_wrapper_behind_a_visible_hook_yields_a_block_of_the_call_s_own() {
    let source = r#"void *make(void) { return malloc(4); }
        void *(*hook)(void);
        void api(void) { hook = make; TARGETS(hook(), "* outside"); }"#;
    let case = Case::new(source, "c", &[], false);
    assert!(!case.pointers.yields_outside_blocks(case.call("*", 0), case.function("make")));
}

#[test]
fn what_a_callback_reallocates_goes_outside_with_its_result() {
    let case = Case::check(
        r#"#include <pthread.h>
        static void *work(void *block) { return realloc(block, 64); }
        int main(void) { int **block = malloc(8); *block = &a; pthread_t t; pthread_create(&t, 0, work, block); }"#,
    );
    assert!(case.escaped("a"));
}

#[test]
fn models_call_back_and_keep_pointers_without_letting_them_escape() {
    let case = Case::check(
        r#"static int order(const void *p, const void *q) { TARGETS(*(int **)p, "a b"); return 0; }
        __attribute__((constructor)) static void early(void) {}
        int main(void) {
          int *items[2] = {&a, &b};
          qsort(items, 2, sizeof *items, order);
          TARGETS(items[0], "a b");
          char text[8], *end;
          strtol(text, &end, 10);
          TARGETS(end, "text+0../1");
          strtok(text, " ");
          TARGETS(strtok(0, " "), "text+*");
        }"#,
    );
    assert_eq!(case.functions(case.pointers.callbacks(case.call("qsort", 0))), "order");
    assert!(!case.escaped("a") && !case.escaped("text") && case.pointers.is_entry(case.function("early")));
}

#[test]
fn variadic_arguments_arrive_on_every_target() {
    let source = r#"static int *next(__builtin_va_list list) { return __builtin_va_arg(list, int *); }
        static void take(int n, ...) {
          __builtin_va_list list, again;
          __builtin_va_start(list, n);
          __builtin_va_copy(again, list);
          TARGETS(next(again), "a b");
        }
        int main(void) { take(1, &a); take(2, 3.0, &b); }"#;
    for target in ["x86_64-linux-gnu", "aarch64-linux-gnu", "i686-linux-gnu", "x86_64-windows-msvc", "riscv64"] {
        Case::new(source, "c", &["-DNO_HEADERS", "-target", target], true);
    }
    let by_value = r#"struct big { int *p; long pad[4]; };
        static void take(int n, ...) { va_list list; va_start(list, n); TARGETS(va_arg(list, struct big).p, "c"); }
        int main(void) { take(1, (struct big){&c}); }"#;
    Case::new(by_value, "c", &["-target", "x86_64-linux-gnu", "-DNO_HEADERS", "-include", "stdarg.h"], true);
}

#[test]
fn virtual_calls_and_exceptions() {
    let source = r#"struct Shape { virtual int *cell() = 0; virtual void other() {} };
        struct Named { int *name = &c; virtual void print() {} };
        struct Triangle : Shape { int *cell() override { return &a; } };
        struct Square : Named, Shape { int *cell() override { return &b; } };
        int main() {
          Shape *one = new Triangle, *two = new Square;
          TARGETS(one->cell(), "a");
          TARGETS(two->cell(), "b");
          try { throw &c; } catch (int *thrown) { TARGETS(thrown, "outside"); }
        }"#;
    let case = Case::new(source, "c++", &[], true);
    assert!(case.pointers.is_complete(case.call("*", 0)) && case.escaped("c"));
}

#[test]
fn assembly_is_outside_code() {
    let case = Case::check(r#"int main(void) { int *p; __asm__("" : "=r"(p) : "0"(&a)); TARGETS(p, "outside"); }"#);
    assert!(case.escaped("a"));
}

#[test]
fn smaller_sets_give_a_smaller_call_graph() {
    let case = Case::check(
        r#"static void one(void) { a = 1; }
        static void two(void) { b = 1; }
        static void (*hook)(void) = one;
        int main(void) { hook = two; hook(); }"#,
    );
    let (site, call) = case.calls("*")[0];
    let only_two = vec![super::Location::new(case.object("two"), super::Offsets::ZERO)];
    let refined = case.pointers.refined(&case.program, &case.models, [(call.callee, only_two)]);
    assert_eq!(case.functions(refined.callees(site)), "two");
    assert!(!refined.is_reachable(case.function("one")));
    assert_eq!(refined.region_objects(refined.call_writes(site)).collect::<Vec<_>>(), [case.object("b")]);
}

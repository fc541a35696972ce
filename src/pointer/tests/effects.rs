//! What calls read, write and free.

use super::{Case, words};
use crate::pointer::{ObjectId, Region};

impl Case {
    /// Without outside memory and the library's.
    fn region(&self, region: Region) -> String {
        words(
            self.pointers
                .region_objects(region)
                .filter(|&object| object > ObjectId::LIBRARY)
                .map(|object| self.name(object)),
        )
    }

    fn writes(&self, callee: &str, nth: usize) -> String {
        self.region(self.pointers.call_writes(self.call(callee, nth)))
    }
}

#[test]
fn effects_are_transitive_and_know_fields() {
    let case = Case::check(
        r#"static struct { int x, y; } point;
        static void set(int *p) { *p = a; }
        static void outer(void) { int own; set(&own); set(&point.y); }
        static void release(void *p) { free(p); }
        int main(void) { int local; outer(); set(&local); point.x = 1; release(malloc(4)); calloc(1, 1); }"#,
    );
    let (pointers, call, point) = (&case.pointers, case.call("outer", 0), case.object("point"));
    assert_eq!((case.writes("outer", 0), case.region(pointers.call_reads(call))), ("point".into(), "a".into()));
    assert!(pointers.region_touches(pointers.call_writes(call), point, 4, 8));
    assert!(!pointers.region_touches(pointers.call_writes(call), point, 0, 4));
    assert!(!pointers.regions_overlap(pointers.call_writes(call), pointers.call_reads(call)));
    assert_eq!(case.writes("set", 0), "local point");
    assert_eq!(case.region(pointers.call_frees(case.call("release", 0))), "malloc");
    assert!(pointers.may_be_freed(case.object("malloc")) && !pointers.may_be_freed(case.object("calloc")));
}

#[test]
fn a_recursive_call_writes_the_locals_that_it_can_reach() {
    let case = Case::check(
        r#"static void set(int *p) { *p = 1; }
        static void walk(int *parent) { int mine, passed; set(&mine); *parent = 1; if (input()) walk(&passed); }
        int main(void) { walk(&a); }"#,
    );
    assert_eq!(case.writes("walk", 1), "a passed");
}

#[test]
fn outside_code_touches_what_escaped_and_what_its_callbacks_do() {
    let case = Case::check(
        r#"static void hook(void) { b = 1; }
        static const int fixed = 1;
        int main(void) { consume(&a); consume(hook); consume((void *)&fixed); c = 1; input(); }"#,
    );
    assert_eq!(case.writes("input", 0), "a b");
}

#[test]
fn other_threads_show_where_a_call_synchronises() {
    let case = Case::check(
        r#"#include <pthread.h>
        static pthread_mutex_t lock;
        static _Thread_local int own;
        static void *work(void *p) { pthread_mutex_lock(&lock); a = own = 1; return 0; }
        int main(void) {
          pthread_t worker;
          int job;
          pthread_create(&worker, 0, work, &job);
          b = job = 1;
          pthread_mutex_unlock(&lock);
          abs(c);
        }"#,
    );
    assert_eq!(case.writes("pthread_mutex_unlock", 0), "a lock");
    assert_eq!(case.writes("pthread_mutex_lock", 0), "a b job lock");
    assert!(case.pointers.is_concurrent(case.function("work")) && !case.pointers.is_concurrent(case.function("main")));
}

#[test]
fn a_thread_can_reach_what_is_sent_through_a_pipe_or_left_with_the_library() {
    let case = Case::check(
        r#"#include <pthread.h>
        #include <unistd.h>
        static void *work(void *unused) { int *p; read(3, &p, sizeof p); *p = 1; strtok(0, " "); return 0; }
        int main(void) {
          pthread_t worker;
          int sent, *p = &sent;
          char text[] = "a b";
          strtok(text, " ");
          pthread_create(&worker, 0, work, 0);
          write(4, &p, sizeof p);
          pthread_join(worker, 0);
        }"#,
    );
    assert_eq!(case.writes("pthread_join", 0), "sent text");
}

#[test]
fn an_exit_handler_runs_on_any_thread_that_there_is() {
    let is_concurrent = |start: &str| {
        let case = Case::check(&format!(
            "#include <pthread.h>
            static void leave(void) {{}}
            static void *work(void *unused) {{ exit(0); }}
            int main(void) {{ pthread_t worker; atexit(leave); {start}; }}"
        ));
        case.pointers.is_concurrent(case.function("leave"))
    };
    assert!(is_concurrent("pthread_create(&worker, 0, work, 0)") && !is_concurrent("work(0)"));
}

#[test]
fn handlers_and_volatile_accesses_make_objects_asynchronous() {
    let case = Case::check(
        r#"#include <signal.h>
        static void note(int number) { a = c; }
        int main(void) { signal(SIGINT, note); signal(SIGHUP, SIG_IGN); *(volatile int *)&b = 1; c = 2; }"#,
    );
    let is_asynchronous = ["a", "b", "c"].map(|name| case.pointers.is_asynchronous(case.object(name)));
    assert_eq!(is_asynchronous, [true, true, false]);
    assert!(case.pointers.is_signal_handler(case.function("note")));
}

#[test]
fn all_of_a_function_may_run_before_setjmp_returns() {
    let case = Case::check(
        r#"#include <setjmp.h>
        static jmp_buf home;
        static void leave(void) { b = 1; longjmp(home, 1); }
        static void run(void) { if (_setjmp(home)) return; a = 1; leave(); }
        int main(void) { c = 1; run(); }"#,
    );
    assert_eq!(case.writes("_setjmp", 0), "a b home");
}

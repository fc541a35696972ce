//! The examples of Oh et al.

use super::*;
use crate::config::RelationPolicy;
use crate::limits::Allowance;
use crate::llvm::testing::lower_c;

fn config() -> Config {
    Config { whole_program: true, checks: Kinds::from_iter([Kind::Bounds, Kind::Assert]), ..Config::default() }
}

#[test]
fn the_slice_holds_what_the_provable_queries_need() {
    let program = lower_c(
        "void *malloc(unsigned long); void note(int);
         static char *xmalloc(unsigned long n) { return malloc(n); }
         static int logged(int level) { note(level); return level; }
         static void multi_glob(unsigned long size, int level) { char *p = xmalloc(size); p[1] = 0; logged(level); }
         static void f(unsigned long x) { multi_glob(x, 1); }
         int main(void) { f(8); f(16); multi_glob(4, 2); }",
    );
    let models = Models::bind(&program, &config());
    let pointers = crate::pointer::analyse(&program, &models, &config(), Allowance::ENDLESS);
    let slice = impact::slice(&program, &models, &pointers, config().checks);
    let function = |name| program.function_named(name).unwrap();
    let param = |name, nth| program.functions[function(name)].params.nth(nth);
    assert!(["xmalloc", "multi_glob", "f"].iter().all(|name| slice.has_value(param(name, 0))));
    assert!(!slice.has_value(param("multi_glob", 1)) && !slice.functions.contains(function("logged")));
}

#[test]
fn a_pack_holds_only_what_ties_a_query_to_its_bound() {
    let program = lower_c(
        "void *malloc(unsigned long);
         void fill(int b, int c) {
           char *tied = malloc(b), *loose = malloc(c);
           for (int i = 0; i < b; i++) { tied[i] = 0; loose[i] = 0; }
         }",
    );
    let models = Models::bind(&program, &config());
    let function = &program.functions[program.function_named("fill").unwrap()];
    let forms = Forms { program: &program, models: &models, leader: &|value| value, command_line: None };
    let packed = |policy| select_packs(forms, function, policy, &|_| false).0.concat();
    let [b, c] = [0, 1].map(|nth| Quantity::Integer(function.params.nth(nth)));
    assert!(packed(RelationPolicy::Selective).contains(&b) && !packed(RelationPolicy::Selective).contains(&c));
    assert!(packed(RelationPolicy::Syntactic).contains(&c));
}

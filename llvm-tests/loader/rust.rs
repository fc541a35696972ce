// REQUIRES: rustc
// RUN: for level in 0 3; do \
// RUN:   rustc -g -Copt-level=$level --crate-type=lib --crate-name=demo --emit=llvm-bc %s -o %t.bc && \
// RUN:   %chi annotate %t.bc -o %t.ll && opt -passes=verify -disable-output %t.ll && \
// RUN:   %chi callgraph %t.bc | FileCheck %s || exit 1; \
// RUN: done
// CHECK: demo::longest

pub fn longest(text: &str, score: &dyn Fn(&str) -> u128) -> Option<String> {
    text.split(' ').max_by_key(|word| score(word)).map(str::to_uppercase)
}

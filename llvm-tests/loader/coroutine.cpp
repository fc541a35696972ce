// A coroutine stops and goes on later. From a source it is split first; in a given module it is outside code.
// RUN: %chi check --whole-program --checks assert --format json %s -- -std=c++20 -include %root/llvm-tests/cases/case.h \
// RUN:   -Xclang -disable-llvm-passes >%t.split || test $? = 1
// RUN: jq -e '[.checks[].verdict | select(. == "unknown" or . == "violated")] | length >= 2' %t.split
// RUN: %emit -std=c++20 -Xclang -disable-llvm-passes %s -o %t.ll
// RUN: %chi check --whole-program --checks assert --format json %t.ll 2>&1 | FileCheck %s
// CHECK: counts as outside code, and is not checked (unsplit coroutine)
// CHECK: "verdict":"unknown"

#include <coroutine>
struct Task {
  struct promise_type {
    Task get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() {}
  };
  std::coroutine_handle<promise_type> handle;
};
static int before, after;
static Task run() {
  before = 1;
  co_await std::suspend_always{};
  chi_assert(before == 1);
  after = 3;
}
int main() {
  Task task = run();
  before = 2;
  after = 0;
  task.handle.resume();
  chi_assert(after == 0);
  task.handle.destroy();
}

// With threads, exceptions and longjmp, the output and the status stay, however the audited module is compiled.
// RUN: clang++ -g -O0 -S -emit-llvm %s -o %t.0.ll && clang++ -g -O2 -S -emit-llvm %s -o %t.2.ll
// RUN: %chi audit %t.0.ll -k 8 -l 3 -o %t.0.bc && %chi audit %t.2.ll --whole-program -o %t.2.bc
// RUN: clang++ -O2 %t.0.bc -o %t.0 && clang++ %t.2.bc -o %t.2
// RUN: { %t.0 2>&1 || echo "status $?"; } | FileCheck %s --match-full-lines
// RUN: { %t.2 2>&1 || echo "status $?"; } | FileCheck %s --match-full-lines
// CHECK-NOT:  {{.+}}
// CHECK:      early
// CHECK-NEXT: threads 12000 jumps 3
// CHECK-NEXT: late
// CHECK-NEXT: status 7
#include <pthread.h>
#include <setjmp.h>
#include <stdio.h>

static struct Lifelong {
  Lifelong() { puts("early"); }
  ~Lifelong() { puts("late"); }
} lifelong;

struct Shape {
  virtual int sides() const = 0;
  virtual ~Shape() {}
};
struct Triangle : Shape {
  int sides() const override { return 3; }
};
struct Circle : Shape {
  int sides() const override { throw 1; }
};

static thread_local int own;
static int total;

static void *work(void *) {
  for (int round = 0; round < 1500; round++) {
    Shape *shape = round & 1 ? static_cast<Shape *>(new Triangle) : new Circle;
    try {
      own += shape->sides();
    } catch (int thrown) {
      own += thrown;
    }
    delete shape;
  }
  __atomic_fetch_add(&total, own, __ATOMIC_SEQ_CST);
  return nullptr;
}

static jmp_buf landing;
static int jumps;

static void dive(int depth) {
  int local = depth & 1 ? 1 : 2, *pointer = &local;
  if (depth == 0) longjmp(landing, *pointer);
  dive(depth - 1);
}

int main() {
  pthread_t threads[4];
  for (pthread_t &thread : threads) pthread_create(&thread, nullptr, work, nullptr);
  for (pthread_t thread : threads) pthread_join(thread, nullptr);
  if (setjmp(landing)) jumps++;
  if (jumps < 3) dive(jumps + 2);
  printf("threads %d jumps %d\n", total, jumps);
  return 7;
}

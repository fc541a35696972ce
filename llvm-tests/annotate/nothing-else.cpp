// DEFINE: %{code} = opt -S | sed -E 's/,? !chi ![0-9]+//; s/ *;.*//; /^(!|$)/d; s/![0-9]+/!N/g'
// RUN: for level in 0 2; do \
// RUN:   clang++ -g -O$level -c -emit-llvm %s -o %t.bc && %chi annotate %t.bc -o %t.once.bc && \
// RUN:   diff <(cat %t.bc | %{code}) <(cat %t.once.bc | %{code}) && \
// RUN:   %chi annotate %t.once.bc -o %t.twice.bc && cmp %t.once.bc %t.twice.bc || exit 1; \
// RUN: done

// Text is stable too, in place, and the facts of other settings leave no trace.
// RUN: %chi annotate %t.bc -o %t.ll && %chi annotate %t.ll -o %t.ll && cp %t.ll %t.first.ll
// RUN: %chi annotate -k 0 --whole-program %t.ll -o %t.ll && not cmp -s %t.ll %t.first.ll
// RUN: %chi annotate %t.ll -o %t.ll && diff %t.ll %t.first.ll
// RUN: opt -passes=verify -disable-output %t.ll

struct Shape {
  virtual int sides() const = 0;
  virtual ~Shape() {}
};
struct Square : Shape {
  int sides() const override { return 4; }
};
void risky(int);

int count(bool twice) {
  Square square;
  const Shape &shape = square;
  int total = twice ? 2 : 1;
  try {
    for (int i = 0; i < 3; i++)
      risky(total += shape.sides());
  } catch (int) {
    total = -1;
  }
  return total;
}

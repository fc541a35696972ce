// Values, branches and objects are written in the source's words.
// RUN: %emit %s -o %t.ll && %chi %t.ll | FileCheck %s

// CHECK-LABEL: signs
// CHECK: wide{{ +}}= χ{{[0-9.]+}}(4000000000, 1)
// CHECK: narrow{{ +}}= χ{{[0-9.]+}}(-56, 1)
void signs(int flag) {
  unsigned wide = flag ? 4000000000u : 1;
  signed char narrow = flag ? -56 : 1;
}

// CHECK-LABEL: conjunction
// CHECK: result = χ4(1, 2)
// CHECK: χ4: the `if` at words.c:[[@LINE+4]] (n > 3 && *text == 'x' | otherwise)
int conjunction(int n, const char *text) {
  int result;
  n = input();
  if (n > 3 && *text == 'x') result = 1; else result = 2;
  return result;
}

// CHECK-LABEL: partly
// CHECK-DAG: (n > 3 && … | otherwise)
// CHECK-DAG: (n > 9 | n <= 9)
int partly(int n, int m) {
  int result = 0, other = 0;
  if (n > 3 && (m == 1 || m == 2)) result = 1; else result = 2;
  if (n > 9) do other = 1; while (input()); else other = 2;
  return result + other;
}

// CHECK-LABEL: cases
// CHECK: size{{ +}}= χ4(8, 16, 0)
// CHECK: the `switch` at words.c:[[@LINE+3]] (kind == 1 | kind in {2, 3} | kind matches no case)
int cases(int kind) {
  int size;
  switch (kind) {
  case 1: size = 8; break;
  case 2: case 3: size = 16; break;
  default: size = 0;
  }
  return size;
}

// CHECK-LABEL: rounds
// CHECK: i{{ +}}= χ1(0, [1, 10])
// CHECK: χ1: the `for` loop at words.c:[[@LINE+3]] (the first round | a later round)
// CHECK: [[@LINE+4]]  unreachable, to line [[@LINE+5]]: it needs i > 20
void rounds(void) {
  for (int i = 0; i < 10; i++)
    if (i > 20) {
      input();
      input();
    }
}

struct point { int x, y; };
static struct { long tag; struct point corners[4]; } shape;

// CHECK-LABEL: parts
// CHECK: corner{{ +}}= χ{{[0-9.]+}}(&shape.corners[0], &shape.corners[3])
// CHECK: corner->y = χ{{[0-9.]+}}(5, 6)
// CHECK: any{{ +}}= &shape.corners[0..3].y
// CHECK: word{{ +}}= χ{{[0-9.]+}}("yes", "no")
void parts(int flag, unsigned n) {
  struct point *corner = flag ? &shape.corners[0] : &shape.corners[3];
  corner->y = flag ? 5 : 6;
  int *any = &shape.corners[n % 4].y;
  const char *word = flag ? "yes" : "no";
}

// A row never gives a name the value of more or fewer bytes than it has.
// CHECK-LABEL: widths
// CHECK: *(i8 *)&whole = χ{{[0-9.]+}}(1, 2)
// CHECK: bits.{low, high} = χ{{[0-9.]+}}(25, 33)
// CHECK: either.number = χ{{[0-9.]+}}(5, 6)
// CHECK: either.bytes[2] = χ{{[0-9.]+}}(7, 8)
// CHECK: order.first = χ{{[0-9.]+}}(3, 4)
void widths(int flag) {
  int whole = 0x10203;
  *(char *)&whole = flag ? 1 : 2;
  struct { unsigned low : 3, high : 5; int rest; } bits = {0};
  bits.low = 1;
  bits.high = flag ? 3 : 4;
  union { void *pointer; long number; char bytes[8]; } either;
  either.number = flag ? 5 : 6;
  either.bytes[2] = flag ? 7 : 8;
  union { int all; char first; } order;
  order.first = flag ? 3 : 4;
}

void input_at(void *);

// Parts of a temporary have no row.
// CHECK-LABEL: temporary
// CHECK-NOT: %
// CHECK: return
int temporary(int flag) {
  input_at(&(union { char first; float all; }){.first = flag ? 1 : 2});
  return flag ? 3 : 4;
}

// CHECK: Nothing is known beyond the obvious in: {{.*}}opaque
int opaque(int n) {
  int one = 1, next = n + one;
  return next;
}

// CHECK: Never called: unused
// CHECK: Open world
static int unused(void) { return 1; }
void never(void) { if (shape.tag) unused(); }

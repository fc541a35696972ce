// RUN: %emit %s -o %t.ll && %dead-stores --whole-program %t.ll | %expect-dead
// It is off unless asked for.
// RUN: %chi check --whole-program --format json %t.ll | not grep dead-store
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int g, h, never_read, table[4];
static struct { int first, second; } pair;

static void replace_g(void) { g = 1; }
static void set(int *p) { *p = 2; }
static int get(int *p) { return *p; }
static void idle(int unused_parameter) {}

static int promoted(int n) {
  int x = 1; // dead
  x = n;
  int last = 0;
  for (int i = 0; i < n; i++) {
    x += last;
    last = i;
  }
  last = x; // dead
  return x;
}

static int through_calls(void) {
  g = 5; // dead
  replace_g();
  h = 1; // dead
  idle(0);
  h = 2;
  idle(0);
  never_read = 3; // dead
  return g + h;
}

static int address_taken(void) {
  int x = 0; // dead
  set(&x);
  int y = 1;
  int sum = get(&y) + x;
  y = 2; // dead
  return sum;
}

static int parts(int i) {
  pair.first = 1; // dead
  pair.second = 2;
  pair.first = 3;
  table[0] = 1;
  table[i & 3] = 2;
  int wiped[2];
  wiped[0] = 1; // dead
  memset(wiped, 0, sizeof wiped);
  union { int whole; char bytes[4]; } u;
  u.whole = 7;
  u.bytes[0] = 0;
  return pair.first + pair.second + table[0] + wiped[i & 1] + u.whole;
}

static int either(int n) {
  int a = 1, b = 2;
  *(n ? &a : &b) = 3;
  return a + b;
}

// The inner call's store to its own `mine` must not hide its read of the outer one.
static int recursive(int *outer, int n) {
  int mine = 0; // dead
  mine = n;
  int sum = outer ? *outer : 0;
  if (n > 0) sum += recursive(&mine, n - 1);
  mine = 9; // dead
  return sum;
}

static int *make(void) { int *p = malloc(sizeof *p); if (!p) abort(); *p = 4; return p; }

static int heap(void) {
  int *cells[2];
  for (int i = 0; i < 2; i++) {
    cells[i] = make();
    *cells[i] += i;
  }
  int *unread = malloc(sizeof *unread);
  if (unread) *unread = 1; // dead
  return *cells[0];
}

struct big { long fields[8]; };
static long by_value(struct big copy) {
  copy.fields[1] = 0; // dead
  return copy.fields[0];
}
static int variadic(int n, ...) {
  va_list list;
  va_start(list, n);
  int *p = va_arg(list, int *);
  va_end(list);
  return *p;
}
static int descending;
static int compare(const void *a, const void *b) { return descending * (*(int *)a - *(int *)b); }

static int indirect_reads(void) {
  struct big big;
  big.fields[0] = 1;
  int x = 2;
  char text[2];
  text[0] = 'a';
  text[1] = 0;
  puts(text);
  descending = -1;
  qsort(table, 4, sizeof *table, compare);
  descending = 1; // dead
  volatile int seen = 1;
  seen = 2;
  return by_value(big) + variadic(1, &x);
}

int main(int n, char **v) {
  return promoted(n) + through_calls() + address_taken() + parts(n) + either(n) + recursive(0, n) + heap() +
         indirect_reads();
}

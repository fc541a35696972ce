// A negative count is a huge one, also where its product with the size of an element overflows.
#include <stdio.h>
#include <wchar.h>

static void copy(void) {
  wchar_t to[8];
  size_t length = input() & 7;
  wcsncpy(to, L"abcdefgh", length - 1); // fails bounds
}

static void read_items(void) {
  struct { int items[8], after; } record;
  record.after = 1;
  int count = input();
  if (count > 8) return;
  fread(record.items, sizeof(int), count, stdin);
  chi_assert(record.after == 1); // fails
}

int main(void) {
  if (input()) copy();
  else read_items();
}

// A block that is stored on one path and dropped on another is lost on that other.
// RUN: %emit %s -o %t.ll
// RUN: %chi check %t.ll --checks leak | FileCheck %s --implicit-check-not=warning
// RUN: %chi check %t.ll --checks leak --contexts none | FileCheck %s --implicit-check-not=warning
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
char *table[100];
void publish(char *);

// CHECK: warning[leak]: {{.*}} in `on_error`
// CHECK: failed != 0
int on_error(int failed) {
  char *text = calloc(1, 8);
  if (!text) return -1;
  if (failed) { fread(text, 1, 7, stdin); printf("%s\n", text); return -2; }
  publish(text);
  return 0;
}

// CHECK: warning[leak]: {{.*}} in `returns_null`
char *returns_null(void) {
  char *text = malloc(100);
  if (!text) return NULL;
  for (int i = 0; i < 100; i++) text[i] = 0;
  if (input()) return NULL;
  if (input()) table[0] = text;
  return text;
}

// CHECK: warning[leak]: {{.*}} in `next_round`
void next_round(void) {
  for (int i = 0; i < 100; i++) {
    char *text = strdup("text");
    if (input()) continue;
    table[i] = text;
  }
}

int cleans_up(void) {
  char *text = malloc(8);
  if (text == NULL) return -1;
  if (input()) { free(text); return -2; }
  publish(text + 1);
  return 0;
}

void small_or_large(size_t size) {
  char small[16], *text = size <= sizeof small ? small : malloc(size);
  for (int i = 0; i < 9; i++) if (input()) input();
  if (input()) { publish(text); return; }
  if (text != small) free(text);
}

void carried_round(void) {
  char *last = NULL;
  while (input()) { publish(last); last = malloc(8); }
  publish(last);
}

void handed_on_late(void) {
  char *text = malloc(8);
  for (int i = 0; i < 100; i++) if (i == 99) publish(text);
}

static char *same(char *text) { return text; }
void by_another_name(void) { table[0] = same(malloc(8)); }
void as_integer(long *slot) { *slot = (long)malloc(8) ^ 1; }

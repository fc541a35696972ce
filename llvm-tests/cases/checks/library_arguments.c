/* A library call also touches what its format names, and what it kept from an earlier call. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static size_t seen;
static void prints_a_freed_string(void) {
  char *text = strdup("a");
  if (!text) return;
  printf("%d %s\n", 1, text);       // holds use-after-free
  free(text);
  printf("%d %s\n", 1, text);       // fails use-after-free
}
static void prints_without_a_terminator(void) {
  char text[2] = {'a', 'b'};
  printf("<%s>", text);             // fails bounds
}
static void scans_too_much(void) {
  char word[2];
  sscanf("hello", "%s", word);      // fails bounds
}
static void scans_into_null(void) {
  int *nowhere = NULL;
  sscanf("1", "%d", nowhere);       // fails null
}
static void splits_a_freed_string(void) {
  char *text = strdup("a,b");
  if (!text) return;
  strtok(text, ",");
  free(text);
  strtok(NULL, ",");                // fails use-after-free
}
/* The zeros of `calloc` end with its block. */
static void fills_a_cleared_block(size_t size) {
  char *text = calloc(size, 1);
  if (!text) return;
  memcpy(text, "abcd", size);
  seen = strlen(text);              // fails bounds
  free(text);
}
int main(void) {
  switch (input()) {
  case 1: prints_a_freed_string(); break;
  case 2: prints_without_a_terminator(); break;
  case 3: scans_too_much(); break;
  case 4: scans_into_null(); break;
  case 7: splits_a_freed_string(); break;
  default: fills_a_cleared_block(input() ? 4 : 2);
  }
}

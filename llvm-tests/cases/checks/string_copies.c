/* Copies of a string whose length is known only at run time, and strings that have lost their terminator. */
#include <stdlib.h>
#include <string.h>
static size_t seen;
static void exact_copy(void) {
  char text[32] = "abc";
  text[input() & 3] = 'x';
  char *copy = malloc(strlen(text) + 1);
  if (!copy) return;
  strcpy(copy, text);               // holds bounds
  free(copy);
}
static void no_room_for_the_terminator(void) {
  const char *text = input() ? "abc" : "abcdef";
  char *copy = malloc(strlen(text));
  if (!copy) return;
  strcpy(copy, text);               // fails bounds
  free(copy);
}
static void grown_since_measured(void) {
  char text[16] = "abc";
  char *copy = malloc(strlen(text) + 1);
  if (!copy) return;
  strcat(text, "def");
  strcpy(copy, text);               // fails bounds
  free(copy);
}
static void truncated(void) {
  char ended[4], open[4];
  strncpy(ended, "abcdef", 3);
  ended[3] = 0;
  seen = strlen(ended);             // holds bounds
  strncpy(open, "abcdef", 4);
  seen = strlen(open);              // fails bounds
}
int main(void) {
  exact_copy();
  if (input()) no_room_for_the_terminator();
  if (input()) grown_since_measured();
  if (input()) truncated();
}

/* The count that `sscanf` yields says which arguments it has written. */
#include <stdio.h>
#include <string.h>
static const char *text(void) { return input() ? "1 2 word" : input() ? "1" : ""; }
static int all_of_them(void) {
  int a;
  long b;
  char word[8];
  if (sscanf(text(), "%d %*c %ld %7s", &a, &b, word) != 3) return 0;
  int sum = a;          // holds uninit
  sum += b;             // holds uninit
  sum += strlen(word);  // holds bounds
  return sum;
}
static int the_first(void) {
  int a, b;
  if (sscanf(text(), "%d %d", &a, &b) < 1) return 0;
  int sum = a;  // holds uninit
  sum += b;     // fails uninit
  return sum;
}
static int not_counted(void) {
  int a, read;
  if (sscanf(text(), "%d,%n", &a, &read) != 1) return 0;
  return read + 1;  // fails uninit
}
static int at_the_end(void) {
  int a;
  if (sscanf(text(), "%d", &a) == 0) return 0;
  return a + 1;  // fails uninit
}
static void beside_it(void) {
  struct { int a, b; } pair = {5, 6};
  int count = sscanf(text(), "%d", &pair.a);
  chi_assert(pair.b == 6);  // holds
  chi_assert(pair.a == 5);  // fails
  chi_assert(count <= 1);   // holds
  chi_assert(count >= 0);   // fails
}
static int overwritten_later(void) {
  union { char word[4]; int number; } both;
  if (sscanf("ab -1", "%3s %d", both.word, &both.number) != 2) return 0;
  return strlen(both.word);  // fails bounds
}
int main(void) {
  beside_it();
  switch (input()) {
  case 0: return all_of_them();
  case 1: return the_first();
  case 2: return not_counted();
  case 3: return at_the_end();
  default: return overwritten_later();
  }
}

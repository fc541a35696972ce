/* A loop that ends by itself within a few rounds is followed round by round. */
#include <string.h>
static void copy(char *to, const char *from) {
  while ((*to++ = *from++)) {}      // holds bounds
}
int main(void) {
  int squares[4], chosen[4], sum = 0, count = 0;
  for (int i = 0; i < 4; i++) {
    squares[i] = i * i;
    sum += i;
    if (input()) chosen[count++] = i;   // holds bounds
  }
  chi_assert(sum == 6 && squares[3] == 9);   // holds
  chi_assert(count < 4);            // fails
  int found = -1, round;
  for (round = 0; round < 3; round++)
    if (input()) { found = round; break; }
  chi_assert(found < 3);            // holds
  chi_assert(round == 3);           // fails
  chi_assert(found != 1);           // fails
  char text[8];
  copy(text, input() ? "hello" : "hi");
  return strlen(text);              // holds bounds
}

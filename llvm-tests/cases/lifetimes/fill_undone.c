/* Loops that look like fills, but leave an element unwritten. */
#include <stdio.h>
#include <string.h>
int main(void) {
  int copied[400], wrapped[400], junk[1];
  for (int i = 0; i < 400; i++) { copied[i] = 1; memcpy(copied, junk, sizeof junk); }
  for (signed _BitInt(8) i = 0; i < 100; i++) (wrapped + 5)[(unsigned _BitInt(8))(i - 5wb)] = 1;
  if (input() && copied[0]) return 1;   // fails uninit
  if (wrapped[0]) return 2;             // fails uninit
  setbuf(stdout, (char *)copied);
}

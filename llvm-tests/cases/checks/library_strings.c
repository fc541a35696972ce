/* What the library leaves in a buffer ends within it, and a format bounds what it prints. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>
int main(void) {
  char line[64], copy[64], number[12], both[32], tight[4];
  if (fgets(line, sizeof line, stdin)) {
    strcpy(copy, line);                       // holds bounds
    line[strcspn(line, "\n")] = 0;            // holds bounds
  }
  sprintf(number, "%d", input());             // holds bounds
  snprintf(both, 16, "%s%f", number, 1.5);    // holds bounds
  strcat(both, "-");                          // holds bounds
  strncat(both, number, 8);                   // holds bounds
  puts(both);                                 // holds bounds
  if (isalpha((unsigned char)both[0]))        // holds bounds
    return 1;
  sprintf(tight, "%x", input() & 0xfff);      // holds bounds
  if (input())
    strcat(tight, "abc");                     // fails bounds
  else
    sprintf(tight, "%d0", input() * 2);       // fails bounds
}

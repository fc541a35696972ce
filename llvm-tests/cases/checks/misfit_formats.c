/* A conversion prints as many bits as it says, whatever its argument has. */
#include <stdio.h>
int main(void) {
  char narrow[4], wide[11];
  if (input())
    sprintf(narrow, "%ld", -1);         // fails bounds
  else
    sprintf(wide, "%d", 0x80000000L);   // fails bounds
}

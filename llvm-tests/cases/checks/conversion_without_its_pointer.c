/* The conversions follow a pointer that the call does not pass. */
#include <stdio.h>
int main(void) {
  int x = 0;
  if (input())
    sscanf("12", "%d", x);   // fails null
  else
    printf("%s!\n", 42);   // fails bounds
}

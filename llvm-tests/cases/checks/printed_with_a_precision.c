/* A precision bounds what `%s` reads, and the standard streams are there. */
#include <stdio.h>
int main(void) {
  char tag[4] = {'R', 'I', 'F', 'F'}, line[8];
  fgets(line, sizeof line, stdin);    // holds null
  fputc('x', stdout);                 // holds null
  printf("%.4s", tag);                // holds bounds
  printf("%*.*s", 9, 4, tag);         // holds bounds
  if (input()) printf("%.5s", tag);   // fails bounds
  if (input()) printf("%.*s", -1, tag);     // fails bounds
  if (input()) printf("%*.*s", 4, 5, tag);  // fails bounds
}

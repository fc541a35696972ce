/* Another file defines `FILE *journal`, and a constructor there opens it. */
#include <stdio.h>
extern FILE *journal;
int main(void) {
  fclose(journal);
  fprintf(journal, "%d", 1);   // fails use-after-free
}

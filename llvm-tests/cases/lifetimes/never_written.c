/* Memory stays unwritten though it is volatile, has grown, or was offered to a call that may write less. */
#include <stdlib.h>
#include <string.h>
int main(void) {
  volatile int flag;
  char bytes[8];
  memset(bytes, 0, input() & 7);
  int *numbers = calloc(1, sizeof *numbers);
  if (!numbers || !(numbers = realloc(numbers, 2 * sizeof *numbers))) return 0;
  switch (input()) {
  case 0: exit(flag);               // fails uninit
  case 1: exit(bytes[0]);           // fails uninit
  case 2: exit(numbers[1]);         // fails uninit
  }
}

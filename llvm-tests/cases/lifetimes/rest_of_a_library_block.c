/* getline writes its block only up to the terminator. */
#include <stdio.h>
#include <stdlib.h>
int main(void) {
  char *line = 0;
  size_t room = 0;
  if (getline(&line, &room, stdin) < 0 || room < 101) return 0;
  if (line[100] == 'x')   // fails uninit
    puts("x");
  free(line);
}

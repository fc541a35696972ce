// A long jump takes the frame with it, also where only outside code calls `setjmp`.
#include <setjmp.h>
#include <stdlib.h>
void run(void (*)(jmp_buf));

static void jumps(jmp_buf back) {
  char *text = malloc(4); // fails leak
  if (input()) longjmp(back, 1);
  free(text);
}

int main(void) { run(jumps); }

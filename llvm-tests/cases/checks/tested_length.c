/* A test of a string's length bounds what is copied from it, until the string may have changed. */
#include <string.h>
static char text[64];
int main(void) {
  char copy[8];
  for (int i = 0; i < 9 && input() >= 0; i++) text[i] = 'a';
  if (strlen(text) < sizeof copy)
    strcpy(copy, text);             // holds bounds
  if (input() && strlen(text) < sizeof copy) {
    memset(text, 'b', 20);
    strcpy(copy, text);             // fails bounds
  }
  if (strlen(text) <= sizeof copy + 1)
    strcpy(copy, text);             // fails bounds
}

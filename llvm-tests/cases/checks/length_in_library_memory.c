// The library may rewrite a string in its own memory.
#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

int main(void) {
  char *name = inet_ntoa((struct in_addr){0});
  char *copy = malloc(strlen(name) + 1);
  if (!copy) return 0;
  inet_ntoa((struct in_addr){-1});
  strcpy(copy, name); // fails bounds
  free(copy);
  return 0;
}

// What a program keeps in the slack of a block survives the audit's filling of new bytes.
// RUN: %emit %s -o %t.ll
// RUN: %chi audit %t.ll --whole-program -o %t.bc
// RUN: clang %t.bc -o %t
// RUN: %t
#include <malloc.h>
#include <string.h>

int main(int argc, char **argv) {
  char *block = malloc(argc);
  size_t size = malloc_usable_size(block);
  memset(block, 'a', size);
  block = realloc(block, 2 * size);
  return block[size - 1] != 'a';
}

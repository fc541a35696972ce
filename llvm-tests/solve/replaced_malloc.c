// The C library calls the program's own `malloc`.
// RUN: %emit %s -o %t.ll
// RUN: %chi check %t.ll --whole-program --checks assert --format json | jq -e '.checks[0].verdict == "unknown"'
#include <string.h>
static _Alignas(16) char pool[1 << 16];
static size_t used;
void *malloc(size_t size) { return pool + (used += (size + 15) & -16ul) - ((size + 15) & -16ul); }
void free(void *block) {}

int main(int argc, char **argv) {
  size_t before = used;
  strdup(argv[0]);
  chi_assert(used == before);
}

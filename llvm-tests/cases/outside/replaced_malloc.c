// The C library calls the program's own `malloc`.
#include <string.h>
static _Alignas(16) char pool[1 << 16];
static size_t used;
void *malloc(size_t size) { return pool + (used += (size + 15) & -16ul) - ((size + 15) & -16ul); }
void free(void *block) {}

int main(int argc, char **argv) {
  size_t before = used;
  strdup(argv[0]);
  chi_assert(used == before); // fails assert
}

// libstdc++ calls the program's own `operator new`.
#include <cstdlib>
#include <stdexcept>
static char pool[4];
static int calls;

void *operator new(std::size_t size) {
  calls++;
  pool[size] = 1; // fails bounds
  return malloc(size);
}
void operator delete(void *block) noexcept { free(block); }

int main() {
  std::runtime_error error("abc");
  chi_assert(calls == 0); // fails assert
}

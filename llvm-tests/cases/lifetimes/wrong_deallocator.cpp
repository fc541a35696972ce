// Each allocator has its own way to free.
#include <cstdlib>
int main() {
  if (input()) {
    int *array = new int[4];
    delete array; // fails double-free
  } else {
    int *one = new int;
    free(one); // fails double-free
  }
}

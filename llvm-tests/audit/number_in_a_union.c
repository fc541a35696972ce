// A union is passed as its pointer, though it holds a number. That points to no object, and breaks no fact.
// RUN: clang -g -O0 -c -emit-llvm %s -o %t.bc
// RUN: %chi audit %t.bc --whole-program -o %t.audited.bc && clang %t.audited.bc -o %t && %t
union either { char *text; long number; };
static char letter;
static long number_of(union either either) { return either.number; }

int main(int argc, char **argv) {
  union either small = {.number = 0x12345678}, large = {.number = -0x123456789abcdef}, text = {.text = &letter};
  return number_of(small) + number_of(argc > 1 ? text : large) == 0;
}

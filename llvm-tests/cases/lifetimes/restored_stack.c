// The end of a scope with an array of variable size takes all that was put on the stack in it, whatever its size.
int main(void) {
  char *pointer;
  {
    char array[4 + (0, 0)];
    array[0] = 1;
    pointer = array;
  }
  if (input()) return *pointer; // fails use-after-free
  {
    char array[1 + (input() & 7)];
    pointer = __builtin_alloca(8);
    *pointer = array[0] = 1;
  }
  return *pointer; // fails use-after-free
}

// main is defined by an alias.
int real(void) {
  chi_assert(0);   // fails
  return 0;
}
int main(void) __attribute__((alias("real")));

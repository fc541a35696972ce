int input(void);
void chi_assert(int holds);

int main(void) {
  int a, b;
  if (input()) { a = 1; b = 4; } else { a = 3; b = 2; }
  int c = a + b;
  int f = input() ? 0 : 2 * c;
  chi_assert(c == 5);
  return f;
}

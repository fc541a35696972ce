// The program's own memcpy also serves the copies that the compiler makes.
void *memcpy(void *to, const void *from, unsigned long n) {
  chi_assert(n == 3);   // fails
  for (unsigned long i = 0; i < n; i++) ((volatile char *)to)[i] = ((const char *)from)[i];
  return to;
}
struct big {
  int at[200];
} a, b;
int main(void) {
  char text[3];
  void *(*copy)(void *, const void *, unsigned long) = memcpy;
  copy(text, "ab", 3);
  a.at[100] = input();
  b = a;
  return b.at[100];
}

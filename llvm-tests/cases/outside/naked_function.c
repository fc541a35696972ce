// A naked function returns, and uses its parameters.
__attribute__((naked, noinline)) static void set(int *p) { __asm__("movl $1,(%rdi); ret"); }
int main(void) {
  int x = 0;
  set(&x);
  chi_assert(x == 0);   // fails
}

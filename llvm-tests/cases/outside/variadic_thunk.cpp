// The thunk of D::set hands on its `...` by a musttail call.
#include <cstdarg>
struct A {
  virtual void a() {}
};
struct B {
  virtual void set(int n, ...) = 0;
};
struct D : A, B {
  void set(int n, ...) override {
    va_list list;
    va_start(list, n);
    *va_arg(list, int *) = n;
    va_end(list);
  }
};
int main() {
  D d;
  B *b = &d;
  int x = 0;
  b->set(1, &x);
  chi_assert(x == 0);   // fails
}

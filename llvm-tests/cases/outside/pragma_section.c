// The section is an attribute of the global.
static int g;
static void f(void) { g = 1; }
#pragma clang section data = "hooks"
void (*hook)(void) = f;
#pragma clang section data = ""
extern void (*__start_hooks[])(void), (*__stop_hooks[])(void);
int main(void) {
  for (void (**p)(void) = __start_hooks; p < __stop_hooks; p++) (*p)();
  chi_assert(g == 0);   // fails
}

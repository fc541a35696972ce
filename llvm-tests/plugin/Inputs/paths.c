int input(void);
void use(int);

static int pick(int *from) { return *from; }

int main(void) {
  int a, b, cell = 7;
  if (input()) {
    a = 1;
    b = 4;
    use(0);
  } else {
    a = 3;
    b = 2;
  }
  use(a);
  return a + b + pick(&cell);
}

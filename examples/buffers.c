int input(void);

static char small[4], large[16];

static int share(int total, int parts) { return total / parts; }

int main(void) {
  char *buffer = small;
  int length = 4, parts = 0;
  if (input() > 100) {
    buffer = large;
    length = 16;
    parts = 2;
  }
  buffer[length - 1] = 0;
  buffer[8] = 1;
  large[input()] = 2;
  return share(length, 4) < share(length, parts);
}

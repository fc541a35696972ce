// In an open world, outside code reads what it can name, and calls what it can name, again and again.
// RUN: %emit %s -o %t.ll && %dead-stores %t.ll | %expect-dead
void outside(void), keep(int *);
int visible;
static int hidden, between_calls, unread;

void visible_global(void) {
  visible = 1; // dead
  visible = 2;
  outside();
  visible = 3;
}

int getter(void) { return hidden; }

void called_back(void) {
  hidden = 1;
  outside();
  hidden = 2;
  unread = 1; // dead
}

int next_time(void) {
  int old = between_calls;
  between_calls = old + 1;
  return old;
}

void escaped_local(int *result) {
  int x = 0; // dead
  x = 1;
  keep(&x);
  x = 2;
  outside();
  x = 3; // dead
  *result = 4;
}

void assembly(void) {
  int x = 1;
  __asm__ volatile("" : : "r"(&x) : "memory");
}

void *malloc(unsigned long);

static int *filled(void) {
  int *block = malloc(8);
  block[0] = 1;
  return block;
}

int *handed_out(void) {
  int *block = filled();
  block[1] = 2;
  return block;
}

void kept_inside(void) {
  int *block = handed_out();
  block[1] = 3; // dead
}

/* The code that the analysis never sees. It names no symbol of the programs, and keeps what it is handed. */
typedef int binary(int, int);
static int spare, *kept = &spare;
static binary *registered;

void outside_keep(int *lasting) { kept = lasting ? lasting : &spare; }
void outside_write(int value) { *kept = value; }
void outside_register(binary *callback) { registered = callback; }
int outside_apply(binary *callback, int value) { return callback(value, 7); }
int *outside_either(int *first, int *second) { return *first & 1 ? first : second; }

int outside_fire(int value) {
  binary *callback = registered;
  registered = 0;
  return callback ? callback(5, value) : 0;
}

/* What a loop reads from a table and stores back is no less written than the table was. */
static int cleared(void) {
  int counts[256] = {0};
  while (input()) counts[input() & 255]++;  // holds uninit
  return counts[3];                         // holds uninit
}
static int copied_from_nothing(void) {
  int counts[256] = {0}, junk[256];
  while (input()) {
    counts[input() & 255]++;
    __builtin_memcpy(&counts[input() & 255], junk, sizeof(int));
  }
  return counts[3] + 1;  // fails uninit
}
static int never_cleared(void) {
  int counts[256];
  while (input()) counts[input() & 255]++;  // fails uninit
  return 0;
}
int main(void) { return cleared() + (input() ? copied_from_nothing() : never_cleared()); }

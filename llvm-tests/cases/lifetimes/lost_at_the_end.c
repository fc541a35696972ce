/* A block that a global leads to is not lost, unless the way there is cut before the run ends. */
#include <pthread.h>
#include <stdlib.h>
struct box { void *contents; };
static struct box *box;
static void *cleared_at_exit;
static void clear(void) { cleared_at_exit = NULL; }
static void *leave_with_a_block(void *unused) {
  void *block = malloc(1);          // fails leak
  pthread_exit(NULL);
}
int main(void) {
  pthread_t thread;
  switch (input()) {
  case 0:
    box = malloc(sizeof *box);
    if (!box) return 1;
    box->contents = malloc(1);      // fails leak
    if (!box->contents) return 1;
    free(input() ? box : NULL);
    return 0;
  case 1:
    atexit(clear);
    cleared_at_exit = malloc(1);    // fails leak
    if (!cleared_at_exit) return 1;
    exit(0);
  case 2:
    if (!pthread_create(&thread, NULL, leave_with_a_block, NULL)) pthread_join(thread, NULL);
  }
}

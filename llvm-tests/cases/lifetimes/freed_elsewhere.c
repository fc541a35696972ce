/* A block may end where its pointer is not in sight: in another thread, or through an integer. */
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
static void *release(void *block) {
  free(block);
  return NULL;
}
static void by_a_thread(int *number) {
  pthread_t thread;
  if (pthread_create(&thread, NULL, release, number)) return;
  pthread_join(thread, NULL);
  *number = 1;                      // fails use-after-free
}
static void by_an_integer(int *number) {
  uintptr_t disguised = (uintptr_t)number ^ 1;
  free((void *)(disguised ^ 1));
  *number = 1;                      // fails use-after-free
}
int main(void) {
  int *number = malloc(sizeof *number);
  if (!number) return 1;
  if (input()) by_a_thread(number);
  else by_an_integer(number);
}

// A callee that ends the thread takes its callers' variables with it.
#include <pthread.h>
#include <stdlib.h>

static void may_stop(void) { if (input()) pthread_exit(NULL); }

static void *work(void *unused) {
  char *text = malloc(4); // fails leak
  may_stop();
  free(text);
  return NULL;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, work, NULL);
  pthread_join(thread, NULL);
}

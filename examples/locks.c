// The input of locks.rs. Only the last call of `add` finds the lock held.
#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int total;

static int twice(int n) { return n > 0 ? 2 + twice(n - 1) : 0; }

static void add(int n) {
  pthread_mutex_lock(&lock);
  total += twice(n);
  pthread_mutex_unlock(&lock);
}

int main(void) {
  add(twice(1));
  add(2);
  pthread_mutex_lock(&lock);
  add(3);
  return total;
}

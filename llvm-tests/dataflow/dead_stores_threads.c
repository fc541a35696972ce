// RUN: %emit %s -o %t.ll && %dead-stores --whole-program %t.ll | %expect-dead
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

static atomic_int turn;
static int message, reply, for_handler, at_exit;

// It writes `message` before it reads it, but `main` writes it in between.
static void *worker(void *argument) {
  message = 0;
  turn = 1;
  while (turn != 2) {}
  reply = -1; // dead
  reply = message + *(int *)argument;
  return 0;
}

static void handler(int number) { _exit(for_handler); }
static void finish(void) { _exit(at_exit); }

int main(void) {
  pthread_t thread;
  int argument = 1;
  signal(SIGINT, handler);
  atexit(finish);
  pthread_create(&thread, 0, worker, &argument);
  while (turn != 1) {}
  message = 1; // dead
  message = 2;
  argument = 2;
  turn = 2;
  for_handler = 1;
  for_handler = 2;
  pthread_join(thread, 0);
  message = 3;
  argument = 3; // dead
  at_exit = reply;
}

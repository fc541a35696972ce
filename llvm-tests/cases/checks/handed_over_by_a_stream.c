/* A pipe orders two threads, through stdio as through read and write. */
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>
static int slot, go[2];
static FILE *out;
static void *work(void *unused) {
  char c;
  read(go[0], &c, 1);
  slot = 4;
  fputc('x', out);
  fflush(out);
  return 0;
}
int main(void) {
  int a[4], done[2];
  pthread_t thread;
  if (pipe(go) || pipe(done)) return 0;
  FILE *in = fdopen(done[0], "r"), *start = fdopen(go[1], "w");
  if (!(out = fdopen(done[1], "w")) || !in || !start || pthread_create(&thread, 0, work, 0)) return 0;
  slot = 0;
  fputc('x', start);
  fflush(start);
  fgetc(in);
  a[slot] = 1;   // fails bounds
}

/* A loop that stores one element in each round has written those that it passed. */
#include <stdlib.h>
int main(void) {
  int whole[200], most[200], some[200], n = input(), sum = 0;
  for (int i = 0; i < 200; i++) whole[i] = i;
  for (int i = 0; i < 199; i++) most[i] = i;
  for (int i = 0; i < 200; i++) if (i != n) some[i] = i;
  if (n < 1 || n > 100) return 0;
  sum += whole[n + 99];             // holds uninit
  sum += most[198];                 // holds uninit
  int *all = malloc(n * sizeof *all), *but_one = malloc(n * sizeof *but_one);
  if (!all || !but_one) abort();
  for (int i = 0; i < n; i++) all[i] = i;
  for (int i = 0; i < n - 1; i++) but_one[i] = i;
  sum += all[n - 1];                // holds uninit
  switch (input()) {
    case 1: return most[199] ? 1 : sum;        // fails uninit
    case 2: return some[n] ? 1 : sum;          // fails uninit
    case 0: return but_one[n - 1] ? 1 : sum;   // fails uninit
  }
}

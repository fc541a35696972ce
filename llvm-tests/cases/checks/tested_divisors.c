/* Zero lies in the middle of these divisors' intervals, so only the test before them shows that they are not zero. */
int main(void) {
  int a = input() % 5, b = input() % 5, sum = 0;
  if (a) sum += 100L / a;           // holds div-zero
  if (a != b) sum += 9 / (a - b);   // holds div-zero
  if (a < b) sum += 9 / (b - a);    // holds div-zero
  if (input() && a <= b)
    sum += 9 / (b - a);             // fails div-zero
  if (b)
    sum += 9 / a;                   // fails div-zero
  return sum;
}

/* A tag and the member that it names stay together through a copy. */
struct value { int is_pointer; union { int number; int *pointer; }; };
static int cell = 7;
static int get(const struct value *value) {
  return value->is_pointer ? *value->pointer : value->number;   // holds null
}
int main(void) {
  struct value made;
  if (input()) { made.is_pointer = 0; made.number = 3; } else { made.is_pointer = 1; made.pointer = &cell; }
  struct value copy = made;
  int found = get(&copy);
  chi_assert(found == 3 || found == 7);   // holds
  chi_assert(found == 3);                 // fails
}

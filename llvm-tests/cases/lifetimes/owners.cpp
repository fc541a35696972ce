// Destructors free what constructors allocate, through virtual calls too. An exception skips a plain `delete`.
struct Shape {
  virtual int corners() const = 0;
  virtual ~Shape() = default;
};
struct Triangle : Shape {
  int corners() const override { return 3; }
};
struct Square : Shape {
  int corners() const override { return 4; }
};
struct Buffer {
  int *numbers = new int[4]();      // holds leak
  ~Buffer() { delete[] numbers; }   // holds double-free
};
static void may_throw() {
  if (input()) throw 1;
}
static void unguarded() {
  int *number = new int;            // fails leak
  may_throw();
  delete number;
}
int main() {
  bool is_square = input();
  Shape *shape = is_square ? static_cast<Shape *>(new Square) : new Triangle;
  chi_assert(shape->corners() == (is_square ? 4 : 3)); // holds
  delete shape;
  {
    Buffer buffer;
    buffer.numbers[3] = 1;          // holds bounds
  }
  try {
    unguarded();
  } catch (int) {
  }
}

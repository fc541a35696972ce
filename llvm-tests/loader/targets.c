// The facts are the same from every kind of module: text or bitcode, with or without debug information, and for
// narrow and big-endian targets.
// RUN: for target in x86_64-linux-gnu i686-linux-gnu powerpc64-linux-gnu mips-linux-gnu wasm32 x86_64-windows-msvc; do \
// RUN:   for flags in '-S -g' -c; do \
// RUN:     clang --target=$target $flags -emit-llvm %s -o - | %chi check --checks assert --format json - \
// RUN:       | jq -c '[.checks[].verdict]' | FileCheck %s || exit 1; \
// RUN:   done; \
// RUN: done
// CHECK: ["proved","proved","proved"]

void chi_assert(int);

static const union {
  unsigned whole;
  unsigned char bytes[4];
} number = {0x01020304};
static const struct {
  char tag;
  const unsigned char *second;
} record = {7, &number.bytes[1]};

void facts(void) {
  chi_assert(number.bytes[0] == (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? 1 : 4));
  chi_assert(*record.second == (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? 2 : 3));
  chi_assert(record.tag == 7);
}

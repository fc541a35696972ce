// Blocks from one allocator stay apart behind wrappers, so each table calls its own handler.
// RUN: %emit %s -o %t.ll
// RUN: %chi callgraph --pointers andersen --whole-program %t.ll --format json \
// RUN:   | jq -c '.calls[] | select(.indirect) | [.caller, .targets, .complete]' | FileCheck %s
#include <stdlib.h>
typedef void (*handler)(void);
static void on_read(void) {}
static void on_write(void) {}

static void *resize(void *block, size_t size) { return realloc(block, size); }
static void *(*allocator)(void *, size_t) = resize;
static void *xmalloc(size_t size) {
  void *block = allocator(0, size);
  if (!block) abort();
  return block;
}

static void run_readers(handler *table) { table[input()](); }
static void run_writers(handler *table) { table[input()](); }

int main(void) {
  handler *readers = xmalloc(sizeof *readers), *writers = xmalloc(sizeof *writers);
  *readers = on_read;
  *writers = on_write;
  run_readers(resize(readers, 64));
  run_writers(resize(writers, 64));
}

// CHECK-DAG: ["xmalloc",["resize"],true]
// CHECK-DAG: ["run_readers",["on_read"],true]
// CHECK-DAG: ["run_writers",["on_write"],true]

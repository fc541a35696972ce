// The text leaves out the standard library's functions, unless they are asked for.
// RUN: %chi %s | FileCheck %s --implicit-check-not='{{^}}std::'
// RUN: %chi %s --all-values | grep '^std::min'
#include <algorithm>

int clamp(bool wide) {
  int size = wide ? 8 : 2;
  return std::min(size, 4);
}

// CHECK: clamp
// CHECK: Left out: 1 function of the standard library

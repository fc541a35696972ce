// What all parts of the shim share. Their Rust declarations are in ../shim.rs.

#pragma once

#include <llvm/ADT/StringRef.h>
#include <llvm/Config/llvm-config.h>

// Bytes that their owner keeps alive.
struct Text {
  const char *start = "";
  size_t length = 0;

  Text() = default;
  Text(llvm::StringRef text) : start(text.data() ? text.data() : ""), length(text.size()) {}
  operator llvm::StringRef() const { return {start, length}; }
};

// A Rust `Vec<u8>`.
struct Buffer;
extern "C" void chi_append(Buffer *buffer, Text text);

// Reading, verifying, linking and writing modules, such that no input ends the process.
//
// LLVM's reader trusts its input: a corrupt file can make it fault, abort or overflow the stack. Each step therefore
// runs under handlers that jump back out of it. The context is then in an unknown state, and the caller abandons it.

#include "shim.h"

#include <llvm-c/Transforms/PassBuilder.h>
#include <llvm/AsmParser/Parser.h>
#include <llvm/Bitcode/BitcodeReader.h>
#include <llvm/Bitcode/BitcodeWriter.h>
#include <llvm/IR/AssemblyAnnotationWriter.h>
#include <llvm/IR/DebugInfo.h>
#include <llvm/IR/DiagnosticInfo.h>
#include <llvm/IR/DiagnosticPrinter.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/Verifier.h>
#include <llvm/Linker/Linker.h>
#include <llvm/Support/CommandLine.h>
#include <llvm/Support/FormattedStream.h>
#include <llvm/Support/SourceMgr.h>

#include <csetjmp>
#include <csignal>
#include <mutex>

using namespace llvm;

enum class Outcome : int { Done, Refused, Crashed };

namespace {

constexpr int Signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP};

// Handlers belong to the whole process, so one step runs at a time, and puts back those that it found.
std::mutex handlersInUse;
struct sigaction foundHandlers[std::size(Signals)];
thread_local sigjmp_buf *wayOut;

void restoreHandlers() {
  for (size_t i = 0; i < std::size(Signals); i++)
    sigaction(Signals[i], &foundHandlers[i], nullptr);
}

void onSignal(int) {
  if (wayOut)
    siglongjmp(*wayOut, 1);
  // Another thread's fault: it strikes again on return, and meets its own handler.
  restoreHandlers();
}

void onFatalError(void *message, const char *reason, bool) {
  if (!wayOut)
    return;
  chi_append(static_cast<Buffer *>(message), StringRef(reason));
  siglongjmp(*wayOut, 1);
}

Outcome attempt(function_ref<bool()> step) {
  sigjmp_buf here;
  if (sigsetjmp(here, 1))
    return Outcome::Crashed;
  wayOut = &here;
  try {
    return step() ? Outcome::Done : Outcome::Refused;
  } catch (...) {
    return Outcome::Crashed;
  }
}

Outcome guarded(Buffer *message, function_ref<bool()> step) {
  std::lock_guard<std::mutex> lock(handlersInUse);
  std::vector<char> spareStack(1 << 16);
  stack_t spare = {}, foundStack;
  spare.ss_sp = spareStack.data();
  spare.ss_size = spareStack.size();
  sigaltstack(&spare, &foundStack);
  struct sigaction action = {};
  action.sa_handler = onSignal;
  action.sa_flags = SA_ONSTACK;
  for (size_t i = 0; i < std::size(Signals); i++)
    sigaction(Signals[i], &action, &foundHandlers[i]);
  ScopedFatalErrorHandler fatal(onFatalError, message);
  install_bad_alloc_error_handler(onFatalError, message);

  Outcome outcome = attempt(step);

  wayOut = nullptr;
  remove_bad_alloc_error_handler();
  restoreHandlers();
  sigaltstack(&foundStack, nullptr);
  return outcome;
}

class BufferStream : public raw_ostream {
  Buffer *buffer;
  uint64_t written = 0;

  void write_impl(const char *start, size_t length) override {
    chi_append(buffer, StringRef(start, length));
    written += length;
  }
  uint64_t current_pos() const override { return written; }

public:
  explicit BufferStream(Buffer *buffer) : buffer(buffer) {}
  ~BufferStream() override { flush(); }
};

// While it lives, the context's errors go to a buffer and its warnings nowhere. By default an error exits.
class CollectErrors {
  LLVMContext &context;

  static void collect(const DiagnosticInfo *diagnostic, void *message) {
    if (diagnostic->getSeverity() != DS_Error)
      return;
    BufferStream stream(static_cast<Buffer *>(message));
    DiagnosticPrinterRawOStream printer(stream);
    diagnostic->print(printer);
  }

public:
  CollectErrors(LLVMContext &context, Buffer *message) : context(context) {
    context.setDiagnosticHandlerCallBack(collect, message);
  }
  ~CollectErrors() { context.setDiagnosticHandlerCallBack(nullptr); }
};

// Left to themselves, both readers verify a module with debug information, print the faults and abort.
void leaveVerifyingToUs() {
  auto *option = cl::getRegisteredOptions().lookup("disable-auto-upgrade-debug-info");
  if (option && !option->getNumOccurrences())
    option->addOccurrence(0, option->ArgStr, "true");
}

struct Comments : AssemblyAnnotationWriter {
  using Source = Text (*)(const void *state, LLVMValueRef value);
  Source source;
  const void *state;

  Comments(Source source, const void *state) : source(source), state(state) {}

  void emitFunctionAnnot(const Function *function, formatted_raw_ostream &out) override {
    if (StringRef comment = source(state, wrap(function)); !comment.empty())
      out << comment << '\n';
  }

  void printInfoComment(const Value &value, formatted_raw_ostream &out) override {
    if (StringRef comment = source(state, wrap(&value)); !comment.empty())
      out << "  " << comment;
  }
};

} // namespace

// A zero byte follows `source`.
extern "C" Outcome chi_parse_text(LLVMContext *context, Text source, Text name, Module **module, Buffer *message) {
  return guarded(message, [&] {
    leaveVerifyingToUs();
    CollectErrors errors(*context, message);
    SMDiagnostic fault;
    *module = parseAssembly(MemoryBufferRef(source, name), fault, *context).release();
    if (!*module)
      BufferStream(message) << "line " << fault.getLineNo() << ", column " << fault.getColumnNo() + 1 << ": "
                            << fault.getMessage();
    return *module != nullptr;
  });
}

// Leaves `producer` empty if the bitcode does not say who wrote it.
extern "C" Outcome chi_bitcode_producer(Text source, Buffer *producer, Buffer *message) {
  return guarded(message, [&] {
    if (auto found = expectedToOptional(getBitcodeProducerString(MemoryBufferRef(source, ""))))
      chi_append(producer, StringRef(*found));
    return true;
  });
}

extern "C" Outcome chi_parse_bitcode(LLVMContext *context, Text source, Text name, Module **module, Buffer *message) {
  return guarded(message, [&] {
    leaveVerifyingToUs();
    CollectErrors errors(*context, message);
    auto parsed = parseBitcodeFile(MemoryBufferRef(source, name), *context);
    if (!parsed) {
      BufferStream(message) << toString(parsed.takeError());
      return false;
    }
    *module = parsed->release();
    return true;
  });
}

// Broken or outdated debug information is dropped, as LLVM's own tools do.
extern "C" Outcome chi_verify(Module *module, bool *droppedDebugInfo, Buffer *message) {
  return guarded(message, [&] {
    bool broken = false;
    *droppedDebugInfo = getDebugMetadataVersionFromModule(*module) != DEBUG_METADATA_VERSION && StripDebugInfo(*module);
    if (verifyModule(*module, nullptr, &broken)) {
      BufferStream stream(message);
      verifyModule(*module, &stream);
      return false;
    }
    *droppedDebugInfo |= broken && StripDebugInfo(*module);
    return true;
  });
}

extern "C" Outcome chi_split_coroutines(Module *module, Buffer *message) {
  return guarded(message, [&] {
    LLVMPassBuilderOptionsRef options = LLVMCreatePassBuilderOptions();
    Error error = unwrap(LLVMRunPasses(wrap(module), "coro-early,cgscc(coro-split),coro-cleanup", nullptr, options));
    LLVMDisposePassBuilderOptions(options);
    if (!error)
      return true;
    BufferStream(message) << toString(std::move(error));
    return false;
  });
}

// Consumes the sources up to the one that fails, and counts in `linked` those before it.
extern "C" Outcome chi_link(Module *into, Module *const *sources, size_t count, size_t *linked, Buffer *message) {
  return guarded(message, [&] {
    CollectErrors errors(into->getContext(), message);
    Linker linker(*into);
    for (*linked = 0; *linked < count; ++*linked)
      if (linker.linkInModule(std::unique_ptr<Module>(sources[*linked])))
        return false;
    return true;
  });
}

extern "C" void chi_write_bitcode(Module *module, Buffer *output) {
  BufferStream stream(output);
  WriteBitcodeToFile(*module, stream);
}

extern "C" void chi_write_text(Module *module, Comments::Source source, const void *state, Buffer *output) {
  BufferStream stream(output);
  Comments comments(source, state);
  module->print(stream, &comments);
}

extern "C" void chi_set_named_metadata(Module *module, Text name, MDNode *only) {
  NamedMDNode *named = module->getOrInsertNamedMetadata(name);
  named->clearOperands();
  named->addOperand(only);
}

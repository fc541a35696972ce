// The plugin's side of LLVM's pass manager. What the passes are called and what they do is decided in src/plugin.

#include "shim.h"

#include <llvm/Analysis/AliasAnalysis.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/DiagnosticInfo.h>
#include <llvm/IR/DiagnosticPrinter.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/ValueHandle.h>
#include <llvm/Passes/PassBuilder.h>

using namespace llvm;

// An `Any` tells types apart by the address of a variable. The plugin must use LLVM's, and not a copy of its own.
extern template struct llvm::Any::TypeId<const Module *>;

struct Cache;
struct Targets;
class AliasFacts;

// An access of `size` bytes at `offset` from one of the watched values. UINT64_MAX bytes reach to the end.
struct Access {
  const unsigned *roots;
  size_t count;
  bool anywhere;
  int64_t offset;
  uint64_t size;
};

extern "C" {
bool chi_is_pass(Text name);
bool chi_is_alias_analysis(Text name);
Cache *chi_cache_new();
void chi_cache_free(Cache *);
bool chi_run_pass(Text name, Module *, Cache *);
Targets *chi_targets_new(Text name, Module *, AliasFacts *);
void chi_targets_free(Targets *);
void chi_targets_forget(Targets *, unsigned root);
bool chi_targets_are_equal(const Targets *, unsigned root, unsigned other);
bool chi_targets_may_overlap(const Targets *, const Access *, const Access *);
}

// Holds the results for the module as it is now. Each is computed when a pass first asks for it.
struct ChiAnalysis : AnalysisInfoMixin<ChiAnalysis> {
  static inline AnalysisKey Key;
  struct Result {
    std::unique_ptr<Cache, void (*)(Cache *)> cache{chi_cache_new(), chi_cache_free};
  };
  Result run(Module &, ModuleAnalysisManager &) { return {}; }
};

struct ChiPass : PassInfoMixin<ChiPass> {
  std::string text;

  explicit ChiPass(StringRef text) : text(text) {}
  static bool isRequired() { return true; }
  void printPipeline(raw_ostream &out, function_ref<StringRef(StringRef)>) { out << text; }

  PreservedAnalyses run(Module &module, ModuleAnalysisManager &analyses) {
    bool changed = chi_run_pass(StringRef(text), &module, analyses.getResult<ChiAnalysis>(module).cache.get());
    return changed ? PreservedAnalyses::none() : PreservedAnalyses::all();
  }
};

// Where pointers point, kept true while function passes change the module. src/plugin/alias.rs has the argument.
class AliasFacts {
  // A value whose targets are known, as it was then.
  struct Root final : CallbackVH {
    AliasFacts *facts;
    unsigned index;
    WeakVH block;
    WeakTrackingVH address;

    Root(AliasFacts *facts, Value *value, unsigned index) : CallbackVH(value), facts(facts), index(index) {
      if (auto *instruction = dyn_cast<Instruction>(value))
        block = instruction->getParent();
      if (auto *load = dyn_cast<LoadInst>(value))
        address = load->getPointerOperand();
    }

    bool isAsItWas() const {
      auto *instruction = dyn_cast<Instruction>(getValPtr());
      auto *load = dyn_cast<LoadInst>(getValPtr());
      return (!instruction || (block && instruction->getParent() == block)) &&
             (!load || load->getPointerOperand() == address);
    }

    void deleted() override {
      chi_targets_forget(facts->targets.get(), index);
      facts->roots.erase(getValPtr());
    }

    void allUsesReplacedWith(Value *heir) override {
      auto other = isa<Instruction>(heir) ? facts->roots.find(heir) : facts->roots.end();
      if (other != facts->roots.end() && !chi_targets_are_equal(facts->targets.get(), index, other->second->index))
        other->second->deleted();
      deleted();
    }
  };

  DenseMap<const Value *, std::unique_ptr<Root>> roots;
  std::unique_ptr<Targets, void (*)(Targets *)> targets;

  bool add(const Value *value, SmallVectorImpl<unsigned> &found) const {
    auto root = roots.find(value);
    if (root == roots.end() || !root->second->isAsItWas())
      return false;
    found.push_back(root->second->index);
    return true;
  }

  std::optional<Access> trace(const MemoryLocation &location, const DataLayout &layout,
                              SmallVectorImpl<unsigned> &found) const {
    if (!location.Ptr || !location.Ptr->getType()->isPointerTy())
      return std::nullopt;
    APInt offset(layout.getIndexTypeSizeInBits(location.Ptr->getType()), 0);
    const Value *base = location.Ptr->stripAndAccumulateConstantOffsets(layout, offset, true);
    if (offset.getBitWidth() <= 64 && add(base, found)) {
      bool bounded = location.Size.hasValue() && !location.Size.isScalable();
      uint64_t size = bounded ? location.Size.getValue().getFixedValue() : UINT64_MAX;
      return Access{found.data(), 1, location.Size.mayBeBeforePointer(), offset.getSExtValue(), size};
    }
    SmallVector<const Value *, 4> bases;
    getUnderlyingObjects(base, bases);
    if (bases.empty() || !all_of(bases, [&](const Value *each) { return add(each, found); }))
      return std::nullopt;
    return Access{found.data(), found.size(), true, 0, UINT64_MAX};
  }

public:
  AliasFacts(StringRef name, Module &module) : targets(chi_targets_new(name, &module, this), chi_targets_free) {}

  void watch(Value *value, unsigned index) { roots[value] = std::make_unique<Root>(this, value, index); }

  bool mayAlias(const MemoryLocation &a, const MemoryLocation &b, const DataLayout &layout) const {
    SmallVector<unsigned, 4> rootsOfA, rootsOfB;
    auto first = trace(a, layout, rootsOfA), second = first ? trace(b, layout, rootsOfB) : std::nullopt;
    return !second || chi_targets_may_overlap(targets.get(), &*first, &*second);
  }
};

// What the pieces of `chi-aa` share within one pipeline.
struct AliasSession {
  // As in the alias pipeline; empty unless it is there.
  std::string name;
  ModuleAnalysisManager *analyses = nullptr;
  // Set only while function, loop and call-graph passes run.
  const AliasFacts *facts = nullptr;
};

struct ChiAliasFacts : AnalysisInfoMixin<ChiAliasFacts> {
  static inline AnalysisKey Key;
  struct Result {
    std::unique_ptr<AliasFacts> facts;
  };
  std::shared_ptr<AliasSession> session;

  Result run(Module &module, ModuleAnalysisManager &) { return {std::make_unique<AliasFacts>(session->name, module)}; }
};

struct ChiAA : AnalysisInfoMixin<ChiAA> {
  static inline AnalysisKey Key;
  struct Result : AAResultBase {
    std::shared_ptr<AliasSession> session;
    const DataLayout &layout;

    Result(std::shared_ptr<AliasSession> session, const DataLayout &layout) : session(session), layout(layout) {}
    bool invalidate(Function &, const PreservedAnalyses &, FunctionAnalysisManager::Invalidator &) { return false; }
    AliasResult alias(const MemoryLocation &a, const MemoryLocation &b, AAQueryInfo &, const Instruction *) {
      return !session->facts || session->facts->mayAlias(a, b, layout) ? AliasResult::MayAlias : AliasResult::NoAlias;
    }
  };
  std::shared_ptr<AliasSession> session;

  Result run(Function &function, FunctionAnalysisManager &) { return {session, function.getParent()->getDataLayout()}; }
};

static bool runsPassesOnParts(StringRef pass) {
  return pass == ModuleToFunctionPassAdaptor::name() || pass == ModuleToPostOrderCGSCCPassAdaptor::name();
}

// A function pass may not compute a module's analysis, so that happens just before the module is handed to them.
static void registerAliasAnalysis(PassBuilder &builder) {
  auto session = std::make_shared<AliasSession>();
  builder.registerParseAACallback([session](StringRef name, AAManager &aliases) {
    if (!chi_is_alias_analysis(name))
      return false;
    session->name = name;
    aliases.registerFunctionAnalysis<ChiAA>();
    return true;
  });
  builder.registerAnalysisRegistrationCallback([session](ModuleAnalysisManager &analyses) {
    session->analyses = &analyses;
    analyses.registerPass([&] { return ChiAliasFacts{{}, session}; });
  });
  builder.registerAnalysisRegistrationCallback([session](FunctionAnalysisManager &analyses) {
    analyses.registerPass([&] { return ChiAA{{}, session}; });
  });
  PassInstrumentationCallbacks *callbacks = builder.getPassInstrumentationCallbacks();
  if (!callbacks)
    return;
  callbacks->registerBeforeNonSkippedPassCallback([session](StringRef pass, Any unit) {
    auto *module = session->name.empty() || !runsPassesOnParts(pass) ? nullptr : any_cast<const Module *>(&unit);
    if (module)
      session->facts = session->analyses->getResult<ChiAliasFacts>(const_cast<Module &>(**module)).facts.get();
  });
  callbacks->registerAfterPassCallback([session](StringRef pass, Any, const PreservedAnalyses &) {
    if (runsPassesOnParts(pass))
      session->facts = nullptr;
  });
}

extern "C" void chi_register(PassBuilder &builder) {
  builder.registerAnalysisRegistrationCallback(
      [](ModuleAnalysisManager &analyses) { analyses.registerPass([] { return ChiAnalysis(); }); });
  builder.registerPipelineParsingCallback([](StringRef name, ModulePassManager &passes, auto inner) {
    if (parseAnalysisUtilityPasses<ChiAnalysis>("chi", name, passes))
      return true;
    if (!inner.empty() || !chi_is_pass(name))
      return false;
    passes.addPass(ChiPass(name));
    return true;
  });
  // Checks come first, since optimisation removes the very faults that they look for.
  auto adding = [](StringRef name) { return [name](ModulePassManager &passes, auto...) { passes.addPass(ChiPass(name)); }; };
  builder.registerPipelineStartEPCallback(adding("chi-check"));
  builder.registerFullLinkTimeOptimizationEarlyEPCallback(adding("chi-check"));
  builder.registerOptimizerLastEPCallback(adding("chi-annotate<no-remarks>"));
  builder.registerFullLinkTimeOptimizationLastEPCallback(adding("chi-annotate<no-remarks>"));
  registerAliasAnalysis(builder);
}

extern "C" void chi_watch(AliasFacts *facts, Value *value, unsigned root) { facts->watch(value, root); }

static constexpr const char *RemarkName = "chi-llvm";

extern "C" bool chi_wants_remarks(Module *module) {
  LLVMContext &context = module->getContext();
  return context.getLLVMRemarkStreamer() || context.getDiagHandlerPtr()->isAnyRemarkEnabled(RemarkName);
}

enum class RemarkKind : int { Passed, Missed, Analysis };

extern "C" void chi_remark(RemarkKind kind, Text name, Instruction *site, Text message) {
  auto emit = [&](auto remark) { site->getContext().diagnose(remark << StringRef(message)); };
  if (kind == RemarkKind::Passed)
    emit(OptimizationRemark(RemarkName, name, site));
  else if (kind == RemarkKind::Missed)
    emit(OptimizationRemarkMissed(RemarkName, name, site));
  else
    emit(OptimizationRemarkAnalysis(RemarkName, name, site));
}

struct Complaint : DiagnosticInfo {
  StringRef message;

  Complaint(DiagnosticSeverity severity, StringRef message)
      : DiagnosticInfo(getNextAvailablePluginDiagnosticKind(), severity), message(message) {}
  void print(DiagnosticPrinter &printer) const override { printer << message; }
};

extern "C" void chi_complain(Module *module, bool isError, Text message) {
  module->getContext().diagnose(Complaint(isError ? DS_Error : DS_Warning, message));
}

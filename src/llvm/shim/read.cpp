// Getters that LLVM's C interface lacks, or has only in some versions.
//
// The verifier does not look at every operand of debug information, so those are read raw and their kinds tested.

#include "shim.h"

#include <llvm/BinaryFormat/Dwarf.h>
#include <llvm/IR/Constants.h>
#include <llvm/IR/DebugInfoMetadata.h>
#include <llvm/IR/DebugProgramInstruction.h>
#include <llvm/IR/Dominators.h>
#include <llvm/IR/InlineAsm.h>
#include <llvm/IR/Instructions.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/Operator.h>

using namespace llvm;

struct Traits {
  bool neverReturns, neverUnwinds, neverCallsBack, readsNothing, writesNothing, onlyArguments;
  bool pure, returnsTwice, copiesArguments, hasBundlesWithEffects;
  uint32_t definedArguments;
};

template <typename Has> static Traits traitsOf(MemoryEffects effects, Has has) {
  MemoryEffects visible = effects.getWithoutLoc(IRMemLocation::InaccessibleMem);
  Traits traits = {};
  traits.neverReturns = has(Attribute::NoReturn);
  traits.neverUnwinds = has(Attribute::NoUnwind);
  traits.neverCallsBack = has(Attribute::NoCallback);
  traits.readsNothing = visible.onlyWritesMemory();
  traits.writesNothing = visible.onlyReadsMemory();
  traits.onlyArguments = visible.onlyAccessesArgPointees();
  traits.pure = effects.doesNotAccessMemory() && traits.neverUnwinds && has(Attribute::WillReturn);
  traits.returnsTwice = has(Attribute::ReturnsTwice);
  return traits;
}

// Of a function, or of a call together with the function that it names.
extern "C" Traits chi_traits(Value *value) {
  if (auto *function = dyn_cast<Function>(value))
    return traitsOf(function->getMemoryEffects(), [&](auto kind) { return function->hasFnAttribute(kind); });
  auto *call = cast<CallBase>(value);
  Traits traits = traitsOf(call->getMemoryEffects(), [&](auto kind) { return call->hasFnAttr(kind); });
  traits.copiesArguments = call->getAttributes().hasAttrSomewhere(Attribute::ByVal);
  for (unsigned i = 0; i < call->arg_size() && i < 32; i++)
    traits.definedArguments |= uint32_t(call->paramHasAttr(i, Attribute::NoUndef)) << i;
  traits.hasBundlesWithEffects =
      call->hasOperandBundles() && call->getIntrinsicID() != Intrinsic::assume &&
      call->hasOperandBundlesOtherThan({LLVMContext::OB_funclet, LLVMContext::OB_kcfi, LLVMContext::OB_ptrauth,
                                        LLVMContext::OB_cfguardtarget, LLVMContext::OB_convergencectrl});
  return traits;
}

// Of a function's parameter or a call's argument; null unless it is `byval`.
extern "C" Type *chi_by_value_type(Value *value, unsigned index) {
  if (auto *function = dyn_cast<Function>(value))
    return function->getParamByValType(index);
  return cast<CallBase>(value)->getParamByValType(index);
}

// What a function is, if its body does not run as it reads. Otherwise empty.
extern "C" Text chi_misleading_kind(Function *function) {
  auto forwards = [](BasicBlock &block) { return block.getTerminatingMustTailCall() != nullptr; };
  return StringRef(function->isDeclaration()                           ? ""
                   : function->hasFnAttribute(Attribute::Naked)        ? "naked function"
                   : function->isPresplitCoroutine()                   ? "unsplit coroutine"
                   : function->isVarArg() && any_of(*function, forwards) ? "variadic thunk"
                                                                       : "");
}

extern "C" bool chi_has_implicit_section(GlobalVariable *global) { return global->hasImplicitSection(); }

extern "C" bool chi_null_is_valid(Function *function) { return function->nullPointerIsDefined(); }

extern "C" bool chi_has_exact_floats(Function *function) {
  return function->getDenormalMode(APFloat::IEEEsingle()) == DenormalMode::getIEEE() &&
         function->getDenormalMode(APFloat::IEEEdouble()) == DenormalMode::getIEEE() &&
         !function->hasFnAttribute(Attribute::StrictFP) &&
         !function->getFnAttribute("target-features").getValueAsString().contains("-sse2") &&
         function->getFnAttribute("unsafe-fp-math").getValueAsString() != "true";
}

extern "C" bool chi_is_interposable(GlobalValue *symbol) { return symbol->isInterposable(); }

extern "C" bool chi_has_fixed_size(Type *type) { return type->isSized() && !type->isScalableTy(); }

extern "C" unsigned chi_index_bits(Module *module) { return module->getDataLayout().getIndexSizeInBits(0); }

extern "C" Text chi_opcode_name(User *user) { return StringRef(Instruction::getOpcodeName(Operator::getOpcode(user))); }

extern "C" Text chi_assembly_text(InlineAsm *assembly) { return StringRef(assembly->getAsmString()); }

extern "C" Value *chi_switch_case(SwitchInst *instruction, unsigned index) {
  return (instruction->case_begin() + index)->getCaseValue();
}

// The bits of an integer or a float, lowest byte first, cut or zero-extended to `count` bytes.
extern "C" void chi_scalar_bytes(Constant *constant, uint8_t *bytes, size_t count) {
  auto *integer = dyn_cast<ConstantInt>(constant);
  APInt bits = integer ? integer->getValue() : cast<ConstantFP>(constant)->getValueAPF().bitcastToAPInt();
  const uint64_t *words = bits.getRawData();
  for (size_t i = 0, known = bits.getNumWords() * 8; i < count; i++)
    bytes[i] = i < known ? words[i / 8] >> i % 8 * 8 : 0;
}

// The elements, each in this machine's byte order.
extern "C" Text chi_sequence_bytes(ConstantDataSequential *constant) { return constant->getRawDataValues(); }

extern "C" DominatorTree *chi_dominators_new(Function *function) { return new DominatorTree(*function); }
extern "C" void chi_dominators_free(DominatorTree *tree) { delete tree; }
extern "C" bool chi_dominates(DominatorTree *tree, Value *definition, Instruction *user) {
  return tree->dominates(definition, user);
}

// Says that a variable as a whole equals `value`, or lives at `address`, or both. Either may be null.
struct Record {
  Metadata *variable, *location, *inlinedAt;
  Value *value, *address;
};

static Value *wholeValue(Metadata *location, Metadata *expression) {
  auto *value = dyn_cast_or_null<ValueAsMetadata>(location);
  auto *steps = dyn_cast_or_null<DIExpression>(expression);
  return value && steps && !steps->getNumElements() && !isa<UndefValue>(value->getValue()) ? value->getValue() : nullptr;
}

// Visits the records that stand just before the instruction.
extern "C" void chi_records(Instruction *instruction, void (*visit)(void *, const Record *), void *state) {
  if (!instruction->DebugMarker)
    return;
  for (DbgVariableRecord &from : filterDbgVars(instruction->getDbgRecordRange())) {
    auto *location = dyn_cast_or_null<DILocation>(from.getDebugLoc().getAsMDNode());
    if (!location || !isa_and_nonnull<DILocalVariable>(from.getRawVariable()))
      continue;
    Record record = {from.getRawVariable(), location, location->getRawInlinedAt(), nullptr, nullptr};
    (from.isDbgDeclare() ? record.address : record.value) = wholeValue(from.getRawLocation(), from.getRawExpression());
    if (!from.isDbgDeclare() && !from.isDbgValue() && !from.isDbgAssign())
      continue;
    if (from.isDbgAssign() && !from.getExpression()->isFragment())
      record.address = wholeValue(from.getRawAddress(), from.getRawAddressExpression());
    visit(state, &record);
  }
}

// The DISubprogram of a function, the DIGlobalVariable of a global, or the DILocation of an instruction.
extern "C" Metadata *chi_debug_node(Value *value) {
  if (auto *instruction = dyn_cast<Instruction>(value))
    return instruction->getDebugLoc().getAsMDNode();
  SmallVector<MDNode *, 1> nodes;
  cast<GlobalObject>(value)->getMetadata(LLVMContext::MD_dbg, nodes);
  for (MDNode *node : nodes) {
    if (isa<DISubprogram>(node))
      return node;
    auto *global = dyn_cast<DIGlobalVariableExpression>(node);
    auto *steps = global ? dyn_cast_or_null<DIExpression>(global->getRawExpression()) : nullptr;
    if (steps && !steps->getNumElements())
      return global->getRawVariable();
  }
  return nullptr;
}

struct Position {
  Metadata *file;
  unsigned line, column;
};

extern "C" Position chi_position(Metadata *node) {
  Position position = {};
  if (auto *location = dyn_cast<DILocation>(node)) {
    if (auto *scope = dyn_cast_or_null<DIScope>(location->getRawScope()))
      position = {scope->getRawFile(), location->getLine(), location->getColumn()};
  } else if (auto *variable = dyn_cast<DIVariable>(node)) {
    position = {variable->getRawFile(), variable->getLine(), 0};
  } else if (auto *function = dyn_cast<DISubprogram>(node)) {
    position = {function->getRawFile(), function->getLine(), 0};
  }
  position.file = dyn_cast_or_null<DIFile>(position.file);
  return position;
}

enum class Kind : int { Other, Signed, Unsigned, Pointer, Array, Dimension, Record, Member, Parameter };

struct Description {
  Kind kind = Kind::Other;
  bool artificial = false;
  Text name, directory;
  // Of a variable, a member, a pointer's target or an array's elements.
  Metadata *type = nullptr;
  // In bytes. A dimension's size is its number of elements.
  uint64_t offset = 0, size = 0;
  unsigned parts = 0;
};

// Sees through typedefs, qualifiers and enumerations. A corrupt chain of them may be a cycle.
static DIType *underlying(Metadata *node) {
  for (int steps = 0; steps < 256 && isa_and_nonnull<DIType>(node); steps++) {
    auto *derived = dyn_cast<DIDerivedType>(node);
    auto *composite = dyn_cast<DICompositeType>(node);
    if (derived && is_contained({dwarf::DW_TAG_typedef, dwarf::DW_TAG_const_type, dwarf::DW_TAG_volatile_type,
                                 dwarf::DW_TAG_restrict_type, dwarf::DW_TAG_atomic_type},
                                derived->getTag()))
      node = derived->getRawBaseType();
    else if (composite && composite->getTag() == dwarf::DW_TAG_enumeration_type && composite->getRawBaseType())
      node = composite->getRawBaseType();
    else
      return cast<DIType>(node);
  }
  return nullptr;
}

static Text textOf(const MDNode *node, unsigned operand) {
  auto *text = dyn_cast_or_null<MDString>(node->getOperand(operand));
  return text ? text->getString() : StringRef();
}

static Kind kindOf(DIType *type) {
  if (auto *basic = dyn_cast<DIBasicType>(type)) {
    if (auto sign = basic->getSignedness())
      return *sign == DIBasicType::Signedness::Signed ? Kind::Signed : Kind::Unsigned;
    bool isUnsigned = basic->getEncoding() == dwarf::DW_ATE_boolean || basic->getEncoding() == dwarf::DW_ATE_UTF;
    return isUnsigned ? Kind::Unsigned : Kind::Other;
  }
  switch (type->getTag()) {
  case dwarf::DW_TAG_pointer_type:
  case dwarf::DW_TAG_reference_type:
  case dwarf::DW_TAG_rvalue_reference_type:
    return Kind::Pointer;
  case dwarf::DW_TAG_array_type:
    return Kind::Array;
  case dwarf::DW_TAG_structure_type:
  case dwarf::DW_TAG_class_type:
  case dwarf::DW_TAG_union_type:
    return Kind::Record;
  case dwarf::DW_TAG_member:
  case dwarf::DW_TAG_inheritance:
    return type->isStaticMember() || type->isVirtual() ? Kind::Other : Kind::Member;
  default:
    return Kind::Other;
  }
}

static void describeType(DIType *type, Description &result) {
  result.kind = kindOf(type);
  result.name = textOf(type, 2);
  result.offset = type->getOffsetInBits() / 8;
  result.size = divideCeil(type->getOffsetInBits() % 8 + type->getSizeInBits(), 8);
  if (auto *derived = dyn_cast<DIDerivedType>(type))
    result.type = underlying(derived->getRawBaseType());
  if (auto *composite = dyn_cast<DICompositeType>(type)) {
    result.type = underlying(composite->getRawBaseType());
    if (auto *parts = dyn_cast_or_null<MDTuple>(composite->getRawElements()))
      result.parts = parts->getNumOperands();
  }
}

// Of a file, a variable, a type, or a part of a type.
extern "C" void chi_describe(Metadata *node, Description *description) {
  Description &result = *new (description) Description();
  if (auto *file = dyn_cast_or_null<DIFile>(node)) {
    result.name = textOf(file, 0);
    result.directory = textOf(file, 1);
  } else if (auto *variable = dyn_cast_or_null<DIVariable>(node)) {
    auto *local = dyn_cast<DILocalVariable>(variable);
    result.kind = local && local->isParameter() ? Kind::Parameter : Kind::Other;
    result.artificial = local && local->isArtificial() && !local->isObjectPointer();
    result.name = textOf(variable, 1);
    result.type = underlying(variable->getRawType());
  } else if (auto *range = dyn_cast_or_null<DISubrange>(node)) {
    auto *count = mdconst::dyn_extract_or_null<ConstantInt>(range->getRawCountNode());
    result.kind = Kind::Dimension;
    result.size = count && !count->isNegative() ? count->getLimitedValue() : 0;
  } else if (auto *type = dyn_cast_or_null<DIType>(node)) {
    describeType(type, result);
  }
}

extern "C" Metadata *chi_type_part(DICompositeType *type, unsigned index) {
  return cast<MDTuple>(type->getRawElements())->getOperand(index);
}

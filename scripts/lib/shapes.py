"""Writes a module of a hard shape, as LLVM text: shapes.py SHAPE SIZE

In every shape `@shape` returns a value from 0 to 7 that depends on the input, and can be 0. `main` asserts that it is
below 8, which holds, and then that it is not 0, which fails in some run.
"""

import sys
from collections.abc import Callable, Iterator

Lines = Iterator[str]

MAIN = """
declare i32 @input()
declare void @chi_assert(i1)
@cell = internal global i32 0

define i32 @main() {
  %x = call i32 @input()
  %result = call i32 @shape(i32 %x)
  %small = icmp ult i32 %result, 8
  call void @chi_assert(i1 %small)
  %nonzero = icmp ne i32 %result, 0
  call void @chi_assert(i1 %nonzero)
  ret i32 0
}
"""
OPEN = "define internal i32 @shape(i32 %x) {\nentry:"


def close(value: str) -> str:
    return f"  %result = and i32 {value}, 7\n  ret i32 %result\n}}"


def chain(size: int) -> Lines:
    """One block in which each instruction uses the one before."""
    yield f"{OPEN}\n  %v0 = add i32 %x, 0"
    yield from (f"  %v{n + 1} = {('add', 'xor')[n % 2]} i32 %v{n}, {n % 13}" for n in range(size))
    yield close(f"%v{size}")


def huge_function(size: int) -> Lines:
    """Branches in a row, each of which tests the input, and changes a value or memory."""
    yield f"{OPEN}\n  br label %b0\nb0:\n  %v0 = add i32 0, 0"
    for n in range(size):
        yield f"  %i{n} = call i32 @input()\n  %c{n} = icmp sgt i32 %i{n}, 0"
        yield f"  br i1 %c{n}, label %t{n}, label %b{n + 1}"
        yield f"t{n}:\n  %m{n} = load i32, ptr @cell\n  %w{n} = add i32 %v{n}, {n % 5 + 1}"
        yield f"  store i32 %w{n}, ptr @cell"
        yield f"  br label %b{n + 1}\nb{n + 1}:\n  %v{n + 1} = phi i32 [%w{n}, %t{n}], [%v{n}, %b{n}]"
    yield close(f"%v{size}")


def switch(size: int) -> Lines:
    """One switch, whose arms all meet in one block."""
    yield f"{OPEN}\n  switch i32 %x, label %join ["
    yield from (f"    i32 {n}, label %arm{n}" for n in range(size))
    yield "  ]"
    yield from (f"arm{n}:\n  store i32 {n}, ptr @cell\n  br label %join" for n in range(size))
    yield "join:\n  %v = phi i32 [0, %entry]" + "".join(f", [{3 * n}, %arm{n}]" for n in range(size))
    yield "  %m = load i32, ptr @cell\n  %sum = add i32 %v, %m\n" + close("%sum")


def branch_nest(size: int) -> Lines:
    """Each `if` inside the one before."""
    yield f"{OPEN}\n  br label %if0"
    for n in range(size):
        yield f"if{n}:\n  %c{n} = icmp sgt i32 %x, {n}\n  br i1 %c{n}, label %if{n + 1}, label %end{n}"
    yield f"if{size}:\n  br label %end{size}\nend{size}:\n  %v{size} = add i32 0, 1"
    for n in reversed(range(size)):
        yield f"  br label %end{n}\nend{n}:\n  %v{n} = phi i32 [{n}, %if{n}], [%v{n + 1}, %end{n + 1}]"
    yield close("%v0")


def loop_nest(size: int) -> Lines:
    """Each counting loop inside the one before."""
    yield f"{OPEN}\n  br label %head0"
    for n in range(size):
        outer, done = (f"%head{n - 1}", f"%next{n - 1}") if n else ("%entry", "%exit")
        yield f"head{n}:\n  %i{n} = phi i32 [0, {outer}], [%j{n}, %next{n}]\n  %c{n} = icmp slt i32 %i{n}, %x"
        yield f"  br i1 %c{n}, label %head{n + 1}, label {done}"
        yield f"next{n}:\n  %j{n} = add nsw i32 %i{n}, 1\n  br label %head{n}"
    yield f"head{size}:\n  store i32 %i{size - 1}, ptr @cell\n  br label %next{size - 1}"
    yield "exit:\n  %m = load i32, ptr @cell\n" + close("%m")


def call_chain(size: int) -> Lines:
    """Each function passes a pointer and a number on to the next."""
    yield f"{OPEN}\n  %local = alloca i32\n  %v = call i32 @f0(ptr %local, i32 %x)\n" + close("%v")
    for n in range(size):
        yield f"define internal i32 @f{n}(ptr %p, i32 %x) {{\n  store i32 %x, ptr %p\n  %y = add i32 %x, 1"
        yield f"  %v = call i32 @f{n + 1}(ptr %p, i32 %y)\n  ret i32 %v\n}}"
    yield f"define internal i32 @f{size}(ptr %p, i32 %x) {{\n  %v = load i32, ptr %p\n  ret i32 %v\n}}"


def recursion(size: int) -> Lines:
    """One recursive component, in which each function calls two others."""
    yield f"{OPEN}\n  %v = call i32 @f0(ptr @cell, i32 %x)\n" + close("%v")
    for n in range(size):
        yield f"define internal i32 @f{n}(ptr %p, i32 %x) {{\n  %local = alloca i32\n  store i32 {n}, ptr %local"
        yield "  %done = icmp sle i32 %x, 0\n  br i1 %done, label %stop, label %go"
        yield "stop:\n  %m = load i32, ptr %p\n  ret i32 %m\ngo:\n  %y = sub nsw i32 %x, 1"
        yield f"  %a = call i32 @f{(n + 1) % size}(ptr %local, i32 %y)"
        yield f"  %b = call i32 @f{(7 * n + 3) % size}(ptr %p, i32 %y)\n  %v = add i32 %a, %b\n  ret i32 %v\n}}"


def initialiser(size: int) -> Lines:
    """A table of numbers and of pointers to globals, each of which points to the next."""
    entries = ", ".join(f"{{i32, ptr}} {{i32 {n}, ptr @g{n}}}" for n in range(size))
    yield f"@table = internal constant [{size} x {{i32, ptr}}] [{entries}]"
    yield from (f"@g{n} = internal global {{ptr, i32}} {{ptr @g{(n + 1) % size}, i32 {n}}}" for n in range(size))
    yield f"{OPEN}\n  %i = urem i32 %x, {size}\n  %entry.at = getelementptr {{i32, ptr}}, ptr @table, i32 %i, i32 1"
    yield "  %g = load ptr, ptr %entry.at\n  %next = load ptr, ptr %g"
    yield "  %at = getelementptr {ptr, i32}, ptr %next, i32 0, i32 1"
    yield "  %v = load i32, ptr %at\n" + close("%v")


# Each with the size that is hard.
SHAPES: dict[str, tuple[Callable[[int], Lines], int]] = {
    "chain": (chain, 200_000),
    "huge-function": (huge_function, 20_000),
    "switch": (switch, 10_000),
    "branch-nest": (branch_nest, 10_000),
    "loop-nest": (loop_nest, 100),
    "call-chain": (call_chain, 20_000),
    "recursion": (recursion, 5_000),
    "initialiser": (initialiser, 100_000),
}


def module(shape: str, size: int) -> str:
    return "\n".join(SHAPES[shape][0](size)) + MAIN


if __name__ == "__main__":
    sys.stdout.write(module(sys.argv[1], int(sys.argv[2])))

// RUN: %emit %s -o %t.ll
// DEFINE: %{targets} = jq -r '[.calls[] | select(.indirect) | .targets | join(" ")] | join("; ")'
// RUN: %chi callgraph --whole-program --pointers andersen --format json %t.ll | %{targets} | FileCheck %s --check-prefix=ANDERSEN
// RUN: %chi callgraph --whole-program --pointers flow --format json %t.ll | %{targets} | FileCheck %s --check-prefix=FLOW
// RUN: %chi callgraph --whole-program --format json %t.ll | %{targets} | FileCheck %s --check-prefix=CONTEXT
// RUN: %chi callgraph --whole-program --stats %t.ll 2>&1 >/dev/null | FileCheck %s --check-prefix=STATS
static void one(void) {}
static void two(void) {}
static void three(void) {}
static void (*hook)(void) = three;
static void install(void (*function)(void)) { hook = function; }

int main(void) {
  install(one);
  hook();
  install(two);
  hook();
}
// ANDERSEN: {{^}}one three two; one three two{{$}}
// FLOW: {{^}}one two; one two{{$}}
// CONTEXT: {{^}}one; two{{$}}
// STATS: memory cells followed through calls: 1
// STATS: memory cells out of budget, left to Andersen: 0

// However an editor saves a module, the report is the same.
// RUN: %emit %s -o %t.ll && %chi %t.ll > %t.clean && FileCheck %s < %t.clean
// RUN: (printf '\xEF\xBB\xBF'; cat %t.ll) | %chi - | diff - %t.clean
// RUN: sed 's/$/\r/' %t.ll | %chi - | diff - %t.clean
// RUN: sed 's/$/\r/' %t.ll | iconv -t UTF-16 | %chi - | diff - %t.clean
// RUN: iconv -t UTF-16BE %t.ll | %chi - | diff - %t.clean
// CHECK: größe

int f(int c) {
  int größe = 1;
  if (c)
    größe = 2;
  return größe;
}

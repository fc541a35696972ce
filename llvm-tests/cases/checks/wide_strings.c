/* A wide string ends no later than a character that is known to be zero. */
#include <string.h>
#include <wchar.h>
int main(void) {
  wchar_t text[100], fits[50], short_one[48];
  wmemset(text, L'A', 49);
  text[49] = 0;
  size_t length = wcslen(text);
  memcpy(fits, text, (length + 1) * sizeof *text);         // holds bounds
  chi_assert(wcslen(L"abc") <= 3);                         // holds
  memcpy(short_one, text, length * sizeof *text);          // fails bounds
}

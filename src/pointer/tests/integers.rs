//! Addresses in values that are no pointers.

use super::Case;

#[test]
fn a_tagged_pointer_comes_back_to_its_own_object() {
    Case::check(
        r#"int main(void) {
          uintptr_t other = (uintptr_t)&b, tagged = (uintptr_t)&a | 1;
          TARGETS(tagged & ~(uintptr_t)1, "a+*");
          char text[16], *start = text;
          TARGETS((uintptr_t)start + 4, "text+4");
          TARGETS(((uintptr_t)start + 7) & ~(uintptr_t)7, "text+0..7/1");
          uintptr_t mask = input() ? 3 : 7;
          TARGETS(((uintptr_t)start + mask) & ~mask, "text+*");
        }"#,
    );
}

#[test]
fn pieces_of_a_pointer_keep_its_targets() {
    Case::check(
        r#"static void copy(char *to, const char *from, int n) { while (n--) *to++ = *from++; }
        int main(void) {
          int *source = &a, *bytes;
          copy((char *)&bytes, (char *)&source, sizeof source);
          TARGETS(bytes, "a");
          union { int *pointer; uint32_t halves[2]; double real; } x = {&b}, y, z;
          y.halves[0] = x.halves[0], y.halves[1] = x.halves[1];
          z.real = y.real;
          TARGETS(z.pointer, "b");
        }"#,
    );
}

#[test]
fn a_number_may_be_any_exposed_object() {
    let case = Case::check(
        r#"int main(void) {
          int *hidden = &c, *hidden_a = &a;
          char text[32];
          sprintf(text, "%p", (void *)&a);
          printf("%s", (char *)hidden);
          TARGETS(strtoull(text, 0, 16), "a+* b+* outside");
          union { int *pointer; uintptr_t word; } v;
          v.word = (uintptr_t)&a + ((char *)&b - (char *)hidden_a);
          TARGETS(v.pointer, "a+* b+* outside");
        }"#,
    );
    assert!(!case.escaped("a") && !case.escaped("b"));
}

#[test]
fn a_union_s_integer_brings_in_no_other_object() {
    Case::check(
        r#"int main(void) {
          union { int *pointer; int integer; uintptr_t word; } u = {&a}, v = {&b};
          u.integer = input();
          printf("%d", u.integer);
          TARGETS(u.pointer, "a");
          v.word = v.word / 4 * 4;
          TARGETS(v.pointer, "b+*");
        }"#,
    );
}

#[test]
fn a_pointer_comes_back_through_a_pipe() {
    let sent_whole = Case::check(
        r#"#include <unistd.h>
        int main(void) {
          int *sent = &a, *received;
          write(4, &sent, sizeof sent);
          read(3, &received, sizeof received);
          TARGETS(received, "outside");
        }"#,
    );
    assert!(sent_whole.pointers.escaped(sent_whole.object("a")));
    Case::check(
        r#"int main(void) {
          int *sent = &a, *received;
          for (int i = 0; i < 8; i++) putchar(((char *)&sent)[i]), ((char *)&received)[i] = getchar();
          TARGETS(received, "a+* outside");
        }"#,
    );
}

#[test]
fn outside_code_gets_an_object_from_a_whole_address_only() {
    let case = Case::check(
        r#"void take_byte(int), take_word(uintptr_t);
        int main(void) {
          int *p = &a, *q = &b;
          take_byte(*(char *)&p);
          take_word(*(uintptr_t *)&q);
          char text[8], *end = text + 3, *start = text;
          take_word(end - start);
          int *r = &c, *copy;
          for (int i = 0; i < 8; i++) ((char *)&copy)[i] = ((char *)&r)[i];
          consume(&copy);
        }"#,
    );
    assert!(!case.escaped("a") && !case.escaped("text"));
    assert!(case.escaped("b") && case.escaped("c"));
}

#[test]
fn a_sentinel_is_no_way_out_but_a_device_is() {
    let case = Case::check(
        r#"int main(void) {
          int *cell, **p = input() ? &cell : (int **)-1;
          TARGETS(p, "cell outside");
          *p = &a;
          *(int **)0x40001000 = &b;
        }"#,
    );
    assert!(!case.escaped("a") && case.escaped("b"));
}

//! Writes through choices, and the many views of the same bytes.

use crate::writer::Writer;

pub fn pointers(writer: &mut Writer) -> Option<String> {
    Some(writer.pick(&[
        "p = ‹pointer›;",
        "q = ‹condition› ? ‹pointer› : ‹pointer›;",
        "if (‹condition›) { p = &x; q = &y; } else { p = &y; q = ‹pointer›; }\n*p = #; *q = #;\nout(x * 10 + y);",
        "q = p; p = in() & 1 ? &x : &y;\n*p = #; *q = #;\nout(*p);",
        "*(‹condition› ? ‹pointer› : ‹pointer›) = ‹value›;\nout(x + $g);",
        "*p = ‹value›; out(*q);",
        "$g = #; $h = #; *$places[in() & 1] = #;\nout($g - $h);",
        "{ int *either@[2] = {&x, ‹pointer›}; x = #; *either@[in() & 1] = #; out(x); }",
        "if (*p ‹relation› #) { *q = #; out(*p); }",
        "if ($g ‹relation› #) { $put(‹pointer›, #); out($g); }",
        "pp = ‹condition› ? &p : &q;",
        "*pp = ‹pointer›; out(*p);",
        "$aim(‹condition› ? &p : &q, ‹pointer›); *p = #;",
        "$aim(‹condition› ? &$gp : &‹record›.p, ‹lasting›);",
        "$gq = $gp; $gp = ‹lasting›;",
        "{ int *held@ = $gq; $gq = ‹pointer›; $put($gq, #); $gq = held@; }",
        "maybe = ‹condition› ? ‹pointer› : 0;",
        "if (maybe) *maybe = ‹value›; else maybe = ‹pointer›;",
        "address = (uintptr_t)‹pointer›;",
        "*(int *)address = ‹value›; out(x);",
        "address = (uintptr_t)‹pointer› | ‹flag›; out(address & 1); address &= ~(uintptr_t)1; q = (int *)address;",
        "p = (int *)((uintptr_t)row + sizeof *row * ‹index›); out(p - row);",
        "for (int *at@ = row + ‹index›; at@ != row + 4; at@++) *at@ = ‹value›;",
        "‹place› = __atomic_exchange_n(‹pointer›, #, __ATOMIC_SEQ_CST);",
    ]))
}

pub fn aggregates(writer: &mut Writer) -> Option<String> {
    Some(writer.pick(&[
        "r = ‹condition› ? &s : ‹flag› ? &t : &$shared;",
        "‹record› = ‹record›;\nout(s.a + t.b);",
        "if (‹condition›) { r->a = #; r->b = #; } else { r->a = #; r->p = ‹lasting›; }\nout(s.a + s.b);",
        "s = (struct record){‹value›, #, ‹lasting›};",
        "memmove(&‹record›, &‹record›, ‹flag› ? sizeof s : sizeof s.a);\nout(*r->p + r->b);",
        "memset(&‹record›, ‹flag› ? 0 : 255, 2 * sizeof s.a); out(r->b);",
        "memset(row + ‹flag›, ‹flag›, ‹index› * sizeof *row); out(row[1]);",
        "memmove(row + 1, row, ‹index› * sizeof *row); out(row[2]);",
        "memcpy($row, ‹flag› ? row : $table, sizeof row); out($row[‹index›]);",
        "memcpy(&q, &‹record›.p, sizeof q);",
        "{ int *copy@ = ‹pointer›; for (size_t i = 0; i < sizeof p; i++) ((char *)&p)[i] = ((char *)&copy@)[i]; }",
        "row[‹index›] = ‹value›; out(row[‹index›]);",
        "for (int i@ = 0; i@ < ‹index›; i@++) row[i@] = (short)(row[i@ + 1] + #);",
        "wide[in() % 24] = ‹value›; out(wide[‹index›] + wide[20]);",
        "for (int i@ = ‹index›; i@ < 20 + ‹index›; i@ += 1 + ‹flag›) wide[i@] = #;\n‹place› = wide[in() % 24]; out(wide[19]);",
        "r->halves[‹flag›] = ‹value›; ‹place› = s.halves[1];",
        "((struct record *)((char *)&r->b - __builtin_offsetof(struct record, b)))->a = #;",
        "word.whole = ‹value›; word.bytes[‹index›] = #; ‹place› = word.halves[‹flag›];",
        "word.halves[‹flag›] = ‹value›; out(word.whole);",
        "out(((unsigned char *)‹pointer›)[‹index›]);",
        "bits.low = ‹value›; bits.middle = ‹value›; ‹place› = bits.middle;",
        "bits.flag = ‹flag›; out(bits.low + bits.flag + bits.high);",
        "strcpy(text, ‹condition› ? \"ab\" : \"wxyz#\"); ‹place› = strlen(text);",
        "text[‹index›] = ‹flag› ? 0 : 'b'; out(strlen(text)); out(strchr(text, 'b') != 0);",
        "{ int length@ = 0; while (text[length@]) length@++; out(length@ == strlen(text)); text[length@ / 2] = 0; }",
        "{ int sized@[‹index› + 1]; sized@[0] = ‹value›; ‹place› = sized@[0]; out(sizeof sized@); }",
    ]))
}

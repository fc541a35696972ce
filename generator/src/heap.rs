//! Heap blocks. `fresh`, `stale` and `list` own theirs, are null or live, and are freed when the function returns.

use crate::writer::Writer;

const SIMPLE: &[&str] = &[
    // Two blocks of one site, of which only the newer may be updated strongly.
    "free(stale); stale = fresh; fresh = $node(‹value›, ‹lasting›, 0);\nif (stale) out(stale->value);",
    "do {\nfree(stale); stale = fresh; fresh = malloc(sizeof *fresh);\nif (!fresh) abort();\n\
     *fresh = (struct node){‹value›, ‹lasting›};\nif (stale) { out(stale->value); stale->value = #; out(fresh->value); }\n\
     } while (in() & 1);",
    "{\nstruct node *one@ = $node(#, &$g, 0), *two@ = $node(#, &$h, one@);\n(‹condition› ? one@ : two@)->value = #;\n\
     out(one@->value - two@->value); *two@->next->p = #;\n$drop(two@);\n}",
    "if (fresh) fresh->value = ‹value›;\nif (stale) ‹place› = stale->value;",
    "{ struct node *either@ = ‹condition› ? fresh : stale; if (either@) { either@->value = #; *either@->p = #; } }",
    "if (fresh) { ‹place› = fresh->value; fresh->p = ‹lasting›; }",
    "if (‹condition›) { $release(fresh); fresh = 0; }",
    "list = $node(‹value›, ‹lasting›, list);",
    "$drop(list); list = $chain(‹index› + #);\nif (list && list->next) { list->next->value = #; out(list->value); }",
    "{ int *one@, *two@; if (!$make(&one@)) { if (!$make(&two@)) { *two@ += 1; out(*one@ - *two@); free(two@); } free(one@); } }",
    "{ int *one@ = $cached(), *two@ = $cached(); *one@ = #; *two@ = #; out(*one@); out(one@ == two@); }",
    "{\nint count@ = 1 + in() % 20, *all@ = $allocate(count@ * sizeof(int));\nfor (int i = 0; i < count@; i++) all@[i] = i + #;\n\
     ‹place› = all@[count@ - 1]; out(all@[in() % count@]);\nfree(all@);\n}",
    "{\nchar *copy@ = ‹flag› ? strdup(text) : strcpy($allocate(strlen(text) + 1), text);\nif (!copy@) abort();\n\
     for (char *at = copy@; *at; at++) out(*at);\nfree(copy@);\n}",
    "while (in() & 1) list = $node(‹value›, ‹lasting›, list);\nif (list) { list->value = #; if (list->next) out(list->next->value); }",
    "for (struct node *at@ = list; at@; at@ = at@->next) { out(at@->value + *at@->p); at@->value = ‹value›; }",
    "if (list) { struct node *top@ = list; list = top@->next; ‹place› = top@->value; free(top@); }",
    "{ struct node *back@ = 0; while (list) { struct node *top@ = list; list = top@->next; top@->next = back@; back@ = top@; } list = back@; }",
    "if (in() & 1) $stack = $node(‹value›, ‹lasting›, $stack);\nelse if ($stack) { out($stack->value); $drop($stack); $stack = 0; }",
    "{\nint *grown@ = $allocate(2 * sizeof(int));\ngrown@[0] = ‹value›; grown@[1] = #;\n\
     int *moved@ = realloc(grown@, (2 + ‹index›) * sizeof(int));\nif (moved@) grown@ = moved@;\n‹place› = grown@[‹flag›];\nfree(grown@);\n}",
    // Blocks that go round a loop, in a variable or in memory.
    "{\nint *old@ = 0, *new@ = ‹flag› ? 0 : calloc(1, sizeof(int));\nfor (int i = 0; ‹flag› ? i < # : in() & 3; i++) {\n\
     if (in() & 1) { free(old@); old@ = new@; new@ = $allocate(sizeof(int)); *new@ = #; }\n\
     if (old@) { out(*old@); *old@ = #; }\nif (new@) out(*new@);\n}\nif (old@) ‹place› = *old@;\nfree(old@); free(new@);\n}",
    "{\nint *grown@ = $allocate(sizeof(int));\n*grown@ = #;\nwhile (in() & 3) {\nint *moved@ = in() & 1 ? realloc(grown@, 8) : 0;\n\
     if (moved@) { grown@ = moved@; grown@[1] = #; out(grown@[1]); }\nout(*grown@); *grown@ = #;\n}\nfree(grown@);\n}",
    "{\nstruct node *all@[3];\nfor (int i = 0; i < 3; i++) all@[i] = $node(i + #, &$g, i && in() & 1 ? all@[i - 1] : 0);\n\
     $put(&all@[in() % 3]->value, #);\nif (all@[2]->next) $put(&all@[2]->next->value, #);\n\
     for (int i = 0; i < 3; i++) { out(all@[i]->value); $release(all@[i]); }\n}",
    "for (int i = 0; i < 1 + ‹index›; i++) list = $node(i + #, ‹lasting›, list);\n$touch(list); out(list->value); if (list->next) out(list->next->value);",
    "{\nint count@ = 1 + in() % 20, *all@ = $allocate(count@ * sizeof(int));\nfor (int i = 0; i < count@; i++) all@[i] = #;\n\
     out($total(all@, count@ - ‹flag›));\nfree(all@);\n}",
    "{\nint count@ = 1 + in() % 20, *all@ = $allocate(count@ * sizeof(int)), *end@ = all@ + count@;\n\
     for (int *at = all@; at < end@; at++) *at = #;\nfor (int *at = all@; at + 1 != end@; at++) out(at[1] + (at < end@));\nfree(all@);\n}",
    "{\nchar text@[24];\nsnprintf(text@, 2 + ‹index›, \"%d\", ‹value›); strcat(text@, ‹flag› ? \"a\" : \"bc\");\n\
     out(strlen(text@)); sprintf(text@, \"%x:%s\", ‹value›, \"de\"); out(strlen(text@));\n}",
];

const NESTING: &[&str] = &[
    "{\nint *block@ = $allocate(sizeof(int));\n*block@ = ‹value›;\n‹sealed block@[0]›\nout(*block@);\n$release(block@);\n}",
    "{\nint *block@ = $try_allocate(2 * sizeof(int));\nif (block@) {\nblock@[1] = #;\n‹sealed block@[1]›\n} else ‹place› = #;\nfree(block@);\n}",
    "{\nint *block@ = calloc(‹index› + 2, sizeof(int));\nif (block@) {\nblock@[‹flag›] = #;\n‹sealed block@[1]›\nout(block@[0]);\nfree(block@);\n}\n}",
    "{\nconst int owned@ = ‹condition›;\nint *block@ = owned@ ? $allocate(sizeof(int)) : ‹pointer›;\n*block@ = #;\n\
     ‹sealed block@[0]›\nif (owned@) free(block@);\n}",
    "{\nconst int early@ = ‹condition›;\nint *block@ = $allocate(sizeof(int));\n*block@ = #;\nif (early@) free(block@);\n\
     ‹sealed›\nif (!early@) { ‹place› = *block@; free(block@); }\n}",
];

pub fn statement(writer: &mut Writer) -> Option<String> {
    let nests = writer.may_nest() && writer.one_in(3);
    Some(writer.pick(if nests { NESTING } else { SIMPLE }))
}

//! Planted faults. Each happens only on some paths, and its site is the only one of its kind on the marked line.

use crate::writer::Writer;

/// Ways to make `bad@` 1 on some paths and 0 on the others.
const TRIGGERS: &[&str] = &[
    "int bad@ = 0;\nif (‹condition›) bad@ = 1;",
    "int bad@ = !‹condition›;",
    "int bad@ = 0, next@ = 0;\ndo { bad@ = next@; if (in() & 1) next@ = 1; else next@ = 0; } while (in() & 1);\nif (next@) bad@ = 0;",
    "int bad@ = $toss() != $toss();",
    "int bad@ = 0, spare@ = 0;\n$put(‹condition› ? &bad@ : &spare@, 1);",
    "int bad@ = 0;\noutside_keep(&bad@); if (‹condition›) outside_write(1); outside_keep(0);",
    "int bad@ = 0;\nfor (int i = in() & 7; i > 0; i--) bad@ = !bad@;",
];

/// The kind of check, as `chi-llvm check` calls it, and the fault. `MARK` ends the line of its site.
const FAULTS: &[(&str, &str)] = &[
    ("bounds", "int small@[4] = {0}, *at@ = small@ + 3 + bad@;\n‹sealed›\n*at@ = 1; MARK\nout(small@[3]);"),
    (
        "bounds",
        "int *block@ = $allocate((3 - bad@) * sizeof(int));\n‹sealed›\nfor (int i = 0; i < 3; i++)\nblock@[i] = i; MARK\nfree(block@);",
    ),
    (
        "bounds",
        "char small@[4];\nconst char *from@ = bad@ ? \"four\" : \"two\";\n‹sealed›\nstrcpy(small@, from@); MARK\nout(small@[0]);",
    ),
    (
        "bounds",
        "char *block@ = $allocate(8);\nsize_t size@ = 8 + bad@;\n‹sealed›\nmemset(block@, 0, size@); MARK\nfree(block@);",
    ),
    ("null", "int *at@ = bad@ ? 0 : ‹pointer›;\n‹sealed›\n*at@ = 1; MARK"),
    (
        "bounds",
        "int count@ = 1 + in() % 9, *all@ = $allocate(count@ * sizeof(int));\n‹sealed›\nfor (int i = 0; i < count@ + bad@; i++)\nall@[i] = i; MARK\nfree(all@);",
    ),
    ("bounds", "char *copy@ = $allocate(strlen(text) + 1 - bad@);\nstrcpy(copy@, text); MARK\nfree(copy@);"),
    ("use-after-free", "int *at@ = $local(‹pointer›, bad@);\n*at@ = 1; MARK"),
    (
        "null",
        "struct node *one@ = $node(1, &$g, bad@ ? 0 : $node(2, &$h, 0)), *two@ = one@->next;\n‹sealed›\ntwo@->value = 3; MARK\n$drop(one@);",
    ),
    ("div-zero", "int divisor@ = 1 - bad@;\n‹sealed›\na = 100 / divisor@; MARK"),
    ("div-zero", "int divisor@ = 3;\nif (bad@) $put(&divisor@, 0);\n‹sealed›\na = 100 % divisor@; MARK"),
    (
        "use-after-free",
        "int *block@ = $allocate(sizeof(int));\nif (bad@) $release(block@);\n‹sealed›\n*block@ = 1; MARK\nif (!bad@) free(block@);",
    ),
    (
        "use-after-free",
        "int *old@ = 0, *new@ = 0;\nfor (int i = 0; i < 2; i++) { old@ = new@; new@ = $allocate(sizeof(int)); if (bad@) free(old@); }\n\
      ‹sealed›\n*old@ = 1; MARK\nif (!bad@) free(old@);\nfree(new@);",
    ),
    ("double-free", "int *block@ = $allocate(sizeof(int));\nif (bad@) $release(block@);\n‹sealed›\nfree(block@); MARK"),
    (
        "double-free",
        "int *one@ = $allocate(sizeof(int)), *two@ = bad@ ? one@ : $allocate(sizeof(int));\nfree(one@);\n‹sealed›\nfree(two@); MARK",
    ),
    ("leak", "int *block@ = malloc(sizeof(int)); MARK\n‹sealed›\nif (!bad@) $release(block@);"),
    (
        "leak",
        "int *block@ = 0;\nfor (int i = 0; i <= bad@; i++)\nblock@ = malloc(sizeof(int)); MARK\n‹sealed›\nfree(block@);",
    ),
    (
        "uninit",
        "int count@ = 40 + in() % 9, *all@ = $allocate(count@ * sizeof(int));\nfor (int i = 0; i < count@ - bad@; i++) all@[i] = i;\n\
         int read@ =\nall@[count@ - 1]; MARK\nif (read@) out(1);\nfree(all@);",
    ),
    (
        "use-after-free",
        "int *block@ = $allocate(4), *kept@ = 0;\ndo { kept@ = block@; block@ = $allocate(4); free(kept@); } while (in() & 1);\n\
         ‹sealed›\n*(bad@ ? kept@ : block@) = 1; MARK\nfree(block@);",
    ),
    (
        "leak",
        "int *block@ = 0;\ndo { if (!bad@) free(block@);\nblock@ = malloc(4); MARK\n} while (in() & 3);\nfree(block@);",
    ),
    (
        "bounds",
        "char small@[4];\nsnprintf(small@, 3, \"%d\", 100 + #);\n‹sealed›\nstrcat(small@, bad@ ? \"ab\" : \"a\"); MARK",
    ),
    ("uninit", "int late@;\nif (!bad@) late@ = 1;\n‹sealed›\nif (late@) MARK\nout(1);"),
    (
        "uninit",
        "int *block@ = $allocate(2 * sizeof(int));\nblock@[bad@] = 1;\n‹sealed›\nint read@ =\n*block@; MARK\nif (read@) out(1);\nfree(block@);",
    ),
];

/// Only even seeds come here, as the odd ones are near misses.
pub fn statement(writer: &mut Writer, seed: u64) -> String {
    let (kind, fault) = FAULTS[seed as usize / 2 % FAULTS.len()];
    let fault = fault.replace("MARK", &format!("// fault {seed} {kind}"));
    let trigger = writer.pick(TRIGGERS);
    writer.expand(&format!("{{\n{trigger}\n{fault}\n}}"))
}

//! Branches, loops and jumps. Every cycle counts to a bound or goes on only while fresh input says so.

use crate::writer::Writer;

/// Values that switch together, and values that are kept from before their decision is taken again.
pub fn choice(writer: &mut Writer) -> Option<String> {
    Some(writer.pick(&[
        "if (‹condition›) { ‹place=1› = #; ‹place=2› = #; } else { ‹1› = #; ‹2› = #; }",
        "if (in() & 1) { ‹place=1› = #; ‹place=2› = #; } else { ‹1› = #; ‹2› = #; }",
        "if (‹condition›) ‹place› = #;",
        "‹place› = ‹condition› ? # : #;",
        "‹place› = ‹condition=1› ? # : #; ‹place› = ‹1› ? ‹atom› : #;",
        "‹place=1› = ‹place=2›; if (in() & 1) ‹2› = #; else ‹2› = #;\nout(‹1› - ‹2›);",
        "‹place=1› = ‹place=2›; ‹2› = in() & 1 ? # : #;\nout(‹1› - ‹2›);",
        "switch (in() & 3) { case 0: ‹place=1› = #; break; case 1: ‹place=2› = #; case 2: ‹1› = #; break; default: ‹2› = #; }",
        "if (‹place=1› > #) ‹1› = #; else if (‹1› < 0) ‹1› = 0;",
    ]))
}

pub fn branch(writer: &mut Writer) -> Option<String> {
    writer.may_nest().then(|| {
        writer.pick(&[
            "if (‹condition›) {\n‹block›\n}",
            "if (‹condition›) {\n‹block›\n} else {\n‹block›\n}",
            "if (‹condition=1›) {\n‹block›\n}\n‹block›\nif (‹1›) {\n‹block›\n}",
            "switch (‹atom›) {\ncase 0: case 5:\n‹block›\ncase 1:\n‹block›\nbreak;\ncase 3: case 4: break;\ndefault:\n‹block›\n}",
            "{\nconst int when@ = ‹condition›;\nint late@;\nif (when@) late@ = ‹value›;\n‹block›\nif (when@) ‹place› = late@;\n}",
            "{\nint inner@ = ‹value›;\n$put(&inner@, ‹value›);\n‹block inner@›\nout(inner@);\n}",
        ])
    })
}

pub fn repetition(writer: &mut Writer) -> Option<String> {
    writer.may_nest().then(|| {
        writer.pick(&[
            "for (int i@ = 0; i@ < 4; i@++) {\n‹loop i@›\n}",
            "for (int i@ = in() & 3; i@ > 0; i@--) {\n‹loop i@›\n}",
            "for (int i@ = 0, n@ = ‹index›; i@ <= n@; i@++) {\n‹loop i@›\n}",
            "for (int i@ = 0; i@ < 4 && ‹condition›; i@ += 1 + f) {\n‹loop i@›\n}",
            // Relations that hold, or nearly hold.
            "{\nint low@ = ‹index›, high@ = in() % 9, end@ = high@;\nwhile (low@ < high@) {\nlow@ += 1 + ‹flag›; if (‹condition›) high@--;\n\
             out(low@ ‹relation› high@); out(low@ ‹relation› end@ + 1);\n‹again›\n}\nout(low@ ‹relation› high@ + ‹index›);\n}",
            "{\nunsigned from@ = in() % 6 - 3, to@ = from@ + #;\nfor (unsigned at = from@; at != to@; at++) { out(at ‹relation› to@); out(at ‹relation› from@); }\n}",
            "while (in() % 3) {\n‹loop›\n}",
            "do {\n‹loop›\n} while (in() % 3);",
            "for (unsigned char i@ = 250 + ‹index›; i@ > 3; i@ += 2) {\nout(i@);\n‹loop›\n}",
            // The last rounds' decisions, side by side, within the loop and after it.
            "{\nint now@ = #, last@ = #, older@ = #;\ndo {\nolder@ = last@; last@ = now@;\nif (in() & 1) now@ = #; else now@ = #;\n\
             out(now@ * 10 + last@ - older@);\n‹loop›\n} while (in() & 3);\n‹place› = (short)(now@ - last@);\n}",
            "{\nint inner@ = #, outer@ = #;\ndo {\nouter@ = inner@;\nwhile (in() & 1) { inner@ = in() & 1 ? # : #; out(inner@ - outer@); }\n\
             ‹loop›\n} while (in() % 3);\n‹place› = (short)(inner@ - outer@);\n}",
        ])
    })
}

/// Loops with several entries or several back edges.
pub fn tangle(writer: &mut Writer) -> Option<String> {
    writer.may_nest().then(|| {
        writer.pick(&[
            "if (‹condition›) goto middle@;\ntop@:;\n‹again›\nmiddle@:;\n‹again›\nif (in() % 3) goto top@;",
            "if (‹condition›) goto third@;\nfirst@:;\n‹again›\nsecond@:;\n‹again›\nif (in() % 3 == 0) goto first@;\n\
             third@:;\n‹again›\nif (in() & 1) goto second@;",
            "top@:;\n‹again›\nif (in() % 3 == 0) goto top@;\n‹again›\nif (in() & 1) goto top@;",
            "switch (‹index›) {\ndefault: do {\n‹again›\ncase 1:\n‹again›\ncase 2:;\n} while (in() & 1);\n}",
            "if (‹condition›) goto inside@;\nwhile (in() & 1) {\n‹loop›\nwhile (in() & 1) {\ninside@:;\n‹loop›\n}\n}",
        ])
    })
}

pub fn exit(writer: &mut Writer) -> Option<String> {
    if writer.scope.in_loop && !writer.one_in(4) {
        return Some(writer.pick(&["if (‹condition›) break;", "if (‹condition›) { ‹place› = #; continue; }"]));
    }
    (!writer.scope.sealed).then(|| "if (‹condition› && in() & 1) { a = ‹value›; goto done; }".to_owned())
}

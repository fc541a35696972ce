//! The idioms whose bounds the analysis proves, with each detail drawn at random. Some are safe, and many are off by one.
//!
//! Nothing here knows which: a sanitizer tells. So only the line that ends in `MARK` may go wrong, and a loop that
//! misses its end must run into that line.

use crate::writer::Writer;

/// Half are bytes, for which a count, a size and a string's length are easily confused.
const ELEMENTS: &[&str] = &["char", "char", "unsigned char", "short", "int", "long"];
const INTEGERS: &[&str] = &["int", "int", "unsigned", "long", "size_t"];
/// At least 3, so that no slip makes a size negative. The first is few enough to be followed round by round.
const COUNTS: &[&str] = &["3 + in() % 4", "3 + in() % 60", "40 + in() % 9"];

/// Statements that use `n` elements from `all` on, given their type.
type Idiom = fn(&mut Writer, &str) -> String;

/// A whole program, whose `run` has the marked line or calls what has.
pub fn program(writer: &mut Writer, seed: u64) -> String {
    let (element, integer, count) = (writer.pick(ELEMENTS), writer.pick(INTEGERS), writer.pick(COUNTS));
    let mut helpers = "static void *$allocate(size_t size) { return malloc(size); }\n".to_owned();
    let (kind, body) = match writer.rng.u32(..10) {
        0 => ("bounds", string(writer) + &walk_to_terminator(writer)),
        1 => ("bounds", string(writer) + &copy(writer)),
        2 => {
            let fill = fill(writer, &element);
            ("uninit", with_block(writer, &element, "", &fill))
        }
        _ => {
            let idioms: [Idiom; 7] = [index_loop, index_loop, walk, walk, walk, tested_index, span];
            let mut uses = idioms[writer.rng.usize(..idioms.len())](writer, &element);
            if writer.one_in(3) {
                helpers += &format!("static void $use({element} *all, {integer} n) {{\n{uses}\n}}\n");
                uses = format!("$use(all{}, n{});", writer.pick(&["", "", "", " + 1"]), slip(writer));
            }
            let spare = slip(writer);
            ("bounds", with_block(writer, &element, &spare, &uses))
        }
    };
    format!("{helpers}static int $run(void) {{\n{integer} n = {count};\n{body}\nreturn 0;\n}}\n")
        .replace("MARK", &format!("// fault {seed} {kind}"))
}

/// Mostly nothing, so that one detail is often all that is wrong.
fn slip(writer: &mut Writer) -> String {
    writer.pick(&["", "", "", "", "", " + 1", " - 1"])
}

fn step(writer: &mut Writer) -> u32 {
    1 + u32::from(writer.one_in(6))
}

/// Puts statements in the life of `all`, which has about `n` elements.
fn with_block(writer: &mut Writer, element: &str, spare: &str, uses: &str) -> String {
    let size = match writer.rng.u32(..3) {
        0 if element.ends_with("char") => format!("n{spare}"),
        1 => format!("n * sizeof *all{spare}"),
        _ => format!("(n{spare}) * sizeof *all"),
    };
    let allocation = match writer.rng.u32(..6) {
        0 => return format!("{element} all[n{spare}];\n{uses}"),
        1 => format!("calloc(n{spare}, sizeof *all)"),
        2 => format!("realloc(malloc(1), {size})"),
        3 => format!("$allocate({size})"),
        _ => format!("malloc({size})"),
    };
    format!("{element} *all = {allocation};\nif (!all) abort();\n{uses}\nfree(all);")
}

fn access(writer: &mut Writer, place: &str) -> String {
    if writer.one_in(3) { format!("out({place}); MARK") } else { format!("{place} = 1; MARK") }
}

/// The head of a loop in which `at` goes from `first` to `first + n`, or back.
fn sweep(writer: &mut Writer, declaration: &str, first: &str) -> String {
    let (low, high, step) = (format!("{first}{}", slip(writer)), format!("{first} + n{}", slip(writer)), step(writer));
    match writer.rng.u32(..6) {
        0 => format!("for ({declaration} = {high} - 1; at {} {low}; at -= {step})", writer.pick(&[">=", ">", "!="])),
        1 => format!("for ({declaration} = {high}; at-- {} {low};)", writer.pick(&[">", ">=", "!="])),
        _ => format!("for ({declaration} = {low}; at {} {high}; at += {step})", writer.pick(&["<", "<", "<=", "!="])),
    }
}

fn index_loop(writer: &mut Writer, _: &str) -> String {
    let (index, place) = (writer.pick(INTEGERS), format!("all[at{}]", slip(writer)));
    format!("{}\n{}", sweep(writer, &format!("{index} at"), "0"), access(writer, &place))
}

fn walk(writer: &mut Writer, element: &str) -> String {
    let place = format!("*(at{})", slip(writer));
    format!("{}\n{}", sweep(writer, &format!("{element} *at"), "all"), access(writer, &place))
}

/// Two rounds, of which the first is harmless, and must not vouch for the second.
fn tested_index(writer: &mut Writer, _: &str) -> String {
    let (index, place) = (writer.pick(INTEGERS), format!("all[at{}]", slip(writer)));
    let drawn = writer.pick(&["in() % 8 - 1", "n - in() % 3", "in() % n", "in() % (n + 1)", "n / (1 + in() % 2)"]);
    let (low, high) = (writer.pick(&["at >= 0", "at > 0", "1"]), writer.pick(&["at < n", "at < n", "at <= n", "1"]));
    format!(
        "{index} both[2] = {{1, {drawn}}};\nfor (int round = 0; round < 2; round++) {{\n{index} at = both[round];\n\
         if ({low} && {high})\n{}\n}}",
        access(writer, &place)
    )
}

fn span(writer: &mut Writer, _: &str) -> String {
    let (first, count) = (writer.pick(&["", "", " + 1"]), slip(writer));
    format!("memset(all{first}, 0, (n{count}) * sizeof *all{}); MARK", slip(writer))
}

/// Its accesses are all in bounds, but it may leave out the element that is read.
fn fill(writer: &mut Writer, element: &str) -> String {
    let (index, first, step) = (writer.pick(INTEGERS), writer.pick(&["0", "0", "1"]), step(writer));
    let test = writer.pick(&["at < n", "at <= n - 1", "at < n - 1", "at + 1 < n"]);
    let detour = writer.pick(&["", "", "", "if (in() % 64 == 0) break;", "if (in() % 8 == 0) continue;"]);
    let read = writer.pick(&["0", "n - 1", "n - 1", "in() % n"]);
    format!(
        "for ({index} at = {first}; {test}; at += {step}) {{\n{detour}\nall[at] = 1;\n}}\n\
         {element} read =\nall[{read}]; MARK\nif (read) out(1);"
    )
}

/// Makes `text` a string whose last byte is its block's. It may end earlier too, at `text[1]`.
fn string(writer: &mut Writer) -> String {
    let text = writer.pick(&[
        "char text[] = \"abcdefg\";",
        "char text[] = \"abcdef\";",
        "char text[n + 1];\nmemset(text, 'a', n);\ntext[n] = 0;",
    ]);
    text + &writer.pick(&["\n", "\nif (in() & 1) text[1] = 0;\n"])
}

fn walk_to_terminator(writer: &mut Writer) -> String {
    let (first, step, ahead) = (writer.pick(&["0", "0", "1", "2"]), step(writer), slip(writer));
    let index = writer.pick(INTEGERS);
    match writer.rng.u32(..3) {
        0 => format!("char *at = text + {first};\nwhile (*(at{ahead})) MARK\nat += {step};"),
        1 => format!("{index} at = {first};\nwhile (text[at{ahead}]) MARK\nat += {step};"),
        _ => format!("n = strlen(text);\n{}", index_loop(writer, "char").replace("all[", "text[")),
    }
}

/// The string may grow after it was measured.
fn copy(writer: &mut Writer) -> String {
    let size = writer.pick(&["n + 1", "n + 1", "n + 2", "n"]);
    let growth = writer.pick(&["", "", "text[1] = 'b';", "memset(text, 'b', 2);"]);
    let copying = match writer.rng.u32(..4) {
        0 => format!("memcpy(all, text, n{}); MARK", writer.pick(&[" + 1", ""])),
        1 => format!("for (int at = 0; text[at]; at++)\nall[at{}] = 1; MARK", slip(writer)),
        _ => format!("strcpy(all{}, text); MARK", writer.pick(&["", "", " + 1"])),
    };
    format!("n = strlen(text);\nchar *all = malloc({size});\nif (!all) abort();\n{growth}\n{copying}\nfree(all);")
}

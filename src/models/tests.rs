use super::catalogue::BUILT_IN;
use super::syntax::Parser;
use super::*;
use crate::config::ModelFile;
use crate::ir::Op;
use crate::llvm::testing::{compile, lower_c, lower_cpp, lower_ir};

const TARGET: &str = "target triple = \"x86_64-pc-linux-gnu\"\n";

fn with_models(text: &str) -> Config {
    let file = ModelFile::parse("mine", &format!("chi-llvm models 1\n{text}")).unwrap();
    Config { models: vec![file], ..Config::default() }
}

fn model_of(ir: &str, name: &str, config: &Config) -> Option<Model> {
    let program = lower_ir(&format!("{TARGET}{ir}"));
    Models::bind(&program, config).model(program.function_named(name).unwrap()).cloned()
}

fn is_modelled(ir: &str, name: &str) -> bool {
    model_of(ir, name, &Config::default()).is_some()
}

/// For each call of the program, in order, its model and the call.
fn calls<'a>(program: &'a Program, models: &'a Models) -> impl Iterator<Item = (Option<&'a Model>, &'a Call)> {
    program.values.values().filter_map(|value| match &value.op {
        Op::Call(call) => Some((models.at_direct_call(program, call), call)),
        _ => None,
    })
}

#[test]
fn the_built_in_files_parse_for_every_target() {
    for (triple, bits) in [("x86_64-pc-linux-gnu", 64), ("i686-pc-windows-msvc", 32), ("", 16)] {
        for text in BUILT_IN {
            Parser::new(triple, bits).parse(text).unwrap_or_else(|mistake| panic!("{mistake:?} in {}", &text[..60]));
        }
    }
}

const HEADERS: &str = "arpa/inet assert ctype dirent dlfcn err errno error fcntl fnmatch getopt grp ifaddrs inttypes langinfo \
    libgen libintl locale malloc math net/if netdb poll pthread pwd regex sched semaphore setjmp signal spawn stdio stdio_ext \
    stdlib string strings sys/file sys/mman sys/random sys/resource sys/select sys/socket sys/stat sys/statvfs \
    sys/sysmacros sys/time sys/times sys/uio sys/utsname sys/vfs sys/wait sys/xattr syslog termios time unistd utime \
    wchar wctype";

/// A model whose signature is wrong is never used, and nothing else would tell.
#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn the_models_fit_the_systems_headers() {
    let includes: String = HEADERS.split_whitespace().map(|header| format!("#include <{header}.h>\n")).collect();
    let entries = BUILT_IN.into_iter().flat_map(|text| Parser::new("", 64).parse(text).unwrap());
    let names = entries.flat_map(|entry| entry.names).filter(|name| !name.contains(['.', ':', '*']));
    let names: std::collections::BTreeSet<_> = names.collect();
    let unmacro: String = names.iter().map(|name| format!("#undef {name}\n")).collect();
    let declared = preprocessed_words(&format!("{includes}{unmacro}"));
    let table: String = names.iter().filter(|&name| declared.contains(name)).map(|name| format!("{name},\n")).collect();
    let source = format!("{includes}{unmacro}void *all[] = {{{table}}};");
    let program = compile(&source, "c", &["-D_GNU_SOURCE"]).lower().0;
    let models = Models::bind(&program, &Config::default());
    let misfits = program.functions.iter().filter(|&(id, _)| models.model(id).is_none());
    assert_eq!(misfits.map(|(_, function)| &*function.name).collect::<Vec<_>>(), [""; 0]);
    assert!(program.functions.len() > 700, "only {} functions were compared", program.functions.len());
}

/// The identifiers that come before a parenthesis in the preprocessed source.
fn preprocessed_words(source: &str) -> rustc_hash::FxHashSet<String> {
    let file = tempfile::Builder::new().suffix(".c").tempfile().unwrap();
    std::fs::write(&file, source).unwrap();
    let clang = format!("{}/clang", crate::llvm::LLVM_BIN_DIR);
    let output = std::process::Command::new(clang).args(["-E", "-D_GNU_SOURCE"]).arg(file.path()).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    let last_word =
        |text: &str| text.trim_end().rsplit(|c: char| !c.is_alphanumeric() && c != '_').next().map(Into::into);
    text.split('(').filter_map(last_word).collect()
}

#[test]
fn a_model_says_what_its_line_says() {
    let model = model_of("declare ptr @realloc(ptr, i64)", "realloc", &Config::default()).unwrap();
    let block = model.allocates.unwrap();
    assert_eq!((block.size, block.content, block.may_fail), (Size::Argument(1), Content::Copy(0), true));
    let free = Free { pointer: Source::Argument(0), family: block.family, certainty: Certainty::OnSuccess };
    assert_eq!((model.frees, model.returns), (Some(free), vec![Source::Fresh, Source::Null]));

    let model = model_of("declare i64 @strtol(ptr, ptr, i32)", "strtol", &Config::default()).unwrap();
    let access = Access { pointer: Source::Argument(1), size: Size::Bytes(8), exact: false, nullable: true };
    assert_eq!(model.writes, [Write { access, content: Content::Pointers(vec![Source::Inside(0)]) }]);
    assert_eq!(model.reads[0].access.size, Size::String(0));
}

#[test]
fn another_type_or_a_body_means_no_model() {
    assert!(is_modelled("declare i64 @strlen(ptr)", "strlen"));
    for other in ["i32 @strlen(ptr)", "i64 @strlen(i64)", "i64 @strlen(ptr, ptr)", "i64 @strlen(ptr, ...)"] {
        assert!(!is_modelled(&format!("declare {other}"), "strlen"), "{other}");
    }
    assert!(!is_modelled("define i64 @strlen(ptr %s) { ret i64 7 }", "strlen"));
}

#[test]
fn a_variant_shares_its_model() {
    assert!(is_modelled("declare ptr @__memcpy_chk(ptr, ptr, i64, i64)", "__memcpy_chk"));
    assert!(!is_modelled("declare ptr @__memcpy_chk(ptr, ptr, i64)", "__memcpy_chk"));
    assert!(is_modelled("declare i32 @__isoc23_sscanf(ptr, ptr, ...)", "__isoc23_sscanf"));
    let rust = "_RNvCs4gdMLQMXy7v_7___rustc12___rust_alloc";
    assert!(is_modelled(&format!("declare ptr @{rust}(i64, i64)"), rust));
}

#[test]
fn a_condition_takes_a_model_away() {
    let strdup = "declare ptr @strdup(ptr)\n";
    assert!(is_modelled(strdup, "strdup"));
    assert!(!is_modelled(&format!("{strdup}define ptr @malloc(i64 %n) {{ ret ptr null }}"), "strdup"));
    assert!(!is_modelled("declare i32 @fflush(ptr)\ndeclare ptr @open_memstream(ptr, ptr)", "fflush"));

    let returns = |ir: &str, whole_program| {
        let ir = format!("declare ptr @getenv(ptr)\n{ir}");
        model_of(&ir, "getenv", &Config { whole_program, ..Config::default() }).unwrap().returns[0]
    };
    assert_eq!(returns("", true), Source::Library { before: 0, after: 1 });
    assert_eq!(returns("", false), Source::Outside);
    assert_eq!(returns("@environ = external global ptr", true), Source::Outside);
}

#[test]
fn a_named_size_is_unknown_on_other_targets() {
    let size = |triple| {
        let program = lower_ir(&format!("target triple = \"{triple}\"\ndeclare i32 @fstat(i32, ptr)"));
        let models = Models::bind(&program, &Config::default());
        models.model(program.function_named("fstat").unwrap()).unwrap().writes[0].access.size
    };
    assert_eq!(size("x86_64-unknown-linux-gnu"), Size::Bytes(144));
    assert_eq!(size("aarch64-unknown-linux-gnu"), Size::Unknown);
}

#[test]
fn markers_are_known_by_their_source_names() {
    let program = lower_cpp(
        "void NOALIAS(void *, void *) {} namespace n { void chi_assert(bool); } void free(int *);
         void f(int *p) { NOALIAS(p, p); n::chi_assert(p); free(p); }",
    );
    let models = Models::bind(&program, &Config::default());
    let roles: Vec<_> = calls(&program, &models).map(|(model, _)| model.map(|model| model.role)).collect();
    assert_eq!(roles, [Some(Some(Role::Alias)), Some(Some(Role::Assert)), None]);
}

#[test]
fn a_call_must_fit_too() {
    let program = lower_ir(
        "declare void @free(ptr)
         declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
         define void @f(ptr %p) {
           call void @free(ptr %p)
           call void @free()
           call void @llvm.memset.p0.i64(ptr %p, i8 0, i64 8, i1 false)
           call void @llvm.memset.p0.i64(ptr %p, i8 0, i64 8, i1 true)
           ret void
         }",
    );
    let models = Models::bind(&program, &Config::default());
    assert_eq!(
        calls(&program, &models).map(|(model, _)| model.is_some()).collect::<Vec<_>>(),
        [true, false, true, false]
    );
}

#[test]
fn a_constant_format_tells_what_is_written() {
    let program = lower_c(
        r#"#include <stdio.h>
        void f(char *s, int *n, void **p) {
          printf("%s\n", s); printf("%s%n", s, n); printf(s, n); scanf("%d", n); scanf("%p", p);
        }"#,
    );
    let models = Models::bind(&program, &Config::default());
    let written = calls(&program, &models).map(|(model, call)| model.unwrap().tail.unwrap().writes(&program, call));
    let (data, pointer) = (Some(Content::Data), Some(Content::Pointers(vec![Source::Outside])));
    assert_eq!(written.collect::<Vec<_>>(), [None, data.clone(), data, Some(Content::Input), pointer]);
}

#[test]
fn a_users_model_overrides_and_may_cover_a_body() {
    let ir = "declare i32 @rand()\ndefine i32 @dice() { ret i32 4 }";
    let config = with_models("rand dice () -> int: range 0..1\ndice () -> int:\n  range 1..6 # later\n");
    let high = |name| model_of(ir, name, &config).unwrap().range.unwrap().high;
    assert_eq!((high("rand"), high("dice")), (Bound::Constant(1), Bound::Constant(6)));
    assert_eq!(model_of(ir, "rand", &with_models("ra* (*) -> any: unmodelled")), None);
    assert_eq!(model_of("declare i8 @f()", "f", &with_models("f () -> integer: range 0..256")), None);
}

#[test]
fn a_mistake_is_told_with_its_line() {
    let message = |text: &str| ModelFile::parse("my.models", text).unwrap_err().to_string();
    assert_eq!(message(""), "my.models:1: a model file starts with the line `chi-llvm models 1`");
    assert_eq!(message("#\nchi-llvm models 2"), "my.models:2: version `2` is unknown; this is version 1");
    for (text, expected) in [
        ("f", "2: expected a model, as in"),
        ("f(long n)", "2: expected a type (int, size,"),
        ("f(int n):\n\n  reads p", "4: no parameter is named `p`"),
        ("f(int n): reads n", "2: an access needs a pointer parameter"),
        ("f(ptr p): writes p[p]", "2: `p` is no integer parameter, number or named size"),
        ("f(ptr p): reads p writes p", "2: expected `;`, found `writes`"),
        ("f(ptr p): \u{1b}[2J", "2: expected a clause, found `\\u{1b}`"),
        ("f(ptr p): free p", "2: there is no clause `free`"),
        ("f(ptr p, ptr p)", "2: `p` cannot name this parameter"),
        ("f(ptr p", "2: expected `)`, found the end of the line"),
        ("f() -> ptr", "2: a `ptr` result needs `returns`"),
        ("f() -> ptr: returns fresh", "2: `fresh` needs `allocates`"),
        ("f(ptr p) -> int: allocates malloc; writes p = fresh; delivers p with 0..0 else 1..1", "2: `delivers` needs"),
        ("f(str format, ...) -> int: prints format; role scan-count", "2: the role needs `scans`"),
        ("f() -> ptr: returns null; returns outside", "2: the model already has a clause like `returns`"),
        ("f() -> int: range 2..1", "2: the range is empty"),
        ("f(str s): prints s", "2: the parameters do not end in `...`"),
        ("@sizes linux: s=8\nf(ptr p): reads held(p)[s]", "3: only an access through a parameter can have a size"),
        ("@sizes linux: s=8\nf() -> ptr: allocates m[<=s]; returns fresh", "3: a block's size is exact or left out"),
        ("f(): role alias", "2: the role needs more parameters"),
        ("f{a,b ()", "2: `f{a,b` has a `{` without a `}`"),
        ("f, g ()", "2: `f,` has a stray brace or comma"),
        ("@size: a=1", "2: expected `@sizes` or `@with`"),
    ] {
        let found = message(&format!("chi-llvm models 1\n{text}"));
        assert!(found.starts_with(&format!("my.models:{expected}")), "{text}: {found}");
    }
}

#[test]
fn damaged_files_are_refused_or_read() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut refused = 0;
    for _ in 0..300 {
        let mut text = BUILT_IN[random.usize(..BUILT_IN.len())].as_bytes().to_vec();
        let (from, to) = (random.usize(..text.len()), random.usize(..text.len()));
        text[to] = text[from];
        text.truncate(to + random.usize(..40));
        refused += usize::from(ModelFile::parse("m", std::str::from_utf8(&text).unwrap()).is_err());
    }
    assert!((100..300).contains(&refused), "{refused}");
}

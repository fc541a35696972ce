# shellcheck shell=bash disable=SC2016
# A workload for each program of the corpus. It runs in a copy of this folder, with the program first on the path as
# `subject`. Some commands fail on purpose, and what they say is part of the output.

work_lua() { subject work.lua; subject -e 'error("stop")'; echo 'print(#arg)' | subject -W - one two; }

work_sqlite() { subject work.db <work.sql; subject -readonly -line work.db 'SELECT * FROM town' .tables; }

work_bc() { subject -lq work.bc </dev/null; echo 'define f(x) { print x; }; f(2)' | subject -w; }

work_sed() {
  subject -E 's/([a-z]+) ([a-z]+)/\u\2 \U\1\E/2g; /^$/d; y/abc/xyz/; 3,+2s/$/ <&>/; 0~7=' work.md
  subject -n '1!G; h; $p' work.bc
  subject -e :a -e '/,$/{N; s/\n */ /; ta' -e '}' -e '/^select/I!d; 20q' work.sql
  subject -s -e '1i first' -e '2,/^$/c changed' -e '5r work.bc' -e '/λ/{l 40' -e 'w found' -e '}; 12,$D' work.lua work.md
  subject -i.old 's/\(.\)\1/[&]/g; x; G; P; d' work.md && cat work.md found
  subject --debug -z 's/\n/,/3; F' work.md | head -n 8
  subject 's/unclosed' work.md
}

work_grep() {
  subject -nE -C1 --color=always '(for|while) .*[0-9]+' work.lua
  subject -icwF -e select -e print -e define work.lua work.sql work.bc
  subject -ob '\(.\)\1[[:alpha:]]' work.md
  subject -rlv --include='*.md' . .
  subject '[' work.md
}

work_make() {
  printf '%s\n' 'inputs := $(sort $(wildcard work.*))' 'outputs = $(patsubst work.%,%.out,$(inputs))' 'shout = $(subst o,O,$1)' \
    'ifneq ($(words $(inputs)),0)' 'all: $(outputs) ; @echo $(foreach name,$^,$(call shout,$(name)))' endif \
    '%.out: work.% ; wc -l $< >$@' 'md.out: extra += 1' '.PHONY: all' >Makefile
  subject -n; subject; subject; subject missing
}

work_tar() {
  mkdir -p tree/inner && cp work.* tree/inner && ln -s inner/work.md tree/link
  for format in gnu posix; do
    subject -cf all.tar --format "$format" --sort name --mtime @0 --exclude '*.bc' --transform 's/inner/deep/' tree
    subject -tvf all.tar --numeric-owner
    mkdir "$format" && subject -xvf all.tar -C "$format" && subject -df all.tar -C "$format"
  done
  subject -tf work.md
}

work_bison() {
  printf '%s\n' '%define parse.error verbose' '%union { int number; }' '%token <number> NUMBER' '%type <number> sum' "%left '+'" '%%' \
    'lines: %empty | lines sum[it] ";" { use($it); } | lines error ";";' \
    "sum: NUMBER | sum '+' sum { \$\$ = \$1 + \$3; } | sum '*' sum | '(' sum ')' { \$\$ = \$2; };" >work.y
  # No skeleton is at hand, so each run ends before the parser is written.
  BISON_PKGDATADIR=. subject -Wall --report=all --graph -Dlr.type=ielr work.y
  cat work.output work.gv
}

work_ninja() {
  printf '%s\n' 'flags = -l' 'pool one' '  depth = 1' 'rule count' '  command = wc $flags $in >$out && echo "$out: work.bc" >$out.d' \
    '  depfile = $out.d' '  deps = gcc' '  description = COUNT $out' 'rule join' '  command = cat $$(cat $out.list) >$out' \
    '  rspfile = $out.list' '  rspfile_content = $in' '  restat = 1' '  pool = one' 'rule fail' '  command = false' \
    'build out/lua: count work.lua' 'build out/md: count work.md | work.sql' '  flags = -w' 'build both: join out/lua out/md' \
    'build broken: fail || both' 'build all: phony both' 'default all' >build.ninja
  subject -j1; subject; subject -j1 broken; rm out/md; subject -j1 -v -d explain
  for tool in 'targets all' commands 'query both' compdb rules recompact missingdeps clean; do
    # shellcheck disable=SC2086
    subject -t $tool | sed "s|$PWD||"
  done
  subject al; subject -f work.md
}

work_pulldown-cmark() { subject <work.md; subject -TFSLH <work.md; subject -e -T <work.md; subject <work.lua; subject --unknown; }

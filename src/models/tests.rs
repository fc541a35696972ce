use super::catalogue::BUILT_IN;
use super::syntax::Parser;

#[test]
fn the_built_in_files_parse() {
    for text in BUILT_IN {
        Parser::new("x86_64-pc-linux-gnu", 64)
            .parse(text)
            .unwrap_or_else(|mistake| panic!("{mistake:?} in {}", &text[..60]));
    }
}

//! `chi-llvm explain`

use super::common::{Common, Run};
use super::inputs::Inputs;
use super::{Failure, Outcome, functions};
use crate::flags::Selection;
use crate::report::{Explanation, Question, Site};
use clap::Args;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
#[command(override_usage = "chi-llvm explain [OPTIONS] <MODULE>... <FILE:LINE | @FUNCTION> [NAME]")]
#[command(after_help = "NAME is a variable, an expression as the report writes it (`p->next`), or a name in the IR \
    (`%12`). Without it, the checks and the values of the line are explained.")]
pub struct Arguments {
    #[command(flatten)]
    inputs: Inputs,

    #[command(flatten)]
    selection: Selection,

    #[command(flatten)]
    common: Common,
}

/// A site, before there is a program to look it up in.
enum Where {
    Line(String, u32),
    Function(String),
}

impl Where {
    /// A column and a colon may follow the line, as they do in a compiler's message.
    fn parse(text: &str) -> Option<Self> {
        if let Some(function) = text.strip_prefix('@') {
            return Some(Self::Function(function.to_owned()));
        }
        let number_off =
            |text: &str| text.rsplit_once(':').and_then(|(rest, last)| Some((rest.to_owned(), last.parse().ok()?)));
        let (file, number) = number_off(text.trim_end_matches(':'))?;
        let (file, line) = number_off(&file).unwrap_or((file, number));
        Some(Self::Line(file, line))
    }
}

/// Takes the site and the name off the end of the positional arguments.
fn take_question(words: &mut Vec<PathBuf>) -> Result<(Where, Option<String>), Failure> {
    let mut sites =
        words.iter().enumerate().rev().take(2).filter_map(|(at, word)| Some((at, Where::parse(word.to_str()?)?)));
    let (position, site) =
        sites.next().ok_or("say what to explain, as in `chi-llvm explain demo.ll demo.c:7 total`")?;
    let name = words.split_off(position).get(1).map(|name| name.to_string_lossy().into_owned());
    Ok((site, name))
}

pub fn run(mut arguments: Arguments) -> Outcome {
    let (site, name) = take_question(&mut arguments.inputs.modules)?;
    let output = arguments.common.open_output(&arguments.inputs.modules)?;
    let mut run = Run::start(&arguments.common)?;
    // A named value is then what the report shows, for checks change where precision is spent.
    if name.is_none() {
        run.config.checks = arguments.selection.kinds();
    }
    let module = run.load(&arguments.inputs)?;
    let program = run.lower(&module);
    let site = match site {
        Where::Line(file, line) => Site::Line { file, line },
        Where::Function(name) => Site::Functions(functions::named(&program, &name)?),
    };
    let analysis = run.analyse(program);
    let facts = analysis.facts();
    let explanation = Explanation::new(&facts, &analysis.findings, &Question { site, name })?;
    run.finish(&output, |out| explanation.write(out, output.wants_colour()))?;
    Ok(ExitCode::SUCCESS)
}

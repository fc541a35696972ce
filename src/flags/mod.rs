//! The flags that make a [`Config`]. The command takes them as they are, and the plugin as the parameters of a pass.

mod quantities;

use crate::config::{Config, ContextPolicy, FlowPolicy, Kind, Kinds, ModelFile, PointerLevel, RelationPolicy};
use crate::models::ModelError;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, ValueEnum, value_parser};
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args)]
#[command(next_help_heading = "Analysis")]
pub struct Settings {
    /// The most decisions that a value tells apart on one path; 0 ignores paths
    #[arg(short, value_name = "N", default_value_t = Config::default().k, value_parser = value_parser!(u8).range(..=32))]
    k: u8,

    /// The rounds of a loop whose decisions are remembered, the current one included
    #[arg(short, value_name = "N", default_value_t = Config::default().l, value_parser = value_parser!(u8).range(1..=8))]
    l: u8,

    /// Assume that nothing outside the module names its symbols but `main`
    #[arg(long)]
    whole_program: bool,

    /// Assume that no allocation fails
    #[arg(long)]
    allocations_succeed: bool,

    /// What the pointer analysis respects [default: context]
    #[arg(long, value_name = "LEVEL")]
    pointers: Option<Pointers>,

    /// Which calls of a function are analysed apart: none, selective, all, or those whose last N call sites differ
    /// [default: selective]
    #[arg(long, value_name = "POLICY", value_parser = context_policy)]
    contexts: Option<ContextPolicy>,

    /// Which memory is followed from statement to statement [default: selective]
    #[arg(long, value_name = "POLICY")]
    flow: Option<Flow>,

    /// Which integers the checks relate to each other [default: selective]
    #[arg(long, value_name = "POLICY")]
    relations: Option<Relations>,

    /// Add models of library functions; may be repeated, and a later model overrides an earlier one
    #[arg(long, value_name = "FILE")]
    pub models: Vec<PathBuf>,

    /// Give a coarser answer rather than take much longer: seconds, or a time such as 500ms or 2m
    #[arg(long, value_name = "TIME", value_parser = quantities::duration)]
    time_limit: Option<Duration>,

    /// Give a coarser answer rather than take much more memory: megabytes, or a size such as 2G
    #[arg(long, value_name = "SIZE", value_parser = quantities::bytes)]
    memory_limit: Option<usize>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Pointers {
    /// Neither the order of statements nor calls
    Andersen,
    /// The order of statements
    Flow,
    /// Also that a call returns to its caller
    Context,
}

#[derive(Clone, Copy, ValueEnum)]
enum Flow {
    None,
    Selective,
    All,
}

#[derive(Clone, Copy, ValueEnum)]
enum Relations {
    None,
    Selective,
    Syntactic,
    All,
}

fn context_policy(text: &str) -> Result<ContextPolicy, String> {
    match text {
        "none" | "0" => Ok(ContextPolicy::None),
        "selective" => Ok(ContextPolicy::Selective),
        "all" => Ok(ContextPolicy::All),
        _ => text
            .parse()
            .map(ContextPolicy::CallStrings)
            .map_err(|_| "expected none, selective, all or a number to 255".into()),
    }
}

/// Which checks to answer.
#[derive(Args)]
pub struct Selection {
    /// The kinds of check, separated by commas [default: all but dead-store]
    #[arg(long, value_name = "KINDS", value_delimiter = ',', value_parser = kinds())]
    checks: Vec<Kinds>,
}

impl Selection {
    pub fn kinds(&self) -> Kinds {
        if self.checks.is_empty() { Kinds::default() } else { self.checks.iter().flat_map(|it| it.iter()).collect() }
    }
}

fn kinds() -> impl TypedValueParser<Value = Kinds> {
    let named = |name: String| Kind::ALL.iter().copied().filter(|kind| name == "all" || name == kind.name()).collect();
    PossibleValuesParser::new(Kind::ALL.iter().map(|kind| kind.name()).chain(["all"])).map(named)
}

/// The settings and the checks that these flags choose, or one line that says what is wrong with them.
pub fn config_from_flags(flags: &[String]) -> Result<Config, String> {
    #[derive(Parser)]
    #[command(no_binary_name = true, args_override_self = true, disable_help_flag = true)]
    struct Flags {
        #[command(flatten)]
        settings: Settings,
        #[command(flatten)]
        selection: Selection,
    }
    let first_line =
        |error: clap::Error| error.to_string().lines().next().unwrap_or_default().replacen("error: ", "", 1);
    let Flags { settings, selection } = Flags::try_parse_from(flags).map_err(first_line)?;
    Ok(Config { checks: selection.kinds(), ..settings.config().map_err(|error| error.to_string())? })
}

impl Settings {
    pub fn config(&self) -> Result<Config, ModelError> {
        let default = Config::default();
        Ok(Config {
            k: self.k,
            l: self.l,
            whole_program: self.whole_program,
            allocations_succeed: self.allocations_succeed,
            checks: Kinds::NONE,
            pointers: match self.pointers {
                None => default.pointers,
                Some(Pointers::Andersen) => PointerLevel::Andersen,
                Some(Pointers::Flow) => PointerLevel::Flow,
                Some(Pointers::Context) => PointerLevel::Context,
            },
            contexts: self.contexts.unwrap_or(default.contexts),
            flow: match self.flow {
                None => default.flow,
                Some(Flow::None) => FlowPolicy::None,
                Some(Flow::Selective) => FlowPolicy::Selective,
                Some(Flow::All) => FlowPolicy::All,
            },
            relations: match self.relations {
                None => default.relations,
                Some(Relations::None) => RelationPolicy::None,
                Some(Relations::Selective) => RelationPolicy::Selective,
                Some(Relations::Syntactic) => RelationPolicy::Syntactic,
                Some(Relations::All) => RelationPolicy::All,
            },
            models: self.models.iter().map(ModelFile::read).collect::<Result<_, _>>()?,
            time_limit: self.time_limit,
            memory_limit: self.memory_limit,
        })
    }
}

//! The names of the passes, and their parameters, which are the command's flags in another spelling.

use crate::config::Config;
use crate::flags::config_from_flags;

/// Parameters for every pass, which is the only way to give any to clang and lld. A pass's own come after them.
const DEFAULTS: &str = "CHI_LLVM_OPTIONS";
const NO_REMARKS: &str = "no-remarks";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    Annotate,
    Check,
    Optimize,
    Print,
    Alias,
}

pub struct Request {
    pub pass: Pass,
    /// What `config` was made from. Equal flags make equal settings.
    pub flags: Vec<String>,
    pub config: Config,
    pub remarks: bool,
}

impl Request {
    /// `None` unless the name is one of ours, and `wanted`.
    pub fn parse(name: &str, wanted: impl Fn(Pass) -> bool) -> Option<Result<Self, String>> {
        let (pass, own) = split(name).filter(|&(pass, _)| wanted(pass))?;
        let defaults = std::env::var_os(DEFAULTS).unwrap_or_default();
        let defaults = defaults.to_string_lossy();
        let parameters = defaults.split(';').chain(own.split(';')).map(str::trim).filter(|it| !it.is_empty());
        let remarks = parameters.clone().all(|parameter| parameter != NO_REMARKS);
        let flags: Vec<_> = parameters.filter(|&parameter| parameter != NO_REMARKS).map(flag).collect();
        let config = config_from_flags(&flags).map_err(|cause| match defaults.is_empty() {
            true => format!("in the parameters of {name}: {cause}"),
            false => format!("in {DEFAULTS} or the parameters of {name}: {cause}"),
        });
        Some(config.map(|config| Self { pass, flags, config, remarks }))
    }
}

fn split(name: &str) -> Option<(Pass, &str)> {
    const NAMES: [(&str, Pass); 5] = [
        ("chi-annotate", Pass::Annotate),
        ("chi-check", Pass::Check),
        ("chi-optimize", Pass::Optimize),
        ("print<chi>", Pass::Print),
        ("chi-aa", Pass::Alias),
    ];
    if let Some(parameters) = name.strip_prefix("print<chi;") {
        return Some((Pass::Print, parameters.strip_suffix('>')?));
    }
    match NAMES.iter().find_map(|&(stem, pass)| Some((pass, name.strip_prefix(stem)?)))? {
        (pass, "") => Some((pass, "")),
        (pass, rest) => Some((pass, rest.strip_prefix('<')?.strip_suffix('>')?)),
    }
}

/// `k=4` is `-k=4`, and `whole-program` is `--whole-program`.
fn flag(parameter: &str) -> String {
    let is_short = parameter.split('=').next().is_some_and(|name| name.len() == 1);
    format!("{}{parameter}", if is_short { "-" } else { "--" })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(name: &str) -> Option<Result<Request, String>> {
        Request::parse(name, |_| true)
    }

    #[test]
    fn parameters_are_flags_and_the_last_counts() {
        let request = parse("chi-annotate<k=2;whole-program;no-remarks;k=7>").unwrap().unwrap();
        assert!(request.config.k == 7 && request.config.whole_program && !request.remarks);
        for name in ["print<chi;k=0>", "print<chi><k=0>"] {
            let request = parse(name).unwrap().unwrap();
            assert_eq!((request.pass, request.config.k), (Pass::Print, 0));
        }
    }

    #[test]
    fn only_our_own_names_are_faulted() {
        assert!(["chi", "chi-annotated", "print<china>", "chi-aa<k=1"].iter().all(|name| parse(name).is_none()));
        assert!(parse("chi-check<k=99>").unwrap().is_err_and(|message| message.contains("99")));
    }
}

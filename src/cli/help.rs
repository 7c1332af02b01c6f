//! Parses the command line. Every command accepts every shared option, but its help lists only those that it uses.

use std::ffi::OsString;

use clap::builder::PossibleValuesParser;
use clap::error::ErrorKind;
use clap::{Args, Command, CommandFactory, Parser, ValueEnum};

use super::args::{Cli, Format, Shared};
use super::options::{self, Usage};

/// Returns the command and its options, or the help or error to print.
pub fn parse(mut arguments: Vec<OsString>) -> Result<Cli, clap::Error> {
    put_command_first(&mut arguments);
    Cli::try_parse_from(&arguments).map_err(|error| {
        let is_help = |error: &clap::Error| {
            matches!(
                error.kind(),
                ErrorKind::DisplayHelp | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand
            )
        };
        let own_help = is_help(&error).then(|| tailored().try_get_matches_from(&arguments).err());
        own_help.flatten().filter(is_help).unwrap_or(error)
    })
}

/// Moves the subcommand before any shared options. Given `-f a plan -f b`, clap would silently drop `a`.
fn put_command_first(arguments: &mut [OsString]) {
    let commands = Cli::command();
    let are_shared = |leading: &[OsString]| {
        Shared::augment_args(Command::new(""))
            .try_get_matches_from(leading)
            .is_ok()
    };
    let is_command = |&at: &usize| {
        commands.find_subcommand(&arguments[at]).is_some()
            && (at == 1 || are_shared(&arguments[..at]))
    };
    if let Some(at) = (1..arguments.len()).find(is_command) {
        arguments[1..=at].rotate_right(1);
    }
}

/// Builds the CLI definition for `--help`. Each command gets its own copy of the shared options, with the options that
/// it does not use hidden.
fn tailored() -> Command {
    let shared = Shared::augment_args(Command::new(""));
    Cli::command().mut_subcommands(|command| {
        let Usage { formats, unused } = options::usage(command.get_name());
        // These commands make no plan, so the usual help for --role, about unlisted roles and pruning, is wrong.
        let only_filters = matches!(command.get_name(), "access" | "export");
        let copies = shared
            .get_arguments()
            .cloned()
            .map(|option| match option.get_id().as_str() {
                "format" => option
                    .value_parser(PossibleValuesParser::new(
                        formats.iter().filter_map(Format::to_possible_value),
                    ))
                    .hide(formats.len() == 1 || unused.contains(&"format")),
                "roles" if only_filters => option.help("Only roles that match; repeats"),
                id => {
                    let is_unused = unused.contains(&id);
                    option.hide(is_unused)
                }
            });
        command.args(copies)
    })
}

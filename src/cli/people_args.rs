//! The options of `add`, `remove` and `offboard`, and those that say how to read a table.

use std::path::PathBuf;

use clap::Args;
use jiff::SignedDuration;

use super::args::Keys;
use crate::edit_people::Target;
use crate::table::Hints;

#[derive(Args)]
pub struct AddArgs {
    /// An address, "Name <address>" or service:NAME
    #[arg(value_name = "PERSON", required_unless_present = "csv")]
    pub people: Vec<String>,
    /// group:NAME, role:NAME or team:HANDLE; repeats
    #[arg(long, value_name = "TARGET", required = true)]
    pub to: Vec<Target>,
    /// The last day, such as 2027-01-31, or an instant
    #[arg(long, value_name = "DATE")]
    pub until: Option<String>,
    /// How long from now, such as 30m, 4h, 7d or 2w
    #[arg(long = "for", value_name = "DURATION", value_parser = duration, conflicts_with = "until")]
    pub duration: Option<SignedDuration>,
    /// Accept addresses that neither the files nor the org know
    #[arg(long)]
    pub new: bool,
    /// Bring a leaver back, with only what is added now
    #[arg(long)]
    pub rehire: bool,
    /// Take the active people from this table
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    #[command(flatten)]
    pub table: TableArgs,
    #[command(flatten)]
    pub edit: EditArgs,
}

#[derive(Args)]
pub struct RemoveArgs {
    /// An address or service:NAME
    #[arg(
        value_name = "PERSON",
        required_unless_present = "csv",
        conflicts_with = "csv"
    )]
    pub people: Vec<String>,
    /// group:NAME, role:NAME or team:HANDLE; repeats
    #[arg(
        long,
        value_name = "TARGET",
        required_unless_present = "csv",
        conflicts_with = "csv"
    )]
    pub from: Vec<Target>,
    /// Carry out the decisions in a table from `access --with decision`
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    /// The header of the table's addresses
    #[arg(long, value_name = "HEADER", requires = "csv")]
    pub column: Option<String>,
    #[command(flatten)]
    pub edit: EditArgs,
}

#[derive(Args)]
pub struct OffboardArgs {
    /// An address, service:NAME or a pattern such as "*@vendor.example"
    #[arg(value_name = "PERSON", required_unless_present = "csv")]
    pub people: Vec<String>,
    /// Their last day, such as 2027-01-31, or an instant [default: the next apply]
    #[arg(long, value_name = "DATE")]
    pub on: Option<String>,
    /// Also name their application keys and tokens, which will stop working
    #[arg(long, value_name = "WHAT", value_enum)]
    pub with: Option<Keys>,
    /// Take the people from this table; if it has a status, only those who have left
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    #[command(flatten)]
    pub table: TableArgs,
    #[command(flatten)]
    pub edit: EditArgs,
}

#[derive(Args)]
pub struct EditArgs {
    /// Why, such as a ticket's number; written on the new line
    #[arg(long, value_name = "TEXT")]
    pub reason: Option<String>,
    /// Print the edit and its effect, and write nothing
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(Args)]
pub struct TableArgs {
    /// The header of the table's addresses
    #[arg(long, value_name = "HEADER")]
    pub column: Option<String>,
    /// The header of the table's status, or `none`
    #[arg(long, value_name = "HEADER")]
    pub status_column: Option<String>,
    /// A status that means active; other unknown ones then mean that the person has left; repeats
    #[arg(long, value_name = "VALUE")]
    pub active: Vec<String>,
}

impl TableArgs {
    pub fn hints(&self) -> Hints<'_> {
        Hints {
            column: self.column.as_deref(),
            status_column: self.status_column.as_deref(),
            active: &self.active,
        }
    }
}

fn duration(text: &str) -> Result<SignedDuration, &'static str> {
    let part = |part: &str| {
        let unit = [('m', 60), ('h', 3600), ('d', 86_400), ('w', 604_800)]
            .into_iter()
            .find(|(unit, _)| part.ends_with(*unit))?;
        Some(i64::from(part[..part.len() - 1].trim().parse::<u16>().ok()?) * unit.1)
    };
    let seconds: Option<i64> = text
        .trim()
        .split_inclusive(char::is_alphabetic)
        .map(part)
        .sum();
    seconds
        .filter(|&seconds| seconds > 0)
        .map(SignedDuration::from_secs)
        .ok_or("write minutes, hours, days or weeks, such as 30m, 4h, 1h30m, 7d or 2w")
}

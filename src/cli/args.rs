//! Defines the commands and their options. Doc comments on the clap types become `--help`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};

use super::people_args::{AddArgs, OffboardArgs, RemoveArgs, TableArgs};
use crate::audit::INACTIVE_DAYS;
use crate::config::default_path;
use crate::diagnostic::{Code, Diagnostic};
use crate::sandbox::RateLimit;

const AFTER_HELP: &str = "\
Example:
  ddroles init --sandbox
  ddroles add cy@example.com --to role:Ops --for 4h
  ddroles plan --sandbox

Credentials come from the environment: DD_API_KEY with DD_APP_KEY, or DD_BEARER_TOKEN.
Exit codes: 0 done, 1 error, 2 differences (drift, plan --detailed-exitcode), 3 refused by a guard or the policy.";

/// Make access in a Datadog organization match YAML files in git: roles, users, teams, SAML mappings and log restrictions.
#[derive(Parser)]
#[command(name = "ddroles", bin_name = "ddroles", version, after_help = AFTER_HELP, max_term_width = 110, args_override_self = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub shared: Shared,
}

// clap's `env` is not used for any of these, since it would print the values in --help.
#[derive(Args)]
#[command(next_help_heading = "Shared options")]
pub struct Shared {
    /// A roles file, a folder of them, or - for standard input; repeats [default: roles.yaml, or else roles/]
    #[arg(short, long = "file", value_name = "PATH", global = true)]
    pub files: Vec<PathBuf>,
    /// The form of the result
    #[arg(long, value_enum, default_value = "text", global = true)]
    pub format: Format,
    /// Also save the JSON report in this file, whatever the format
    #[arg(long, value_name = "FILE", global = true)]
    pub json_out: Option<PathBuf>,
    /// Only roles that match; all others count as unlisted and are not pruned; repeats
    #[arg(long = "role", value_name = "PATTERN", global = true)]
    pub roles: Vec<String>,
    /// Make every warning an error
    #[arg(long, global = true)]
    pub strict: bool,
    /// Exempt the warnings with this code from --strict; repeats
    #[arg(long = "allow", value_name = "CODE", value_parser = warning_code, global = true)]
    pub allowed: Vec<Code>,
    /// Your Datadog site, such as eu, us5 or datadoghq.eu [env: DD_SITE] [default: datadoghq.com]
    #[arg(long, global = true)]
    pub site: Option<String>,
    /// The API's address, in place of the site's [env: DD_API_URL]
    #[arg(long, value_name = "URL", global = true)]
    pub api_url: Option<String>,
    /// Use the built-in practice org; needs no account
    #[arg(long, global = true)]
    pub sandbox: bool,
    /// Read the org from a snapshot; needs no credentials or network
    #[arg(long, value_name = "FILE", global = true)]
    pub snapshot: Option<PathBuf>,
    /// The most calls in flight at once
    #[arg(long, value_name = "N", default_value = "16", value_parser = value_parser!(u16).range(1..=1024), global = true)]
    pub concurrency: u16,
    /// How long the API may be silent before a call is given up
    #[arg(long, value_name = "SECONDS", default_value = "20", value_parser = value_parser!(u16).range(1..), global = true)]
    pub timeout: u16,
    /// When to use colour
    #[arg(
        long,
        value_name = "WHEN",
        value_enum,
        default_value = "auto",
        global = true
    )]
    pub color: clap::ColorChoice,
    /// Log each call, and show every change, step and permission
    #[arg(short, long, action = clap::ArgAction::Count, global = true)]
    pub verbose: u8,
    /// Show no progress: only results, warnings and errors
    #[arg(short, long, global = true)]
    pub quiet: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Format {
    Text,
    Markdown,
    Json,
    Diff,
    Csv,
    Html,
}

impl Shared {
    /// Returns the files and folders to read: those given with `-f`, or else the default.
    pub fn paths(&self) -> Vec<PathBuf> {
        if self.files.is_empty() {
            vec![default_path()]
        } else {
            self.files.clone()
        }
    }

    /// True if `--strict` turns this warning into an error.
    pub fn is_fatal(&self, warning: &Diagnostic) -> bool {
        self.strict
            && !warning
                .code
                .is_some_and(|code| self.allowed.contains(&code))
    }
}

#[derive(Subcommand, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Command {
    /// Start a repository: export the org, and write the pipeline; overwrites nothing
    #[command(after_help = "Example:\n  ddroles init --ci github --source acme/ddroles@v0.3.0")]
    Init {
        /// Also write the pipeline for this service
        #[arg(long, value_enum)]
        ci: Option<crate::init::Ci>,
        /// Where the pipeline gets ddroles
        #[arg(long, value_name = "OWNER/REPO@REF", requires = "ci")]
        source: Option<crate::init::Source>,
    },
    /// Show what apply would change; never writes to Datadog
    #[command(after_help = "Example:\n  ddroles plan -f roles/ --out plan.json")]
    Plan(PlanArgs),
    /// Plan, confirm, write in a safe order, then read back
    #[command(after_help = "Example:\n  ddroles apply --yes --plan plan.json")]
    Apply(ApplyArgs),
    /// Show what differs in Datadog from the files; exits 2 if anything does
    #[command(after_help = "Example:\n  ddroles drift --event")]
    Drift {
        /// Also post a Datadog event when there is drift
        #[arg(long)]
        event: bool,
    },
    /// Edit the files to put people in a group, role or team; needs no credentials
    #[command(
        after_help = "Example:\n  ddroles add bo@example.com --to role:Ops --for 4h --reason INC-4411"
    )]
    Add(AddArgs),
    /// Edit the files to take people out of a group, role or team; needs no credentials
    #[command(after_help = "Example:\n  ddroles remove bo@example.com --from role:Billing")]
    Remove(RemoveArgs),
    /// Edit the files to disable people, now or after a last day; needs no credentials
    #[command(after_help = "Example:\n  ddroles offboard olga@example.com --on 2027-01-31")]
    Offboard(OffboardArgs),
    /// Check the files without credentials or network; with --snapshot, their names too
    #[command(after_help = "Example:\n  ddroles validate -f roles/ --snapshot org.json")]
    Validate,
    /// Check the address, the credentials, the org and each permission that the files need
    #[command(after_help = "Example:\n  ddroles doctor --write --format json")]
    Doctor {
        /// Also try every write on a scratch role, which is deleted again
        #[arg(long)]
        write: bool,
    },
    /// Print the live org as a roles file that plans to no changes
    #[command(after_help = "Example:\n  ddroles export --compact --with all --out roles.yaml")]
    Export(ExportArgs),
    /// Accept drift: edit the files to match Datadog, keeping comments and layout
    #[command(after_help = "Example:\n  ddroles pull --role SRE --dry-run")]
    Pull {
        /// Print the edits as a unified diff, and write nothing
        #[arg(long)]
        dry_run: bool,
    },
    /// Delete the lines that no longer do anything: expired entries, finished deletes and renames, leavers' lines
    #[command(after_help = "Example:\n  ddroles tidy --dry-run")]
    Tidy {
        /// Print the edits as a unified diff, and write nothing
        #[arg(long)]
        dry_run: bool,
    },
    /// Show who has which roles and permissions
    #[command(
        after_help = "Example:\n  ddroles access --permission user_access_manage --format csv"
    )]
    Access(AccessArgs),
    /// Explain why someone has each role and team, down to the line and its commit
    #[command(after_help = "Example:\n  ddroles why ana@example.com user_access_manage")]
    Why {
        /// An address, handle, id or service:NAME
        person: String,
        /// Only this role, team or permission
        name: Option<String>,
    },
    /// List risky or unused access, the most serious first; needs no files and writes nothing
    #[command(after_help = "Example:\n  ddroles review --format html > review.html")]
    Review(ReviewArgs),
    /// Search the org's permissions
    #[command(after_help = "Example:\n  ddroles permissions monitor")]
    Permissions {
        /// Words to look for in names, groups and descriptions, or a pattern with *
        text: Vec<String>,
    },
    /// List the org's role templates
    #[command(after_help = "Example:\n  ddroles templates --format json")]
    Templates,
    /// Save the live state, for --snapshot on any command that only reads
    #[command(after_help = "Example:\n  ddroles snapshot --out org.json")]
    Snapshot {
        /// Where to save it
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
        /// Also save the list of application keys and tokens, without their secrets
        #[arg(long, value_name = "WHAT", value_enum)]
        with: Option<Keys>,
    },
    /// Serve or reset the built-in practice org
    #[command(
        subcommand,
        after_help = "Example:\n  ddroles sandbox reset --from org.json"
    )]
    Sandbox(SandboxCommand),
    /// Print the JSON Schema of a roles file, for editors
    #[command(after_help = "Example:\n  ddroles schema > roles.schema.json")]
    Schema,
    /// Print shell completions
    #[command(after_help = "Example:\n  ddroles completions zsh > ~/.zfunc/_ddroles")]
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

impl Command {
    pub fn base(&self) -> Option<&BaseArgs> {
        match self {
            Self::Plan(args) => Some(&args.base),
            Self::Apply(args) => Some(&args.base),
            _ => None,
        }
    }
}

#[derive(Args)]
pub struct PlanArgs {
    /// Also save the JSON plan, for `apply --plan`
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub base: BaseArgs,
    /// Exit 2 when there are changes
    #[arg(long)]
    pub detailed_exitcode: bool,
}

#[derive(Args)]
pub struct BaseArgs {
    /// The files as last applied, to tell this edit from drift; drift that would give access back is then held; repeats
    #[arg(long = "base", value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Like --base, with the files as they were at this git commit
    #[arg(long = "base-ref", value_name = "REF", conflicts_with = "paths")]
    pub reference: Option<String>,
}

#[derive(Args)]
pub struct ApplyArgs {
    /// Do not ask; needed without a terminal
    #[arg(short, long)]
    pub yes: bool,
    /// Print the HTTP calls in order, and send no write
    #[arg(long)]
    pub dry_run: bool,
    /// Refuse any change that this saved plan lacks, and keep its held changes held
    #[arg(long, value_name = "FILE")]
    pub plan: Option<PathBuf>,
    /// Let a plan past the guards that a person may overrule, or release held changes; repeats
    #[arg(long, value_name = "FINGERPRINT", value_delimiter = ',')]
    pub approve: Vec<String>,
    #[command(flatten)]
    pub base: BaseArgs,
    /// Only remove expired members and disable expired users, and leave all other drift
    #[arg(long)]
    pub only_expired: bool,
    /// Also invite every listed person who has not logged in yet
    #[arg(long, conflicts_with = "only_expired")]
    pub invite_pending: bool,
}

#[derive(Args)]
pub struct ExportArgs {
    /// Give every role its id, so that a rename in the UI is undone rather than missed
    #[arg(long)]
    pub ids: bool,
    /// Write lists that repeat as groups and permission sets; it means the same, and is much shorter
    #[arg(long)]
    pub compact: bool,
    /// Also export these, beside the roles
    #[arg(long, value_name = "KINDS", value_enum, value_delimiter = ',')]
    pub with: Vec<Extra>,
    /// Write to this file
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Write a file for each role and team into this folder
    #[arg(long, value_name = "DIR", conflicts_with = "out")]
    pub split: Option<PathBuf>,
    /// Replace files that exist
    #[arg(long)]
    pub overwrite: bool,
}

/// What an export can have beside the roles.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Extra {
    Users,
    Teams,
    Saml,
    Logs,
    All,
}

impl ExportArgs {
    /// True if `--with` names this extra, or `all`.
    pub fn has(&self, extra: Extra) -> bool {
        self.with.contains(&extra) || self.with.contains(&Extra::All)
    }
}

#[derive(Args)]
pub struct AccessArgs {
    /// An address, handle, id, service:NAME or pattern; repeats
    #[arg(long = "member", value_name = "WHO")]
    pub members: Vec<String>,
    /// A permission's name or a pattern; repeats
    #[arg(long = "permission", value_name = "NAME")]
    pub permissions: Vec<String>,
    /// Show who gained and lost what since this snapshot
    #[arg(long, value_name = "SNAPSHOT")]
    pub since: Option<PathBuf>,
    /// Only people who have not logged in for so many days, and apart those with no login on record
    #[arg(long, value_name = "DAYS", conflicts_with = "since")]
    pub inactive: Option<u16>,
    /// Only the members of this team; repeats
    #[arg(long = "team", value_name = "HANDLE")]
    pub teams: Vec<String>,
    /// Stop at roles, or go on to each permission; in CSV, what a row stands for
    #[arg(
        long,
        value_name = "WHAT",
        value_enum,
        default_value = "permission",
        conflicts_with = "since"
    )]
    pub by: Detail,
    /// Add what the files say of each role and team, each account's application keys, or a CSV column for `remove --csv`
    #[arg(
        long,
        value_name = "WHAT",
        value_enum,
        value_delimiter = ',',
        conflicts_with = "since"
    )]
    pub with: Vec<Addition>,
}

/// How far `access` goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Detail {
    Permission,
    Role,
}

/// What `access` can add.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Addition {
    Files,
    Keys,
    Decision,
}

/// What `review` and `snapshot` can add.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Keys {
    Keys,
}

#[derive(Args)]
pub struct ReviewArgs {
    /// After how many days a person or an application key counts as idle
    #[arg(long, value_name = "DAYS", default_value_t = INACTIVE_DAYS)]
    pub inactive: u16,
    /// Also review application keys and tokens; takes org_app_keys_read
    #[arg(long, value_name = "WHAT", value_enum)]
    pub with: Option<Keys>,
    /// A staff list, to find enabled people who are not on it or have left; repeats
    #[arg(long, value_name = "FILE")]
    pub roster: Vec<PathBuf>,
    #[command(flatten)]
    pub table: TableArgs,
}

#[derive(Subcommand)]
pub enum SandboxCommand {
    /// Serve the practice org on loopback until stopped; it takes any credentials
    #[command(
        after_help = "Example:\n  ddroles sandbox serve --port 8470 --latency 50 --rate-limit 100/10"
    )]
    Serve {
        /// 0 takes any free port
        #[arg(long, default_value = "8470")]
        port: u16,
        /// Delay every answer
        #[arg(long, value_name = "MS", default_value = "0", value_parser = milliseconds)]
        latency: Duration,
        /// Allow this many calls per second, or per so many seconds
        #[arg(long, value_name = "CALLS[/SECONDS]", value_parser = rate_limit)]
        rate_limit: Option<RateLimit>,
        /// Answer 404 for this long for a role that was just created
        #[arg(long, value_name = "MS", default_value = "0", value_parser = milliseconds)]
        lag: Duration,
    },
    /// Put the practice org back as it started
    #[command(after_help = "Example:\n  ddroles sandbox reset --from org.json")]
    Reset {
        /// Start from a copy of this snapshot instead
        #[arg(long, value_name = "SNAPSHOT")]
        from: Option<PathBuf>,
    },
}

fn warning_code(text: &str) -> Result<Code, String> {
    let unknown = Diagnostic::new(
        "no warning has this code",
        "a warning shows its code in brackets",
    );
    text.parse().map_err(|_| {
        unknown
            .suggest(
                text,
                <Code as strum::VariantNames>::VARIANTS.iter().copied(),
            )
            .sentence()
            .to_string()
    })
}

fn milliseconds(text: &str) -> Result<Duration, &'static str> {
    let number: u32 = text
        .trim_end_matches("ms")
        .parse()
        .map_err(|_| "give whole milliseconds, such as 50")?;
    Ok(Duration::from_millis(number.into()))
}

fn rate_limit(text: &str) -> Result<RateLimit, &'static str> {
    let (calls, seconds) = text.split_once('/').unwrap_or((text, "1"));
    let positive = |text: &str| {
        text.trim_end_matches('s')
            .parse()
            .ok()
            .filter(|&number| number > 0)
            .ok_or("give it as 100, or as 100/10 for ten seconds")
    };
    Ok(RateLimit {
        calls: positive(calls)?,
        seconds: positive(seconds)?,
    })
}

//! A scratch folder with a scrubbed environment, in which the binary runs against loopback servers.

pub mod company;
pub mod proxy;

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use serde_json::Value;

pub use proxy::{Call, Fault, Proxy};
pub use test_support::org::Org;
pub use test_support::{language, org};

pub const API_KEY: &str = "secret-api-key-0123";
pub const APP_KEY: &str = "secret-app-key-4567";
pub const EXAMPLE: &str = include_str!("../../../examples/roles.yaml");

/// Compares with the file of this name in `snapshots/`.
macro_rules! snapshot {
    ($name:expr, $value:expr) => {
        insta::with_settings!({
            snapshot_path => concat!(env!("CARGO_MANIFEST_DIR"), "/snapshots"),
            prepend_module_to_snapshot => false,
            omit_expression => true,
            filters => vec![
                (r"127\.0\.0\.1:\d+", "[loopback]"),
                (r"waiting \d+\.\d s", "waiting [some] s"),
                (r"until: 20(2[1-9]|[3-8]\d)-\d\d-\d\d\}`", "until: [yesterday]}`"),
(r"\d+ days old", "[some] days old"),
                (r"as of [\d :-]+ UTC", "as of [now]"),
            ],
        }, { insta::assert_snapshot!($name, $value.to_string()) })
    };
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[derive(Debug)]
pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl std::fmt::Display for Output {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "exit {}\n----- stdout\n{}----- stderr\n{}",
            self.code, self.stdout, self.stderr
        )
    }
}

impl Output {
    pub fn of(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let output = Self {
            code: output.status.code().unwrap_or(-1),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        };
        for forbidden in ["panicked", API_KEY, APP_KEY] {
            assert!(!output.to_string().contains(forbidden), "{output}");
        }
        output
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{self}");
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.to_string().contains(text),
            "expected {text:?} in:\n{self}"
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}:\n{self}"))
    }

    /// Each change as "action role subject", followed by its value for `extra` if that is not empty.
    pub fn changes_with(&self, extra: &str) -> Vec<String> {
        let word = |value: &Value| {
            value
                .as_str()
                .map(str::to_owned)
                .or(value.as_u64().map(|number| number.to_string()))
        };
        let line = |change: &Value| {
            [
                "action",
                "role",
                "team",
                "permission",
                "member",
                "saml_value",
                "query",
                extra,
            ]
            .iter()
            .filter_map(|key| word(&change[key]))
            .collect::<Vec<_>>()
            .join(" ")
        };
        self.json()["changes"]
            .as_array()
            .unwrap()
            .iter()
            .map(line)
            .collect()
    }

    pub fn changes(&self) -> Vec<String> {
        self.changes_with("")
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Self {
        assert!(
            !self.to_string().contains(text),
            "did not expect {text:?} in:\n{self}"
        );
        self
    }

    /// The arguments of the first command that the report says to run.
    pub fn hint(&self) -> &str {
        let (_, rest) = self.stdout.split_once("run `ddroles ").unwrap();
        rest.split('`').next().unwrap()
    }

    /// How many lines of 100 columns it fills on both streams, without the blank ones.
    pub fn lines(&self) -> usize {
        self.stdout
            .lines()
            .chain(self.stderr.lines())
            .map(|line| line.chars().count().div_ceil(100))
            .sum()
    }

    /// Each entry of `unmet` as "out bo@example.com Ops".
    pub fn unmet(&self) -> Vec<String> {
        let line = |unmet: &Value| {
            Vec::from_iter(
                ["wants", "member", "role", "team"]
                    .iter()
                    .filter_map(|key| unmet[key].as_str()),
            )
            .join(" ")
        };
        self.json()["unmet"]
            .as_array()
            .unwrap()
            .iter()
            .map(line)
            .collect()
    }

    /// The changes that are held.
    pub fn held(&self) -> Vec<String> {
        let changes = self.json()["changes"].as_array().unwrap().clone();
        let lines = self.changes().into_iter().zip(changes);
        lines
            .filter(|(_, change)| change["held"] == true)
            .map(|(line, _)| line)
            .collect()
    }

    pub fn fingerprint(&self) -> String {
        self.json()["fingerprint"].as_str().unwrap().to_owned()
    }

    /// The codes under `warnings`, `blocks` or `notes`.
    pub fn codes(&self, key: &str) -> Vec<String> {
        self.json()[key]
            .as_array()
            .unwrap()
            .iter()
            .map(|item| item["code"].as_str().unwrap().to_owned())
            .collect()
    }
}

pub struct Server {
    child: Child,
    pub url: String,
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub struct World {
    folder: tempfile::TempDir,
    /// How many times shorter the binary's own pauses are.
    speedup: u32,
}

impl World {
    /// The sandbox's starting org, and `roles` as roles.yaml.
    pub fn new(roles: &str) -> Self {
        let world = Self {
            folder: tempfile::tempdir().unwrap(),
            speedup: 50,
        };
        world.write("roles.yaml", roles);
        world
    }

    /// The sandbox holds `org`, which is also in org.json as a snapshot.
    pub fn with(org: &Org, roles: &str) -> Self {
        let world = Self::new(roles);
        world.write("org.json", org.0.to_string());
        world.run("sandbox reset --from org.json").exits(0);
        world
    }

    /// For a test in which the length of a pause matters.
    pub fn in_real_time(self) -> Self {
        Self { speedup: 1, ..self }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The sandbox's state, straight from its file.
    pub fn org(&self) -> Org {
        Org(serde_json::from_str(&self.read(".ddroles/sandbox.json")).unwrap())
    }

    /// Arguments are split at spaces; `␣` stands for a space within one. Keys are set only for a loopback address.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ddroles"));
        command
            .args(
                arguments
                    .split_whitespace()
                    .map(|argument| argument.replace('␣', " ")),
            )
            .current_dir(self.folder.path())
            .env_clear()
            // Windows cannot open a socket without it.
            .envs(std::env::var_os("SYSTEMROOT").map(|root| ("SYSTEMROOT", root)))
            .env("DDROLES_TEST_SPEEDUP", self.speedup.to_string());
        if arguments.contains("://127.0.0.1:") {
            command
                .env("DD_API_KEY", API_KEY)
                .env("DD_APP_KEY", APP_KEY);
        }
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Output {
        self.run_with(arguments, &[])
    }

    pub fn run_with(&self, arguments: &str, environment: &[(&str, &str)]) -> Output {
        Output::of(
            self.command(arguments)
                .envs(environment.iter().copied())
                .spawn()
                .unwrap(),
        )
    }

    pub fn run_with_input(&self, arguments: &str, input: &str) -> Output {
        let mut child = self
            .command(arguments)
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        child
            .stdin
            .take()
            .unwrap()
            .write_all(input.as_bytes())
            .unwrap();
        Output::of(child)
    }

    pub fn plan(&self) -> Output {
        self.run("plan --sandbox --format json")
    }

    /// Checks that `apply` ends with this code and leaves the org as it was.
    #[track_caller]
    pub fn writes_nothing(&self, code: i32) -> Output {
        let before = self.read(".ddroles/sandbox.json");
        let output = self.run("apply --sandbox --yes").exits(code);
        assert!(before == self.read(".ddroles/sandbox.json"), "{output}");
        output
    }

    /// Applies, and checks that nothing is left to do.
    #[track_caller]
    pub fn converge(&self) -> Output {
        let applied = self.run("apply --sandbox --yes -q").exits(0);
        self.run("plan --sandbox --detailed-exitcode").exits(0);
        applied
    }

    pub fn serve(&self, options: &str) -> Server {
        let mut child = self
            .command(&format!("sandbox serve -q --port 0 {options}"))
            .spawn()
            .unwrap();
        let mut url = String::new();
        BufReader::new(child.stdout.take().unwrap())
            .read_line(&mut url)
            .unwrap();
        assert!(
            url.starts_with("http://127.0.0.1:"),
            "{}",
            Output::of(child)
        );
        Server {
            child,
            url: url.trim().to_owned(),
        }
    }

    /// The sandbox behind a proxy, which asks `rule` what to do with each call.
    pub fn behind(&self, rule: impl FnMut(&Call) -> Fault + Send + 'static) -> Proxy {
        Proxy::start(Some(self.serve("")), rule)
    }

    pub fn through(&self, proxy: &Proxy, arguments: &str) -> Output {
        self.run(&format!("{arguments} --api-url {}", proxy.url))
    }
}

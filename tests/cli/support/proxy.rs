//! A loopback proxy that records every call and injects faults.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde_json::{Value, json};

use super::Server;

#[derive(Debug, Clone, Default)]
pub struct Call {
    pub method: String,
    pub path: String,
    /// With the brackets of its names decoded.
    pub query: String,
    pub headers: HashMap<String, String>,
    pub body: Value,
    /// 0 until it has been answered.
    pub status: u16,
}

impl Call {
    pub fn is(&self, method: &str, ending: &str) -> bool {
        self.method == method && self.path.ends_with(ending)
    }

    pub fn is_write(&self) -> bool {
        self.method != "GET"
    }

    pub fn number(&self, name: &str) -> Option<usize> {
        self.query
            .split('&')
            .find_map(|pair| pair.strip_prefix(name)?.strip_prefix('=')?.parse().ok())
    }

    /// The id in the body.
    pub fn subject(&self) -> &str {
        self.body["data"]["id"].as_str().unwrap_or_default()
    }
}

#[derive(Debug, Clone)]
pub struct Reply {
    pub status: u16,
    /// Whole lines.
    pub headers: String,
    pub body: String,
}

impl Reply {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_default()
    }
}

pub enum Fault {
    None,
    /// The sandbox never sees the call.
    Answer(Reply),
    /// The sandbox acts on the call, and its reply is replaced.
    Replace(Reply),
    /// The sandbox acts on the call, and the connection closes with no reply.
    LoseReply,
    CutBody,
    Hang,
    /// The sandbox gets another query.
    Query(String),
    Edit(Box<dyn FnOnce(&mut Value) + Send>),
    /// Like `Edit`, on the whole list and not just the page that was asked for.
    Reshape(Box<dyn FnOnce(&mut Value) + Send>),
    /// Runs before the call is passed on, without holding up other calls.
    Before(Box<dyn FnOnce() + Send>),
}

impl Fault {
    pub fn raw(status: u16, headers: &str, body: &str) -> Self {
        Self::Answer(Reply {
            status,
            headers: headers.to_owned(),
            body: body.to_owned(),
        })
    }

    pub fn error(status: u16, words: &str) -> Self {
        Self::raw(status, "", &json!({"errors": [words]}).to_string())
    }

    pub fn edit(edit: impl FnOnce(&mut Value) + Send + 'static) -> Self {
        Self::Edit(Box::new(edit))
    }

    pub fn page_size(call: &Call, most: usize) -> Self {
        match call.number("page[size]") {
            Some(size) => Self::Query(call.query.replace(
                &format!("page[size]={size}"),
                &format!("page[size]={}", size.min(most)),
            )),
            None => Self::None,
        }
    }
}

/// A rule that gives the first `times` calls that match the fault, and lets all others pass.
pub fn first(
    mut times: usize,
    matches: impl Fn(&Call) -> bool + Send,
    fault: impl Fn() -> Fault + Send,
) -> impl FnMut(&Call) -> Fault + Send {
    move |call| {
        if times == 0 || !matches(call) {
            return Fault::None;
        }
        times -= 1;
        fault()
    }
}

pub fn always(
    matches: impl Fn(&Call) -> bool + Send,
    fault: impl Fn() -> Fault + Send,
) -> impl FnMut(&Call) -> Fault + Send {
    first(usize::MAX, matches, fault)
}

pub struct Proxy {
    pub url: String,
    calls: Arc<Mutex<Vec<Call>>>,
    pub upstream: Option<Server>,
}

impl Proxy {
    pub fn start(
        upstream: Option<Server>,
        rule: impl FnMut(&Call) -> Fault + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            calls: Arc::default(),
            upstream,
        };
        let (calls, rule) = (proxy.calls.clone(), Arc::new(Mutex::new(rule)));
        let target = proxy
            .upstream
            .as_ref()
            .map(|server| server.url.clone())
            .unwrap_or_default();
        std::thread::spawn(move || {
            for mut connection in listener.incoming().flatten() {
                let (calls, rule, target) = (calls.clone(), rule.clone(), target.clone());
                std::thread::spawn(move || {
                    let call = read_call(&connection)?;
                    let (position, fault) = {
                        let mut calls = calls.lock().unwrap();
                        calls.push(call.clone());
                        (calls.len() - 1, rule.lock().unwrap()(&call))
                    };
                    let is_cut = matches!(fault, Fault::CutBody);
                    let Reply {
                        status,
                        headers,
                        body,
                    } = act(fault, call, &target, &connection)?;
                    calls.lock().unwrap()[position].status = status;
                    let head = format!(
                        "HTTP/1.1 {status} X\r\n{headers}Connection: close\r\nContent-Length: {}\r\n\r\n",
                        body.len()
                    );
                    connection
                        .write_all(
                            &[
                                head.as_bytes(),
                                &body.as_bytes()[..body.len() / if is_cut { 2 } else { 1 }],
                            ]
                            .concat(),
                        )
                        .ok()
                });
            }
        });
        proxy
    }

    pub fn calls(&self) -> Vec<Call> {
        self.calls.lock().unwrap().clone()
    }

    pub fn writes(&self) -> Vec<Call> {
        self.calls().into_iter().filter(Call::is_write).collect()
    }

    pub fn count(&self, method: &str, ending: &str) -> usize {
        self.calls()
            .iter()
            .filter(|call| call.is(method, ending))
            .count()
    }

    pub fn wait_for(&self, matches: impl Fn(&Call) -> bool) {
        let arrived = (0..3000).any(|_| {
            std::thread::sleep(Duration::from_millis(10));
            self.calls().iter().any(&matches)
        });
        assert!(arrived, "the call never came");
    }
}

fn act(fault: Fault, call: Call, target: &str, mut connection: &TcpStream) -> Option<Reply> {
    match fault {
        Fault::None | Fault::CutBody => send(target, &call),
        Fault::Answer(reply) => Some(reply),
        Fault::Replace(reply) => send(target, &call).map(|_| reply),
        Fault::LoseReply => send(target, &call).and(None),
        // Until the client gives up and closes.
        Fault::Hang => connection.read(&mut [0]).ok().and(None),
        Fault::Query(query) => send(target, &Call { query, ..call }),
        Fault::Edit(edit) => send(target, &call).map(|reply| {
            let mut body = reply.json();
            edit(&mut body);
            Reply {
                body: body.to_string(),
                ..reply
            }
        }),
        Fault::Reshape(edit) => act(
            Fault::Edit(edit),
            Call {
                query: "page[size]=100".to_owned(),
                ..call
            },
            target,
            connection,
        ),
        Fault::Before(action) => {
            action();
            send(target, &call)
        }
    }
}

fn read_call(connection: &TcpStream) -> Option<Call> {
    let mut reader = BufReader::new(connection);
    let head: Vec<String> = reader
        .by_ref()
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    let mut words = head.first()?.split(' ');
    let (method, target) = (words.next()?.to_owned(), words.next()?);
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let headers = head[1..]
        .iter()
        .filter_map(|line| line.split_once(": "))
        .map(|(name, value)| (name.to_lowercase(), value.to_owned()));
    let headers: HashMap<String, String> = headers.collect();
    let mut body = vec![
        0;
        headers
            .get("content-length")
            .map_or(Some(0), |length| length.parse().ok())?
    ];
    reader.read_exact(&mut body).ok()?;
    let query = query.replace("%5B", "[").replace("%5D", "]");
    Some(Call {
        method,
        path: path.to_owned(),
        query,
        headers,
        body: serde_json::from_slice(&body).unwrap_or_default(),
        status: 0,
    })
}

fn send(url: &str, call: &Call) -> Option<Reply> {
    let mut connection = TcpStream::connect(url.strip_prefix("http://")?).ok()?;
    let body = if call.body.is_null() {
        String::new()
    } else {
        call.body.to_string()
    };
    let keys = call
        .headers
        .iter()
        .filter(|(name, _)| name.starts_with("dd-") || *name == "authorization");
    let keys: String = keys
        .map(|(name, value)| format!("{name}: {value}\r\n"))
        .collect();
    let (target, length) = (
        format!(
            "{}?{}",
            call.path,
            call.query.replace('[', "%5B").replace(']', "%5D")
        ),
        body.len(),
    );
    let request = format!(
        "{} {target} HTTP/1.1\r\nHost: localhost\r\n{keys}Connection: close\r\nContent-Length: {length}\r\n\r\n{body}",
        call.method
    );
    connection.write_all(request.as_bytes()).ok()?;
    let mut answer = String::new();
    connection.read_to_string(&mut answer).ok()?;
    let (head, body) = answer.split_once("\r\n\r\n")?;
    let headers = head
        .lines()
        .filter(|line| line.starts_with("x-ratelimit"))
        .map(|line| format!("{line}\r\n"))
        .collect();
    Some(Reply {
        status: head.split(' ').nth(1)?.parse().ok()?,
        headers,
        body: body.to_owned(),
    })
}

/// One call of our own, with keys.
pub fn request(url: &str, method: &str, target: &str, body: Value) -> Reply {
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let headers = ["dd-api-key", "dd-application-key"]
        .map(|name| (name.to_owned(), "key".to_owned()))
        .into();
    send(
        url,
        &Call {
            method: method.to_owned(),
            path: path.to_owned(),
            query: query.to_owned(),
            headers,
            body,
            status: 0,
        },
    )
    .unwrap()
}

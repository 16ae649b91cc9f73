//! The cache on a real `redis-server`, which each test starts on a socket of its own.

use std::net::TcpListener;
use std::process::{Child, Stdio};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::faults::survives;
use super::infer::searched;
use super::{Workshop, cubes, profile, released, specs};
use crate::support::run;

const PASSWORD: &str = "open@sesame";
const ESCAPED_PASSWORD: &str = "open%40sesame";

/// A server with a password, on a Unix socket and on loopback with and without TLS.
struct Server {
    process: Child,
    home: Workshop,
    port: u16,
    tls_port: u16,
}

impl Server {
    /// Another process may take a port between its choice and its use, so there are several tries.
    fn start() -> Server {
        (0..5).find_map(|_| Server::try_start()).expect("redis-server starts")
    }

    fn try_start() -> Option<Server> {
        let home = Workshop::new();
        let certificate = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test \
                           -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem";
        run(home.command("openssl").args(certificate.split_whitespace()), "").success();
        let [port, tls_port] =
            [(); 2].map(|()| listen()).map(|listener| listener.local_addr().unwrap().port());
        let settings = format!(
            "bind 127.0.0.1\nport {port}\ntls-port {tls_port}\ntls-cert-file cert.pem\ntls-key-file key.pem\n\
             tls-auth-clients no\nunixsocket socket\nrequirepass {PASSWORD}\nsave \"\"\nenable-debug-command local\n"
        );
        home.write("redis.conf", settings);
        let process =
            home.command("redis-server").arg("redis.conf").stdout(Stdio::null()).spawn().unwrap();
        let mut server = Server { process, home, port, tls_port };
        while server.connect().is_err() {
            if server.process.try_wait().unwrap().is_some() {
                return None;
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        Some(server)
    }

    fn url(&self) -> String {
        format!("redis://:{ESCAPED_PASSWORD}@127.0.0.1:{}", self.port)
    }

    fn socket_url(&self) -> String {
        format!("unix://{}?pass={ESCAPED_PASSWORD}", self.home.path("socket").display())
    }

    fn connect(&self) -> redis::RedisResult<redis::Connection> {
        redis::Client::open(self.socket_url())?.get_connection()
    }

    fn ask<T: redis::FromRedisValue>(&self, words: &[&str]) -> T {
        redis::cmd(words[0]).arg(&words[1..]).query(&mut self.connect().unwrap()).unwrap()
    }

    /// How many specs the workers hold.
    fn claimed(&self) -> usize {
        let queues: Vec<String> = self.ask(&["KEYS", "simmer:1:queue:*/1"]);
        let held = |queue: &String| {
            // The queue may be gone by now.
            let mut pending = redis::cmd("XPENDING");
            pending.arg(queue).arg(&["workers", "-", "+", "999"]);
            pending
                .query::<Vec<redis::Value>>(&mut self.connect().unwrap())
                .map_or(0, |held| held.len())
        };
        queues.iter().map(held).sum()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }
}

fn listen() -> TcpListener {
    TcpListener::bind("127.0.0.1:0").unwrap()
}

/// A workshop with `new.c` in it.
fn client(url: &str) -> Workshop {
    let shop = Workshop::on_server(url);
    shop.write("new.c", cubes(1..4));
    shop
}

#[test]
fn machines_share_results_over_tcp_tls_and_a_socket() {
    let server = Server::start();
    let first = client(&server.url());
    let (cold, _) = first.compile(&mut first.compiler("new.c"));
    let tls_url = format!("rediss://default:{ESCAPED_PASSWORD}@127.0.0.1:{}", server.tls_port);
    for url in [&server.socket_url(), &tls_url] {
        let other = client(url);
        let (warm, stats) = other
            .compile(other.compiler("new.c").env("SSL_CERT_FILE", server.home.path("cert.pem")));
        assert_eq!(
            (warm.stderr.as_str(), &warm.stdout, &stats["hits"]),
            ("", &cold.stdout, &stats["specs"])
        );
    }
    let distrustful = client(&tls_url);
    assert_eq!(survives(&distrustful, &mut distrustful.compiler("new.c"), "certificate"), 0);

    first.run("cache verify").success();
    assert!(!first.run("cache stats").success().contains("sesame"));
    server.ask::<()>(&["SET", "not-ours", "1"]);
    first.run("cache clear").success();
    assert_eq!(server.ask::<Vec<String>>(&["KEYS", "*"]), ["not-ours"]);
}

#[test]
fn a_compiler_without_tls_does_not_load_openssl() {
    let mut readelf = crate::support::command("readelf");
    let needed = run(readelf.args(["-d", env!("CARGO_BIN_EXE_simmer-plugin")]), "").success();
    assert!(
        needed.contains("libc.so") && !needed.contains("libssl") && !needed.contains("libcrypto"),
        "{needed}"
    );
}

#[test]
fn a_function_costs_a_few_round_trips_however_many_specs_it_has() {
    let server = Server::start();
    let shop = client(&server.url());
    let steps: String = (1..40).map(|n| format!("x = (x ^ {n}) * (x >> 3);")).collect();
    shop.write("long.c", format!("unsigned f(unsigned x) {{ {steps} return x; }}"));
    let replies = || {
        let info: redis::InfoDict = server.ask(&["INFO", "stats"]);
        info.get::<u64>("total_writes_processed").unwrap()
    };
    let before = replies();
    let (_, stats) = shop.compile(shop.compiler("long.c").env("SIMMER_MODE", "collect"));
    assert!(stats["specs"].as_u64().unwrap() > 70 && replies() - before < 20, "{stats}");
}

#[test]
fn a_server_that_is_down_silent_or_unwilling_costs_a_build_one_warning() {
    let (server, silent) = (Server::start(), listen());
    for (url, warning) in [
        (
            format!("unix://{}?pass=sesame", server.home.path("no-socket").display()),
            "cannot be used",
        ),
        (format!("redis://:sesame@{}", silent.local_addr().unwrap()), "too slow"),
        (
            format!("redis://:wrong-sesame@127.0.0.1:{}", server.port),
            "invalid username-password pair",
        ),
    ] {
        let shop = client(&url);
        survives(&shop, &mut shop.compiler("new.c"), warning);
        assert_eq!(shop.compile(&mut shop.compiler("new.c")).0.stderr, "");
        if warning != "too slow" {
            let done = shop.run("cache stats");
            assert!(done.status == Some(2) && !done.stderr.contains("sesame"), "{}", done.stderr);
        }
    }
    silent.set_nonblocking(true).unwrap();
    assert_eq!(
        silent.incoming().map_while(Result::ok).count(),
        1,
        "the second compiler waited too"
    );
}

#[test]
fn counts_from_two_machines_add_up() {
    let server = Server::start();
    let mut shop = Workshop::on_server(&server.url());
    let calls = profile::build_and_run(&shop, "");
    assert_eq!(profile::runs(&shop, "work"), calls);
    // Another address has its own local files, as another machine has.
    shop.cache = server.socket_url().into();
    profile::build_and_run(&shop, "");
    assert_eq!(profile::runs(&shop, "work"), 2 * calls);
}

#[test]
fn a_first_release_cache_on_a_server_is_proved_again() {
    let (server, old) = (Server::start(), released::with_old_cache());
    let database = rusqlite::Connection::open(old.path("cache/cache.sqlite")).unwrap();
    let sql = "SELECT 'entry:', key, record FROM entries UNION ALL \
               SELECT 'spec:', key, specs.spec FROM entries JOIN specs ON id = entries.spec UNION ALL \
               SELECT shelf || ':', CAST(name AS BLOB), body FROM documents";
    for read in [released::assert_applied, released::assert_whole] {
        let (mut connection, mut replacement) = (server.connect().unwrap(), Vec::new());
        server.ask::<()>(&["FLUSHALL"]);
        let mut select = database.prepare(sql).unwrap();
        for row in select.query_map([], |row| row.try_into()).unwrap() {
            let (kind, key, value): (String, Vec<u8>, Vec<u8>) = row.unwrap();
            let name = [b"simmer:1:", kind.as_bytes(), &key].concat();
            redis::cmd("SET").arg(&name).arg(&value).exec(&mut connection).unwrap();
            if kind == "entry:" && value[1] == 2 {
                replacement = name;
            }
        }
        read(&Workshop::on_server(&server.url()));
        let record: Vec<u8> = redis::cmd("GET").arg(replacement).query(&mut connection).unwrap();
        assert_eq!(record[..2], [2, 2]);
    }
}

#[test]
fn a_connection_that_the_server_has_closed_is_made_again() {
    let server = Server::start();
    let shop = Workshop::on_server(&server.url());
    // It connects, and then waits for its input.
    let mut import = shop.simmer("cache import -");
    let mut import = import.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    while !server
        .ask::<String>(&["CLIENT", "LIST"])
        .lines()
        .any(|client| client.contains("127.0.0.1") && client.contains("cmd=auth"))
    {
        assert!(import.try_wait().unwrap().is_none());
    }
    std::thread::sleep(Duration::from_millis(100));
    server.ask::<u64>(&["CLIENT", "KILL", "TYPE", "normal"]);
    std::io::Write::write_all(&mut import.stdin.take().unwrap(), specs(0..3).as_bytes()).unwrap();
    assert!(import.wait().unwrap().success());
    assert_eq!(shop.stats()["specs"], 3);
}

#[test]
fn a_server_that_is_loading_is_waited_for() {
    let server = Server::start();
    let shop = Workshop::on_server(&server.url());
    shop.import(&specs(0..500)).success();
    server.ask::<()>(&[
        "CONFIG",
        "SET",
        "key-load-delay",
        "1000",
        "loading-process-events-interval-bytes",
        "1024",
    ]);
    std::thread::scope(|scope| {
        let reload = scope.spawn(|| server.ask::<()>(&["DEBUG", "RELOAD"]));
        while !reload.is_finished() && !server.ask::<String>(&["INFO"]).contains("\nloading:1") {}
        assert_eq!(shop.stats()["specs"], 500);
    });
}

fn signal(signal: Signal, child: &Child) {
    kill(Pid::from_raw(child.id() as i32), signal).unwrap();
}

#[test]
fn a_worker_that_is_suspended_while_it_waits_for_the_server_goes_on() {
    let server = Server::start();
    let (shared, local) = (Workshop::on_server(&server.url()), Workshop::new());
    for shop in [&shared, &local] {
        shop.import(&specs(0..100)).success();
    }
    let mut infer = shared.simmer("cache infer --max-insts 1 --jobs 1 --lease 1");
    let mut worker = infer.stdout(Stdio::null()).spawn().unwrap();
    let steps = [Signal::SIGSTOP, Signal::SIGSTOP, Signal::SIGCONT, Signal::SIGCONT];
    for _ in 0..100 {
        // The server stops first, so the worker is mostly caught in the middle of a question.
        for (step, process) in
            steps.into_iter().zip([&server.process, &worker, &worker, &server.process])
        {
            signal(step, process);
            std::thread::sleep(Duration::from_millis(1));
        }
    }
    assert!(worker.wait().unwrap().success());
    assert_eq!(searched(&local, "--max-insts 1"), 100);
    assert_eq!(shared.dump(), local.dump());
}

#[test]
fn three_workers_of_which_one_is_killed_get_the_results_of_one_local_run() {
    let server = Server::start();
    let (shared, local) = (Workshop::on_server(&server.url()), Workshop::new());
    local.import(&specs(0..100)).success();
    let worker = || {
        shared
            .simmer("cache infer --max-insts 1 --jobs 1 --lease 1")
            .stdout(Stdio::null())
            .spawn()
            .unwrap()
    };
    // The victim is stopped to be looked at, so it is certain to die holding specs.
    let catch_worker = |_| {
        shared.run("cache clear").success();
        shared.import(&local.dump()).success();
        let mut victim = worker();
        while victim.try_wait().unwrap().is_none() {
            signal(Signal::SIGSTOP, &victim);
            if server.claimed() > 0 {
                return Some(victim);
            }
            signal(Signal::SIGCONT, &victim);
            std::thread::sleep(Duration::from_millis(2));
        }
        None
    };
    let mut victim = (0..20).find_map(catch_worker).expect("a worker is seen at work");
    let survivors = [worker(), worker()];
    victim.kill().and_then(|()| victim.wait()).unwrap();
    for mut survivor in survivors {
        assert!(survivor.wait().unwrap().success());
    }
    assert_eq!(searched(&local, "--max-insts 1"), 100);
    assert_eq!(shared.dump(), local.dump());
    assert!(server.ask::<Vec<String>>(&["KEYS", "simmer:1:queue:*"]).is_empty());
}

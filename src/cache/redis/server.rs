//! The address of a Redis server, and a connection to it that never waits long.

use std::fmt;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use redis::{Client, Cmd, Connection, ConnectionAddr, FromRedisValue, RedisError, RedisResult};

use crate::cache::error::{Error, Result};
use crate::cache::store::WaitPolicy;

/// Starts every name. It holds the format's version, so releases can share a server.
pub const PREFIX: &str = "simmer:1:";
/// The most keys in one command, which holds up the server's other clients for a few milliseconds.
pub const KEYS_PER_COMMAND: usize = 2000;
/// What a server that is down or slow may cost a compiler.
const COMPILER_WAIT: Duration = Duration::from_secs(2);
/// A command outlasts a server that is busy saving or loading.
const COMMAND_WAIT: Duration = Duration::from_secs(10);
/// A server that says that it is loading its data will be back, so a command waits this long.
const LOADING_WAIT: Duration = Duration::from_secs(120);
/// The pause between tries at a server that is loading or restarting.
const RETRY_PAUSE: Duration = Duration::from_millis(50);
/// A compiler makes a round trip for each function, so only the time beyond this counts as waiting.
const FAIR_ROUND_TRIP: Duration = Duration::from_millis(20);
/// What each key or value in a command may add to a fair round trip.
const FAIR_ARGUMENT: Duration = Duration::from_micros(50);

/// A server with its credentials. It prints without them, and has no `Debug` for that reason.
#[derive(Clone)]
pub struct Server(Box<Client>);

impl Server {
    /// Reads a URL. The message of a failure quotes no part of it.
    pub fn parse(url: &str) -> std::result::Result<Self, String> {
        let malformed = || {
            "expected a folder, `off`, redis://[[USER]:PASSWORD@]HOST[:PORT][/DB], rediss://… or \
             unix:///SOCKET[?pass=PASSWORD]; in a password, write / ? # as %2F %3F %23"
                .to_owned()
        };
        // An unescaped `?` or `#` in a password would make its first part the host or the port.
        let parsed = redis::parse_redis_url(url).ok_or_else(malformed)?;
        if parsed.has_host()
            && [parsed.query(), parsed.fragment()].iter().flatten().any(|tail| tail.contains('@'))
        {
            return Err(malformed());
        }
        let info =
            redis::IntoConnectionInfo::into_connection_info(parsed).map_err(|_| malformed())?;
        let settings = info.redis_settings().clone().set_skip_set_lib_name();
        let tcp = info.tcp_settings().clone().set_nodelay(true);
        let client = Client::open(info.set_redis_settings(settings).set_tcp_settings(tcp));
        client.map(|client| Self(Box::new(client))).map_err(|_| malformed())
    }

    /// Connects on another thread, because resolving a name and a TLS handshake know no time-out.
    fn connect(&self, wait: Duration) -> RedisResult<Connection> {
        let (sender, receiver) = mpsc::channel();
        let client = self.0.clone();
        let connect = move || uninterrupted(|| client.get_connection_with_timeout(wait));
        std::thread::Builder::new().spawn(move || sender.send(connect()).is_ok())?;
        let connection = receiver
            .recv_timeout(wait)
            .map_err(|_| std::io::Error::from(std::io::ErrorKind::TimedOut))??;
        connection.set_read_timeout(Some(wait))?;
        connection.set_write_timeout(Some(wait))?;
        Ok(connection)
    }

    fn slow(&self) -> Error {
        Error::Slow { place: self.to_string() }
    }

    fn diagnose(&self, error: RedisError) -> Error {
        if error.is_timeout() {
            return self.slow();
        }
        // A server that does not know a command quotes its arguments back.
        let mut cause = error.to_string();
        if let Some(password) = self.0.get_connection_info().redis_settings().password() {
            cause = cause.replace(password, "***");
        }
        Error::unusable(self, cause)
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let info = self.0.get_connection_info();
        let (address, database) = (info.addr(), info.redis_settings().db());
        match address {
            ConnectionAddr::Unix(_) => write!(f, "unix://{address}?db={database}"),
            ConnectionAddr::TcpTls { .. } => write!(f, "rediss://{address}/{database}"),
            _ => write!(f, "redis://{address}/{database}"),
        }
    }
}

/// Asks again if the process was suspended while it waited, which fails any read with a time-out.
/// The connection skips the first reply.
fn uninterrupted<T>(mut ask: impl FnMut() -> RedisResult<T>) -> RedisResult<T> {
    // The error shows its cause only as text.
    let interrupted = || std::io::Error::from_raw_os_error(libc::EINTR).to_string();
    loop {
        match ask() {
            Err(error) if error.is_io_error() && error.to_string().contains(&interrupted()) => {}
            result => return result,
        }
    }
}

/// A connection to a server.
pub struct Link {
    server: Server,
    connection: Connection,
    /// How long to wait for one reply.
    wait: Duration,
    /// For a compiler, how much longer it will wait in all.
    wait_left: Option<Duration>,
}

impl Link {
    pub fn open(server: &Server, wait_policy: WaitPolicy) -> Result<Self> {
        let (wait, wait_left) = match wait_policy {
            WaitPolicy::None => return Err(server.slow()),
            WaitPolicy::Compiler => (COMPILER_WAIT, Some(COMPILER_WAIT)),
            WaitPolicy::Command => (COMMAND_WAIT, None),
        };
        let connection = server.connect(wait).map_err(|error| server.diagnose(error))?;
        Ok(Self { server: server.clone(), connection, wait, wait_left })
    }

    /// Makes one round trip. The command must do no harm if it is carried out twice.
    pub fn query<T: FromRedisValue>(&mut self, command: &Cmd) -> Result<T> {
        let start = Instant::now();
        let reply = self.insist(command, start)?;
        if let Some(left) = self.wait_left {
            // Quick answers earn waiting time back, so hiccups in a long compilation do not add up.
            let earned = left + FAIR_ROUND_TRIP + FAIR_ARGUMENT * command.args_iter().len() as u32;
            let left = earned.checked_sub(start.elapsed()).ok_or_else(|| self.server.slow())?;
            self.wait_left = Some(left.min(COMPILER_WAIT));
        }
        Ok(reply)
    }

    /// Asks until there is an answer. A server may close an idle connection, restart, or be loading.
    fn insist<T: FromRedisValue>(&mut self, command: &Cmd, start: Instant) -> Result<T> {
        let mut reply = uninterrupted(|| command.query(&mut self.connection));
        let mut pause = Duration::ZERO;
        loop {
            let error = match reply {
                Ok(reply) => return Ok(reply),
                Err(error) => error,
            };
            let is_loading = error.code() == Some("LOADING");
            let is_lost = error.is_io_error() && !error.is_timeout();
            let limit = self.wait_left.unwrap_or(if is_loading { LOADING_WAIT } else { self.wait });
            if !(is_loading || is_lost) || start.elapsed() >= limit {
                return Err(if is_loading {
                    self.server.slow()
                } else {
                    self.server.diagnose(error)
                });
            }
            std::thread::sleep(std::mem::replace(&mut pause, RETRY_PAUSE));
            let connected = match is_lost {
                true => self.server.connect(self.wait).map(|new| self.connection = new),
                false => Ok(()),
            };
            reply = connected.and_then(|()| uninterrupted(|| command.query(&mut self.connection)));
        }
    }
}

//! Runs LLVM's back end on trial copies, in a child process.
//!
//! The back end ends its process on a fatal error, and writes to the host's timers, traces and
//! standard error. In a child, none of that reaches the compile. The child is a fork, so it has the
//! host's LLVM and options, and it serves one thread until that thread's pipeline ends.

use std::cell::RefCell;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::time::Duration;

use super::bridge;
use super::handle::Text;

/// How often to look whether a silent child is still working.
const POLL: Duration = Duration::from_millis(200);
/// A fork inherits the locks that other threads held, and would wait for them for ever. Such a
/// child is replaced, at most this many times for one trial.
const MAX_FORKS: usize = 20;

/// What a function compiles to. The fields are in the order of `llvm-pass/back_end.cpp`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct MachineCode {
    pub bytes: u64,
    /// Conditional branches, less those of the IR. It can be negative.
    pub added_branches: i64,
    pub divisions: u64,
    /// Reads from tables that the back end has made, at an address that it computes.
    pub lookups: u64,
    /// Calls of the compiler's run-time library, and a set of the hashes of their names.
    pub library_calls: u64,
    pub libraries: u64,
    /// The instructions that one call runs, by the frequencies of their blocks.
    pub executed: f64,
}

bitflags::bitflags! {
    /// How far a trial goes.
    #[derive(Clone, Copy, Hash)]
    pub struct Extent: u8 {
        /// What may leak is counted before registers are allocated, and so before branches are copied.
        const EARLY_CENSUS = 1;
        /// It goes on after the census, and gives the size.
        const WHOLE = 2;
        /// It also gives the instructions that run.
        const WEIGHED = 4;
    }
}

struct Child {
    id: libc::pid_t,
    socket: UnixStream,
}

thread_local! {
    static CHILD: RefCell<Option<Child>> = const { RefCell::new(None) };
}

impl MachineCode {
    pub const BYTES: usize = size_of::<[u64; 7]>();

    /// Compiles a module at an optimization level from 1 to 3. Gives what [`Self::decode`] reads,
    /// or `None` if the back end fails.
    pub fn compile(bitcode: &[u8], level: u8, extent: Extent) -> Option<[u8; Self::BYTES]> {
        for _ in 0..MAX_FORKS {
            let mut child = CHILD.take().or_else(Child::start)?;
            match child.ask(bitcode, [level, extent.bits()]) {
                Ok(answer) => {
                    CHILD.set(Some(child));
                    return Some(answer);
                }
                Err(error) if error.kind() == ErrorKind::Deadlock => {}
                Err(_) => break,
            }
        }
        None
    }

    pub fn decode(answer: [u8; Self::BYTES]) -> MachineCode {
        let word = |index: usize| u64::from_le_bytes(answer.as_chunks().0[index]);
        let [bytes, branches, divisions, lookups, library_calls, libraries, executed] =
            std::array::from_fn(word);
        MachineCode {
            bytes,
            added_branches: branches as i64,
            divisions,
            lookups,
            library_calls,
            libraries,
            executed: f64::from_bits(executed),
        }
    }
}

/// Ends this thread's child, if it has one, and gives the processor time that it took.
pub fn stop_back_end() -> Duration {
    CHILD.take().map_or(Duration::ZERO, |child| child.processor_time())
}

impl Child {
    fn start() -> Option<Child> {
        let (socket, theirs) = UnixStream::pair().ok()?;
        socket.set_read_timeout(Some(POLL)).ok()?;
        // SAFETY: the child has only this thread, and never returns into the host. The allocator
        // survives a fork, and any other lock that it inherits can only make it wait.
        match unsafe { libc::fork() } {
            0 => serve(theirs),
            id => (id > 0).then(|| Child { id, socket }),
        }
    }

    fn ask(&mut self, bitcode: &[u8], options: [u8; 2]) -> io::Result<[u8; MachineCode::BYTES]> {
        self.socket.write_all(&[&bitcode.len().to_le_bytes()[..], &options, bitcode].concat())?;
        let (mut answer, mut was_asleep) = ([0; MachineCode::BYTES], false);
        loop {
            // The answer is one small write, so it comes whole.
            match self.socket.read_exact(&mut answer) {
                Err(error) if error.kind() == ErrorKind::WouldBlock && was_asleep => {
                    return Err(ErrorKind::Deadlock.into());
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    was_asleep = self.is_asleep()
                }
                result => return result.map(|()| answer),
            }
        }
    }

    fn processor_time(&self) -> Duration {
        let (mut clock, mut time) = (0, libc::timespec { tv_sec: 0, tv_nsec: 0 });
        // SAFETY: each call only writes its last argument. On failure the time stays zero.
        unsafe {
            if libc::clock_getcpuclockid(self.id, &mut clock) == 0 {
                libc::clock_gettime(clock, &mut time);
            }
        }
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    }

    /// A child that compiles never sleeps, however busy the machine is.
    fn is_asleep(&self) -> bool {
        let status = std::fs::read_to_string(format!("/proc/{}/stat", self.id));
        status
            .is_ok_and(|text| text.rsplit_once(") ").is_some_and(|(_, rest)| rest.starts_with('S')))
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        // SAFETY: the id is our child's until it has been waited for, which counts its time as ours.
        unsafe {
            libc::kill(self.id, libc::SIGKILL);
            libc::waitpid(self.id, std::ptr::null_mut(), 0);
        }
    }
}

/// The child's whole life. It ends at the first failure, or when the parent is gone.
fn serve(mut socket: UnixStream) -> ! {
    let own = socket.as_raw_fd() as libc::c_uint;
    // SAFETY: nothing that runs from here on uses the host's files or signal handlers.
    unsafe {
        libc::prctl(libc::PR_SET_DUMPABLE, 0);
        (1..libc::SIGSYS).for_each(|signal| _ = libc::signal(signal, libc::SIG_DFL));
        (0..own).for_each(|file| _ = libc::close(file as libc::c_int));
        libc::syscall(libc::SYS_close_range, own + 1, libc::c_uint::MAX, 0);
    }
    let mut is_detached = false;
    let mut answer_one = || {
        let (mut length, mut options, mut code) = ([0; size_of::<usize>()], [0; 2], [0; 7]);
        socket.read_exact(&mut length).and_then(|()| socket.read_exact(&mut options)).ok()?;
        let mut bitcode = vec![0; usize::from_le_bytes(length)];
        socket.read_exact(&mut bitcode).ok()?;
        // This takes locks, so it waits until the parent has sent all and is watching.
        if !std::mem::replace(&mut is_detached, true) {
            // SAFETY: this is the child, which needs none of the host's handlers.
            unsafe { bridge::simmer_detach_from_host() };
        }
        // SAFETY: this process has nothing to lose if the back end ends it.
        unsafe { bridge::simmer_compile(Text::of(&bitcode), options[0], options[1], &mut code) }
            .then_some(())?;
        socket.write_all(code.map(u64::to_le_bytes).as_flattened()).ok()
    };
    while answer_one().is_some() {}
    // SAFETY: this skips the host's exit handlers, which belong to the parent.
    unsafe { libc::_exit(0) }
}

//! Assembles single instructions, and runs them in a child process on states of our choosing.

use std::fmt::Write as _;
use std::fs;
use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};

use crate::isel::external::{self, Failure};
use crate::isel::registers::REGISTERS;
use crate::toolchain::Tool;

/// Where the child maps the memory that instructions may touch: far from all else that it maps.
pub const ARENA: u64 = 0x2000_0000_0000;
pub const ARENA_BYTES: usize = 64;

/// What a stub's text calls the target of its jump.
pub const JUMP_LABEL: &str = "jumped";

/// The words of a state before its memory.
const WORDS: usize = REGISTERS.len() + 3;
const STATE_BYTES: usize = 8 * WORDS + ARENA_BYTES;

/// All that an instruction may read or change. Mirrored in `driver.c`.
#[derive(Clone)]
pub struct State {
    pub registers: [u64; REGISTERS.len()],
    pub flags: u64,
    pub jumped: bool,
    /// The instruction to run.
    pub stub: usize,
    pub memory: [u8; ARENA_BYTES],
}

impl State {
    fn write(&self, bytes: &mut Vec<u8>) {
        let words =
            self.registers.into_iter().chain([self.flags, self.jumped.into(), self.stub as u64]);
        bytes.extend(words.flat_map(u64::to_le_bytes).chain(self.memory));
    }

    fn read(bytes: &[u8; STATE_BYTES]) -> State {
        let word = |index: usize| u64::from_le_bytes(bytes.as_chunks().0[index]);
        State {
            registers: std::array::from_fn(word),
            flags: word(WORDS - 3),
            jumped: word(WORDS - 2) != 0,
            stub: word(WORDS - 1) as usize,
            memory: std::array::from_fn(|index| bytes[8 * WORDS + index]),
        }
    }
}

/// LLVM's names of the features that this processor has.
pub fn host_features() -> Result<Vec<String>, Failure> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("probe.c");
    fs::write(&path, "void probe(void) {}\n")?;
    let arguments = ["-march=native", "-S", "-emit-llvm", "-o", "-"];
    let module = external::run(Command::new(Tool::Clang.find()?).args(arguments).arg(path))?;
    let features = module.split(['"', ',']).filter_map(|word| word.strip_prefix('+'));
    Ok(features.map(str::to_owned).collect())
}

pub struct Harness {
    folder: tempfile::TempDir,
    child: Option<Child>,
}

impl Harness {
    /// Builds a program that can run each of the `stubs`, which are lines of assembly.
    pub fn build(stubs: &[String]) -> Result<Harness, Failure> {
        let folder = tempfile::tempdir()?;
        fs::write(folder.path().join("driver.c"), include_str!("driver.c"))?;
        fs::write(folder.path().join("stubs.s"), assembly(stubs))?;
        let mut clang = Command::new(Tool::Clang.find()?);
        clang.current_dir(&folder).args(["-w", "driver.c", "stubs.s", "-o", "driver"]);
        external::run(
            clang.arg(format!("-DARENA={ARENA}")).arg(format!("-DARENA_BYTES={ARENA_BYTES}")),
        )?;
        Ok(Harness { folder, child: None })
    }

    /// The states afterwards, or how the process died.
    pub fn run(&mut self, states: &[State]) -> Result<Result<Vec<State>, String>, Failure> {
        let mut child = match self.child.take() {
            Some(child) => child,
            None => {
                let mut driver = Command::new(self.folder.path().join("driver"));
                driver
                    .current_dir(&self.folder)
                    .stdin(Stdio::piped())
                    .stdout(Stdio::piped())
                    .spawn()?
            }
        };
        let mut request = (states.len() as u64).to_le_bytes().to_vec();
        states.iter().for_each(|state| state.write(&mut request));
        let mut reply = vec![0; states.len() * STATE_BYTES];
        let answered = std::thread::scope(|scope| {
            scope.spawn(|| child.stdin.as_mut().map(|pipe| pipe.write_all(&request)));
            child.stdout.as_mut().is_some_and(|pipe| pipe.read_exact(&mut reply).is_ok())
        });
        if !answered {
            return Ok(Err(child.wait()?.to_string()));
        }
        self.child = Some(child);
        Ok(Ok(reply.as_chunks().0.iter().map(State::read).collect()))
    }
}

impl Drop for Harness {
    fn drop(&mut self) {
        // Waiting closes the child's input, at which it ends.
        drop(self.child.as_mut().map(Child::wait));
    }
}

/// The stubs, their table, and `enter`, which calls one between loading and saving the state.
fn assembly(stubs: &[String]) -> String {
    let (flags, jumped) = (8 * (WORDS - 3), 8 * (WORDS - 2));
    let each_register = |line: &dyn Fn(&str, usize) -> String| -> String {
        REGISTERS.iter().enumerate().map(|(index, names)| line(names[0], 8 * index)).collect()
    };
    let load = each_register(&|name, offset| format!("movq state+{offset}(%rip), %{name}\n"));
    let save = each_register(&|name, offset| format!("movq %{name}, state+{offset}(%rip)\n"));
    let mut text = format!(
        ".section .note.GNU-stack,\"\",@progbits\n.text\n.globl enter, stubs\n\
        enter: push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n\
        movq %rdi, %rbp; pushq state+{flags}(%rip); popfq\n\
        {load}call *%rbp\n{save}\
        pushfq; popq state+{flags}(%rip); cld\n\
        pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret\n\
        {JUMP_LABEL}: movq $1, state+{jumped}(%rip); ret\n"
    );
    for (index, stub) in stubs.iter().enumerate() {
        let _ = writeln!(text, ".L{index}:\n{stub}\nret");
    }
    text += ".data\nstubs:\n";
    (0..stubs.len()).fold(text, |text, index| text + &format!(".quad .L{index}\n"))
}

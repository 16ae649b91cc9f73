#!/usr/bin/env bash
# Builds a library and its program with each build system and linker, and prints the table of
# docs/builds.md. A cell passes if the program runs and has lost a multiplication that LLVM leaves.
#
#   scripts/check-builds.sh [FOLDER OF SIMMER'S PROGRAMS]
# shellcheck disable=SC2317 # The functions are called by a name that is put together.
set -euo pipefail
PATH=$(realpath "${1:-$(dirname "$0")/../target/release}"):$PATH
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export SIMMER_CACHE=$scratch/cache
unset CC CXX CARGO_TARGET_DIR RUSTFLAGS
clang=$(simmer-cc -print-prog-name=clang)

mkdir -p "$scratch/project/src"
cd "$scratch/project"
echo '__attribute__((noinline)) int parity(unsigned n) { return n * (n + 1) & 1; }' >parity.c
echo 'int parity(unsigned); int main(int n, char **v) { return parity(n); }' >app.c
printf 'app: app.o libparity.a(parity.o)\n' >plain.mk
cat >CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.13)
project(app C)
add_library(parity STATIC parity.c)
add_executable(app app.c)
target_link_libraries(app parity)
END
cat >meson.build <<'END'
project('app', 'c')
executable('app', 'app.c', link_with: static_library('parity', 'parity.c'))
END
cat >configure.ac <<'END'
AC_INIT([app], [1])
AM_INIT_AUTOMAKE([foreign])
LT_INIT
AC_OUTPUT([Makefile])
END
cat >Makefile.am <<'END'
noinst_LTLIBRARIES = libparity.la
libparity_la_SOURCES = parity.c
bin_PROGRAMS = app
app_LDADD = libparity.la
END
printf '[package]\nname = "app"\nedition = "2021"\n[workspace]\n' >Cargo.toml
cat >src/main.rs <<'END'
#[no_mangle] #[inline(never)]
fn parity(n: u32) -> u32 { n.wrapping_mul(n.wrapping_add(1)) & 1 }
fn main() { std::process::exit(parity(std::env::args().count() as u32) as i32) }
END
autoreconf -i >/dev/null 2>&1

# Each of these takes the linker and whether to use LTO (ON or OFF), and leaves ./app.
with_make() {
    local flags=-O2
    [ "$2" = OFF ] || flags+=" -flto"
    simmer build make -f plain.mk CFLAGS="$flags" LDFLAGS="$flags -fuse-ld=$1" AR=simmer-llvm-ar ARFLAGS=rU
}
cmake_with() {
    LDFLAGS=-fuse-ld=$1 cmake -B out -DCMAKE_BUILD_TYPE=Release \
        -DCMAKE_INTERPROCEDURAL_OPTIMIZATION="$2" "${@:3}" && cmake --build out && cp out/app .
}
with_cmake() { CC=simmer-cc cmake_with "$@"; }
with_launcher() { CC=$clang cmake_with "$@" -GNinja -DCMAKE_C_COMPILER_LAUNCHER=simmer-cc; }
with_meson() {
    local lto=true
    [ "$2" = ON ] || lto=false
    CC=simmer-cc CC_LD=$1 AR=simmer-llvm-ar meson setup out --buildtype=release -Db_lto="$lto" &&
        ninja -C out && cp out/app .
}
with_autotools() {
    local flags=-O2
    [ "$2" = OFF ] || flags+=" -flto"
    ./configure CC=simmer-cc CFLAGS="$flags" LDFLAGS="-fuse-ld=$1" AR=simmer-llvm-ar \
        RANLIB=simmer-llvm-ranlib && make
}
with_cargo() {
    local lto=fat
    [ "$2" = ON ] || lto=false
    RUSTFLAGS="-Clinker=$clang -Clink-arg=-fuse-ld=$1" CARGO_PROFILE_RELEASE_LTO=$lto \
        CARGO_PROFILE_RELEASE_STRIP=false \
        simmer cargo build --release && cp target/release/app .
}

passes() (
    cp -a "$scratch/project" "$scratch/copy"
    trap 'rm -rf "$scratch/copy"' EXIT
    cd "$scratch/copy"
    if ! "$@" >log 2>&1 || ! ./app; then
        tail -n 20 log >&2
        return 1
    fi
    objdump -d app | sed -n '/^[0-9a-f]* <\(parity\|main\)[.>]/,/^$/p' >code
    [ -s code ] && ! grep -q mul code
)

status=0
echo "| | GNU ld | gold | mold | lld |"
echo "|---|---|---|---|---|"
for system in make cmake launcher meson autotools cargo; do
    printf '| %s |' $system
    for linker in bfd gold mold lld; do
        for lto in OFF ON; do
            verdict=yes
            passes with_$system $linker $lto || verdict=NO status=1
            printf ' %s' "$([ $lto = ON ] && echo "/ ")$verdict"
        done
        printf ' |'
    done
    echo
done
exit $status

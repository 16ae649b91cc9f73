mod toolchain;

// Loads the pass into a stable rustc, through LD_PRELOAD. It is linked as `simmer-preload`.
//
// rustc's own flag for that is unstable, and unlocking it changes what a crate sees. So this stands
// in for the call with which rustc sets up each pipeline, at the point where it registers plugins.
// It needs only libc, and does nothing in a program without LLVM, such as rustup or sccache.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// llvm::PassBuilder::registerModuleAnalyses
#define HOOK "_ZN4llvm11PassBuilder22registerModuleAnalysesERNS_15AnalysisManagerINS_6ModuleEJEEE"
// Both are set in src/cli/wrapper/rustc.rs.
#define PLUGIN "SIMMER_PRELOAD_PLUGIN"
#define EARLIER "SIMMER_PRELOAD_EARLIER"

// LLVM's PassPluginLibraryInfo.
typedef struct {
  uint32_t Version;
  const char *Name, *Release;
  void (*Register)(void *Builder);
  void *BeforeCodeGeneration;
} PluginInfo;

static char *PluginPath;
static void (*Register)(void *Builder);

// The crate, its macros and the linker get the environment that they would have had.
__attribute__((constructor)) static void restoreEnvironment(void) {
  const char *Path = getenv(PLUGIN), *Earlier = getenv(EARLIER);
  if (!Path || !dlsym(RTLD_NEXT, HOOK))
    return;
  PluginPath = strdup(Path);
  if (Earlier)
    setenv("LD_PRELOAD", Earlier, 1);
  else
    unsetenv("LD_PRELOAD");
  unsetenv(PLUGIN);
  unsetenv(EARLIER);
}

static void loadPlugin(void) {
  void *Plugin = dlopen(PluginPath, RTLD_LAZY);
  PluginInfo (*Describe)(void) = Plugin ? dlsym(Plugin, "llvmGetPassPluginInfo") : NULL;
  if (Describe)
    Register = Describe().Register;
  else
    fprintf(stderr, "simmer: warning: %s; the pass is off\n", dlerror());
}

static int isInRustc(const void *Address) {
  Dl_info Place;
  return dladdr(Address, &Place) && strstr(Place.dli_fname, "librustc_");
}

void registerModuleAnalyses(void *Builder, void *Analyses) __asm__(HOOK);

void registerModuleAnalyses(void *Builder, void *Analyses) {
  static pthread_once_t Once = PTHREAD_ONCE_INIT;
  if (PluginPath && isInRustc(__builtin_return_address(0))) {
    pthread_once(&Once, loadPlugin);
    if (Register)
      Register(Builder);
  }
  void (*Original)(void *, void *) = dlsym(RTLD_NEXT, HOOK);
  Original(Builder, Analyses);
}

// Registers Simmer with LLVM's pass builder and forwards every run to Rust (src/pass/plugin/entry.rs).
//
// Nothing in this folder may have a static initializer: the same objects are linked into
// binaries that run without libLLVM.

#include "bridge.h"

#include "llvm/Passes/PassBuilder.h"
#include "llvm/Support/ManagedStatic.h"

#include <cstdlib>
#include <memory>

using namespace llvm;
using namespace simmer;

// The first variants of `Stage` in src/pass/process/stage.rs. The others pass through unread.
enum class Stage : uint32_t { Start, Peephole, LastPeephole, End, BeforeLink };

struct Pipeline;

extern "C" {
Pipeline *simmer_pipeline_new();
void simmer_pipeline_drop(Pipeline *);
void simmer_pipeline_level(Pipeline *, uint8_t Level);
bool simmer_stage_named(Text Name, Stage *);
bool simmer_run_on_function(Pipeline *, Stage, Function *, FunctionAnalysisManager *);
bool simmer_run_on_module(Pipeline *, Stage, Module *);
void simmer_process_ends();
}

namespace {

PreservedAnalyses preserved(bool Changed) {
  return Changed ? PreservedAnalyses::none() : PreservedAnalyses::all();
}

struct SimmerPass : PassInfoMixin<SimmerPass> {
  std::shared_ptr<Pipeline> State;
  Stage When;
  // Set at the optimizer's last point, which may come before a link.
  std::function<bool(const Module &)> LinksLater;

  SimmerPass(std::shared_ptr<Pipeline> State, Stage When) : State(std::move(State)), When(When) {}

  static StringRef name() { return "simmer"; }

  Stage stageOf(const Module &M) const { return LinksLater && LinksLater(M) ? Stage::BeforeLink : When; }

  PreservedAnalyses run(Function &F, FunctionAnalysisManager &Analyses) {
    return preserved(simmer_run_on_function(State.get(), stageOf(*F.getParent()), &F, &Analyses));
  }

  PreservedAnalyses run(Module &M, ModuleAnalysisManager &) {
    return preserved(simmer_run_on_module(State.get(), stageOf(M), &M));
  }
};

// Runs a stage on each function, and then once on the module.
void addToModule(ModulePassManager &Passes, const SimmerPass &Pass) {
  Passes.addPass(createModuleToFunctionPassAdaptor(SimmerPass(Pass)));
  Passes.addPass(SimmerPass(Pass));
}

// lld leaves by _exit after llvm_shutdown, and rustc by exit without it, so both are watched.
struct ExitWatch {
  ExitWatch() { std::atexit(simmer_process_ends); }
  ~ExitWatch() { simmer_process_ends(); }
};
ManagedStatic<ExitWatch> Exit;

void registerNames(PassBuilder &Builder, const std::shared_ptr<Pipeline> &State) {
  using Inner = ArrayRef<PassBuilder::PipelineElement>;
  Builder.registerPipelineParsingCallback([=](StringRef Name, FunctionPassManager &Passes, Inner) {
    Stage When;
    bool Known = simmer_stage_named(text(Name), &When);
    if (Known)
      Passes.addPass(SimmerPass(State, When));
    return Known;
  });
  Builder.registerPipelineParsingCallback([=](StringRef Name, ModulePassManager &Passes, Inner) {
    Stage When;
    bool Known = simmer_stage_named(text(Name), &When);
    if (Known)
      addToModule(Passes, SimmerPass(State, When));
    return Known;
  });
}

void registerExtensionPoints(PassBuilder &Builder, const std::shared_ptr<Pipeline> &State) {
  // No one of these is in every pipeline before its first inliner.
  auto Start = [=](ModulePassManager &Passes, OptimizationLevel Level, auto... /*Phase*/) {
    if (Level == OptimizationLevel::O0)
      return;
    simmer_pipeline_level(State.get(), Level.getSpeedupLevel());
    Passes.addPass(SimmerPass(State, Stage::Start));
  };
  Builder.registerPipelineStartEPCallback(Start);
  Builder.registerPipelineEarlySimplificationEPCallback(Start);
  Builder.registerFullLinkTimeOptimizationEarlyEPCallback(Start);
  // The peephole point that follows the late scalar point closes a function's simplification.
  auto NextPeephole = std::make_shared<Stage>(Stage::Peephole);
  Builder.registerScalarOptimizerLateEPCallback(
      [=](FunctionPassManager &, OptimizationLevel) { *NextPeephole = Stage::LastPeephole; });
  Builder.registerPeepholeEPCallback([=](FunctionPassManager &Passes, OptimizationLevel) {
    Passes.addPass(SimmerPass(State, std::exchange(*NextPeephole, Stage::Peephole)));
  });
  // A linker's pipelines have no start.
  auto IsFromSource = std::make_shared<bool>(false);
  Builder.registerPipelineStartEPCallback([=](ModulePassManager &, OptimizationLevel) { *IsFromSource = true; });
  Builder.registerOptimizerLastEPCallback(
      [=](ModulePassManager &Passes, OptimizationLevel Level, auto... Phase) {
        SimmerPass Last(State, Stage::End);
        Last.LinksLater = [=, IsFirst = *IsFromSource](const Module &M) { return linksLater(M, IsFirst, Phase...); };
        if (Level != OptimizationLevel::O0)
          addToModule(Passes, Last);
      });
  Builder.registerFullLinkTimeOptimizationLastEPCallback(
      [=](ModulePassManager &Passes, OptimizationLevel Level) {
        if (Level != OptimizationLevel::O0)
          addToModule(Passes, SimmerPass(State, Stage::End));
      });
}

} // namespace

extern "C" void simmer_register(PassBuilder &Builder) {
  (void)*Exit;
  std::shared_ptr<Pipeline> State(simmer_pipeline_new(), simmer_pipeline_drop);
  registerNames(Builder, State);
  registerExtensionPoints(Builder, State);
}

// Runs LLVM's own function passes, named as for `opt -passes`. False if the text does not parse.
extern "C" bool simmer_run_passes(Function *F, FunctionAnalysisManager *Analyses, Text Names) {
  PassBuilder Builder;
  FunctionPassManager Passes;
  if (errorToBool(Builder.parsePassPipeline(Passes, Names)))
    return false;
  Analyses->invalidate(*F, PreservedAnalyses::none());
  Passes.run(*F, *Analyses);
  return true;
}

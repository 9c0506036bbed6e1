"""Run and draw the examples of the manual that need nothing but the command line.

Interrupted runs go on from their checkpoints in results/examples.
"""

import sys

from scripts.common import CONFIGS, ROOT, ipepsrun, results_folder

# The command that runs each, and the options of its figure.
EXAMPLES = {
    "light_cone": ("quench", "--correlator=ZZ"),
    "rydberg": ("quench", "--correlator=ZZ"),
    "magnetisation": (
        "ground",
        "--observables=z,energy",
        "--title=The easy-axis triangular antiferromagnet at D = 2",
    ),
    "imbalance": ("quench", "--observables=z_stag,error"),
    "steady_states": ("quench", "--observables=z,x,zz"),
    "susceptibility": ("thermal", "--observables=specific_heat,susceptibility"),
    "magnons": ("spectrum",),
    "loschmidt": ("quench", "--observables=loschmidt,z"),
}


def main() -> None:
    folder = results_folder("examples")
    for name in sys.argv[1:] or EXAMPLES:
        command, *options = EXAMPLES[name]
        spec = CONFIGS / "examples" / f"{name}.yaml"
        ipepsrun(command, spec, "-o", folder / name, "--resume", may_break_down=True)
        ipepsrun("plot", folder / name, *options, "--dpi=110", "-o", folder / f"{name}.png")
    print(f"The figures are in {folder.relative_to(ROOT)}.")


if __name__ == "__main__":
    main()

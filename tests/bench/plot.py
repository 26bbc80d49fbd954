"""Draws the sweep of sizes."""

from pathlib import Path


def size_label(size: int) -> str:
    for unit, name in ((1 << 20, "MiB"), (1 << 10, "KiB")):
        if size >= unit:
            return f"{size // unit} {name}"
    return f"{size} B"


def draw(sizes: list[int], curves: dict[str, list[float]], path: Path) -> None:
    import matplotlib  # type: ignore  # only here, so that measuring does not need it

    matplotlib.use("svg")
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "picket"})
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(figsize=(8, 4), layout="constrained")
    for name, ratios in curves.items():
        colour = "tab:blue" if name.startswith("filled") else "tab:orange"
        axes.loglog(sizes, ratios, "-" if name.endswith("1 thread") else "--", color=colour, label=name)
    axes.set_xticks(sizes[::2], [size_label(size) for size in sizes[::2]], fontsize=8)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.set(xlabel="Size of the block", ylabel="Picket's time over glibc's")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, metadata={"Date": None, "Creator": None})

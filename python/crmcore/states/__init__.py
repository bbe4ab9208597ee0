"""Named states."""

from ._named import ghz, graph, haar, magic, magic_cluster, tfim_ground, w, zero

__all__ = ["ghz", "graph", "haar", "magic", "magic_cluster", "tfim_ground", "w", "zero"]

"""A user's work: the graph, the models kept on it, and the file that holds them."""

from smp_core.project.drawing import graph_svg
from smp_core.project.file import project_bytes, read_project
from smp_core.project.graph import Graph, State
from smp_core.project.project import Project
from smp_core.project.workspace import Workspace

__all__ = [
    "Graph",
    "Project",
    "State",
    "Workspace",
    "graph_svg",
    "project_bytes",
    "read_project",
]

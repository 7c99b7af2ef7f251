"""A FreeCAD post-processor that runs one of FreeCAD's own, and corrects its output with gcomp.

Copy this file into FreeCAD's macro folder, and choose "gcomp" as the processor of the job or of its machine. In the
job's arguments, --post names FreeCAD's processor, and what follows --gcomp goes to gcomp:

    --post grbl --gcomp --material 6061

Other arguments go to FreeCAD's processor. gcomp gets the job's stock if that is a box, and each tool's diameter.
"""

import importlib
import os
import shlex
import subprocess
import tempfile
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Optional

TOOLTIP = __doc__
TOOLTIP_ARGS = "--post NAME [its arguments] [--gcomp gcomp's arguments]"

# The name and the text of each file that FreeCAD is to write.
Sections = list[tuple[str, Optional[str]]]

try:
    _PostProcessor: Any = importlib.import_module("Path.Post.Processor").PostProcessor
except ImportError:
    # FreeCAD 0.20 has no such class, and calls export().
    _PostProcessor = object


class _Arguments(NamedTuple):
    processor: str
    for_processor: str
    for_gcomp: list[str]


class _JobWithArguments:
    """The job, as a processor should see it: without the arguments that only this file knows."""

    def __init__(self, job: Any, arguments: str) -> None:
        self._job = job
        self.PostProcessorArgs = arguments

    def __getattr__(self, name: str) -> Any:
        return getattr(self._job, name)


def _split(arguments: str) -> _Arguments:
    own, _, flags = f" {arguments} ".partition(" --gcomp ")
    theirs, name = shlex.split(own), "linuxcnc"
    if "--post" in theirs[:-1]:
        at = theirs.index("--post")
        name = theirs[at + 1]
        del theirs[at:at + 2]
    # Backslashes are part of a path on Windows.
    return _Arguments(name, shlex.join([*theirs, "--no-show-editor"]), shlex.split(flags.replace("\\", "\\\\")))


def _module(name: str) -> ModuleType:
    # After 1.1, a processor that has no class yet is named NAME_legacy. FreeCAD 0.20 has another package.
    for module in (f"Path.Post.scripts.{name}", f"Path.Post.scripts.{name}_legacy", f"PathScripts.post.{name}"):
        try:
            return importlib.import_module(f"{module}_post")
        except ModuleNotFoundError:
            continue
    raise RuntimeError(f'FreeCAD has no post-processor named "{name}": correct the name after --post')


def _job_of(objects: list[Any]) -> Any:
    parents = (parent for item in objects for parent in getattr(item, "InListRecursive", []))
    return next((parent for parent in parents if hasattr(parent, "Stock")), None)


def _instance(job: Any, arguments: _Arguments) -> Any:
    """One of FreeCAD's processors that is a class."""
    processor = getattr(_module(arguments.processor), arguments.processor.title())(job)
    processor._job = _JobWithArguments(processor._job, arguments.for_processor)
    return processor


def _posted(objects: list[Any], job: Any, arguments: _Arguments) -> bytes:
    """What FreeCAD's processor writes for these operations."""
    module = _module(arguments.processor)
    if hasattr(module, "export"):
        with tempfile.TemporaryDirectory() as folder:
            posted = Path(folder, "posted.nc")
            module.export(objects, str(posted), arguments.for_processor)
            return posted.read_bytes()
    processor = _instance(job, arguments)
    processor._buildPostList = lambda: [("allitems", objects)]
    sections = processor.export()
    if not sections or not sections[0][1]:
        raise RuntimeError(f'FreeCAD\'s processor "{arguments.processor}" wrote nothing: check its arguments')
    return str(sections[0][1]).encode()


def _stock(job: Any) -> list[str]:
    """The flag for the job's stock, if it fills its bounding box."""
    if job is None:
        return []
    shape = job.Stock.Shape
    box = shape.BoundBox
    if shape.Volume < 0.999 * box.XLength * box.YLength * box.ZLength:
        return []
    return ["--stock", ",".join(f"{mm:.4f}" for mm in (box.XMin, box.YMin, box.ZMin, box.XMax, box.YMax, box.ZMax))]


def _corrected(program: bytes, stock: list[str], arguments: _Arguments) -> bytes:
    command = [os.environ.get("GCOMP", "gcomp"), *arguments.for_gcomp]
    if not {"-j", "--job", "--stock"} & set(command):
        command += stock
    with tempfile.TemporaryDirectory() as folder:
        posted = Path(folder, "posted.nc")
        posted.write_bytes(program)
        run = subprocess.run([*command, str(posted)], capture_output=True, check=False)
    messages = run.stderr.decode(errors="replace")
    if run.returncode != 0:
        raise RuntimeError(messages)
    print(messages)
    return run.stdout


def export(objects: list[Any], filename: str, arguments: str) -> str:
    """FreeCAD up to 0.21 calls this. If gcomp refuses the program, no file is written."""
    job, parts = _job_of(objects), _split(arguments)
    program = _corrected(_posted(objects, job, parts), _stock(job), parts)
    if filename != "-":
        Path(filename).write_bytes(program)
    return program.decode(errors="replace")


class Gcomp(_PostProcessor):  # type: ignore[misc]
    """FreeCAD from 1.0 on uses this. If gcomp refuses any of the job's files, none is written."""

    def __init__(self, job: Any) -> None:
        super().__init__(job, tooltip=TOOLTIP, tooltipargs=TOOLTIP_ARGS, units="Metric")
        # Either the job, or a dictionary with the job and some of its operations.
        self._selection = job
        self._overrides: Any = None

    @property
    def tooltip(self) -> Optional[str]:
        return TOOLTIP

    @property
    def tooltipArgs(self) -> str:
        return TOOLTIP_ARGS

    def export(self) -> Sections:
        arguments = _split(self._job.PostProcessorArgs)
        posted = [(name, _posted(objects, self._job, arguments)) for name, objects in self._buildPostList()]
        return self._correct_all(posted, arguments)

    def apply_configuration_bundle(self, overrides: Any = None) -> None:
        """FreeCAD's dialog hands its settings over here. They are for the processor that writes the program."""
        self._overrides = overrides

    def export2(self) -> Optional[Sections]:
        """After 1.1, FreeCAD calls this for a job that names a machine."""
        arguments = _split(self._job.PostProcessorArgs)
        if hasattr(_module(arguments.processor), "export"):
            return self.export()
        processor = _instance(self._selection, arguments)
        processor._machine = self._machine
        processor.apply_configuration_bundle(overrides=self._overrides)
        processor._bundle_applied = True
        processor._dialog_handled = getattr(self, "_dialog_handled", False)
        # Some processors send the program straight to the machine, which must get the corrected one.
        send = processor.remote_post
        processor.remote_post = lambda sections: None
        sections = processor.export2()
        if not sections:
            return None
        corrected = self._correct_all([(name, text.encode()) for name, text in sections if text], arguments)
        send(corrected)
        return corrected

    def _correct_all(self, posted: list[tuple[str, bytes]], arguments: _Arguments) -> Sections:
        # Only the first file of a whole job meets the stock uncut.
        stock = [] if isinstance(self._selection, dict) else _stock(self._job)
        sections: Sections = []
        for name, program in posted:
            sections.append((name, _corrected(program, stock, arguments).decode(errors="replace")))
            stock = []
        return sections

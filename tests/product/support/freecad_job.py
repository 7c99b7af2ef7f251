"""Makes a CAM job in FreeCAD that profiles a block, and posts it through gcomp's post-processor as FreeCAD would."""

import os
import sys

import FreeCAD

sys.path.insert(0, os.environ["POST_FOLDER"])
has_classes = int(FreeCAD.Version()[0]) >= 1
if has_classes:
    from Path.Main import Job
    from Path.Op import Profile
else:
    from PathScripts import PathJob as Job, PathProfile as Profile

document = FreeCAD.newDocument()
block = document.addObject("Part::Box", "Block")
block.Length, block.Width, block.Height = 40, 30, 4
document.recompute()
job = Job.Create("Job", [block])
controller = job.Tools.Group[0]
controller.SpindleSpeed, controller.HorizFeed, controller.VertFeed = 12000, "900 mm/min", "200 mm/min"
profile = Profile.Create("Profile", parentJob=job)
document.recompute()
if has_classes:
    from Path.Post.Processor import PostProcessorFactory
    job.PostProcessorArgs = os.environ["POST_ARGUMENTS"]
    processor = PostProcessorFactory.get_post_processor(job, "gcomp")
    [(_, program)] = processor.export()
    with open("part.nc", "w") as file:
        file.write(program)
    # After 1.1, a job may name a machine.
    if hasattr(processor, "reinitialize") and hasattr(job, "Machine"):
        from Machine.models.machine import Machine
        processor._machine = Machine.create_3axis_config()
        [(_, program)] = processor.export2()
        with open("by-machine.nc", "w") as file:
            file.write(program)
else:
    import gcomp_post
    gcomp_post.export([controller, profile], "part.nc", os.environ["POST_ARGUMENTS"])
